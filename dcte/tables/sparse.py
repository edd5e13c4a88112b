"""Sum, filter and project in one depth-first pass that visits only tuples below the bound."""

from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dcte.common.limits import Budget
from dcte.tables import keys as packing
from dcte.tables.dense import sum_and_project
from dcte.tables.kernels.cache import kernels
from dcte.tables.keys import Ints
from dcte.tables.table import Scope, Table

_SLICE = 10_000_000  # look-ups between two checks of the budget
_CHUNK = 2**18  # output tuples gathered at a time


class _Trie(NamedTuple):
    """`least[i]` holds the least cost under each node at depth i. Dense tries have no links."""

    least: list[Ints]
    value: NDArray[np.uint32] | None = None
    child: NDArray[np.uint32] | None = None


def _trie(table: Table, budget: Budget) -> _Trie:
    if table.keys is None:
        budget.check_memory(table.nbytes)
        levels = [table]
        while scope := levels[-1].scope:
            costs = sum_and_project(levels[-1:], scope, levels[-1].dims, scope[:-1], budget)
            levels.append(Table.dense(scope[:-1], costs))
        return _Trie([level.costs for level in reversed(levels)])
    loops, arity = kernels("sparse", budget), len(table.scope)
    fields = np.array(packing.layout(table.dims)[1:], dtype=np.int64)
    with budget.room(12 * table.count):
        depths = np.zeros(table.count, dtype=np.int32)
        loops.branch_depths(table.keys, fields, depths)
        widths = np.bincount(depths, minlength=arity).cumsum()
    starts = np.concatenate([[1], 1 + widths.cumsum()])  # node 0 is the root
    with budget.room(16 * int(starts[-1])):
        value, child = np.empty((2, starts[-1]), dtype=np.uint32)
        least = np.empty(starts[-1], dtype=np.int64)
        loops.fill_trie(table.keys, table.costs, fields, depths, starts.copy(), value, child, least)
    least[0], child[0] = table.least, 1
    # A node's children end where the next node's begin, and the leaves have none.
    child[starts[-2]] = starts[-1]
    return _Trie([least] * (arity + 1), value, child)


def _address(array: NDArray[Any] | None) -> int:
    return 0 if array is None else int(array.ctypes.data)


def sum_filter_project(
    tables: Sequence[Table],
    filters: Sequence[Table],
    joint: Scope,
    dims: Sequence[int],
    keep: Collection[int],
    k: int,
    budget: Budget,
    count: Callable[[int], None],
) -> Table:
    """The tables' least costs must add up to less than k. `count` is told of the look-ups."""
    loops = kernels("sparse", budget)
    everything = [table for table in (*tables, *filters) if table.scope]
    tries = [_trie(table, budget) for table in everything]
    summed = sum(1 for table in tables if table.scope)
    depth_of = {variable: depth for depth, variable in enumerate(joint)}
    # At each depth the emptiest sparse table comes first: it proposes the values.
    steps = sorted(
        (depth_of[variable], table.keys is None, table.count / table.size, row, level)
        for row, table in enumerate(everything)
        for level, variable in enumerate(table.scope)
    )
    slots = [[0, _address(trie.least[0]), 0, 0, 0] for trie in tries]
    latest = list(range(len(tries)))
    for *_, row, level in steps:
        least, value, child = tries[row]
        addresses = map(_address, (least[level + 1], value, child))
        slots.append([latest[row], *addresses, row < summed])
        latest[row] = len(slots) - 1

    kept = [depth for depth, variable in enumerate(joint) if variable in keep]
    out_dims = tuple(dims[depth] for depth in kept)
    fields = packing.layout(out_dims)
    levels = np.zeros((len(joint) + 1, 8), dtype=np.int64)
    levels[:-1, loops.SIZE] = dims
    depths = [step[0] for step in steps]
    levels[:, loops.FIRST_SLOT] = len(tries) + np.searchsorted(depths, np.arange(len(joint) + 1))
    levels[1:, loops.FIRST_OPTION] = np.cumsum(dims)
    levels[kept, loops.WORD : loops.MASK + 1] = np.array(fields[1:], dtype=np.int64).T
    own = sum(table.least for table in tables)
    state = np.array([0, 1, 0, 0, own, own + sum(f.least for f in filters)], dtype=np.int64)
    in_order = kept == list(range(len(kept)))
    arguments = (
        np.array(slots, dtype=np.int64),
        levels,
        state,
        np.zeros(len(slots), dtype=np.int64),
        np.zeros((sum(dims), 3), dtype=np.int64),
        np.zeros(fields.words, dtype=np.int64),
        k,
        kept[-1] + 1 if kept else 0,
        np.zeros(0 if in_order else 2**16, dtype=np.int32),
    )
    chunk = np.empty((_CHUNK, fields.words), dtype=np.int64), np.empty(_CHUNK, dtype=np.int64)
    output = _Output(budget, in_order)
    while state[loops.DEPTH] >= 0:
        budget.check()
        loops.walk(*arguments, *chunk, _SLICE)
        count(int(state[loops.LOOK_UPS]))
        state[loops.LOOK_UPS] = 0
        found = state[loops.FOUND]
        if found == _CHUNK or state[loops.DEPTH] < 0:
            output.add(chunk[0][:found], chunk[1][:found])
            state[loops.FOUND] = 0
    del tries
    keys, costs = output.merged()
    scope = tuple(joint[depth] for depth in kept)
    return Table(scope, out_dims, costs, keys)


class _Output:
    """Gathers chunks of tuples. Repeats are merged as it grows, so it stays near its final size."""

    def __init__(self, budget: Budget, in_order: bool) -> None:
        self._budget = budget
        self._in_order = in_order
        self._parts: list[tuple[Ints, Ints]] = []
        self._held = 0
        self._merge_at = 16 * _CHUNK

    def add(self, keys: Ints, costs: Ints) -> None:
        self._budget.check_memory(keys.nbytes + costs.nbytes)
        if self._in_order and self._parts and len(keys):
            last_keys, last_costs = self._parts[-1]
            if (last_keys[-1] == keys[0]).all():  # one key's search spanned two chunks
                last_costs[-1] = min(last_costs[-1], costs[0])
                keys, costs = keys[1:], costs[1:]
        self._parts.append((keys.copy(), costs.copy()))
        self._held += len(costs)
        if self._in_order:
            self._budget.check_tuples(self._held)
        elif self._held > min(self._merge_at, 2 * (self._budget.max_tuples or self._held)):
            self._merge_at = max(self._merge_at, 2 * len(self.merged()[1]))

    def merged(self) -> tuple[Ints, Ints]:
        held_bytes = sum(keys.nbytes + costs.nbytes for keys, costs in self._parts)
        with self._budget.room(held_bytes * (1 if self._in_order else 4)):
            keys = np.concatenate([part[0] for part in self._parts])
            costs = np.concatenate([part[1] for part in self._parts])
            self._parts.clear()
            if not self._in_order:
                keys, costs = packing.least_per_key(keys, costs)
        self._parts, self._held = [(keys, costs)], len(costs)
        self._budget.check_tuples(self._held)
        return keys, costs
