"""A sentence about a message, and the row of the table that it is made from."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from dcte.common.columns import abridged_names
from dcte.common.text import counted
from dcte.common.units import show_bytes, show_cost
from dcte.logs.settings import as_text
from dcte.model.events import LoggedMessage

_LIST_WIDTH = 48
_FIELD = re.compile(r"\{(?![ab]\})(\w+)(?::(\w+) ?([^}]*))?\}")  # its name, style and noun

# What a row can read: the message's body, and what `narrator.py` adds to it.
Facts = Mapping[str, Any]


class Sentence(NamedTuple):
    """A template and its arguments, kept apart so that the report stores each template once."""

    wording: str  # {a} is the sender, {b} the receiver, and each {} the next of `parts`
    parts: tuple[str, ...]

    def then(self, other: "Sentence") -> "Sentence":
        return Sentence(self.wording + other.wording, self.parts + other.parts)

    def text(self, message: LoggedMessage) -> str:
        return self.wording.format(
            *self.parts, a=as_text(message["from"]), b=as_text(message["to"])
        )


def say(wording: str, *parts: object) -> Sentence:
    return Sentence(wording, tuple(map(as_text, parts)))


def listed(names: Any) -> str:
    return abridged_names([as_text(name) for name in names], _LIST_WIDTH)


def cost(value: Any) -> str:
    return as_text(show_cost(value, "infinite", digits=10))


def _assigned(values: Facts) -> str:
    return listed(f"{name}={as_text(value)}" for name, value in values.items())


def _gains(gains: Facts) -> str:
    def amount(gain: Any) -> str:
        if isinstance(gain, dict) and isinstance(mended := gain.get("hard_constraints"), int):
            return f"mend {counted(mended, 'hard constraint')}"
        return f"gain {cost(gain)}"

    return listed(f"changing {x} would {amount(gain)}" for x, gain in gains.items())


def list_of(*keys: str) -> Callable[[Any], bool]:
    """A test for a list of mappings that all have these keys."""
    return lambda items: (
        isinstance(items, list)
        and all(isinstance(item, dict) and item.keys() >= set(keys) for item in items)
    )


def is_empty(value: Any) -> bool:
    return value in ([], {})


def is_filled(value: Any) -> bool:
    return bool(value)


def _is_pair(value: Any) -> bool:
    return isinstance(value, list) and len(value) == 2


def _is_counts(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], int)


def _is_collection(value: Any) -> bool:
    return isinstance(value, list | dict)


# How `{field:style}` is shown: what the field must be, and what makes its text.
# `{field:count noun}` and `{field:size noun}` are given the noun too.
_STYLES: dict[str, tuple[Any, Callable[..., str]]] = {
    "": (object, as_text),
    "cost": (object, cost),
    "number": (int, "{:,}".format),
    "count": (int, counted),
    "size": (_is_collection, lambda items, noun: counted(len(items), noun)),
    "names": (_is_collection, listed),
    "values": (dict, _assigned),
    "given": (dict, lambda values: _assigned(values) or "no values"),
    "link": (_is_pair, lambda ends: "–".join(map(as_text, ends))),
    "bytes": (_is_counts, lambda counts: show_bytes(counts[0])),
    "gains": (dict, _gains),
    "offers": (
        list_of("from", "to"),
        lambda all: listed(f"{o['from']} and {o['to']}" for o in all),
    ),
    "keys": (list_of(), lambda maps: listed(dict.fromkeys(x for each in maps for x in each))),
}


class Wording:
    """A text with fields to fill in, for the messages whose facts pass the tests in `when`.

    A test is a type, a function, or a value to be equal to. Each field of the text adds its
    style's test, so a plug-in's message that has a known name but other fields fits no row.
    Of the endings in `then`, the first that fits is added.
    """

    def __init__(self, text: str, *then: "Wording", **when: Any) -> None:
        self._fields = _FIELD.findall(text)
        self._wording, self._then = _FIELD.sub("{}", text), then
        self._tests = [*when.items(), *((name, _STYLES[s][0]) for name, s, _ in self._fields)]

    def fits(self, facts: Facts) -> bool:
        return all(name in facts and _passes(facts[name], test) for name, test in self._tests)

    def sentence(self, facts: Facts) -> Sentence:
        parts = (
            _STYLES[style][1](facts[name], *filter(None, [noun]))
            for name, style, noun in self._fields
        )
        endings = (ending.sentence(facts) for ending in self._then if ending.fits(facts))
        return say(self._wording, *parts).then(next(endings, say("")))


def _passes(value: Any, test: Any) -> bool:
    if isinstance(test, type):
        return isinstance(value, test)
    return bool(test(value) if callable(test) else value == test)
