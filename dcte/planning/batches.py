"""Many constraints' costs end to end in one array, so that one NumPy call serves them all."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dcte.common.limits import Budget
from dcte.model.constraint import FORBIDDEN, Constraint, Number

BATCH_COSTS = 2**18  # a constraint with more is a batch of its own
_BATCH_MEMBERS = 2**13


@dataclass(slots=True)
class Batch:
    """Each member has its full table, or else its listed costs followed by its default."""

    members: NDArray[np.intp]  # indices of constraints
    lengths: NDArray[np.intp]
    costs: NDArray[Any]

    @property
    def starts(self) -> NDArray[np.intp]:
        return np.cumsum(self.lengths) - self.lengths

    def spread(self, each: NDArray[Any]) -> NDArray[Any]:
        """Repeat each member's number in `each` for every one of its costs."""
        return each if len(each) == 1 else np.repeat(each, self.lengths)


class _Collector:
    def __init__(self, budget: Budget) -> None:
        self.batches: list[Batch] = []
        self._budget = budget
        self._members: list[int] = []
        self._lengths: list[int] = []
        self._arrays: list[NDArray[Any]] = []
        self._size = 0

    def add(self, member: int, length: int, *arrays: NDArray[Any]) -> None:
        if self._size + length > BATCH_COSTS or len(self._members) == _BATCH_MEMBERS:
            self.flush()
        self._members.append(member)
        self._lengths.append(length)
        self._arrays += arrays
        self._size += length

    def flush(self) -> None:
        if not self._members:
            return
        self._budget.check()
        if len(self._arrays) == 1:
            costs = self._arrays[0].reshape(-1)
        else:
            self._budget.check_memory(8 * self._size)
            costs = np.concatenate(self._arrays, axis=None)
        self.batches.append(Batch(np.array(self._members), np.array(self._lengths), costs))
        self._members, self._lengths, self._arrays, self._size = [], [], [], 0


def batched(constraints: Sequence[Constraint], budget: Budget) -> list[Batch]:
    """Whole costs and decimals are kept apart, since a float would round a large whole cost."""
    whole, decimal = _Collector(budget), _Collector(budget)
    for member, constraint in enumerate(constraints):
        costs, default = constraint.costs, constraint.default
        in_floats = costs.dtype.kind == "f"
        if constraint.tuples is None:
            (decimal if in_floats else whole).add(member, costs.size, costs)
            continue
        if not in_floats and default != math.inf and default % 1:
            costs, in_floats = np.where(costs == FORBIDDEN, np.inf, costs), True
        last = _default(default, in_floats)
        (decimal if in_floats else whole).add(member, costs.size + 1, costs, last)
    whole.flush()
    decimal.flush()
    return whole.batches + decimal.batches


@lru_cache(maxsize=1024)
def _default(cost: Number, in_floats: bool) -> NDArray[Any]:
    if in_floats:
        return np.array([cost], dtype=np.float64)
    return np.array([FORBIDDEN if cost == math.inf else int(cost)], dtype=np.int64)


def filled(
    costs: NDArray[np.int64], starts: list[int], rows: list[NDArray[np.int32]], dims: Sequence[int]
) -> Iterator[NDArray[np.int64]]:
    """Full tables for constraints of one shape, given as tuples whose costs begin at `starts`."""
    counts, firsts = np.array([len(listed) for listed in rows]), np.array(starts)
    tables = np.repeat(costs[firsts + counts], math.prod(dims)).reshape(len(rows), *dims)
    table = np.repeat(np.arange(len(rows)), counts)
    places = np.arange(len(table)) + (firsts - np.cumsum(counts) + counts)[table]
    tables[(table, *np.concatenate(rows).T)] = costs[places]
    return iter(tables)
