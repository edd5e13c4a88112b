"""Consoles that print users' text as it is, with no markup and no escape sequences."""

import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from dcte.common.columns import fitted, wrapped
from dcte.common.text import printable

if TYPE_CHECKING:  # Rich takes long to import, and `--json` needs none of it
    from rich.console import Console, ConsoleOptions
    from rich.segment import Segment


_PIPE_WIDTH = 200


def screen_width(*, stderr: bool = False) -> int | None:
    """`COLUMNS`, or else the terminal's width. A pipe has no edge to wrap at."""
    with suppress(ValueError):
        if (columns := int(os.environ.get("COLUMNS", ""))) > 0:
            return columns
    try:
        return os.get_terminal_size((sys.stderr if stderr else sys.stdout).fileno()).columns or 80
    except (AttributeError, OSError, ValueError):
        return None


def console(*, stderr: bool = False) -> "Console":
    from rich.console import Console

    made = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not made.is_terminal:
        made.width = screen_width(stderr=stderr) or _PIPE_WIDTH
    return made


def paragraph(text: str, indent: int = 0, *, stderr: bool = False) -> str:
    """The text broken between words at the screen's edge. Print it with `soft_wrap=True`."""
    return "\n".join(wrapped(text, screen_width(stderr=stderr), indent))


def complain(label: str, message: object) -> None:
    """Print a warning or an error on standard error."""
    lines = f"{label}: {message}".split("\n")
    text = "\n".join(paragraph(printable(line), 2, stderr=True) for line in lines)
    print(text, file=sys.stderr, flush=True)


@dataclass
class _Table:
    rows: list[Sequence[object]]
    numeric: range

    def __rich_console__(self, _: "Console", options: "ConsoleOptions") -> Iterator["Segment"]:
        from rich.cells import chop_cells
        from rich.segment import Segment
        from rich.style import Style

        for place, text in fitted(self.rows, self.numeric, options.max_width):
            # Rich would crop a name that is wider than the screen, so that one is folded.
            for piece in chop_cells(text, options.max_width) or [""]:
                yield Segment(piece, Style(bold=place == 0))
                yield Segment.line()


def table(columns: Sequence[str], rows: Iterable[Sequence[object]], numeric: range) -> _Table:
    """A borderless table that fits the screen with no number or name split.

    The columns at the positions in `numeric` are set to the right.
    """
    return _Table([columns, *rows], numeric)


@contextmanager
def warnings_to(complain: Callable[[str, object], None]) -> Iterator[None]:
    """Hand warnings to `complain` as plain sentences, once the block's own output is done."""
    from dcte.logs.reader import LogWarning

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", LogWarning)
        try:
            yield
        finally:  # a cut log can be the cause of the error that follows
            for warning in caught:
                complain("warning", warning.message)
