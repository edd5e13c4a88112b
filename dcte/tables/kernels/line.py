"""The compiled loops of a probe along a line. `inference/line.py` explains the method.

A *gauge* is a row that tells what a constraint will still cost, from its state. A *link* is a row
for a constraint on the present variable: where its state lies in a key, and two gauges.
"""

from typing import Any

import numpy as np

from dcte.tables.kernels.fields import DEAD, INSIDE, LINEAR, WORD_BITS
from dcte.tables.kernels.jit import Matrix, OutMatrix, OutVector, Vector, helper, kernel, read64

# A gauge's states outside _FIRST.._LAST are dead. Its fields _A to _C depend on its kind:
# - LISTED: the address of a cost for each state.
# - LINEAR: a price, and the limit that it is paid back on.
# - INSIDE or OUTSIDE, where the rule ends: its flat cost, that of each step, and the most steps.
# The states _SAFE.._SAFE_END can no longer break the rule, so they merge. Those outside _LOW.._HIGH
# are sure to.
_KIND, _FIRST, _LAST, _SAFE, _SAFE_END, _LOW, _HIGH, _A, _B, _C, GAUGE = range(11)
# A link's fields. A soft rule with several totals has a bit in the key for "already broken".
_WORD, _SHIFT, _MASK, _FLAG, _BREACH, _BEFORE = range(6)
_AFTER = _BEFORE + GAUGE


@helper
def _merged(gauges: Any, row: int, at: int, state: int) -> int:
    safe = gauges[row, at + _SAFE]
    return int(safe) if safe <= state <= gauges[row, at + _SAFE_END] else state


@helper
def _to_go(gauges: Any, row: int, at: int, state: int) -> int:
    kind = gauges[row, at + _KIND]
    if kind >= INSIDE:
        excess = max(gauges[row, at + _LOW] - state, state - gauges[row, at + _HIGH], 0)
        excess = excess if kind == INSIDE else int(excess == 0)
        if excess > gauges[row, at + _C]:
            return DEAD
        return int(gauges[row, at + _A] + gauges[row, at + _B] * excess) if excess else 0
    if not gauges[row, at + _FIRST] <= state <= gauges[row, at + _LAST]:
        return DEAD
    if kind == LINEAR:
        return int(gauges[row, at + _A] * (state - gauges[row, at + _B]))
    return read64(gauges[row, at + _A], state - gauges[row, at + _FIRST])


@helper
def _after(links: Any, link: int, state: int) -> int:
    return _to_go(links, link, _AFTER, _merged(links, link, _AFTER, state))


@helper
def _state(links: Any, link: int, keys: Any, row: int) -> int:
    return int((keys[row, links[link, _WORD]] >> links[link, _SHIFT]) & links[link, _MASK])


@helper
def _breaks(links: Any, link: int, state: int) -> bool:
    return not links[link, _AFTER + _LOW] <= state <= links[link, _AFTER + _HIGH]


@kernel
def step_back(after: Matrix, amounts: Vector, costs: Vector, first: int, before: OutVector) -> int:
    """Fill in what is still to pay from each state, one variable earlier."""
    for place in range(len(before)):
        least = DEAD
        for value in range(len(costs)):
            rest = _to_go(after, 0, 0, _merged(after, 0, 0, first + place + amounts[value]))
            if max(rest, costs[value]) < DEAD:
                least = min(least, rest + costs[value])
        before[place] = least
    return 0


@kernel
def weigh(
    links: Matrix,
    amounts: Matrix,
    costs: Vector,
    keys: Matrix,
    bounds: Vector,
    extended: OutMatrix,
) -> int:
    """Each row's bound with each value. `amounts` has a row for each value, and a column a link."""
    states, unmoved = np.empty(len(links), np.int64), np.empty(len(links), np.int64)
    ends, moved = np.empty(len(costs), np.int64), np.empty(amounts.size, np.int64)
    count, flags = 0, False
    for value in range(len(costs)):  # most values leave most states as they are
        for link in range(len(links)):
            flags |= links[link, _FLAG] >= 0
            moved[count] = link
            count += amounts[value, link] != 0
        ends[value] = count
    for row in range(len(keys)):
        base, dead = bounds[row], 0
        for link in range(len(links)):
            states[link] = state = _state(links, link, keys, row)
            unmoved[link] = rest = _after(links, link, state)
            base += (rest if rest < DEAD else 0) - _to_go(links, link, _BEFORE, state)
            dead += rest == DEAD
        start = 0
        for value in range(len(costs)):
            bound, left = base + costs[value], dead
            for place in range(start, ends[value]):
                link = moved[place]
                rest = _after(links, link, states[link] + amounts[value, link])
                left += int(rest == DEAD) - int(unmoved[link] == DEAD)
                bound += (rest if rest < DEAD else 0) - (
                    unmoved[link] if unmoved[link] < DEAD else 0
                )
            start, paid = ends[value], -1
            for link in range(len(links) if flags else 0):
                flag = links[link, _FLAG]
                if flag not in (-1, paid) and _breaks(
                    links, link, states[link] + amounts[value, link]
                ):
                    had = (keys[row, flag // WORD_BITS] >> flag % WORD_BITS) & 1
                    bound, paid = bound + links[link, _BREACH] * (1 - had), flag
            extended[row, value] = DEAD if left else bound
    return 0


@helper
def _place(seen: Any, keys: Any, row: int) -> int:
    """Where a hash table of rows has this row's key, or else where it belongs."""
    mixed = 0
    for word in range(keys.shape[1]):
        mixed = (mixed ^ (mixed >> 29) ^ keys[row, word]) * 6364136223846793005
    place = (((mixed ^ (mixed >> 29)) * 6364136223846793005) >> 32) & (len(seen) - 1)
    while seen[place] >= 0:
        differences = 0
        for word in range(keys.shape[1]):
            differences |= keys[seen[place], word] ^ keys[row, word]
        if not differences:
            break
        place = (place + 1) & (len(seen) - 1)
    return int(place)


@kernel
def extend(
    links: Matrix,
    amounts: Matrix,
    closed: Vector,
    keys: Matrix,
    extended: Vector,
    chosen: OutVector,
    new_keys: OutMatrix,
    merged: OutVector,
) -> int:
    """Make the keys of the `chosen` cells of `extended`, and keep the cheapest cell for each key.

    Those kept are moved to the front of `chosen`, and counted. `closed` has the bits to clear.
    If `merged` is not empty, it gets the new row of each of the chosen cells.
    """
    size = 2
    while size < 2 * len(chosen):
        size *= 2
    seen = np.full(size, -1, np.int32)
    count, words = 0, keys.shape[1]
    for number, cell in enumerate(chosen):
        row, value = divmod(cell, len(amounts))
        for word in range(words):
            new_keys[count, word] = keys[row, word]
        for link in range(len(links)):
            was = _state(links, link, keys, row)
            state, flag = was + amounts[value, link], links[link, _FLAG]
            if flag >= 0 and _breaks(links, link, state):
                new_keys[count, flag // WORD_BITS] |= 1 << flag % WORD_BITS
            state = _merged(links, link, _AFTER, state) & links[link, _MASK]
            new_keys[count, links[link, _WORD]] ^= (was ^ state) << links[link, _SHIFT]
        for word in range(words):
            new_keys[count, word] &= ~closed[word]
        place = _place(seen, new_keys, count)
        other = seen[place]
        if len(merged):
            merged[number] = count if other < 0 else other
        if other < 0:
            seen[place], chosen[count] = count, cell
            count += 1
        elif extended[cell] < extended[chosen[other]]:
            chosen[other] = cell
    return count
