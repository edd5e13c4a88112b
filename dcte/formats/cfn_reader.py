"""Reads toulbar2's .cfn: named variables, and full, sparse or shared tables of decimal costs."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dcte.common.errors import InputError, did_you_mean
from dcte.common.reading_limit import make_room
from dcte.common.text import shown
from dcte.formats.building import (
    RawTable,
    TableBuilder,
    check_variable_count,
    note_places,
    unsupported_function,
    usable_bound,
)
from dcte.formats.cfn_syntax import Bracketed, CfnItem, line_at, parse, without_cfn_comments
from dcte.formats.labels import read_label, restored_bound
from dcte.formats.numbers import first_rounded, number_array, parse_number
from dcte.formats.storing import Dims
from dcte.model.constraint import Number
from dcte.model.problem import Problem
from dcte.model.variable import DomainValue

_SECTIONS = ("problem", "variables", "functions")
_FUNCTION_KEYS = ("scope", "defaultcost", "costs", "type", "params")
_STAND_IN = re.compile(r"^# dcte: the bound (\S+) stands for (\S+)", re.MULTILINE)
_LABEL = re.compile(r"^# dcte (\S+) (\{.*)", re.MULTILINE)


@dataclass
class _Function:
    name: str
    place: int
    scope: Dims
    table: RawTable | str  # or the name of the function whose table it shares


def read_cfn(text: str, file_name: str) -> Problem:
    return _CfnReader(text).read(file_name)


class _CfnReader:
    def __init__(self, text: str) -> None:
        self.labels: dict[str, str] = dict(_LABEL.findall(text))
        self.stand_ins: dict[str, str] = dict(_STAND_IN.findall(text))
        self.text = without_cfn_comments(text)
        self.index_of: dict[str, int] = {}
        self.value_indices: list[dict[str, int]] = []
        self.numeric_names: dict[int, str] = {}  # variables whose values look like other indices
        self.number_like: set[int] = set()  # variables with a value such as +1 or 0.5
        self.fractions: dict[RawTable, RawTable] = {}  # fractional parts: see `_split`

    def read(self, file_name: str) -> Problem:
        root = parse(self.text)
        with self._within(root):
            items = root.items()
            untagged = len(items) == 3 and all(isinstance(item, Bracketed) for item in items)
            given = (
                dict(zip(_SECTIONS, items, strict=True)) if untagged else _fields(items, _SECTIONS)
            )
            header, variables, functions = (_group(given, key) for key in _SECTIONS)
        with self._within(header):
            bound, self.decimals = self._read_header(header, file_name)
        self.too_precise = first_rounded(self.text, max(12, self.decimals)) is not None
        with self._within(variables):
            domains = list(_entries(variables, "x"))
        for name, domain in domains:
            with self._within(domain if isinstance(domain, Bracketed) else variables):
                self._add_variable(name, domain)
        read = []
        for name, body in _entries(functions, "f"):
            make_room()
            with self._within(body if isinstance(body, Bracketed) else functions, name):
                read.append(self._function(name, body))
        self._add_tables(read, bound)
        return self.problem

    @contextmanager
    def _within(self, group: Bracketed | _Function, function: str | None = None) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            cause = (
                error.cause if function is None else f"function {shown(function)}: {error.cause}"
            )
            raise InputError(cause, line=line_at(self.text, group.place)) from None

    def _read_header(self, header: Bracketed, file_name: str) -> tuple[Number, int]:
        words = header.words("'problem'")
        if len(words) > 2 and words[-2] in ("<", ">"):
            words[-2:] = ["".join(words[-2:])]
        if len(words) == 2 and words[0].lower() != "mustbe":
            words = ["name", words[0], "mustbe", words[1]]
        given = _fields(words, ("name", "mustbe"))
        mustbe = "".join(str(given.get("mustbe", "")).split())
        bound = parse_number(mustbe[1:])
        if bound is None or mustbe[0] not in "<>":
            raise InputError(
                f"'mustbe' is < or > and a number, such as <100.0, not {shown(mustbe)}"
            )
        self.sign = 1 if mustbe[0] == "<" else -1
        if self.sign * bound < 0 and usable_bound(bound) is None:
            raise InputError(f"the bound {shown(mustbe)} would overflow")
        self.problem = Problem(
            str(given.get("name", file_name)),
            objective="min" if self.sign == 1 else "max",
            ub=usable_bound(bound),
        )
        if mustbe in self.stand_ins:
            self.problem.ub = restored_bound(self.stand_ins[mustbe])
        elif first_rounded(mustbe, len(mustbe)):
            self.problem.warnings.append(f"the bound {mustbe[1:]} was rounded to {bound}")
        return bound, len(mustbe.partition(".")[2])

    def _add_variable(self, name: str, domain: CfnItem) -> None:
        index = len(self.index_of)
        check_variable_count(index + 1)
        if self.index_of.setdefault(name, index) != index:
            raise InputError(f"variable {shown(name)} is declared twice")
        values: Sequence[DomainValue]
        words = []
        if isinstance(domain, Bracketed):
            words = domain.words(f"the domain of {shown(name)}")
            values = [int(word) if _is_index(word.removeprefix("-")) else word for word in words]
            if any(_is_index(word) and int(word) != n for n, word in enumerate(words)):
                self.numeric_names[index] = name
            if any(not _is_index(word) and parse_number(word) is not None for word in words):
                self.number_like.add(index)
        elif isinstance(size := parse_number(domain), int):
            values = range(min(abs(size), 2**31))  # a negative size marks an interval
        else:
            cause = f"the domain of {shown(name)} is a list or a size, not {shown(domain)}"
            raise InputError(cause)
        self.value_indices.append({word: place for place, word in enumerate(words)})
        label = read_label(self.labels.get(name))
        self.problem.add_variable(label.name_for(name), label.values_for(values))

    def _function(self, name: str, body: CfnItem) -> _Function:
        if not isinstance(body, Bracketed):
            raise InputError(f"expected its scope and costs in brackets, found {shown(body)}")
        given = _function_fields(body.items())
        if "type" in given:
            kind = given["type"]
            raise InputError(unsupported_function(kind if isinstance(kind, str) else "[...]"))
        scope = tuple(map(self._variable, _group(given, "scope").words("the scope")))
        costs = given.get("costs")
        if isinstance(costs, str):
            return _Function(name, body.place, scope, costs)
        group = _group(given, "costs")
        if "defaultcost" not in given:
            numbers = group.numbers()
            table = RawTable(
                body.place, self._costs(group.words("'costs'") if numbers is None else numbers)
            )
        else:
            default = self._costs([given["defaultcost"]]).item()
            table = RawTable(body.place, *self._listed(group, scope), default)
        if self.too_precise:
            self._split(table, group, given.get("defaultcost"))
        return _Function(name, body.place, scope, table)

    def _split(self, table: RawTable, group: Bracketed, default: CfnItem | None) -> None:
        """Costs with more digits than a float holds become whole parts and a table of fractions."""
        width = 1 if table.rows is None else table.rows.shape[1] + 1
        words = [*group.words("'costs'")[width - 1 :: width], str(default or 0)]
        if not first_rounded(" ".join(words), max(12, self.decimals)):
            return
        wholes, fractions = [], []
        for word in words:
            make_room()
            exact = Decimal(word)
            whole = exact.to_integral_value(ROUND_FLOOR if self.sign == 1 else ROUND_CEILING)
            wholes.append(f"{whole:f}" if abs(whole) < 10**30 else word)
            fractions.append(float(exact - whole) if exact.is_finite() else 0.0)
        rest = RawTable(table.place, np.array(fractions[:-1]), table.rows)
        table.costs, self.fractions[table] = self._costs(wholes[:-1]), rest
        if default is not None:
            table.default, rest.default = self._costs(wholes[-1:]).item(), fractions[-1]

    def _variable(self, word: str) -> int:
        if word in self.index_of:
            return self.index_of[word]
        if _is_index(word) and int(word) < len(self.index_of):
            return int(word)
        raise InputError(f"unknown variable {shown(word)}{did_you_mean(word, self.index_of)}")

    def _costs(self, given: Sequence[CfnItem] | NDArray[Any]) -> NDArray[Any]:
        if isinstance(given, np.ndarray):
            costs = given
        else:
            costs = number_array([_cost(item) for item in given])
        # "inf" forbids a tuple when maximising too.
        if self.sign == -1 and costs.dtype.kind != "i":
            return np.where(costs == math.inf, -math.inf, costs)
        return costs

    def _listed(self, group: Bracketed, scope: Dims) -> tuple[NDArray[Any], NDArray[Any]]:
        """The costs and the rows of a sparse table."""
        width = len(scope) + 1
        if unclear := [self.numeric_names[v] for v in scope if v in self.numeric_names]:
            raise InputError(
                f"the values of {shown(unclear[0])} are numbers, which a tuple could mean as names "
                "or as positions: start each name with a letter"
            )
        numbers = group.numbers() if self.number_like.isdisjoint(scope) else None
        words = group.words("'costs'") if numbers is None else []
        count = len(words if numbers is None else numbers)
        if count % width:
            raise InputError(
                f"each tuple is {width - 1} values and a cost, but there are {count} items"
            )
        if numbers is not None:
            block = numbers.reshape(-1, width)
            return self._costs(block[:, -1]), block[:, :-1]
        columns = [
            [self._value(variable, word) for word in words[column::width]]
            for column, variable in enumerate(scope)
        ]
        rows = np.array(columns, dtype=np.int64).reshape(len(scope), count // width).T
        return self._costs(words[width - 1 :: width]), rows

    def _value(self, variable: int, word: str) -> int:
        known = self.value_indices[variable]
        if word in known:
            return known[word]
        if _is_index(word):
            return int(word)
        if not known and word.startswith("v") and _is_index(word[1:]):  # toulbar2's default names
            return int(word[1:])
        name = shown(self.problem.variables[variable].name)
        raise InputError(f"{shown(word)} is not a value of {name}{did_you_mean(word, known)}")

    def _add_tables(self, functions: list[_Function], bound: Number) -> None:
        builder = TableBuilder(self.problem, partial(line_at, self.text))
        shared = self._shared_tables(functions, builder)
        least: dict[RawTable, Number] = {}
        ceiling, starts = bound, []
        for place, function in enumerate(functions):
            table = function.table if isinstance(function.table, RawTable) else shared[place]
            builder.add(function.name, function.scope, table)
            starts += [function.place] * (2 if table in self.fractions else 1)
            if table in self.fractions:
                builder.add(f"{function.name}_decimals", function.scope, self.fractions[table])
            if table not in least:
                least[table] = self._least(table)
            ceiling -= self.sign * least[table]
        # A cost forbids its tuple only if the other tables' gains cannot make up for it.
        builder.finish(ceiling)
        note_places(self.problem, starts, self.text, in_words=False)
        if finer := next(
            (f for f in functions if _has_more_decimals(f.table, self.decimals)), None
        ):
            self.problem.warnings.append(
                f"function {shown(finer.name)} has costs with more decimals than 'mustbe': "
                "all were kept, where toulbar2 would cut them"
            )

    def _least(self, table: RawTable) -> Number:
        """The table's least cost, negated under max, or 0 if that is positive."""
        least: Number = np.asarray((self.sign * table.costs).min(initial=0)).item()
        # Anything lower is refused when it is stored.
        return max(min(least, self.sign * (table.default or 0)), -(2**63))

    def _shared_tables(
        self, functions: list[_Function], builder: TableBuilder
    ) -> dict[int, RawTable]:
        """Resolves shared tables. A name means the next function so named, or else the first."""
        defined = {f.name: f for f in reversed(functions) if isinstance(f.table, RawTable)}
        tables = {}
        for place, function in reversed(list(enumerate(functions))):
            if isinstance(function.table, RawTable):
                defined[function.name] = function
                continue
            with self._within(function, function.name):
                model = defined.get(function.table)
                if model is None or not isinstance(model.table, RawTable):
                    hint = did_you_mean(function.table, defined)
                    raise InputError(f"no function {shown(function.table)} has a table{hint}")
                if builder.shape(model.scope) != builder.shape(function.scope):
                    raise InputError(f"its domain sizes differ from those of {shown(model.name)}")
                tables[place] = model.table
        return tables


def _is_index(word: str) -> bool:
    return word.isascii() and word.isdigit() and len(word) < 18


def _cost(item: CfnItem) -> Number:
    cost = parse_number(item) if isinstance(item, str) else None
    if cost is None:
        raise InputError(
            f"expected a cost, found {shown(item) if isinstance(item, str) else 'a list'}"
        )
    return cost


def _has_more_decimals(table: RawTable | str, decimals: int) -> bool:
    if isinstance(table, str) or decimals > 15:
        return False
    costs = np.append(table.costs.astype(np.float64), float(table.default or 0))
    scaled = costs[np.abs(costs) < 1e15] * 10.0**decimals
    return bool((np.abs(scaled - np.rint(scaled)) > np.abs(scaled) * 1e-15).any())


def _entries(group: Bracketed, prefix: str) -> Iterator[tuple[str, CfnItem]]:
    """Each item with the name before it, or with its position if it has none."""
    items = iter(group.items())
    for position, item in enumerate(items):
        if isinstance(item, str) and (item[:1] == "+" or not isinstance(parse_number(item), int)):
            yield item, next(items, "")
        else:
            yield f"{prefix}{position}", item


def _fields(items: Sequence[CfnItem], known: Sequence[str]) -> dict[str, CfnItem]:
    given: dict[str, CfnItem] = {}
    for place in range(0, len(items), 2):
        word = items[place]
        if isinstance(word, Bracketed):
            raise InputError(f"expected one of {', '.join(known)}, found a bracket")
        key = word.strip().lower()
        if key not in known:
            hint = did_you_mean(key, known) or f": expected one of {', '.join(known)}"
            raise InputError(f"unknown key {shown(word)}{hint}")
        if key in given:
            raise InputError(f"'{key}' is given twice")
        if place + 1 == len(items):
            raise InputError(f"'{key}' has no value")
        given[key] = items[place + 1]
    return given


def _function_fields(items: Sequence[CfnItem]) -> dict[str, CfnItem]:
    if not items or isinstance(items[0], str):
        return _fields(items, _FUNCTION_KEYS)
    if len(items) == 2:
        return {"scope": items[0], "costs": items[1]}
    if len(items) != 3:
        raise InputError("with no keys, a function is its scope, perhaps a default, and its costs")
    if isinstance(items[1], str) and parse_number(items[1]) is None:
        return {"type": items[1]}
    return dict(zip(_FUNCTION_KEYS, items, strict=False))


def _group(given: dict[str, CfnItem], key: str) -> Bracketed:
    group = given.get(key)
    if group is None:
        raise InputError(f"'{key}' is missing")
    if not isinstance(group, Bracketed):
        raise InputError(f"'{key}' must be in brackets, not {shown(group)}")
    return group
