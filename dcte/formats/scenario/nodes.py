"""A YAML document that remembers its lines, its repeated keys and how each scalar was written."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from dcte.common.errors import InputError
from dcte.common.reading_limit import make_room
from dcte.common.text import shown

# "block" starts on the line after its `|`; "tagged" is `!!str`, a word whatever it looks like.
Style = Literal["plain", "quoted", "block", "tagged"]

_NULLS = frozenset(("", "~", "null", "Null", "NULL"))


@dataclass(slots=True, eq=False)
class Node:
    file: str
    line: int

    @property
    def is_null(self) -> bool:
        return False

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.file, self.line)

    def place_seen_from(self, other: "Node") -> str:
        return f"line {self.line}" if self.file == other.file else f"{self.file}:{self.line}"

    def scalar(self, what: str) -> "Scalar":
        if not isinstance(self, Scalar) or self.is_null:
            raise self.error(f"{what} must be one word or number, not {self._kind()}")
        return self

    def name(self, what: str) -> str:
        """A name is its text, even if that looks like a number or `null`."""
        if isinstance(self, Scalar) and (self.text or self.style != "plain"):
            return self.text
        raise self.error(f"{what} must be a name, not {self._kind()}")

    def names(self, what: str) -> list["Scalar"]:
        """A list of names, or one bare name."""
        nodes = [self] if isinstance(self, Scalar) and not self.is_null else self.items(what)
        return [
            Scalar(node.file, node.line, node.name(f"each of {what}"), "quoted") for node in nodes
        ]

    def items(self, what: str) -> list["Node"]:
        if isinstance(self, ListNode):
            return list(self)
        if self.is_null:
            return []
        raise self.error(f"{what} must be a list such as [a, b], not {self._kind()}")

    def pairs(self, what: str) -> list[tuple["Scalar", "Node"]]:
        if isinstance(self, MapNode):
            return self.entries
        if self.is_null:
            return []
        raise self.error(f"{what} must be a map of 'key: value' lines, not {self._kind()}")

    def _kind(self) -> str:
        if isinstance(self, Scalar):
            return "empty" if self.is_null else shown(self.text)
        return "a list" if isinstance(self, ListNode) else "a map"


@dataclass(slots=True, eq=False)
class Scalar(Node):
    text: str
    style: Style = "plain"

    @property
    def is_null(self) -> bool:
        return self.style == "plain" and self.text in _NULLS


@dataclass(slots=True, eq=False)
class ListNode(Node):
    """Plain scalars are kept as bare text, since a table may hold millions."""

    entries: list[str | Node] = field(default_factory=list)
    lines: "array[int]" = field(default_factory=lambda: array("I"))

    def __getitem__(self, place: int) -> Node:
        make_room()
        entry = self.entries[place]
        return Scalar(self.file, self.lines[place], entry) if isinstance(entry, str) else entry

    def __iter__(self) -> Iterator[Node]:
        return map(self.__getitem__, range(len(self.entries)))


@dataclass(slots=True, eq=False)
class MapNode(Node):
    entries: list[tuple[Scalar, Node]] = field(default_factory=list)
    anchored: bool = False


def open_brackets(text: str) -> int:
    """How many more brackets the text opens than it closes."""
    return sum(map(text.count, "([{")) - sum(map(text.count, ")]}"))
