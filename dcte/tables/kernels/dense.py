"""The inner loop of `tables/dense.py`."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from dcte.tables.kernels.jit import (
    Matrix,
    OutMatrix,
    OutVector,
    Vector,
    kernel,
    read32,
    read64,
    reads,
    write64,
)
from dcte.tables.table import INF


@kernel
def dense_blocks(
    addresses: Vector,
    strides: Matrix,
    offsets: Annotated[NDArray[np.uint32], reads("uint32", 2)],
    in_line: Annotated[NDArray[np.bool_], reads("boolean")],
    level_start: Vector,
    outer_dims: Vector,
    out_strides: Vector,
    out: OutVector,
    width: int,
    first: int,
    last: int,
    partial: OutMatrix,
) -> None:
    """Sum the tables over blocks `first` to `last`, keeping the least in `out`.

    A block is every tuple of the last few variables, laid out as rows of `width` output cells.
    Tables are grouped in levels by the last outer variable they have. `partial` keeps the sum
    up to each level, so a table is read again only when one of its variables has moved. A table
    that is `in_line` holds a block's cells side by side, and needs no `offsets`.
    `partial` comes as zeros, with three rows more than there are outer variables.
    """
    outer, block = len(outer_dims), offsets.shape[1]
    rows = np.int64(partial.ctypes.data)
    gathered = rows + 8 * block * (outer + 2)
    row_of = np.zeros(outer + 2, dtype=np.int64)  # a level with no table shares the row before
    for level in range(outer + 1):
        filled = level_start[level + 1] > level_start[level]
        row_of[level + 1] = level + 1 if filled else row_of[level]
    digits = np.zeros(outer, dtype=np.int64)
    rest = first
    for place in range(outer - 1, -1, -1):
        rest, digits[place] = divmod(rest, outer_dims[place])
    moved = 0
    for _ in range(first, last):
        # Rows are reached by address: a view of an array costs more than a short row's sum.
        for level in range(moved, outer + 1):
            before, after = rows + 8 * block * row_of[level], rows + 8 * block * (level + 1)
            for table in range(level_start[level], level_start[level + 1]):
                address = addresses[table]
                for place in range(level):
                    address += 8 * digits[place] * strides[table, place]
                if not in_line[table]:
                    offset = np.int64(offsets.ctypes.data) + 4 * block * table
                    for cell in range(block):
                        write64(gathered, cell, read64(address, read32(offset, cell)))
                    address = gathered
                if before == after:  # in place: the vectoriser must be able to see that it is
                    for cell in range(block):
                        write64(after, cell, min(read64(after, cell) + read64(address, cell), INF))
                else:
                    for cell in range(block):
                        write64(after, cell, min(read64(before, cell) + read64(address, cell), INF))
                before = after
        start = 0
        for place in range(outer):
            start += digits[place] * out_strides[place]
        total, target = rows + 8 * block * row_of[outer + 1], np.int64(out.ctypes.data) + 8 * start
        if width == 1:
            least = out[start]
            for cell in range(block):
                least = min(least, read64(total, cell))
            out[start] = least
        else:
            for row in range(0, block, width):
                for cell in range(width):
                    write64(target, cell, min(read64(target, cell), read64(total, row + cell)))
        moved = outer
        while moved > 0:
            digits[moved - 1] += 1
            if digits[moved - 1] < outer_dims[moved - 1]:
                break
            digits[moved - 1] = 0
            moved -= 1
