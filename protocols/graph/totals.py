"""Sums of costs in which each broken hard constraint counts, so that fewer of them is better."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dcte.protocols.messages import Names
from dcte.tables.table import INF, Scope, Table

HARD = 2**96  # what a forbidden tuple weighs: more than any sum of allowed ones
_WORD = 2**62

TotalArray = NDArray[Any]  # of int64 where that is enough, and else of Python's whole numbers
Packed = int | tuple[int, int]  # a total as a message can carry it


def weighed(costs: NDArray[np.int64]) -> TotalArray:
    totals = costs.astype(object)
    totals[costs == INF] = HARD
    return totals


def section(table: Table, free: Scope, values: Mapping[int, int]) -> NDArray[np.int64]:
    """A table's costs, with an axis for each of `free` and its other variables at `values`."""
    if table.keys is not None:
        table = table.given({x: values[x] for x in table.scope if x not in free}).as_dense()
    costs = table.costs[tuple([slice(None) if x in free else values[x] for x in table.scope])]
    if len(free) < 2:
        return costs
    axes = [x for x in table.scope if x in free]
    return costs.transpose([axes.index(x) for x in free])


def pack(total: int) -> Packed:
    return total if -_WORD < total < _WORD else divmod(total, _WORD)


def unpack(packed: Packed) -> int:
    return packed if isinstance(packed, int) else packed[0] * _WORD + packed[1]


def shown_gain(names: Names, gain: float) -> object:
    """For the log: by how much a move improves the total, or the hard constraints that it mends."""
    if mended := round(gain / HARD):
        return {"hard_constraints": mended}
    size = names.cost(min(round(abs(gain)), INF - 1))
    return size and (abs(size) if gain > 0 else -abs(size))
