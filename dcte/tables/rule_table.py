"""A rule as one function that is worked out when it is read, for local search.

A search that changes one variable at a time cannot move through a chain of state variables, where
every later state would have to change with it. It reads only a few costs a round, so it needs no
stored table either.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dcte.tables.table import INF, LOOKUPS, Scope, Table

Increment = tuple[int, int]  # which total a value adds to, and how much


class RuleLimits(NamedTuple):
    """Every total must be from `low` to `high`, or with `outside` must not be."""

    low: int
    high: int
    outside: bool
    cost: int  # of breaking them
    stride: int  # the most that one variable can change a total by

    def excess(self, total: int) -> int:
        distance = max(self.low - total, total - self.high, 0)
        return self.stride * (not distance) if self.outside else distance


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
        self._least, self._greatest = 0, limits.cost % INF
        self.increments, self.totals, self.limits = increments, totals, limits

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
        costs = [self.limits.cost if excess else 0 for excess in self._excesses()]
        return Table.dense(self.scope, np.array(costs, dtype=np.int64).reshape(self.dims))

    def at(self, values: Mapping[int, int]) -> int:
        LOOKUPS.count += 1
        return self.limits.cost if self._without((), values)._excesses()[0] else 0

    def graded(self, variable: int, values: Mapping[int, int], hard: int) -> NDArray[Any]:
        """A cost for each value of one variable, with the others at `values`.

        A forbidden one weighs `hard` or more: the further from the limits, the more. That gives
        a search a slope to follow where no single move can keep the rule.
        """
        cost, stride = self.limits.cost, self.limits.stride
        excesses = self._without((variable,), values)._excesses()
        weights = (cost if cost < INF else hard + hard * (e - 1) // stride for e in excesses)
        return np.array(
            [w if e else 0 for w, e in zip(weights, excesses, strict=True)], dtype=object
        )
