"""Checks tables and puts them in stored form, many of one shape at a time.

A NumPy call for each of 100,000 small tables would take most of the reading time.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dcte.common.errors import InputError
from dcte.common.reading_limit import make_room
from dcte.common.units import show_count
from dcte.model.constraint import FORBIDDEN, MAX_COST, Number, Objective, stored_cost, stored_costs
from dcte.model.problem import MAX_TABLE_ARITY, MAX_TABLE_SIZE

Dims = tuple[int, ...]
Stored = tuple[NDArray[Any], NDArray[np.int32] | None, Number]  # costs, tuples, default

# An array takes over 100 bytes, so equal tiny ones are shared where there are very many.
_SHARED_FROM_TABLES = 20_000
_SHARED_UP_TO_BYTES = 64


def full_size(shape: Dims) -> int:
    """The number of entries of a full table, which must be within the limits."""
    if len(shape) > MAX_TABLE_ARITY:
        raise InputError(
            f"the table is too large: a full one has at most {MAX_TABLE_ARITY} variables"
        )
    size = math.prod(shape)
    if size > MAX_TABLE_SIZE:
        limit = f"the limit is {MAX_TABLE_SIZE:,}"
        raise InputError(f"the table is too large: {show_count(size)} entries ({limit})")
    return size


class TableStore:
    """A cost as bad as `ceiling`, or worse, forbids its tuple. `tables` is the file's count."""

    def __init__(self, objective: Objective, ceiling: Number | None, tables: int = 0) -> None:
        self._objective, self._ceiling = objective, ceiling
        self._sharing = tables >= _SHARED_FROM_TABLES

    def full(self, costs: NDArray[Any], shape: Dims) -> list[Stored]:
        """`costs` has a row for each table."""
        costs = self._costs(costs)
        if costs.shape[1] != full_size(shape):
            raise InputError(f"expected {full_size(shape):,} costs, found {costs.shape[1]:,}")
        return self._full(costs, shape)

    def listed(
        self,
        costs: NDArray[Any],
        rows: NDArray[Any],
        defaults: Sequence[Number | None],
        shape: Dims,
    ) -> list[Stored]:
        """Each table has a matrix of value indices in `rows`, and a cost for each of its rows."""
        make_room(2 * rows.nbytes + 4 * costs.nbytes)
        costs, rows = self._costs(costs), _checked_rows(rows, shape)
        count, size = costs.shape[1], math.prod(shape)
        if size >= 2**62:  # too many tuples to number
            return [self._distinct(*each, size) for each in zip(costs, rows, defaults, strict=True)]
        strides = [
            math.prod(shape[axis + 1 :]) if shape[axis] > 1 else 0 for axis in range(len(shape))
        ]
        cells = rows @ np.array(strides, dtype=np.int64)
        repeated: Any = (cells[:, 1:] <= cells[:, :-1]).any(axis=1)
        in_order = not repeated.any()
        if not in_order:
            order = np.argsort(cells, axis=1, kind="stable")
            repeated = (np.diff(np.take_along_axis(cells, order, axis=1)) == 0).any(axis=1)
        if count == size and len(shape) <= MAX_TABLE_ARITY and not repeated.any():
            return self._full(costs if in_order else np.take_along_axis(costs, order, 1), shape)
        if count != size and not repeated.any():
            stored = {default: self._default(default) for default in dict.fromkeys(defaults)}
            parts = self._each(costs), self._each(rows), map(stored.__getitem__, defaults)
            return list(zip(*parts, strict=True))
        return [
            self._distinct(costs[n], rows[n], default, size)
            if repeats or count == size
            else (costs[n], rows[n], self._default(default))
            for n, (default, repeats) in enumerate(zip(defaults, repeated.tolist(), strict=True))
        ]

    def _full(self, costs: NDArray[Any], shape: Dims) -> list[Stored]:
        return [(table, None, math.inf) for table in self._each(costs.reshape(-1, *shape))]

    def _each(self, stacked: NDArray[Any]) -> list[NDArray[Any]]:
        size = stacked.nbytes // len(stacked)
        if stacked.ndim == 1:
            return [stacked[n, ...] for n in range(len(stacked))]
        if not self._sharing or size > _SHARED_UP_TO_BYTES:
            return list(stacked)
        flat = np.ascontiguousarray(stacked).reshape(len(stacked), -1)
        keys = flat.view("i8" if size == 8 else f"V{size}") if size else np.zeros(len(flat))
        _, firsts, places = np.unique(keys.ravel(), return_index=True, return_inverse=True)
        distinct = stacked[firsts]
        distinct.flags.writeable = False
        return list(map(list(distinct).__getitem__, places.tolist()))

    def _distinct(
        self, costs: NDArray[Any], rows: NDArray[np.int32], default: Number | None, size: int
    ) -> Stored:
        """Of a row that is listed twice, the last counts."""
        kept = sorted({row.tobytes(): place for place, row in enumerate(rows)}.values())
        return costs[kept], rows[kept], math.inf if len(kept) == size else self._default(default)

    def _reaches_ceiling(self, costs: Any) -> Any:
        return costs >= self._ceiling if self._objective == "min" else costs <= self._ceiling

    def _costs(self, costs: NDArray[Any]) -> NDArray[Any]:
        make_room(5 * costs.nbytes)
        if self._ceiling is None:
            return stored_costs(costs, self._objective)
        forbidden = self._reaches_ceiling(costs)
        stored = stored_costs(np.where(forbidden, 0, costs), self._objective)
        stored[forbidden] = np.inf if stored.dtype.kind == "f" else FORBIDDEN
        return stored

    def _default(self, default: Number | None) -> Number:
        if default is None:
            raise InputError("some tuples are not listed, and there is no default cost")
        if self._ceiling is not None and self._reaches_ceiling(default):
            return math.inf
        if abs(default) <= MAX_COST:
            return int(default) if default % 1 == 0 else default
        return stored_cost(default, self._objective)


def _checked_rows(rows: NDArray[Any], shape: Sequence[int]) -> NDArray[np.int32]:
    wrong = (rows < 0) | (rows >= np.array(shape, dtype=np.int64))
    if rows.dtype.kind != "i" and not wrong.any():
        wrong = rows % 1 != 0
    if wrong.any():
        table, row, column = np.argwhere(wrong)[0]
        value = f"tuple {row + 1} has the value {rows[table, row, column]}"
        raise InputError(f"{value}, outside its variable's domain, 0 to {shape[column] - 1}")
    return rows.astype(np.int32)
