"""Extending and grouping a beam: sorted tuples, each with a bound."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dcte.common.limits import Budget
from dcte.tables import keys as packing
from dcte.tables.kernels.cache import is_at_hand, is_loaded, kernels
from dcte.tables.keys import Ints
from dcte.tables.table import INF, Scope, Table

_SLICE = 2**17  # extended tuples between two checks of the budget
_WORTH_LOADING = 2**12  # extended tuples from which the compiled loop repays loading it

_Part = tuple[Ints, Ints, NDArray[np.int32]]  # keys, bounds and origins


class BeamWidth(NamedTuple):
    """A beam keeps the tuples bounded below `useful`, but at least `spare` and at most `width`."""

    width: int
    spare: int
    useful: int = INF


class Beam(NamedTuple):
    rows: Table
    origin: NDArray[np.int32]  # the row that each tuple extends
    cut: int  # the least bound dropped to stay within the width, or INF
    no_room: int  # how many tuples were dropped for that, if they were counted


def would_load(tuples: int) -> bool:
    """Whether extending a beam to this many tuples must first wait for the compiled loops."""
    return tuples > _WORTH_LOADING and not is_loaded("beam")


def extend(
    rows: Table,
    variable: int,
    size: int,
    plus: Sequence[Table],
    minus: Sequence[Table],
    k: int,
    room: BeamWidth,
    budget: Budget,
    counting: bool = False,
) -> Beam:
    """Append each value of `variable` to each row, adding `plus` and taking off `minus`.

    `variable` is the last of every scope in `plus`, and `minus` is finite on every row. Of the
    tuples that stay below k, the least are kept, the earlier on a tie. `counting` the others is
    slower, since a sum cannot stop as soon as it is known to have no room.
    """
    scope, dims = (*rows.scope, variable), (*rows.dims, size)
    keys, bounds = rows.stored()
    dense = [t for t in plus if t.keys is None], [t for t in minus if t.keys is None]
    compiled = is_at_hand("beam") or rows.count * size > _WORTH_LOADING
    kernel = (_Compiled if compiled else _Vectorised)(scope, dims, *dense, budget)
    step = max(1, _SLICE // size)

    def work(start: int) -> _Part:
        some, base = keys[start : start + step], bounds[start : start + step]
        for table in minus:
            if table.keys is not None:
                base = base - _looked_up(table, some, rows.scope, rows.dims)
        part = kernel(some, base, start, k)
        for table in plus:
            if table.keys is not None:
                raised = part[1] + _looked_up(table, part[0], scope, dims)
                part = _taken((part[0], raised, part[2]), np.flatnonzero(raised < k))
        return part

    row_bytes = 8 * packing.layout(dims).words + 12
    parts: list[_Part] = []
    cut, no_room, kept, starts = INF, 0, room.spare, range(0, max(1, rows.count), step)
    for first in range(0, len(starts), 4 * budget.threads):
        batch = starts[first : first + 4 * budget.threads]
        with budget.room(min(rows.count, len(batch) * step) * size * 2 * row_bytes):
            parts += budget.map(work, batch)
        held, last = sum(len(part[1]) for part in parts), batch[-1] == starts[-1]
        if held > (kept if last else 2 * kept):
            if kept < room.width:
                useful = sum(int(np.count_nonzero(part[1] < room.useful)) for part in parts)
                kept = min(room.width, max(kept, useful))
            if held > kept:
                with budget.room(held * 17 + kept * row_bytes):
                    cut, no_room = min(cut, _trim(parts, kept)), no_room + held - kept
                k = k if counting else cut
    with budget.room(sum(len(part[1]) for part in parts) * row_bytes):
        new_keys, new_bounds, origin = (np.concatenate(x) for x in zip(*parts, strict=True))
    return Beam(Table(scope, dims, new_bounds, new_keys), origin, cut, no_room)


def _trim(parts: list[_Part], width: int) -> int:
    """Keep the `width` least tuples, and return the least bound dropped."""
    bounds = np.concatenate([part[1] for part in parts])
    bounds.partition(width)
    cut = int(bounds[width])
    ties = int(np.count_nonzero(bounds[:width] == cut))
    for place, part in enumerate(parts):
        kept = part[1] < cut
        if ties:
            tied = np.flatnonzero(part[1] == cut)[:ties]
            kept[tied] = True
            ties -= len(tied)
        parts[place] = _taken(part, np.flatnonzero(kept))
    return cut


def _taken(part: _Part, rows: NDArray[np.intp]) -> _Part:
    return part[0].take(rows, axis=0), part[1].take(rows), part[2].take(rows)


def _looked_up(table: Table, keys: Ints, scope: Scope, dims: tuple[int, ...]) -> Ints:
    wanted = packing.select(keys, dims, [scope.index(variable) for variable in table.scope])
    places = packing.find(table.stored()[0], wanted)
    return np.where(places < 0, INF, table.costs[places] if table.count else INF)


def _strides(scope: Scope, tables: Sequence[Table]) -> Ints:
    """For each variable of `scope` and each table, how far one value moves in its costs."""
    place_of = {variable: place for place, variable in enumerate(scope)}
    strides = np.zeros((len(scope), len(tables)), dtype=np.int64)
    for column, table in enumerate(tables):
        stride = 1
        for variable, size in zip(reversed(table.scope), reversed(table.dims), strict=True):
            strides[place_of[variable], column] = stride
            stride *= size
    return strides


class _Vectorised:
    """The extension in NumPy alone, for beams too small to load Numba for."""

    def __init__(
        self,
        scope: Scope,
        dims: tuple[int, ...],
        plus: Sequence[Table],
        minus: Sequence[Table],
        budget: Budget,
    ) -> None:
        self._plus, self._minus = plus, minus
        self._size = dims[-1]
        self._layout = packing.layout(dims)
        self._fields = np.array(self._layout[1:], dtype=np.int64)
        self._strides = _strides(scope, [*plus, *minus])[:-1]

    def __call__(self, keys: Ints, bounds: Ints, first: int, k: int) -> _Part:
        word, shift, mask = self._fields[:, :-1]
        cells = (((keys[:, word] >> shift) & mask) @ self._strides).T
        for table, index in zip(self._minus, cells[len(self._plus) :], strict=True):
            bounds = bounds - table.costs.take(index)
        totals = np.repeat(bounds[:, None], self._size, axis=1)
        for table, index in zip(self._plus, cells, strict=False):
            totals += table.costs.reshape(-1, self._size).take(index // self._size, axis=0)
            np.minimum(totals, INF, out=totals)
        row, value = np.nonzero(totals < k)
        extended = np.zeros((len(row), self._layout.words), dtype=np.int64)
        extended[:, : keys.shape[1]] = keys[row]
        extended[:, -1] |= value << self._layout.shift[-1]
        return extended, totals[row, value], (row + first).astype(np.int32)


class _Compiled:
    def __init__(
        self,
        scope: Scope,
        dims: tuple[int, ...],
        plus: Sequence[Table],
        minus: Sequence[Table],
        budget: Budget,
    ) -> None:
        self._loops = kernels("beam", budget)
        self._size, self._added = dims[-1], len(plus)
        self._layout = packing.layout(dims)
        tables = [*plus, *minus]
        self._addresses = np.array([table.costs.ctypes.data for table in tables], dtype=np.int64)
        self._fields = np.ascontiguousarray(np.array(self._layout[1:], dtype=np.int64)[:, :-1])
        self._strides = _strides(scope, tables)

    def __call__(self, keys: Ints, bounds: Ints, first: int, k: int) -> _Part:
        room = len(bounds) * self._size
        extended = np.empty((room, self._layout.words), dtype=np.int64)
        totals, origin = np.empty(room, dtype=np.int64), np.empty(room, dtype=np.int32)
        found = self._loops.extend_rows(
            keys, bounds, first, self._fields, self._strides, self._addresses, self._added,
            self._size, self._layout.shift[-1], k, extended, totals, origin,
        )  # fmt: skip
        return extended[:found].copy(), totals[:found].copy(), origin[:found].copy()


def grouped(
    keys: Ints, dims: tuple[int, ...], places: Sequence[int], bounds: Ints, budget: Budget
) -> tuple[Ints, Ints, NDArray[np.int32], Ints]:
    """Project the tuples onto the variables at `places`.

    Returns the distinct keys, the least bound of each, each tuple's place among them, and how
    far its bound lies above that least.
    """
    with budget.room(2 * keys.nbytes + 36 * len(bounds)):
        selected = packing.select(keys, dims, places)
        order = packing.sorting(selected)
        if is_at_hand("beam"):
            loops = kernels("beam", budget)
            return loops.group_rows(selected, order, bounds)  # type: ignore[no-any-return]
        selected = selected.take(order, axis=0)
        heads = packing.run_heads(selected)
        starts = np.flatnonzero(heads)
        least = np.minimum.reduceat(bounds.take(order), starts)
        group = np.empty(len(order), dtype=np.int32)
        group[order] = heads.cumsum(dtype=np.int32) - 1
        return selected.take(starts, axis=0), least, group, bounds - least.take(group)
