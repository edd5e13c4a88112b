"""Constraints given as tables: `costs`, `rows` and pyDCOP's `values`."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from dcte.common.errors import InputError
from dcte.common.reading_limit import make_room, make_room_in
from dcte.common.text import shown
from dcte.common.units import show_count
from dcte.formats.scenario.domains import Domain
from dcte.formats.scenario.keys import Warnings
from dcte.formats.scenario.nodes import ListNode, Node, Scalar
from dcte.formats.scenario.scalars import cost_of
from dcte.model.constraint import Number, Objective
from dcte.model.problem import MAX_TABLE_ARITY, Problem

ListedTuple = tuple[int, ...]

_TOKEN = re.compile(r"""(\|)|'([^']*+)'(?![^\s|])|"([^"]*+)"(?![^\s|])|([^\s|]++)""")


@dataclass(frozen=True)
class TableHeading:
    """What a table constraint says besides its costs."""

    name: str
    owner: str | None
    variables: list[str]
    domains: list[Domain]
    fixed: Mapping[str, int]  # the value index of each external or `partial` variable

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.domains))

    @property
    def free(self) -> list[str]:
        return [name for name in self.variables if name not in self.fixed]

    def show(self, row: ListedTuple) -> str:
        return shown(" ".join(str(d.values[i]) for d, i in zip(self.domains, row, strict=True)))


def add_costs(problem: Problem, table: TableHeading, node: Node) -> None:
    """Every cost, flat or nested one list a variable."""
    if not isinstance(node, ListNode):
        raise node.error("'costs' must be a list such as [0, 1, 1, 0]")
    size = math.prod(table.shape)
    costs: list[Number] = []
    known: dict[str | Node, Number] = {}
    for innermost in _innermost_lists(node, table.shape):
        for place, entry in enumerate(innermost.entries):
            make_room()
            if entry not in known:
                known[entry] = cost_of(innermost[place], problem.objective)
            costs.append(known[entry])
    if len(costs) != size:
        sizes = " x ".join(map(str, table.shape[:12])) or "no variables"
        raise node.error(f"expected {show_count(size)} costs ({sizes}), found {len(costs):,}")
    _add_full(problem, table, costs)


def _innermost_lists(node: ListNode, shape: tuple[int, ...]) -> Iterator[ListNode]:
    """Nested lists must follow the shape, or a transposed table would be misread."""
    if not node.entries or not isinstance(node.entries[0], ListNode):
        yield node
        return
    if not shape or len(node.entries) != shape[0]:
        expected = shape[0] if shape else "no"
        raise node.error(f"expected {expected} lists of costs, found {len(node.entries)}")
    size = math.prod(shape[1:])
    for part in node:
        if not isinstance(part, ListNode):
            raise part.error("'costs' mixes numbers with lists")
        lists = list(_innermost_lists(part, shape[1:]))
        if (count := sum(len(found.entries) for found in lists)) != size:
            raise part.error(f"expected {show_count(size)} costs in this list, found {count:,}")
        yield from lists


def _add_full(problem: Problem, table: TableHeading, costs: list[Number]) -> None:
    if table.free != table.variables and len(table.variables) <= MAX_TABLE_ARITY:
        kept = tuple(table.fixed.get(name, slice(None)) for name in table.variables)
        costs = np.array(costs, dtype=object).reshape(table.shape)[(*kept, ...)].ravel().tolist()
    problem.add_constraint(table.name, table.free, costs, table.owner)


def read_rows(table: TableHeading, node: Node, objective: Objective) -> dict[ListedTuple, Number]:
    rows: dict[ListedTuple, Number] = {}
    for item in node.items("'rows'"):
        make_room()
        cells = item.items("a row")
        if len(cells) != len(table.variables) + 1:
            expected = f"{len(table.variables)} values and a cost"
            raise item.error(f"a row holds {expected}, but this one has {len(cells)} items")
        row = tuple(map(Domain.index_of, table.domains, cells, table.variables))
        cost = cost_of(cells[-1], objective)
        if rows.setdefault(row, cost) != cost:
            raise item.error(f"the tuple {table.show(row)} has two costs, {rows[row]} and {cost}")
    return rows


def read_values(
    table: TableHeading, node: Node, objective: Objective, warnings: Warnings
) -> dict[ListedTuple, Number]:
    """pyDCOP's map from a cost to `a b | c d`."""
    rows: dict[ListedTuple, Number] = {}
    for key, listed in node.pairs("'values'"):
        cost = cost_of(key, objective)
        if not isinstance(listed, Scalar) or not listed.text:
            raise key.error(f"the cost {key.text} needs its tuples, written as in 'a b | c d'")
        try:
            for row in _tuples(table, listed):
                make_room_in(rows)
                if rows.get(row, cost) != cost:
                    text = f"constraint {shown(table.name)} gives a tuple two costs"
                    warnings.add(key, f"{text}: the last counts", "two costs")
                rows[row] = cost
        except InputError as error:
            raise error.at(listed.file, listed.line) from None
    return rows


def _tuples(table: TableHeading, node: Scalar) -> Iterator[ListedTuple]:
    arity = len(table.variables)
    for words, quoted in _split(node.text):
        if arity == 1 and len(words) > 1:  # a lone value may hold spaces
            words, quoted = [" ".join(words)], [True]
        if len(words) == arity:
            yield tuple(map(Domain.index, table.domains, words, table.variables, quoted))
        elif words:
            raise InputError(f"the tuple {shown(' '.join(words))} needs {arity} values")


def _split(text: str) -> Iterator[tuple[list[str], Iterable[bool]]]:
    """The words of each tuple, and which of them are in quotes."""
    if "'" not in text and '"' not in text:
        make_room(len(text) + 60 * text.count("|"))
        yield from ((part.split(), itertools.repeat(False)) for part in text.split("|"))
        return
    for is_bar, group in itertools.groupby(_TOKEN.finditer(text), lambda token: bool(token[1])):
        if not is_bar:
            tokens = list(group)
            yield [t[t.lastindex or 0] for t in tokens], [not t[4] for t in tokens]


def add_listed(
    problem: Problem, table: TableHeading, rows: dict[ListedTuple, Number], default: Node | None
) -> None:
    if default is None or default.is_null:
        costs = []
        for row in itertools.product(*map(range, table.shape)):
            make_room()
            if row not in rows:
                raise InputError(
                    f"the tuple {table.show(row)} has no cost: list it, or add 'default'"
                )
            costs.append(rows[row])
        _add_full(problem, table, costs)
        return
    if table.free != table.variables:
        wanted = [table.fixed.get(name) for name in table.variables]
        rows = {
            tuple(i for i, fixed in zip(row, wanted, strict=True) if fixed is None): cost
            for row, cost in rows.items()
            if all(fixed in (None, i) for i, fixed in zip(row, wanted, strict=True))
        }
    rest = cost_of(default, problem.objective)
    indices, listed = list(rows), list(rows.values())
    problem.add_indexed_rows(table.name, table.free, indices, listed, rest, table.owner)
