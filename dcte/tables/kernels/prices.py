"""The compiled loops of a round of prices. `inference/prices.py` explains the method.

Bounds are added up in whole numbers, from prices that are rounded towards 0. Floats only steer.
"""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from dcte.tables.kernels.fields import DEAD, DUAL_COLUMNS
from dcte.tables.kernels.jit import OutVector, Vector, helper, kernel, reads, writes

# The columns of `duals`, which has a row for each price that an agent sets.
_LOW, _HIGH, _LEAST, _MOST, _STEP, _VALUE, _MOMENTUM, _SQUARE, _GAIN, _DEMAND = range(DUAL_COLUMNS)

_HOPELESS = 20.0  # what costs this many times the softness more than the best has no weight

# How a price moves. Chosen by the bound after 100 to 600 rounds on 13 everyday problems, varying
# one at a time.
_RATE = 0.6  # its usual step, as a share of the softness
_INERTIA, _MEMORY = 0.8, 0.85  # the share of its momentum, and of its excess's size, that lasts
_LEAST_SIZE = 0.03  # an excess below this many mean amounts moves it less
_SPEEDING, _SLOWING, _MOST_GAIN = 0.3, 0.8, 100.0  # its steps grow while it keeps its direction

Floats = Annotated[NDArray[np.float32], reads("float32")]
OutFloats = Annotated[NDArray[np.float32], writes("float32")]


@helper
def _soft_minimum(costs: Any, shares: Any, count: int, softness: float) -> int:
    """Returns the least cost, and gives each a share of 1: the cheaper, the larger."""
    least, total = DEAD, 0.0
    for place in range(count):
        least = min(least, costs[place])
    for place in range(count):
        excess = (costs[place] - least) / softness
        shares[place] = math.exp(-excess) if excess < _HOPELESS else 0.0
        total += shares[place]
    for place in range(count):
        shares[place] /= total
    return least


@kernel
def respond(
    costs: Vector,
    ends: Vector,
    entries: Annotated[NDArray[np.int64], reads("int64", 2)],
    prices: Floats,
    softness: float,
    reduced: OutVector,
    demand: OutFloats,
) -> int:
    """An owner's answer to `prices`. Returns the sum of its variables' least reduced costs.

    `ends` cuts the values into variables. A row of `entries` is a value, a price, and the amount
    that the value pays it on. `demand` gets the amount that each price can expect.
    """
    shares = np.empty(len(costs))
    for value in range(len(costs)):
        reduced[value] = costs[value]
    for row in range(len(entries)):
        if costs[entries[row, 0]] < DEAD:
            reduced[entries[row, 0]] += int(prices[entries[row, 1]]) * entries[row, 2]
    start, total = 0, 0
    for end in ends:
        least = _soft_minimum(reduced[start:end], shares[start:end], end - start, softness)
        total, start = (DEAD if max(least, total) == DEAD else min(total + least, DEAD)), end
    for price in range(len(demand)):
        demand[price] = 0
    for row in range(len(entries)):
        demand[entries[row, 1]] += shares[entries[row, 0]] * entries[row, 2]
    return total


@helper
def _supply(tables: Any, costs: Any, duals: Any, prices: Any, softness: float, size: int) -> int:
    """Each table's own soft choice of values becomes its prices' limits."""
    reduced, shares = np.empty(size, dtype=np.int64), np.empty(size)
    at, total = 0, 0
    while at < len(tables):
        start, count, end = tables[at], tables[at + 1], at + 3 + 2 * tables[at + 2]
        for cell in range(count):
            cost, rest = costs[start + cell], cell
            for axis in range(end - 2, at + 1 if cost < DEAD else end, -2):
                cost -= int(prices[tables[axis] + rest % tables[axis + 1]])
                rest //= tables[axis + 1]
            reduced[cell] = cost
        least = _soft_minimum(reduced, shares, count, softness)
        total = DEAD if max(least, total) == DEAD else min(total + least, DEAD)
        first, last = tables[at + 3], tables[end - 2] + tables[end - 1]
        for price in range(first, last):
            duals[price, _LOW] = 0
        for cell in range(count):
            rest = cell
            for axis in range(end - 2, at + 1 if shares[cell] else end, -2):
                duals[tables[axis] + rest % tables[axis + 1], _LOW] += shares[cell]
                rest //= tables[axis + 1]
        for price in range(first, last):
            duals[price, _HIGH] = duals[price, _LOW]
        at = end
    return total


@kernel
def adjust(
    tables: Vector,
    costs: Vector,
    largest: int,
    limits: Annotated[NDArray[np.int64], reads("int64", 2)],
    demand: Floats,
    places: Vector,
    softness: float,
    duals: Annotated[NDArray[np.float64], writes("float64", 2)],
    prices: OutFloats,
) -> int:
    """A holder's answer to `demand`. Returns its share of the bound at the old prices.

    The rules' prices come first, and `limits` has their low and high. For each table, `tables` has
    where its `costs` start, how many they are and its arity, then for each variable its first price
    and its domain's size. A price rises if more is demanded than its limit allows, and falls if
    less: by the excess, with momentum, over the excess's running size.
    """
    total = _supply(tables, costs, duals, prices, softness, largest)
    for price in range(len(limits) if total < DEAD else 0):
        total -= int(prices[price]) * limits[price, int(prices[price] > 0)]
    for price in range(len(duals)):
        duals[price, _DEMAND] = 0
    for place in range(len(places)):
        duals[places[place], _DEMAND] += demand[place]
    for price in range(len(duals)):
        dual = duals[price]
        was, above, below = dual[_VALUE], dual[_DEMAND] - dual[_HIGH], dual[_DEMAND] - dual[_LOW]
        excess = above if was > 0 or (was == 0 and above > 0) else below
        if was == 0 and above <= 0 <= below:
            excess = dual[_MOMENTUM] = 0
        excess /= dual[_STEP]
        agrees = excess * dual[_MOMENTUM] > 0
        dual[_GAIN] = min(dual[_GAIN] + _SPEEDING, _MOST_GAIN) if agrees else dual[_GAIN] * _SLOWING
        dual[_MOMENTUM] += (1 - _INERTIA) * (excess - dual[_MOMENTUM])
        dual[_SQUARE] += (1 - _MEMORY) * (excess * excess - dual[_SQUARE])
        size = max(math.sqrt(dual[_SQUARE]), abs(dual[_MOMENTUM])) + _LEAST_SIZE
        now = was + _RATE * (1 + dual[_GAIN]) * softness / dual[_STEP] * dual[_MOMENTUM] / size
        if now * was < 0 and dual[_LOW] < dual[_HIGH]:  # the other limit takes over at 0
            now = dual[_MOMENTUM] = 0
        prices[price] = dual[_VALUE] = min(max(now, dual[_LEAST]), dual[_MOST])
    return total
