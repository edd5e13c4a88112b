"""The inner loops of `inference/states.py`."""

import numpy as np

from dcte.tables.kernels.jit import Matrix, OutMatrix, OutVector, Vector, kernel, lowest_bit
from dcte.tables.keys import WORD_BITS


@kernel
def extend_states(
    states: Matrix,
    costs: Vector,
    fixed: Matrix,
    chained: Matrix,
    k: int,
    out: OutMatrix,
    about: OutMatrix,
) -> int:
    """Each state with each value that it allows below k. See `nogoods.Transition`.

    The rows of `about` get the cost, the state extended and the value. Returns how many there are.
    """
    found = 0
    for row in range(len(costs)):
        for value in range(len(fixed)):
            cost, bit = costs[row] + fixed[value, 0], fixed[value, 1]
            if cost >= k or (bit >= 0 and states[row, bit // WORD_BITS] >> bit % WORD_BITS & 1):
                continue
            for word in range(out.shape[1]):
                out[found, word] = states[row, word] | fixed[value, 2 + word]
            for link in range(len(chained)):
                bit = chained[link, 1]
                if (
                    chained[link, 0] == value
                    and states[row, bit // WORD_BITS] >> bit % WORD_BITS & 1
                ):
                    for word in range(out.shape[1]):
                        out[found, word] |= chained[link, 2 + word]
            about[0, found], about[1, found], about[2, found] = cost, row, value
            found += 1
    return found


@kernel
def move_bits(rows: Matrix, mask: Vector, places: Vector, out: OutMatrix) -> None:
    """Each bit of `rows` that is in `mask` sets the bit of `out` that `places` gives for it."""
    for row in range(len(rows)):
        for word in range(len(mask)):
            bits = rows[row, word] & mask[word]
            while bits:
                place = places[WORD_BITS * word + np.int64(lowest_bit(np.uint64(bits)))]
                out[row, place // WORD_BITS] |= 1 << place % WORD_BITS
                bits &= bits - 1


@kernel
def mark_dominated(
    keys: Matrix, costs: Vector, tries: int, tree: OutMatrix, dominated: OutVector
) -> int:
    """Mark each sorted key that is dominated: an earlier key is a subset and costs no more.

    `tree` is a heap over the keys. A node has the least cost below it, then the bits common to
    all. Each search starts beside its key and visits `tries` nodes at most. Returns the visits.
    """
    words, leaves, visits = keys.shape[1], len(tree) // 2, 0
    for node in range(2 * leaves - 1, 0, -1):
        row = min(node - leaves, len(keys) - 1)
        tree[node, 0] = costs[row] if row >= 0 else min(tree[2 * node, 0], tree[2 * node + 1, 0])
        for word in range(1, words + 1):
            tree[node, word] = (
                keys[row, word - 1] if row >= 0 else tree[2 * node, word] & tree[2 * node + 1, word]
            )
    for row in range(len(keys)):
        node, hopeful = leaves + row, False
        for _ in range(tries):
            if hopeful:
                node = 2 * node + 1
            else:
                while not node & 1:
                    node >>= 1
                if node == 1:
                    break
                node -= 1
            visits += 1
            extra = 0
            for word in range(words):
                extra |= tree[node, word + 1] & ~keys[row, word]
            hopeful = extra == 0 and tree[node, 0] <= costs[row]
            if hopeful and node >= leaves:
                dominated[row] = 1
                break
    return visits
