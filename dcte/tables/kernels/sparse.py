"""The inner loops of `tables/sparse.py`."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from dcte.tables.kernels.jit import (
    Matrix,
    OutMatrix,
    OutVector,
    Vector,
    helper,
    kernel,
    read32,
    read64,
    reads,
    writes,
)
from dcte.tables.table import INF


@kernel
def branch_depths(
    keys: Matrix, fields: Matrix, depths: Annotated[NDArray[np.int32], writes("int32")]
) -> None:
    """For each sorted key, the first variable in which it differs from the key before."""
    for row in range(1, len(keys)):
        place = fields.shape[1] - 1
        word = 0
        while keys[row, word] == keys[row - 1, word]:
            word += 1
        change = keys[row, word] ^ keys[row - 1, word]
        while fields[0, place] != word:
            place -= 1
        while place > 0 and fields[0, place - 1] == word and change >> fields[1, place - 1]:
            place -= 1
        depths[row] = place


@kernel
def fill_trie(
    keys: Matrix,
    costs: Vector,
    fields: Matrix,
    depths: Annotated[NDArray[np.int32], reads("int32")],
    free: OutVector,
    value: Annotated[NDArray[np.uint32], writes("uint32")],
    child: Annotated[NDArray[np.uint32], writes("uint32")],
    least: OutVector,
) -> None:
    """Lay out the trie level by level. `free` starts as the first node of each level."""
    arity = fields.shape[1]
    for row in range(len(keys)):
        cost = costs[row]
        for place in range(depths[row], arity):
            node = free[place]
            free[place] += 1
            value[node] = (keys[row, fields[0, place]] >> fields[1, place]) & fields[2, place]
            child[node] = free[place + 1]
            least[node] = cost
        place = depths[row] - 1
        while place >= 0 and cost < least[free[place] - 1]:
            least[free[place] - 1] = cost
            place -= 1


# The columns of `walk`'s `slots`: one row for each variable of each table.
PARENT, LEAST, VALUE, CHILD, SUMMED = range(5)
# The columns of `levels`: one row for each variable of the sum.
SIZE, FIRST_SLOT, FIRST_OPTION, WORD, SHIFT, MASK, NEXT, END = range(8)
# The entries of `state`.
DEPTH, FRESH, FOUND, LOOK_UPS, OWN, TOTAL = range(6)


@helper
def _child_with(values: int, low: int, high: int, wanted: int) -> int:
    while high - low > 1:
        middle = (low + high) >> 1
        if read32(values, middle) <= wanted:
            low = middle
        else:
            high = middle
    return low


@kernel
def walk(
    slots: Matrix,
    levels: OutMatrix,
    state: OutVector,
    nodes: OutVector,
    options: OutMatrix,
    key: OutVector,
    k: int,
    settled: int,
    recent: Annotated[NDArray[np.int32], writes("int32")],
    out_keys: OutMatrix,
    out_costs: OutVector,
    look_up_limit: int,
) -> None:
    """Sum, filter and project in one depth-first pass over the tables' tries.

    Each trie node holds the least cost below it, so every partial tuple has a bound: `own` for
    the summed tables and `total` with the filters. It is dropped once `total` reaches k. From
    depth `settled` the output key is fixed, and the best cost found for it prunes as well.
    `recent` remembers where keys were last written. It catches most repeats, and the caller
    merges the rest. DEPTH is -1 when the pass is over.
    """
    depth, fresh, found, look_ups = state[DEPTH], state[FRESH], state[FOUND], state[LOOK_UPS]
    own, total = state[OWN], state[TOTAL]
    last, words = len(levels) - 2, len(key)
    best = INF
    while depth >= 0 and found < len(out_costs) and look_ups < look_up_limit:
        size, first_slot, end_slot = (
            levels[depth, SIZE],
            levels[depth, FIRST_SLOT],
            levels[depth + 1, FIRST_SLOT],
        )
        if fresh:  # list the values of this variable that stay below k
            fresh = 0
            start = levels[depth, FIRST_OPTION]
            if slots[first_slot, VALUE]:
                parent = nodes[slots[first_slot, PARENT]]
                low = read32(slots[first_slot, CHILD], parent)
                end = start + read32(slots[first_slot, CHILD], parent + 1) - low
                for option in range(start, end):
                    options[option, 0] = read32(slots[first_slot, VALUE], low + option - start)
            else:
                end = start + size
                for option in range(start, end):
                    options[option, 0] = option - start
            for option in range(start, end):
                options[option, 1], options[option, 2] = own, total
            for slot in range(first_slot, end_slot):
                parent = nodes[slots[slot, PARENT]]
                floor = read64(slots[slots[slot, PARENT], LEAST], parent)
                least, values, summed = slots[slot, LEAST], slots[slot, VALUE], slots[slot, SUMMED]
                low, high = parent * size, 0
                if values:
                    low = read32(slots[slot, CHILD], parent)
                    high = read32(slots[slot, CHILD], parent + 1)
                look_ups += end - start
                kept = start
                for option in range(start, end):
                    value = options[option, 0]
                    if values:
                        node = _child_with(values, low, high, value)
                        cost = read64(least, node) if read32(values, node) == value else INF
                    else:
                        cost = read64(least, low + value)
                    bound = options[option, 2] + cost - floor
                    options[kept, 0] = value
                    options[kept, 1] = options[option, 1] + (cost - floor) * summed
                    options[kept, 2] = bound
                    kept += bound < k
                end = kept
                if end == start:
                    break
            levels[depth, NEXT], levels[depth, END] = start, end
        option = levels[depth, NEXT]
        if option == levels[depth, END]:
            depth -= 1
            continue
        levels[depth, NEXT] += 1
        value, own, total = options[option, 0], options[option, 1], options[option, 2]
        if depth < settled:
            best = INF
            word, shift = levels[depth, WORD], levels[depth, SHIFT]
            mask = levels[depth, MASK]
            key[word] = key[word] & ~(mask << shift) | (value & mask) << shift
        elif own >= best:
            continue
        if depth < last:
            for slot in range(first_slot, end_slot):
                parent = nodes[slots[slot, PARENT]]
                if slots[slot, VALUE]:
                    low = read32(slots[slot, CHILD], parent)
                    high = read32(slots[slot, CHILD], parent + 1)
                    nodes[slot] = _child_with(slots[slot, VALUE], low, high, value)
                else:
                    nodes[slot] = parent * size + value
            depth, fresh = depth + 1, 1
            continue
        best = own
        place, bucket = found - 1, 0
        if len(recent):
            for word in range(words):
                bucket = (bucket ^ key[word] ^ key[word] >> 31) * 0x2545F4914F6CDD1D
            bucket = (bucket >> 40) & (len(recent) - 1)
            place = recent[bucket]
        repeated = 0 <= place < found
        for word in range(words):
            repeated = repeated and out_keys[place, word] == key[word]
        if repeated:
            out_costs[place] = min(out_costs[place], own)
            continue
        for word in range(words):
            out_keys[found, word] = key[word]
        out_costs[found] = own
        if len(recent):
            recent[bucket] = found
        found += 1
    state[DEPTH], state[FRESH], state[FOUND], state[LOOK_UPS] = depth, fresh, found, look_ups
    state[OWN], state[TOTAL] = own, total
