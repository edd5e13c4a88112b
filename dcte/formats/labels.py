"""Names and values that a format cannot spell, kept as JSON where its other readers do not look."""

import json
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from dcte.common.errors import InputError
from dcte.common.text import shown
from dcte.formats.building import distinct_names
from dcte.formats.numbers import parse_number
from dcte.model.constraint import Number
from dcte.model.variable import DomainValue


@dataclass(frozen=True)
class Label:
    """The original name and values of an item that a writer respelt. `added`: a made-up agent."""

    name: str | None = None
    values: Sequence[DomainValue] | None = None
    added: bool = False

    def text(self) -> str:
        """Printable text, or "" if nothing differs."""
        fields = {
            "name": self.name,
            "values": None if self.values is None else list(self.values),
            "added": self.added or None,
        }
        given = {key: value for key, value in fields.items() if value is not None}
        text = json.dumps(given, ensure_ascii=False) if given else ""
        return text if text.isprintable() else json.dumps(given)

    def name_for(self, written: str) -> str:
        return written if self.name is None else self.name

    def values_for(self, written: Sequence[DomainValue]) -> Sequence[DomainValue]:
        if self.values is not None and len(self.values) != len(written):
            counts = f"{len(self.values)} values for a domain of {len(written)}"
            raise InputError(f"the dcte label has {counts}: correct it or remove it")
        return written if self.values is None else self.values


def read_label(text: str | None) -> Label:
    if text is None:
        return Label()
    try:
        label = Label(**json.loads(text))
    except (ValueError, TypeError, RecursionError):
        label = None
    if label and isinstance(label.name, str | None) and isinstance(label.values, list | None):
        return label
    raise InputError(f"the dcte label {shown(text)} is damaged: correct it or remove it")


def restored_bound(word: str) -> Number | None:
    """The `ub` that a file's bound stands for."""
    bound = parse_number(word)
    if bound is None and word != "none":
        raise InputError(f"the dcte label {shown(word)} is damaged: correct it or remove it")
    return bound


def identifier(name: str) -> str:
    """ASCII letters, digits and underscores, with no digit first."""
    letters = unicodedata.normalize("NFKD", name)
    word = re.sub(r"[^A-Za-z0-9_]", "_", re.sub("[\u0300-\u036f]", "", letters))
    return word if word and not word[0].isdigit() else f"_{word}"


def distinct_spellings(names: Sequence[str], spell: Callable[[str], str]) -> list[str]:
    """A distinct spelling for each name. Names that need no change keep theirs."""
    spelt = [spell(name) for name in names]
    order = sorted(range(len(names)), key=lambda place: spelt[place] != names[place])
    for place, name in zip(order, distinct_names([spelt[place] for place in order]), strict=True):
        spelt[place] = name
    return spelt
