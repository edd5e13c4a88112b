"""The error that users see for bad input, and help in wording it."""

from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike

from dcte.common.text import shown


class InputError(ValueError):
    """A mistake in a file or an option. The command line prints it and exits with status 2."""

    def __init__(
        self, cause: str, file: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.file = None if file is None else str(file)
        self.line = line
        self.subject: tuple[str, str] | None = None  # the definition that `cause` names, if one
        self.detail = cause  # `cause` without the name that `about` put before it

    def at(self, file: str | PathLike[str] | None, line: int | None = None) -> "InputError":
        """The same error, with its place filled in where it had none."""
        placed = InputError(self.cause, self.file or file, self.line or line)
        placed.subject, placed.detail = self.subject, self.detail
        return placed

    def about(self, kind: str, name: str) -> "InputError":
        """The same error, naming the definition that it is in, unless it does so already."""
        if self.subject == (kind, name):
            return self
        named = InputError(f"{kind} {shown(name)}: {self.cause}", self.file, self.line)
        named.subject, named.detail = (kind, name), self.cause
        return named

    @classmethod
    def that(cls, kind: str, name: str, fault: str) -> "InputError":
        """Such as "variable 'x' is declared twice"."""
        error = cls(f"{kind} {shown(name)} {fault}")
        error.subject = kind, name
        return error

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        return f"{place}: {self.cause}" if place else self.cause


def did_you_mean(word: object, choices: Iterable[object]) -> str:
    """A suggestion to append to a message, or "" if nothing is close."""
    by_folded = {str(choice).casefold(): str(choice) for choice in choices}
    close = get_close_matches(str(word).casefold(), by_folded, n=1)
    return f" (did you mean '{by_folded[close[0]]}'?)" if close else ""
