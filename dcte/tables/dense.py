"""Sum and project dense tables without building the sum."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from dcte.common.limits import Budget
from dcte.tables.kernels.cache import is_at_hand, kernels
from dcte.tables.keys import Ints
from dcte.tables.table import INF, MAX_DENSE_ARITY, Scope, Table

# Up to these sizes of the sum, NumPy beats the compiled loop's set-up, or loading Numba at all.
_NUMPY_ONCE_LOADED = 4096
NUMPY_SIZE = 2**18
_NUMPY_LOOK_UPS = 2**26
_BLOCK = 256  # tuples summed at a time: enough to vectorise, few enough to stay in cache
_WORTH_LINING_UP = 2**20
_LINED_UP_SIZE = 2**15  # small enough to stay in cache
_SLICE = 2**22  # tuples between two checks of the budget

_Placed = tuple[Ints, list[int]]  # costs, and the place in the sum of each of their axes


def sum_and_project(
    tables: Sequence[Table],
    joint: Scope,
    dims: Sequence[int],
    keep: Collection[int],
    budget: Budget,
) -> Ints:
    """The least sum for each tuple of `keep`. Every scope follows the order of `joint`."""
    size = math.prod(dims)
    brief = size <= NUMPY_SIZE and size * len(tables) <= _NUMPY_LOOK_UPS
    if size <= _NUMPY_ONCE_LOADED or (brief and not is_at_hand("dense")):
        return _broadcast(tables, joint, dims, keep)
    return _blocked(tables, joint, dims, keep, budget)


def spread(table: Table, joint: Scope) -> Ints:
    """The costs as a view with one axis for each variable of `joint`."""
    if len(table.scope) == len(joint):
        return table.costs
    sizes = dict(zip(table.scope, table.dims, strict=True))
    return table.costs.reshape([sizes.get(variable, 1) for variable in joint])


def _broadcast(
    tables: Sequence[Table], joint: Scope, dims: Sequence[int], keep: Collection[int]
) -> Ints:
    first, *rest = sorted(tables, key=lambda table: table.costs.size)  # keeps early sums small
    total = spread(first, joint)
    for table in rest:
        total = np.minimum(total + spread(table, joint), INF)
    dropped = tuple(place for place, variable in enumerate(joint) if variable not in keep)
    return np.array(total.min(axis=dropped) if dropped else total, order="C")


def _lined_up(
    arrays: list[_Placed], dims: Sequence[int], cut: int, inner: list[int], budget: Budget
) -> list[_Placed]:
    """Sum the small tables that have the same outer variables, laid out as the blocks are."""
    groups: dict[tuple[int, ...], list[_Placed]] = {}
    for costs, places in arrays:
        groups.setdefault(tuple(p for p in places if p < cut), []).append((costs, places))
    lined_up = []
    for outer, group in groups.items():
        axes = [*outer, *range(cut, len(dims))]
        if math.prod(dims[place] for place in axes) > _LINED_UP_SIZE or len(axes) > MAX_DENSE_ARITY:
            lined_up += group
            continue
        total = np.zeros([dims[place] for place in axes], dtype=np.int64)
        for costs, places in group:
            budget.check()
            total += costs.reshape([dims[place] if place in places else 1 for place in axes])
            np.minimum(total, INF, out=total)
        laid = [*outer, *inner]
        lined_up.append(
            (np.ascontiguousarray(total.transpose([axes.index(p) for p in laid])), laid)
        )
    return lined_up


def _blocked(
    tables: Sequence[Table],
    joint: Scope,
    dims: Sequence[int],
    keep: Collection[int],
    budget: Budget,
) -> Ints:
    cut, block = len(joint) - 1, dims[-1]
    while cut > 0 and block < _BLOCK and block * dims[cut - 1] <= 32 * _BLOCK:
        cut -= 1
        block *= dims[cut]
    kept = [place for place, variable in enumerate(joint) if variable in keep]
    dropped = [place for place, variable in enumerate(joint) if variable not in keep]
    # Kept variables come first outside a block, so that threads write to different cells, and last
    # inside it, so that minima vectorise.
    outer = [place for place in kept + dropped if place < cut]
    inner = [place for place in dropped + kept if place >= cut]

    place_of = {variable: place for place, variable in enumerate(joint)}
    arrays = [(table.costs, [place_of[variable] for variable in table.scope]) for table in tables]
    if math.prod(dims) * max(1, len(tables) // 16) >= _WORTH_LINING_UP:
        arrays = _lined_up(arrays, dims, cut, inner, budget)
    strides = np.zeros((len(arrays) + 1, len(joint)), dtype=np.int64)
    for row, places in enumerate([*(places for _, places in arrays), kept]):
        stride = 1
        for place in reversed(places):
            strides[row, place] = stride
            stride *= dims[place]
    levels = ((strides[:-1, outer] != 0) * np.arange(1, len(outer) + 1)).max(axis=1, initial=0)
    order = np.argsort(levels, kind="stable")
    cells = np.indices([dims[place] for place in inner]).reshape(len(inner), block)
    budget.check_memory(12 * block * (len(tables) + budget.threads * len(joint)))
    out = np.full([dims[place] for place in kept], INF, dtype=np.int64)
    offsets = (strides[order][:, inner] @ cells).astype(np.uint32)
    arguments = (
        np.array([arrays[row][0].ctypes.data for row in order], dtype=np.int64),
        np.ascontiguousarray(strides[order][:, outer]),
        offsets,
        (offsets == np.arange(block)).all(axis=1),
        np.searchsorted(levels[order], np.arange(len(outer) + 2)),
        np.array([dims[place] for place in outer], dtype=np.int64),
        strides[-1, outer],
        out.reshape(-1),
        math.prod(dims[place] for place in kept if place >= cut),
    )
    loop = kernels("dense", budget).dense_blocks
    blocks = math.prod(dims[:cut])
    per_output = math.prod(dims[place] for place in dropped if place < cut)
    tuples = min(_SLICE, max(blocks * block // budget.threads, _SLICE // 16))
    step = max(1, tuples // block // max(1, len(arrays) // 16))
    share = per_output * max(1, step // per_output)

    def run(start: int) -> None:
        end = min(start + share, blocks)
        partial = np.zeros((cut + 3, block), dtype=np.int64)
        for first in range(start, end, step):
            budget.check()
            loop(*arguments, first, min(first + step, end), partial)

    budget.map(run, range(0, blocks, share))
    return out
