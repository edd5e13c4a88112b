"""Random draws that repeat on every machine, and graphs as sorted lists of node pairs."""

import math
from bisect import bisect_right

import numpy as np

from dcte.generators.sizes import Settings, share

# NumPy promises never to change this class's streams. It promises no such thing of `Generator`,
# nor does networkx of its graphs, and a published seed must keep its problem.
Random = np.random.RandomState

NodePair = tuple[int, int]


def seeded(seed: int) -> Random:
    return Random(np.random.PCG64(seed))


def integers(random: Random, least: int, most: int, count: int) -> list[int]:
    """Both ends are included."""
    drawn: list[int] = random.randint(least, most + 1, count, dtype=np.int64).tolist()
    return drawn


def sample(random: Random, total: int, count: int) -> list[int]:
    """`count` different numbers below `total`, in order, as fast for any `total`."""
    chosen: set[int] = set()
    tops = np.arange(total - count, total, dtype=np.int64)
    draws = random.randint(0, tops + 1, dtype=np.int64)
    for top, drawn in zip(tops.tolist(), draws.tolist(), strict=True):  # Floyd's algorithm
        chosen.add(top if drawn in chosen else drawn)
    return sorted(chosen)


def edges_of(graph: str, random: Random, settings: Settings) -> list[NodePair]:
    count = settings["variables"]
    match graph:
        case "random":
            return _random_graph(random, count, settings["density"], settings["connected"])
        case "scale-free":
            return _scale_free(random, count, settings["attach"])
        case "grid":
            return grid(count, settings["width"] or math.isqrt(count - 1) + 1)
        case "tree":
            return _tree(random, count)
        case "star":
            return [(0, node) for node in range(1, count)]
        case "chain":
            return grid(count, count)
    raise LookupError(graph)


def grid(count: int, width: int, *, torus: bool = False) -> list[NodePair]:
    """Filled row by row. A torus needs full rows."""
    edges = {(node - 1, node) for node in range(count) if node % width}
    edges |= {(node - width, node) for node in range(width, count)}
    if torus:
        edges |= {(first, first + width - 1) for first in range(0, count, width)}
        edges |= {(top, count - width + top) for top in range(width)}
    return sorted(edge for edge in edges if edge[0] != edge[1])


def _tree(random: Random, count: int) -> list[NodePair]:
    """Each node hangs from any earlier one."""
    parents = random.randint(0, np.arange(1, count), dtype=np.int64).tolist()
    return sorted(zip(parents, range(1, count), strict=True))


def _random_graph(random: Random, count: int, density: float, connected: bool) -> list[NodePair]:
    pairs = math.comb(count, 2)
    taken = []
    if connected:
        names = random.permutation(count).tolist()  # or the first nodes would be hubs
        taken = sorted(_number(names[a], names[b]) for a, b in _tree(random, count))
    free_before = [number - place for place, number in enumerate(taken)]
    ranks = sample(random, pairs - len(taken), share(density, pairs) - len(taken))
    others = [rank + bisect_right(free_before, rank) for rank in ranks]
    return sorted(map(_pair, taken + others))


def _number(a: int, b: int) -> int:
    return math.comb(max(a, b), 2) + min(a, b)


def _pair(number: int) -> NodePair:
    high = (1 + math.isqrt(1 + 8 * number)) // 2
    return number - math.comb(high, 2), high


def _scale_free(random: Random, count: int, attach: int) -> list[NodePair]:
    """A clique of `attach` + 1, then each node links to `attach` others, drawn by their degree."""
    edges: list[NodePair] = []
    ends: list[int] = []
    for node in range(count):
        chosen = set(range(node)) if node <= attach else set()
        while len(chosen) < min(attach, node):
            places = integers(random, 0, len(ends) - 1, attach - len(chosen))
            chosen.update(ends[place] for place in places)
        for other in sorted(chosen):
            edges.append((other, node))
            ends += (other, node)
    return sorted(edges)
