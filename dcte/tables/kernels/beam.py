"""The inner loops of `tables/beam.py`."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from dcte.tables.kernels.jit import Matrix, OutMatrix, OutVector, Vector, kernel, read64, writes
from dcte.tables.keys import Ints
from dcte.tables.table import INF


@kernel
def extend_rows(
    keys: Matrix,
    bounds: Vector,
    first: int,
    fields: Matrix,
    strides: Matrix,
    addresses: Vector,
    added: int,
    size: int,
    shift: int,
    k: int,
    out_keys: OutMatrix,
    out_bounds: OutVector,
    out_origin: Annotated[NDArray[np.int32], writes("int32")],
) -> int:
    """Extend each row by each value, adding the first `added` tables and taking off the rest.

    Sorted rows mostly differ in their last few variables, so each table's address is moved by
    the variables that changed. Returns how many tuples stay below k.
    """
    arity, words, tables = fields.shape[1], keys.shape[1], len(addresses)
    at = addresses.copy()
    before = np.zeros(words, dtype=np.int64)
    found = 0
    for row in range(len(bounds)):
        place = arity - 1
        for word in range(words - 1, -1, -1):
            key, old = keys[row, word], before[word]
            before[word] = key
            while place >= 0 and fields[0, place] > word:
                place -= 1
            while key != old:
                move = ((key >> fields[1, place]) & fields[2, place]) - (
                    (old >> fields[1, place]) & fields[2, place]
                )
                if move:
                    old += move << fields[1, place]
                    for table in range(tables):
                        at[table] += 8 * move * strides[place, table]
                place -= 1
        base = bounds[row]
        for table in range(added, tables):
            base -= read64(at[table], 0)
        for value in range(size):
            total = base
            for table in range(added):
                total += read64(at[table], value)
                if total >= k:
                    break
            if total < k:
                out_keys[found, out_keys.shape[1] - 1] = 0
                for word in range(words):
                    out_keys[found, word] = keys[row, word]
                out_keys[found, out_keys.shape[1] - 1] |= value << shift
                out_bounds[found], out_origin[found] = total, first + row
                found += 1
    return found


@kernel
def group_rows(
    keys: Matrix, order: Vector, bounds: Vector
) -> tuple[Ints, Ints, NDArray[np.int32], Ints]:
    """See `beam.grouped`. `order` sorts the keys."""
    count, words = keys.shape
    group = np.empty(count, dtype=np.int32)
    groups = 0
    for place in range(count):
        same = place > 0
        for word in range(words):
            same = same and keys[order[place], word] == keys[order[place - 1], word]
        groups += not same
        group[order[place]] = groups - 1
    distinct = np.empty((groups, words), dtype=np.int64)
    least = np.full(groups, INF, dtype=np.int64)
    for row in range(count):
        least[group[row]] = min(least[group[row]], bounds[row])
        for word in range(words):
            distinct[group[row], word] = keys[row, word]
    above = np.empty(count, dtype=np.int64)
    for row in range(count):
        above[row] = bounds[row] - least[group[row]]
    return distinct, least, group, above
