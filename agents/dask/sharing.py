"""Which worker runs which agent.

Agents are ordered so that neighbours are close, and each worker gets a contiguous range of them.
"""

import heapq
import itertools
from bisect import bisect_left
from collections.abc import Collection, Iterable, Sequence

from dcte.planning.orders import table_size
from dcte.planning.tree import ClusterTree

_AGENT_WEIGHT = 1_000  # an agent's overhead, in tuples
_HEAVIEST = 2**22  # a wider separator is filtered or refused, so its full size says nothing more


def share_out(tree: ClusterTree, sizes: Sequence[int], workers: int) -> list[int]:
    """The worker of each agent. The order is depth first, so subtrees stay together."""
    weights = [int(min(table_size(separator, sizes), 2.0**60)) for separator in tree.separators]
    edges = [(a, up, weights[a]) for a, up in enumerate(tree.parents) if up is not None]
    loads = [_AGENT_WEIGHT + min(weight, _HEAVIEST) for weight in weights]
    return _stretches(tree.order, edges, loads, workers, leeway=0.4)


def share_out_graph(agents: int, groups: Iterable[Collection[int]], workers: int) -> list[int]:
    """The worker of each agent, where each of `groups` is the agents of one constraint."""
    neighbours: list[set[int]] = [set() for _ in range(agents)]
    for group in groups:
        first, *others = sorted(group) or [0]  # a star stands for the clique, at a linear cost
        neighbours[first].update(others)
        for other in others:
            neighbours[other].add(first)
    edges = [(a, b, 1) for a, around in enumerate(neighbours) for b in around if a < b]
    loads = [1 + len(around) for around in neighbours]
    # Every round waits for the slowest worker, so balance matters more than in a tree.
    return _stretches(_closest_first(neighbours), edges, loads, workers, leeway=0.1)


def _closest_first(neighbours: Sequence[set[int]]) -> list[int]:
    """A greedy order: each component's agent of least degree, then whichever cuts fewest edges."""
    order: list[int] = []
    added = [len(around) for around in neighbours]  # to the cut, if it were next
    placed = [False] * len(neighbours)
    turns = itertools.count()
    for corner in sorted(range(len(neighbours)), key=added.__getitem__):
        frontier = [(0, next(turns), corner)]
        while frontier:
            agent = heapq.heappop(frontier)[2]
            if not placed[agent]:
                placed[agent] = True
                order.append(agent)
                for other in sorted(neighbours[agent]):
                    if not placed[other]:
                        added[other] -= 2
                        heapq.heappush(frontier, (added[other], next(turns), other))
    return order


def _stretches(
    order: Sequence[int],
    edges: Iterable[tuple[int, int, int]],
    loads: Sequence[int],
    workers: int,
    leeway: float,
) -> list[int]:
    """Split `order` into ranges: each ends at the lightest cut within `leeway` of a fair load."""
    place = {agent: number for number, agent in enumerate(order)}
    change = [0] * (len(order) + 1)
    for a, b, weight in edges:
        change[min(place[a], place[b]) + 1] += weight
        change[max(place[a], place[b]) + 1] -= weight
    cut = list(itertools.accumulate(change))  # the weight cut by a split before each place
    load = [0, *itertools.accumulate(loads[agent] for agent in order)]
    workers = min(workers, len(order))
    fair, ends = load[-1] / workers, [0]
    for number in range(1, workers):
        latest = len(order) - (workers - number)
        low, high = (bisect_left(load, (number + slack) * fair) for slack in (-leeway, leeway))
        low = min(max(low, ends[-1] + 1), latest)
        places = range(low, min(max(high, low), latest) + 1)
        ends.append(min(places, key=lambda p: (cut[p], abs(load[p] - number * fair))))
    homes = [0] * len(order)
    for worker, (start, end) in enumerate(itertools.pairwise([*ends, len(order)])):
        for agent in order[start:end]:
            homes[agent] = worker
    return homes
