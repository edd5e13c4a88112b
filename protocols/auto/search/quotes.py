"""An owner's answers for its constraints: what each value of another's variable would cost it.

A *quote* has a number for each value of some variables, with all else as it stands. A broken hard
constraint counts as its *weight*, which the owner raises for as long as it stays broken.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dcte.protocols.agent import Agent
from dcte.tables.keys import Ints
from dcte.tables.table import INF, Scope, Table

Floats = NDArray[np.float64]

_MOST_CELLS = 2**18  # of a table that is copied into one array with the others
_FIRST_WEIGHT, _LIGHTEST, _HEAVIEST = 2, 0.01, 5000  # in units of the costs
_BYTES_AN_ENTRY = 100


def _columns(rows: Sequence[Sequence[Any]], count: int) -> Ints:
    """Each row has `count` numbers or arrays, of which the first is an array."""
    blocks = [np.stack(np.broadcast_arrays(*row)) for row in rows]
    return np.concatenate([np.zeros((count, 0), dtype=np.int64), *blocks], axis=1)


class Quoter:
    """Holds the values of all the variables in the agent's constraints. All start at 0."""

    def __init__(self, agent: Agent, groups: Mapping[int, Scope], sizes: Mapping[int, int]) -> None:
        """`groups` has the variables of each agent that it quotes to, itself included."""
        self._agent, self._groups, self._sizes = agent, groups, sizes
        self.values = dict.fromkeys(sizes, 0)
        self._rules = [part for part in agent.brief.rules if part.shape.totals]
        tables = [table for table in agent.constraints if table.scope]
        self._small = [table for table in tables if table.size <= _MOST_CELLS]
        self._large = [table for table in tables if table.size > _MOST_CELLS]
        entries = sum(sizes[x] for part in self._rules for x in part.terms)
        agent.calculator.budget.check_memory(
            _BYTES_AN_ENTRY * (entries + sum(sum(table.dims) for table in self._small))
            + 24 * sum(table.size for table in self._small)
        )
        self._lay_out_rules()
        self._lay_out_tables()
        # One weight for each total of a rule, then for each small table and each large one.
        self._weights = np.ones(len(self._totals) + len(tables))
        self._unit = 1.0

    def _lay_out_rules(self) -> None:
        limits = [
            (total.low, total.high, shape.outside, shape.cost, float(shape.each), shape.step)
            for shape in (part.shape for part in self._rules)
            for total in shape.totals
        ]
        low, high, outside, cost, each, step = np.array(limits, dtype=float).reshape(-1, 6).T
        self._low, self._high, self._outside = low, high, outside > 0
        self._is_hard, self._cost, self._each, self._step = cost >= INF, cost, each, step
        self._totals = np.zeros(len(limits))
        terms, first = defaultdict(list), 0
        for part in self._rules:
            for x, (totals, amounts) in part.terms.items():
                terms[x].append((first + totals, amounts))
                self._totals[first + totals[0]] += amounts[0]
            first += len(part.shape.totals)
        # For each variable: by rule and value, the total that it adds to, and how much.
        self._terms = {x: np.array(each).swapaxes(0, 1) for x, each in terms.items()}
        self._rule_entries = {}
        for member, scope in self._groups.items():
            rows, start = [], 0
            for place, (x, slots) in enumerate(self._slots(scope)):
                for totals, amounts in terms.get(x, ()):
                    rows.append((slots, place, start, totals, amounts))
                    start += len(slots)
            self._rule_entries[member] = _columns(rows, 5)

    def _lay_out_tables(self) -> None:
        flat = [table.as_dense().costs.reshape(-1) for table in self._small]
        self._costs = np.concatenate([np.zeros(0, dtype=np.int64), *flat])
        self._cells = np.cumsum([0, *map(len, flat)])[:-1]  # the present one of each table
        strides = defaultdict(list)
        for number, table in enumerate(self._small):
            for axis, x in enumerate(table.scope):
                strides[x].append((number, math.prod(table.dims[axis + 1 :])))
        self._strides = {x: np.array(each).T for x, each in strides.items()}
        self._table_entries = {
            member: _columns(
                [
                    (slots, place, slots - slots[0], number, stride)
                    for place, (x, slots) in enumerate(self._slots(scope))
                    for number, stride in strides.get(x, ())
                ],
                5,
            )
            for member, scope in self._groups.items()
        }

    def _slots(self, scope: Scope) -> list[tuple[int, Ints]]:
        """Where each variable's values lie in a quote."""
        ends = np.cumsum([self._sizes[x] for x in scope], dtype=np.int64)
        return [
            (x, np.arange(end - self._sizes[x], end)) for x, end in zip(scope, ends, strict=True)
        ]

    def spread(self) -> float:
        """About how much its costs can vary, added up over the variables."""
        tables = (table for table in (*self._small, *self._large) if table.count)
        soft = (part for part in self._rules if part.shape.cost < INF)
        return float(
            sum(table.greatest - table.least for table in tables)
            + sum(part.shape.cost + part.shape.each * part.shape.step for part in soft)
        )

    def weigh_afresh(self, unit: float) -> None:
        self._unit = unit
        self._weights[:] = _FIRST_WEIGHT * unit

    def reweigh(self, broken: float, kept: float) -> None:
        """Multiply the weights of the broken hard constraints, and of the others."""
        is_broken = np.concatenate(
            [
                self._excess(self._totals, slice(None)) > 0,
                self._costs[self._cells] == INF,
                [table.at(self.values) == INF for table in self._large],
            ]
        )
        self._weights *= np.where(is_broken, broken, kept)
        self._weights.clip(_LIGHTEST * self._unit, _HEAVIEST * self._unit, self._weights)

    def move(self, x: int, value: int) -> None:
        before, self.values[x] = self.values[x], value
        if x in self._terms:
            totals, amounts = self._terms[x]
            self._totals[totals[:, before]] -= amounts[:, before]
            self._totals[totals[:, value]] += amounts[:, value]
        if x in self._strides:
            tables, strides = self._strides[x]
            self._cells[tables] += strides * (value - before)

    def cost(self) -> int:
        """Exact, by the constraints themselves."""
        if (self._is_hard * self._excess(self._totals, slice(None))).any():
            return INF
        rules = (part.whole for part in self._agent.brief.rules if part.whole)
        constants = (table for table in self._agent.constraints if not table.scope)
        apart = sum(function.at(self.values) for function in (*rules, *self._large, *constants))
        return min(INF, apart + sum(self._costs[self._cells].tolist()))

    def quote(self, member: int) -> Floats:
        """In units of the costs. Only the differences between one variable's values count.

        A rule's flat penalty is quoted for each of its totals, which gives a slope to follow.
        """
        scope = self._groups[member]
        present = np.array([self.values[x] for x in scope], dtype=np.int64)
        quote = np.zeros(sum(self._sizes[x] for x in scope))
        slots, places, starts, totals, amounts = self._rule_entries[member]
        if len(slots):
            now = starts + present[places]
            without = self._totals[totals] - amounts[now] * (totals[now] == totals)
            before, after = self._excess(np.stack([without, without + amounts]), totals)
            weights, count = self._weights[: len(self._totals)], len(quote)
            slopes = np.where(self._is_hard, weights / self._step, self._each)[totals]
            jumps = np.where(self._is_hard, weights / 4, self._cost)[totals]
            added = slopes * (after - before) + jumps * (np.sign(after) - np.sign(before))
            quote += np.bincount(slots, added, count)
        self._agent.charge(len(slots))
        slots, places, values, tables, strides = self._table_entries[member]
        if len(slots):
            costs = self._costs[self._cells[tables] + (values - present[places]) * strides]
            weights = self._weights[len(self._totals) + tables]
            quote += np.bincount(slots, np.where(costs == INF, weights, costs), len(quote))
        self._agent.charge(len(slots))
        for number, table in enumerate(self._large, len(self._totals) + len(self._small)):
            for x, slots in self._slots(scope):
                if x in table.scope:
                    costs = self._line(table, x)
                    quote[slots] += np.where(costs == INF, self._weights[number], costs)
        return quote / self._unit

    def _line(self, table: Table, x: int) -> Ints:
        columns = {y: np.full(self._sizes[x], self.values[y]) for y in table.scope}
        return table.at_each(columns | {x: np.arange(self._sizes[x])})

    def _excess(self, totals: Floats, which: Ints | slice) -> Floats:
        distance = np.maximum(self._low[which] - totals, totals - self._high[which])
        return np.asarray(np.where(self._outside[which], distance <= 0, np.maximum(distance, 0)))
