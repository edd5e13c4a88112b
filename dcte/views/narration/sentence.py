"""A sentence about a message. The report stores each wording once, and fills it in."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from dcte.common.columns import abridged_names
from dcte.common.units import show_count
from dcte.logs.settings import as_text
from dcte.model.events import LoggedMessage

_LIST_WIDTH = 48


class Sentence(NamedTuple):
    wording: str  # {a} is the sender, {b} the receiver, and each {} the next of `parts`
    parts: tuple[str, ...]

    def then(self, other: "Sentence") -> "Sentence":
        return Sentence(self.wording + other.wording, self.parts + other.parts)

    def text(self, message: LoggedMessage) -> str:
        return self.wording.format(
            *self.parts, a=as_text(message["from"]), b=as_text(message["to"])
        )


class Step(NamedTuple):
    message: LoggedMessage
    body: Mapping[str, Any]
    algorithm: str
    upward: bool | None  # towards the root; None if it is not known


Teller = Callable[[Step], Sentence]


def say(wording: str, *parts: object) -> Sentence:
    return Sentence(wording, tuple(map(as_text, parts)))


def listed(names: Any) -> str:
    return abridged_names([as_text(name) for name in names], _LIST_WIDTH)


def assigned(values: Mapping[str, Any]) -> str:
    return listed(f"{name}={as_text(value)}" for name, value in values.items())


def counted(count: int, noun: str) -> str:
    return f"{show_count(count)} {noun}{'s' * (count != 1)}"


def cost(value: Any) -> str:
    if value is None:
        return "infinite"
    return f"{value:.10g}" if isinstance(value, float) else as_text(value)
