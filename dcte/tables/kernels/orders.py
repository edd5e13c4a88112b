"""Min-fill restarts on bit sets, compiled by Numba, for problems wide enough to repay them."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from dcte.tables.kernels.jit import helper, kernel, lowest_bit, reads
from dcte.tables.keys import Ints

Words = NDArray[np.uint64]
Weights = NDArray[np.float64]

_RESTARTS_A_VARIABLE = 40
_COUNTED_DEGREE = 96  # a variable with more neighbours is ranked by their number alone


@helper
def _members(row: Words, out: Ints) -> int:
    count = 0
    for word in range(len(row)):
        bits = row[word]
        while bits:
            out[count] = 64 * word + lowest_bit(bits)
            bits &= bits - np.uint64(1)
            count += 1
    return count


@helper
def _fill(graph: Words, weights: Weights, variable: int, around: Ints, effort: Ints) -> float:
    """The weight of the edges that eliminating `variable` would add."""
    degree = _members(graph[variable], around)
    effort[0] += degree * graph.shape[1]
    if degree > _COUNTED_DEGREE:
        return 1e12 + degree
    fill = 0.0
    for index in range(degree):
        other, missing = around[index], 0.0
        for word in range(other // 64 + 1):
            bits = graph[variable, word] & ~graph[other, word]
            if word == other // 64:
                bits &= (np.uint64(1) << np.uint64(other % 64)) - np.uint64(1)
            while bits:
                missing += weights[64 * word + lowest_bit(bits)]
                bits &= bits - np.uint64(1)
                effort[0] += 1
        fill += missing * weights[other]
    return fill


@kernel
def search_orders(
    start: Annotated[NDArray[np.uint64], reads("uint64", 2)],
    weights: Annotated[NDArray[np.float64], reads("float64")],
    seed: int,
    allowance: int,
) -> Ints:
    """The order with the least sum of table sizes found within `allowance` steps of work.

    Most restarts keep a random prefix of the best order so far, and choose the rest afresh.
    """
    np.random.seed(seed)
    count, words = start.shape
    best, least = np.arange(count), np.inf
    order, around, scratch = best.copy(), best.copy(), best.copy()
    scores, noise = np.zeros(count), np.zeros(count)
    stale, gone = np.zeros(count, dtype=np.bool_), np.zeros(count, dtype=np.bool_)
    effort = np.zeros(1, dtype=np.int64)
    restarts = 0
    while effort[0] < allowance and restarts < _RESTARTS_A_VARIABLE * count:
        graph, cost = start.copy(), 0.0
        kept = 0 if restarts < 4 or np.random.random() < 0.2 else np.random.randint(count)
        blur = np.random.random() * (0.0, 0.3, 1.0, 2.0)[restarts % 4]
        restarts += 1
        for variable in range(count):
            noise[variable], stale[variable], gone[variable] = np.random.random(), True, False
        for step in range(count):
            chosen = best[step]
            if step >= kept:
                lowest = np.inf
                effort[0] += count
                for variable in range(count):
                    if gone[variable]:
                        continue
                    if stale[variable]:
                        fill = _fill(graph, weights, variable, scratch, effort)
                        scores[variable] = fill + (fill * blur + 1e-3) * noise[variable]
                        stale[variable] = False
                    if scores[variable] < lowest:
                        chosen, lowest = variable, scores[variable]
            order[step], gone[chosen] = chosen, True
            degree, bits = _members(graph[chosen], around), weights[chosen]
            effort[0] += degree * words
            for index in range(degree):
                other, grew = around[index], False
                bits += weights[other]
                for word in range(words):
                    merged = graph[other, word] | graph[chosen, word]
                    if word == other // 64:
                        merged &= ~(np.uint64(1) << np.uint64(other % 64))
                    grew = grew or merged != graph[other, word]
                    graph[other, word] = merged
                graph[other, chosen // 64] &= ~(np.uint64(1) << np.uint64(chosen % 64))
                stale[other] = True
                if grew and step >= kept:
                    for near in range(_members(graph[other], scratch)):
                        stale[scratch[near]] = True
            cost += 2.0 ** min(bits, 1000.0)
            if cost > least:
                break
        if cost <= least:
            least = cost
            for step in range(count):
                best[step] = order[step]
    return best
