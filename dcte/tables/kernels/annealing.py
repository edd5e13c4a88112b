"""The compiled loops of annealing. `values` has a row for each walker, which is one Markov chain,
and a column (a *slot*) for each variable that the agent sees.

`plan` has an entry for each own variable: its domain's size, where the entry ends, how many pairs
it has, and how many of its pairs and of its terms it prices. The pairs and the terms follow.

- A pair is a small binary table, copied into `rows`: where it starts, and the other slot.
- A term is any other table, read in place: the addresses of its costs and its keys (0 if it is
  full), its tuples, the words in a key, its least cost and its arity, then for each variable a
  slot, a word and a stride.
"""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from dcte.tables.kernels.fields import MOST_CANDIDATES
from dcte.tables.kernels.jit import Vector, helper, kernel, read64, reads, writes
from dcte.tables.table import INF

_HEAD = 5
_TERM_HEAD = 6
_HOPELESS = 9.0  # a value that costs this many temperatures more than the best is never drawn


@helper
def _word(plan: Any, term: int, word: int, walker: Any) -> int:
    wanted = 0
    for field in range(term + _TERM_HEAD, term + _TERM_HEAD + 3 * plan[term + 5], 3):
        if plan[field + 1] == word:
            wanted += walker[plan[field]] * plan[field + 2]
    return wanted


@helper
def _bisect(keys: int, words: int, word: int, low: int, high: int, limit: int) -> int:
    """The first of these tuples whose `word` is over `limit`."""
    while low < high:
        middle = (low + high) // 2
        if read64(keys, middle * words + word) <= limit:
            low = middle + 1
        else:
            high = middle
    return low


@helper
def _term_cost(plan: Any, term: int, walker: Any) -> float:
    keys, words = plan[term + 1], plan[term + 3]
    low, high = 0, plan[term + 2]
    if keys == 0:
        low = _word(plan, term, 0, walker)
    else:
        for word in range(words):
            wanted = _word(plan, term, word, walker)
            low = _bisect(keys, words, word, low, high, wanted - 1)
            high = _bisect(keys, words, word, low, high, wanted)
    cost = read64(plan[term], low) if low < high else INF
    return float(cost - plan[term + 4]) if cost < INF else math.inf


@helper
def _next(seed: int) -> int:
    return seed * 6364136223846793005 + 1442695040888963407


@helper
def _fraction(seed: int) -> float:
    return ((seed >> 34) & 0x3FFFFFFF) / 2.0**30


@helper
def _draw(costs: Any, count: int, present: int, temperature: float, seed: int) -> int:
    """The next place, by Boltzmann weights, which replace the costs. The least weigh 1.

    It draws among the other places and then accepts or refuses (Liu's Metropolised Gibbs step).
    That keeps the distribution, and crosses plateaux faster than a draw among all.
    """
    least = costs[0]
    for place in range(1, count):
        least = min(least, costs[place])
    total = 0.0
    for place in range(count):
        excess = costs[place] - least
        if excess == 0:
            costs[place] = 1
        elif excess < _HOPELESS * temperature:
            costs[place] = math.exp(np.float32(-excess / temperature))
        else:
            costs[place] = 0
        total += costs[place] * (place != present)
    left, drawn = _fraction(seed) * total, present
    for place in range(count):
        if place != present and costs[place] > 0:
            drawn = place if left >= 0 else drawn
            left -= costs[place]
    accepted = _fraction(_next(seed)) * (total + costs[present] - costs[drawn]) < total
    return drawn if accepted else present


@helper
def _move(
    plan: Any, rows: Any, values: Any, costs: Any, temperature: float, penalty: float, seed: int
) -> int:
    uphill, cap = 0, np.float32(penalty)
    for number in range(len(values)):
        walker, at, slot = values[number], 0, 0
        while at < len(plan):
            size, end, terms = plan[at], plan[at + 1], at + _HEAD + 2 * plan[at + 2]
            first, step, count = 0, 1, size
            if size > MOST_CANDIDATES:  # evenly spaced values, among them the present one
                seed = _next(_next(seed))
                step = 1 + int(_fraction(seed) * (size // MOST_CANDIDATES + 1))
                first = walker[slot] - step * min(walker[slot] // step, MOST_CANDIDATES // 2)
                count = min(MOST_CANDIDATES, (size - 1 - first) // step + 1)
            present = (walker[slot] - first) // step if size > MOST_CANDIDATES else walker[slot]
            for place in range(count):
                costs[place] = 0
            for pair in range(at + _HEAD, terms, 2):
                start = np.uint64(plan[pair] + walker[plan[pair + 1]] * size)
                for value in range(np.uint64(size)):  # unsigned indices need no check for wrapping
                    costs[value] += min(rows[start + value], cap)
            while terms < end:
                for place in range(count):
                    walker[slot] = first + place * step
                    costs[place] += min(_term_cost(plan, terms, walker), penalty)
                terms += _TERM_HEAD + 3 * plan[terms + 5]
            seed = _next(_next(seed))
            drawn = _draw(costs, count, present, temperature, seed)
            uphill += costs[drawn] < 1
            walker[slot] = first + drawn * step
            at, slot = end, slot + 1
    return uphill


@helper
def _unpack(data: Any, slots: Any, bits: Any, values: Any) -> None:
    at = 0
    for slot in slots:
        held, length, width = 0, 0, bits[slot]
        for number in range(len(values)):
            while length < width:
                held |= np.int64(data[at]) << length  # type: ignore[assignment]
                at, length = at + 1, length + 8
            values[number, slot] = held & ((1 << width) - 1)
            held, length = held >> width, length - width


@helper
def _pack(values: Any, slots: Any, bits: Any, data: Any) -> None:
    at = 0
    for slot in slots:
        held, length = 0, 0
        for number in range(len(values)):
            held |= np.int64(values[number, slot]) << length  # type: ignore[assignment]
            length += bits[slot]
            while length >= 8 or (length > 0 and number == len(values) - 1):
                data[at] = held & 255
                at, held, length = at + 1, held >> 8, length - 8


@helper
def _price(plan: Any, rows: Any, values: Any, penalty: float, energies: Any) -> None:
    for number in range(len(values)):
        walker, at, slot, total, worst = values[number], 0, 0, 0.0, 0.0
        while at < len(plan):
            for pair in range(at + _HEAD, at + _HEAD + 2 * plan[at + 3], 2):
                cost = float(rows[plan[pair] + walker[plan[pair + 1]] * plan[at] + walker[slot]])
                total, worst = total + min(cost, penalty), max(worst, cost)
            term = at + _HEAD + 2 * plan[at + 2]
            for _ in range(plan[at + 4]):
                cost = _term_cost(plan, term, walker)
                total, worst = total + min(cost, penalty), max(worst, cost)
                term += _TERM_HEAD + 3 * plan[term + 5]
            at, slot = plan[at + 1], slot + 1
        energies[number] = -total if worst == math.inf else total


@kernel
def step(
    plan: Vector,
    rows: Annotated[NDArray[np.float32], reads("float32")],
    bits: Vector,
    values: Annotated[NDArray[np.int32], writes("int32", 2)],
    heard: Annotated[NDArray[np.uint8], reads("uint8")],
    heard_slots: Vector,
    told: Annotated[NDArray[np.uint8], writes("uint8")],
    told_slots: Vector,
    floats: Annotated[NDArray[np.float32], writes("float32")],
    temperature: float,
    penalty: float,
    seed: int,
    passes: int,
) -> int:
    """Read the neighbours' values, move each own variable `passes` times, and pack what to tell.

    Returns how many moves took a value that was not the cheapest. With `passes` at -1 it only
    leaves each walker's energy in `floats`, negated if the walker breaks a hard constraint.
    """
    _unpack(heard, heard_slots, bits, values)
    if passes < 0:
        _price(plan, rows, values, penalty, floats)
        return 0
    uphill = 0
    for number in range(passes):
        uphill += _move(plan, rows, values, floats, temperature, penalty, _next(seed + number) >> 7)
    _pack(values, told_slots, bits, told)
    return uphill
