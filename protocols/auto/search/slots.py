"""An agent's constraints, laid out as the arrays that `tables/kernels/annealing.py` reads."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from dcte.protocols.agent import Agent
from dcte.protocols.auto.search.neighbours import Parcel, SweepNeighbours
from dcte.tables import keys as packing
from dcte.tables.calculator import domain_sizes
from dcte.tables.kernels.fields import (
    ENTRY_HEAD,
    FIRST_HELD,
    FURTHER_HELD,
    MOST_CANDIDATES,
    NOT_HELD,
)
from dcte.tables.keys import Ints
from dcte.tables.rule_parts import RulePart
from dcte.tables.table import INF, Table

_LARGEST_PAIR = 2**16
_BYTES_A_TABLE = 400
_LEVEL_BITS = 8
_RULE_LOOK_UPS = 8  # a value's cost under a rule takes as long as this many from a copied row


def look_ups(agent: Agent, around: SweepNeighbours, weight: int = 1) -> int:
    """For one walker to move each of the agent's variables once. A term's count `weight` times."""
    sizes = {x: min(agent.variables[x], MOST_CANDIDATES) for x in around.on}
    in_tables = sum(
        sizes[x] * (1 if _is_pair(table, agent.variables[x]) else weight)
        for x, on in around.on.items()
        for table in on
    )
    in_rules = sum(sizes[x] for part in around.rules for x in part.terms)
    paired = 2 if agent.settings.rules else 1
    return paired * (in_tables + min(weight, _RULE_LOOK_UPS) * in_rules)


def copied_bytes(agent: Agent, around: SweepNeighbours) -> int:
    """What `Slots` keeps of the agent's constraints."""
    return sum(
        _BYTES_A_TABLE + 4 * table.costs.size * _is_pair(table, agent.variables[x])
        for x, on in around.on.items()
        for table in on
    ) + sum(50 * agent.variables[x] for part in around.rules for x in part.terms)


def rule_bits(part: RulePart) -> list[int]:
    """Of each total and its level, as they are handed on. A soft rule has no level."""
    level = _LEVEL_BITS * (part.shape.cost == INF)
    return [bits for total in part.shape.totals for bits in (total.most.bit_length(), level)]


def _is_pair(table: Table, size: int) -> bool:
    small = size <= MOST_CANDIDATES and table.costs.size <= _LARGEST_PAIR
    return small and table.keys is None and 1 <= len(table.scope) <= 2


class Slots:
    """A walker's slots are the own variables, the neighbours', a 0, the totals and the levels."""

    def __init__(self, agent: Agent, around: SweepNeighbours) -> None:
        self._agent, self._around = agent, around
        agent.calculator.budget.check_memory(2 * copied_bytes(agent, around))
        self.sizes = {**domain_sizes(agent.constraints), **agent.variables}
        heard = (x for parcel in around.heard.values() for x in parcel.variables)
        self.variables = [*around.on, *heard]
        self._slots = {x: slot for slot, x in enumerate(self.variables)}
        self._zero = len(self.variables)  # the "other variable" of a unary table
        self._bits = [*((self.sizes[x] - 1).bit_length() for x in self.variables), 0]
        self.levels: list[int] = []  # the slots of the rules'
        self.table_levels: list[int] = []  # and those of each own variable's hard tables
        self._rules: dict[int, range] = {}  # each rule's slots
        self._first_rows: dict[int, int] = {}  # and its first row in `totals`
        self.totals = self._total_rows()
        self._in_place: list[Ints] = []  # the plan holds only their addresses
        self.plan, self.rows = self._laid_out()
        self.bits = ints(self._bits)

    def of(self, parcels: Iterable[Parcel]) -> Ints:
        """The slots that these parcels carry, in order."""
        slots: list[int] = []
        for variables, rules in parcels:
            slots += [self._slots[x] for x in variables]
            slots += [slot for rule in rules for slot in self._rules[rule]]
        return ints(slots)

    def _total_rows(self) -> NDArray[np.float64]:
        rows: list[tuple[float, ...]] = []
        for part in self._around.rules:
            shape, first = part.shape, len(self._bits)
            self._bits += rule_bits(part)
            self._rules[shape.number] = slots = range(first, len(self._bits))
            self._first_rows[shape.number] = len(rows)
            self.levels += slots[1::2]
            breach = math.inf if shape.cost == INF else shape.cost
            costs = shape.outside, shape.step, breach, float(shape.each), 1 / len(shape.totals)
            for slot, total in zip(slots[::2], shape.totals, strict=True):
                held = NOT_HELD if not part.whole else FURTHER_HELD if slot > first else FIRST_HELD
                rows.append((slot, total.low, total.high, *costs, held))
        return np.array(rows, dtype=np.float64).reshape(-1, 9)

    def _laid_out(self) -> tuple[Ints, NDArray[np.float32]]:
        on = self._around.on
        plan = [len(on)] * len(on)
        runs, partners = self._partners()
        rules: dict[int, list[int]] = {x: [] for x in on}
        for part in self._around.rules:
            first = self._first_rows[part.shape.number]
            for x, (totals, amounts) in part.terms.items():
                rules[x] += np.column_stack([first + totals, amounts]).ravel().tolist()
        rows, end, guide = [np.zeros(0, dtype=np.float32)], 0, 0
        pending: list[int] = []  # where a run's place is to be moved by the length of all entries
        for slot, (x, tables) in enumerate(on.items()):
            self._agent.calculator.budget.check()
            size = self.sizes[x]
            pairs, terms, priced = [], [], [0, 0]
            for table in sorted(tables, key=lambda table: table.scope[0] != x):
                if is_pair := _is_pair(table, size):
                    pairs += [
                        end,
                        next((self._slots[y] for y in table.scope if y != x), self._zero),
                    ]
                    rows.append(_row_for_each_other_value(table, x))
                    end += table.costs.size
                else:
                    terms += self._term(table)
                priced[not is_pair] += table.scope[0] == x
            plan[slot] = len(plan)
            at_rules = len(plan) + ENTRY_HEAD + len(pairs) + len(terms)
            at_partners = at_rules + len(rules[x])
            ends = at_rules, at_partners, at_partners + len(partners[x])
            pending += range(ends[1], ends[2], 2)
            plan += [size, len(pairs) // 2, *priced, *ends, guide, self._level_for(tables)]
            plan += [*pairs, *terms, *rules[x], *partners[x]]
            guide += size
        for place in pending:
            plan[place] += len(plan)
        return ints([*plan, *runs]), np.concatenate(rows)

    def _partners(self) -> tuple[list[int], dict[int, list[int]]]:
        """Runs of own variables that one rule or hard table ties, and each variable's runs."""
        on = self._around.on
        partners: dict[int, list[int]] = {x: [] for x in on}
        runs: list[int] = []

        def movable(variables: Iterable[int]) -> list[int]:
            return [x for x in variables if x in on and 1 < self.sizes[x] <= MOST_CANDIDATES]

        def tie(variables: Sequence[int], run: Sequence[int]) -> None:
            for x in variables:
                partners[x] += [len(runs), len(run)]
            runs.extend(self._slots[x] for x in run)

        for part in self._around.rules:
            if len(tied := movable(part.terms)) > 1:
                tie(tied, tied)
        for x in movable(on) if self._agent.settings.rules else ():
            if tied := movable(y for t in on[x] if t.count < t.size for y in t.scope if y != x):
                tie([x], tied)
        return runs, partners

    def _level_for(self, tables: Sequence[Table]) -> int:
        """Beside rules, whose weights have no ceiling, hard tables must gain weight too."""
        if not (self._agent.settings.rules and any(t.count < t.size for t in tables)):
            return 0
        self.table_levels.append(len(self._bits))
        self._bits.append(0)
        return self.table_levels[-1]

    def _term(self, table: Table) -> list[int]:
        costs = np.ascontiguousarray(table.costs)
        self._in_place.append(costs)
        words: Sequence[int]
        if table.keys is None:
            address, width = 0, 1
            words, strides = (
                [0] * costs.ndim,
                [math.prod(table.dims[place + 1 :]) for place in range(costs.ndim)],
            )
        else:
            self._in_place.append(keys := np.ascontiguousarray(table.keys))
            width, words, shifts, _ = packing.layout(table.dims)
            address, strides = keys.ctypes.data, [(1 << shift) % 2**63 for shift in shifts]
        term = [costs.ctypes.data, address, costs.size, width, table.least, len(table.scope)]
        for x, word, stride in zip(table.scope, words, strides, strict=True):
            term += [self._slots[x], word, stride]
        return term


def _row_for_each_other_value(table: Table, x: int) -> NDArray[np.float32]:
    costs = (table.costs.T if table.scope[0] == x else table.costs).reshape(-1)
    row = (costs - table.least).astype(np.float32)
    if table.count < costs.size:
        row[costs == INF] = np.inf
    return row


def ints(numbers: Iterable[int]) -> Ints:
    return np.fromiter(numbers, dtype=np.int64)
