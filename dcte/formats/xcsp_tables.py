"""XCSP's domains, relations and predicates, and the table each gives over a constraint's scope."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from dcte.common.errors import InputError, did_you_mean
from dcte.common.reading_limit import make_room
from dcte.common.text import shown
from dcte.formats.building import RawTable
from dcte.formats.expressions.functional import (
    LARGEST,
    FloatArray,
    compile_expression,
    tabulate,
    truths_in,
)
from dcte.formats.numbers import number_array, parse_number
from dcte.formats.xml_tree import Element
from dcte.model.constraint import Number
from dcte.model.problem import MAX_DOMAIN_SIZE
from dcte.model.rule import BOOLEAN_COSTS
from dcte.model.variable import DomainValue

_SEMANTICS = ("soft", "supports", "conflicts")


@lru_cache(maxsize=4096)
def cost_of(word: str) -> Number:
    cost = parse_number(word.strip())
    if cost is None:
        raise InputError(f"expected a cost, found {shown(word.strip())}")
    return cost


@lru_cache(maxsize=4096)
def _value(word: str) -> DomainValue:
    number = parse_number(word)
    return word if number is None or math.isinf(number) else number


class XcspDomain:
    """Numbers and intervals such as 1..5. Some tools write words too."""

    def __init__(self, element: Element) -> None:
        words = "..".join(part.strip() for part in element.text.split("..")).split()
        parts: list[Sequence[DomainValue]] = [
            _interval(w) if ".." in w else (_value(w),) for w in words
        ]
        if sum(map(len, parts)) > MAX_DOMAIN_SIZE:
            raise InputError(f"it has more than {MAX_DOMAIN_SIZE:,} values, the limit")
        if stray := next((word for word in words if "," in word or ";" in word), None):
            raise InputError(f"values are separated by spaces, not as in {shown(stray)}")
        self.values = parts[0] if len(parts) == 1 else tuple(v for part in parts for v in part)

    @cached_property
    def _indices(self) -> dict[DomainValue, int]:
        return {value: index for index, value in enumerate(self.values)}

    def index(self, value: DomainValue) -> int:
        """-1 for a value outside the domain."""
        if not isinstance(self.values, range):
            return self._indices.get(value, -1)
        whole = not isinstance(value, str) and value % 1 == 0 and int(value) in self.values
        return int(value) - self.values.start if whole else -1

    @cached_property
    def numbers(self) -> FloatArray:
        if not all(type(value) is int and abs(value) < LARGEST for value in self.values):
            raise InputError("an expression needs variables with whole values below 2^53")
        return np.array(self.values, dtype=np.float64)


def _interval(word: str) -> range:
    first, _, last = (parse_number(part) for part in word.partition(".."))
    if not isinstance(first, int) or not isinstance(last, int) or first > last:
        raise InputError(f"expected an interval such as 1..5, found {shown(word)}")
    return range(first, min(last, first + MAX_DOMAIN_SIZE) + 1)


class Relation:
    """Tuples of values. A cost, written before a colon, holds until the next one."""

    def __init__(self, element: Element, forbidden: float) -> None:
        self.element = element
        self.doubts: dict[str, None] = {}  # what was assumed, each once
        self._forbidden = forbidden
        semantics = element.attributes.get("semantics", "").lower()
        if semantics not in _SEMANTICS:
            hint = did_you_mean(semantics, _SEMANTICS)
            raise InputError(
                f"'semantics' is {', '.join(_SEMANTICS)}, not {shown(semantics)}{hint}"
            )
        self.default: Number | None = 0 if semantics == "conflicts" else forbidden
        if semantics == "soft":
            default = element.attributes.get("defaultcost")
            self.default = None if default is None else self._cost(default)
        self._read_tuples({"supports": 0, "conflicts": forbidden}.get(semantics))
        self.used = np.zeros(len(self.costs), dtype=bool)

    def _cost(self, word: str) -> Number:
        if (cost := cost_of(word)) == -self._forbidden:
            self.doubts[
                f"{shown(word.strip())} forbids a tuple, as either infinity does in FRODO"
            ] = None
            return self._forbidden
        return cost

    def _read_tuples(self, fixed_cost: Number | None) -> None:
        cost = fixed_cost
        costs: list[Number] = []
        words: list[str] = []
        self.arity: int | None = None
        text = self.element.text
        make_room(len(text) + 60 * text.count("|"))
        for entry in text.split("|"):
            make_room()
            prefix, colon, rest = entry.rpartition(":")
            row = rest.split()
            if colon and fixed_cost is not None:
                raise InputError("only a soft relation has costs")
            if colon:
                cost = self._cost(prefix)
            elif not row:
                continue
            if cost is None:
                raise InputError("the first tuple has no cost, as in '5: 0 1'")
            if self.arity is None:
                self.arity = len(row)
            if len(row) != self.arity:
                cause = f"tuple {len(costs) + 1} has {len(row)} values, and the first {self.arity}"
                raise InputError(f"{cause}: {shown(entry.strip())}")
            costs.append(cost)
            words += row
        self.costs = number_array(costs)
        code = {word: number for number, word in enumerate(dict.fromkeys(words))}
        self._values = [_value(word) for word in code]
        self._codes = np.array([code[word] for word in words], dtype=np.int32)
        self.lookups = len(code) * (self.arity or 0)  # the slow part of `table`

    def table(self, domains: Sequence[XcspDomain]) -> RawTable:
        """One relation may serve several domains, so a tuple outside these is passed over."""
        if self.arity not in (None, len(domains)):
            name = shown(self.element.attributes["name"])
            raise InputError(f"it has {len(domains)} variables, but {name} has arity {self.arity}")
        rows = self._codes.reshape(len(self.costs), len(domains)).copy()
        indices = {
            domain: np.array([domain.index(value) for value in self._values], dtype=np.int32)
            for domain in set(domains)
        }
        for column, domain in enumerate(domains):
            rows[:, column] = indices[domain][rows[:, column]]
        inside = (rows >= 0).all(axis=1)
        self.used |= inside
        rows, default = rows[inside], self.default
        if default is None:
            default = self._forbidden
            size = math.prod(len(domain.values) for domain in domains)
            if len(rows) < size or (domains and len(np.unique(rows, axis=0)) < size):
                text = (
                    "it has no 'defaultCost', so the tuples not listed are forbidden, as in FRODO"
                )
                self.doubts[text] = None
        return RawTable(self.element.line, self.costs[inside], rows, default)

    def unused_tuple(self) -> list[DomainValue] | None:
        """The first tuple that no constraint's domains could take."""
        if self.used.all():
            return None
        codes = self._codes.reshape(len(self.costs), -1)[self.used.argmin()]
        return [self._values[code] for code in codes]


class Formula:
    """A predicate, which forbids the tuples where it is false, or a function, which is a cost."""

    def __init__(self, element: Element, forbidden: float) -> None:
        self.element = element
        self._forbidden = forbidden
        words = child_text(element, "parameters").split()
        self.parameters = words[1::2]
        if len(words) % 2 or any(kind.lower() != "int" for kind in words[::2]):
            raise InputError("its parameters must be written as in 'int X0 int X1'")
        if len(set(self.parameters)) < len(self.parameters):
            raise InputError("it names a parameter twice")
        forms = [form for c in element.children if c.tag == "expression" for form in c.children]
        functional = [form for form in forms if form.tag == "functional"]
        if len(functional) != 1:
            raise InputError("it needs one <expression> in <functional> form")
        self.steps = compile_expression(functional[0].text, self.parameters)
        is_truth, tests_a_number = truths_in(self.steps)
        self.doubts = []
        if element.tag == "predicate" and not is_truth:
            self.doubts.append(
                "it gives a number, which is taken as true unless it is 0: "
                "for a cost, make it a <function>"
            )
        elif element.tag == "predicate" and tests_a_number:
            self.doubts.append(
                "a number in it is taken as true unless it is 0: a cost needs a <function>"
            )
        elif element.tag == "function" and is_truth:
            self.doubts.append(f"{BOOLEAN_COSTS} a <predicate>")

    def table(self, domains: Sequence[XcspDomain], arguments: Sequence[int | float]) -> RawTable:
        values = tabulate(self.steps, arguments, [domain.numbers for domain in domains])
        if self.element.tag == "function":
            values[np.isnan(values)] = self._forbidden
            return RawTable(self.element.line, values)
        holds = np.abs(values, out=values) > 0
        costs = np.where(holds, np.float32(0), np.float32(self._forbidden))
        return RawTable(self.element.line, costs)


def child_text(element: Element, tag: str) -> str:
    return " ".join(child.text for child in element.children if child.tag == tag)
