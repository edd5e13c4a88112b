"""Where to draw the nodes of a tree or a graph. The same input always gets the same places."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

Positions = NDArray[np.float64]  # a row a node: x, y
Edges = Iterable[tuple[int, int]]

_MOST_FOR_STRESS = 300  # nodes; stress majorisation is quadratic in time and memory
_STRESS_STEPS = 150
_SPREAD_STEPS = 30
_UNTANGLING_STEPS = 40
_PIVOTS = 24
_ASPECT = 1.6


def tree_places(count: int, edges: Edges) -> Positions:
    """x is the depth. Leaves have a row each, and a parent faces the middle of its children."""
    children: list[list[int]] = [[] for _ in range(count)]
    is_root = [True] * count
    for parent, child in edges:
        if is_root[child]:
            children[parent].append(child)
            is_root[child] = False
    places = np.zeros((count, 2))
    waiting = [node for node in reversed(range(count)) if is_root[node]]
    order, leaves = [], 0
    while waiting:  # no recursion: a tree can be a chain of 100,000
        order.append(node := waiting.pop())
        places[children[node], 0] = places[node, 0] + 1
        waiting += reversed(children[node])
        if not children[node]:
            places[node, 1] = leaves
            leaves += 1
    for node in reversed(order):
        if children[node]:
            places[node, 1] = (places[children[node][0], 1] + places[children[node][-1], 1]) / 2
    return places


def graph_places(count: int, edges: Edges) -> Positions:
    """Linked nodes lie close. Places start at 0, and nodes are about 1 apart."""
    pairs = list(edges)
    if count < 3 or not pairs:
        return _winding(np.zeros(count))
    neighbours: list[list[int]] = [[] for _ in range(count)]
    for one, other in pairs:
        neighbours[one].append(other)
        neighbours[other].append(one)
    if count > _MOST_FOR_STRESS:
        places = _projected(_pivot_distances(neighbours))
    else:
        distances = _finite(np.array([_hops(neighbours, node) for node in range(count)]))
        places = _relaxed(_projected(distances), distances)
    width, height = np.ptp(places, axis=0)
    # A chain, too long for a line.
    if height < width / 8 and count > 8 and len(pairs) < 1.1 * count:
        return _winding(places[:, 0])
    if count > _MOST_FOR_STRESS:
        return _untangled(places, np.array(pairs))
    return _spread(places * math.sqrt(count * _ASPECT) / max(width, height))


def _hops(neighbours: Sequence[Sequence[int]], start: int) -> list[int]:
    hops = [-1] * len(neighbours)
    hops[start] = 0
    reached = [start]
    for node in reached:
        for other in neighbours[node]:
            if hops[other] < 0:
                hops[other] = hops[node] + 1
                reached.append(other)
    return hops


def _finite(hops: NDArray[np.int_]) -> Positions:
    """Parts that nothing joins are set a little further apart than any that are joined."""
    return np.where(hops < 0, hops.max() + 1.0, hops)


def _pivot_distances(neighbours: Sequence[Sequence[int]]) -> Positions:
    """From a few nodes, each as far as can be from those before."""
    rows = []
    nearest = np.array([np.inf if linked else 0 for linked in neighbours])
    for _ in range(_PIVOTS):
        rows.append(hops := np.array(_hops(neighbours, int(nearest.argmax()))))
        nearest = np.minimum(nearest, np.where(hops < 0, np.inf, hops))
    return _finite(np.array(rows))


def _projected(distances: Positions) -> Positions:
    """Multidimensional scaling, from the distances of some nodes to all."""
    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    _, vectors = np.linalg.eigh(centred @ centred.T)
    places: Positions = centred.T @ vectors[:, :-3:-1]
    return places / (np.abs(places).max() or 1)


def _relaxed(places: Positions, distances: Positions) -> Positions:
    """Stress majorisation: moves the nodes so that their distances approach `distances`."""
    weights = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    nudges = np.random.default_rng(0).normal(size=places.shape)  # to separate nodes that coincide
    points = ((places + nudges / 50) * distances.max() / 2) @ np.array([1, 1j])
    for _ in range(_STRESS_STEPS):
        apart = points[:, None] - points
        wished = points + distances * apart / np.maximum(np.abs(apart), 1e-9)
        points = (points + 3 * (weights * wished).sum(axis=1) / weights.sum(axis=1)) / 4
    return np.column_stack([points.real, points.imag])


def _spread(places: Positions) -> Positions:
    """Pushes apart the nodes that are closer than 1, as those of a clique are."""
    points = places @ np.array([1, 1j])
    for _ in range(_SPREAD_STEPS):
        apart = points[:, None] - points
        lengths = np.maximum(np.abs(apart), 1e-9)
        points = points + (apart / lengths * np.maximum(1 - lengths, 0)).sum(axis=1) / 4
    return np.column_stack([points.real - points.real.min(), points.imag - points.imag.min()])


def _untangled(places: Positions, edges: NDArray[np.int_]) -> Positions:
    """In turns, nodes move towards their neighbours and are spread evenly again."""
    ends, others = edges.ravel(), edges[:, ::-1].ravel()
    weights = np.bincount(ends, minlength=len(places)) + 1
    places = _evened(places)
    for _ in range(min(_UNTANGLING_STEPS, 300_000 // len(places))):
        for axis in (0, 1, 0, 1):
            pulls = np.bincount(ends, places[others, axis], len(places))
            places[:, axis] = (places[:, axis] + pulls) / weights
        places = _evened(places)
    places -= places.min(axis=0)
    return places


def _evened(places: Positions) -> Positions:
    """Halves the page and the nodes again and again, until each node has an equal cell."""
    count = len(places)
    nodes = np.arange(count)
    corners = np.zeros((count, 2))
    sizes = np.tile(np.sqrt([count * _ASPECT, count / _ASPECT]), (count, 1))
    first, members = np.zeros(count, dtype=int), np.full(count, count)  # of each node's cell
    while members.max() > 1:
        axis = sizes.argmax(axis=1)
        rank = np.empty(count, dtype=int)
        rank[np.lexsort((places[nodes, axis], first))] = nodes
        half = members // 2
        beyond = rank - first >= half
        cut = sizes[nodes, axis] * half / members
        corners[nodes, axis] += cut * beyond
        sizes[nodes, axis] = np.where(beyond, sizes[nodes, axis] - cut, cut)
        first, members = first + half * beyond, np.where(beyond, members - half, half)
    centres: Positions = corners + sizes / 2
    return centres


def _winding(along: Positions) -> Positions:
    """The nodes in the order of `along`, down one column and up the next."""
    rows = max(round(math.sqrt(len(along) / _ASPECT)), 1)
    column, row = np.divmod(np.argsort(np.argsort(along, kind="stable")), rows)
    return np.column_stack([column, np.where(column % 2, rows - 1 - row, row)]).astype(float)
