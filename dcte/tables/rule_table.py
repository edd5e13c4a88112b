"""A rule as one function that is worked out when it is read, for local search.

A search that changes one variable at a time cannot move through a chain of state variables, where
every later state would have to change with it. It reads only a few costs a round, so it needs no
stored table either.
"""

import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dcte.tables.keys import Ints
from dcte.tables.table import INF, LOOKUPS, Scope, Table

Increment = tuple[int, int]  # which total a value adds to, and how much


class RuleLimits(NamedTuple):
    """Every total must be from `low` to `high`, or with `outside` must not be."""

    low: int
    high: int
    outside: bool
    cost: int  # of breaking them
    stride: int  # the most that one variable can change a total by
    each: Fraction = Fraction(0)  # the further cost of each step of excess

    def excess(self, total: int) -> int:
        distance = max(self.low - total, total - self.high, 0)
        return self.stride * (not distance) if self.outside else distance

    def cost_of(self, excess: int) -> int:
        """The rule's cost, for the excess of all its totals together."""
        if not excess:
            return 0
        return min(INF, self.cost + self.each.numerator * excess // self.each.denominator)


class RuleTable(Table):
    """It stores no tuples: read it by `at`, by `graded`, or by `given` and then `as_dense`."""

    __slots__ = ("increments", "limits", "totals")

    def __init__(
        self,
        scope: Scope,
        increments: Sequence[Sequence[Increment]],
        totals: list[int],
        limits: RuleLimits,
    ) -> None:
        """`increments` has one for each value of each variable. They are added to `totals`."""
        nothing = np.zeros((0, 1), dtype=np.int64)
        super().__init__(scope, tuple(map(len, increments)), nothing[:, 0], nothing)
        self._least = 0
        self.increments, self.totals, self.limits = increments, totals, limits

    @property
    def greatest(self) -> int:
        """No cost below INF is greater. A rule's cost need not reach it."""
        if self._greatest is None:
            limits = self.limits
            if limits.each and limits.cost < INF:
                self._greatest = min(INF - 1, limits.cost_of(self.greatest_excess()))
            else:
                self._greatest = limits.cost % INF
        return self._greatest

    def greatest_excess(self) -> int:
        """Exact for one total, or for counts over one domain. Otherwise an upper bound."""
        excess, totals = self.limits.excess, self.totals
        if len(totals) == 1:
            ends = (sum(end(row)[1] for row in self.increments) for end in (min, max))
            return max(excess(totals[0] + end) for end in ends)
        # Excess is convex, so a count gains the most from each variable when it has them all.
        able = Counter(total for row in self.increments for total, amount in row if amount)
        gains = {t: Fraction(excess(totals[t] + n) - excess(totals[t]), n) for t, n in able.items()}
        gain = sum(
            times * max(gains[total] if amount else 0 for total, amount in row)
            for row, times in Counter(map(tuple, self.increments)).items()
        )
        return sum(map(excess, totals)) + math.floor(gain)

    def given(self, values: Mapping[int, int]) -> "RuleTable":
        return self._without([x for x in self.scope if x not in values], values)

    def _without(self, free: Sequence[int], values: Mapping[int, int]) -> "RuleTable":
        totals, kept = self.totals.copy(), {}
        for variable, increments in zip(self.scope, self.increments, strict=True):
            if variable in free:
                kept[variable] = increments
            else:
                total, amount = increments[values[variable]]
                totals[total] += amount
        return RuleTable(tuple(kept), list(kept.values()), totals, self.limits)

    def _excesses(self) -> list[int]:
        """How far each tuple is from keeping the limits, last variable fastest."""
        excess = self.limits.excess
        before = sum(map(excess, self.totals))
        found = []
        for row in itertools.product(*self.increments):
            changed: dict[int, int] = {}
            for total, amount in row:
                changed[total] = changed.get(total, self.totals[total]) + amount
            found.append(
                before + sum(excess(n) - excess(self.totals[t]) for t, n in changed.items())
            )
        return found

    def as_dense(self) -> Table:
        costs = list(map(self.limits.cost_of, self._excesses()))
        return Table.dense(self.scope, np.array(costs, dtype=np.int64).reshape(self.dims))

    def at(self, values: Mapping[int, int]) -> int:
        LOOKUPS.count += 1
        return self.limits.cost_of(self._without((), values)._excesses()[0])

    def at_each(self, columns: Mapping[int, Ints]) -> Ints:
        """The columns have one axis."""
        reach = sum(max(abs(amount) for _, amount in row) for row in self.increments)
        kind = np.int64 if reach + max(map(abs, self.totals), default=0) < INF else object
        rows = np.arange(len(next(iter(columns.values()))))
        totals = np.tile(np.array(self.totals, dtype=kind), (len(rows), 1))
        for variable, increments in zip(self.scope, self.increments, strict=True):
            steps = np.array(increments, dtype=kind)[columns[variable]]
            totals[rows, steps[:, 0].astype(np.int64)] += steps[:, 1]
        distinct, places = np.unique(totals.ravel(), return_inverse=True)
        excess = np.array(list(map(self.limits.excess, distinct.tolist())), dtype=object)
        excesses = excess[places].reshape(totals.shape).sum(axis=1)
        return np.array(list(map(self.limits.cost_of, excesses)), dtype=np.int64)

    def graded(self, variable: int, values: Mapping[int, int], hard: int) -> NDArray[Any]:
        """A cost for each value of one variable, with the others at `values`.

        A forbidden one weighs `hard` or more: the further from the limits, the more. That gives
        a search a slope to follow where no single move can keep the rule.
        """
        excesses, stride = self._without((variable,), values)._excesses(), self.limits.stride
        costs = zip(map(self.limits.cost_of, excesses), excesses, strict=True)
        weights = [cost if cost < INF else hard + hard * (e - 1) // stride for cost, e in costs]
        return np.array(weights, dtype=object)
