"""Domains: lists and ranges of values, and finding a value in one."""

import re
from collections.abc import Sequence
from functools import cached_property

from dcte.common.errors import InputError, did_you_mean
from dcte.common.reading_limit import make_room
from dcte.common.text import shown
from dcte.formats.scenario.keys import Warnings, fields
from dcte.formats.scenario.nodes import ListNode, MapNode, Node, Scalar
from dcte.formats.scenario.scalars import plain_value, value_of
from dcte.model.problem import MAX_DOMAIN_SIZE
from dcte.model.variable import DomainValue

RANGE = re.compile(r"\s*([-+]?[0-9]{1,100})\s*\.\.\s*([-+]?[0-9]{1,100})\s*")
_SEVERAL_IN_ONE = re.compile(r"[\s;，、…]|^[0-9]+[-–:][0-9]+$")
_DOMAIN_KEYS = ("values", "type", "initial_value", "description")
_NOT_FINITE = re.compile(r"[-+]?(?:\.?(?:inf|nan)|infinity|∞|math\.inf)", re.IGNORECASE)
_PYDCOP_BOOLEANS = {"yes": True, "on": True, "no": False, "off": False}


def in_pydcop(value: DomainValue) -> DomainValue:
    """What a value is to pyDCOP, for which yes, no, on and off are booleans."""
    return _PYDCOP_BOOLEANS.get(value.lower(), value) if isinstance(value, str) else value


class Domain:
    def __init__(self, values: Sequence[DomainValue], initial: Node | None = None) -> None:
        self.values = values
        self.initial = initial  # for the variables that name none of their own
        self._found: tuple[dict[str, int], dict[str, int]] = ({}, {})  # bare, and quoted

    def __len__(self) -> int:
        return len(self.values)

    def __contains__(self, value: DomainValue) -> bool:
        return self.place(value) is not None

    @cached_property
    def has_only_words(self) -> bool:
        return all(isinstance(value, str) for value in self.values)

    @cached_property
    def has_yes_or_no(self) -> bool:
        listed = () if isinstance(self.values, range) else self.values
        return any(in_pydcop(value) is not value for value in listed)

    def index(self, text: str, variable: str, quoted: bool = False) -> int:
        """Quotes only decide between a word and a number that are spelt alike."""
        found = self._found[quoted]
        if text not in found:
            readings = (text, plain_value(text)) if quoted else (plain_value(text), text)
            places = [place for place in map(self.place, readings) if place is not None]
            if not places:
                hint = did_you_mean(text, self.values[:1000])
                raise InputError(f"{shown(text)} is not a value of {shown(variable)}{hint}")
            found[text] = places[0]
        return found[text]

    def index_of(self, node: Node, variable: str) -> int:
        scalar = node.scalar(f"a value of {shown(variable)}")
        try:
            return self.index(scalar.text, variable, quoted=scalar.style != "plain")
        except InputError as error:
            raise error.at(node.file, node.line) from None

    def place(self, value: DomainValue) -> int | None:
        if not isinstance(self.values, range):
            return self._places.get(value)
        if isinstance(value, str) or value % 1 != 0 or int(value) not in self.values:
            return None
        return self.values.index(int(value))

    @cached_property
    def _places(self) -> dict[DomainValue, int]:
        return {value: place for place, value in enumerate(self.values)}


def read_domain(node: Node, what: str, warnings: Warnings) -> Domain:
    """`{values: ...}`, or the values themselves."""
    if not isinstance(node, MapNode):
        return Domain(_values(node, what, warnings))
    given = fields(node, what, _DOMAIN_KEYS, warnings)
    if "values" not in given:
        raise node.error(f"{what} has no 'values'")
    return Domain(_values(given["values"], what, warnings), given.get("initial_value"))


def _values(node: Node, what: str, warnings: Warnings) -> Sequence[DomainValue]:
    only = node[0] if isinstance(node, ListNode) and len(node.entries) == 1 else node
    if isinstance(only, Scalar) and only.style != "tagged" and ".." in only.text:
        return _range(only, what)
    if isinstance(node, ListNode) and len(node.entries) > MAX_DOMAIN_SIZE:
        raise _too_large(node, what)
    values: dict[DomainValue, None] = {}
    not_finite = []
    for item in node.items(f"the values of {what}"):
        make_room()
        if item.is_null:
            raise item.error(f"{what} has an empty or null value: quote it if it is a word")
        scalar = item.scalar(f"a value of {what}")
        value = value_of(scalar)
        if value in values:
            raise item.error(f"{what} has the value {shown(scalar.text)} twice")
        if scalar.style == "plain" and RANGE.fullmatch(scalar.text):
            warnings.add(
                item, f"{shown(value)} is a word: a range must stand alone in its list", "range"
            )
        elif only is not node and scalar.style == "plain" and _SEVERAL_IN_ONE.search(scalar.text):
            text = f"{what} has the one value {shown(value)}: write [a, b, c] or [1 .. 10] for more"
            warnings.add(item, text, "one value")
        elif scalar.style == "plain" and _NOT_FINITE.fullmatch(scalar.text):
            not_finite.append(scalar)
        values[value] = None
    for scalar in not_finite:  # a bare `inf` among words may be an abbreviation
        if "." in scalar.text or not all(isinstance(value, str) for value in values):
            text = f"{shown(scalar.text)} in {what} is a word, since a value cannot be infinite"
            warnings.add(scalar, f"{text} or NaN: quote it, or use a large number", "not finite")
    if not values:
        raise node.error(f"{what} has no values")
    return tuple(values)


def _range(node: Scalar, what: str) -> range:
    found = RANGE.fullmatch(node.text)
    if not found:
        raise node.error(f"a range has whole ends, as in [1 .. 10], unlike {shown(node.text)}")
    first, last = int(found[1]), int(found[2])
    if last < first:
        raise node.error(f"{what} has no values: the range {shown(node.text)} runs backwards")
    if last - first >= MAX_DOMAIN_SIZE:
        raise _too_large(node, what)
    return range(first, last + 1)


def _too_large(node: Node, what: str) -> InputError:
    return node.error(f"{what} has more than {MAX_DOMAIN_SIZE:,} values, the limit")
