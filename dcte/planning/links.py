"""Who can talk to whom, and the tree that a formation will make of those links."""

import itertools
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from dcte.common.limits import Budget, checked_items
from dcte.planning.outline import Holdings, Outline

Edge = tuple[int, int]
Links = list[dict[int, int]]  # for each agent: its neighbours, and the variables shared with each

# More holders of one variable than this are linked to the lowest of them, not all to all.
_MAX_CLIQUE = 32


class PlannedTree(NamedTuple):
    holdings: Holdings
    edges: list[Edge]
    root: int = 0


def links_by_constraint(outline: Outline, holdings: Holdings, budget: Budget) -> Links:
    """Agents that share a constraint are linked: they hold it, or own a variable of it."""
    links: Links = [{} for _ in holdings.agents]
    owner_of = holdings.owners.__getitem__
    for scope, holder in checked_items(
        zip(outline.scopes, outline.function_owners, strict=True), budget
    ):
        involved = set(map(owner_of, scope))
        if holder is not None:
            involved.add(holder)
        for a, b in itertools.permutations(involved, 2):
            links[a][b] = 1
    return links


def links_by_variable(holdings: Holdings) -> Links:
    """Agents that share a variable are linked. Parts that share none are bridged to agent 0."""
    pairs: set[Edge] = set()
    for holders in {tuple(holders) for holders in holdings.holders().values()}:
        if len(holders) <= _MAX_CLIQUE:
            pairs.update(itertools.combinations(holders, 2))
        else:
            pairs.update((holders[0], other) for other in holders[1:])
    ordered = sorted(pairs)
    return links_of(holdings, [*ordered, *spanning(len(holdings.agents), ordered)])


def links_of(holdings: Holdings, edges: Iterable[Edge]) -> Links:
    links: Links = [{} for _ in holdings.agents]
    for a, b in edges:
        links[a][b] = links[b][a] = len(holdings.variables[a] & holdings.variables[b])
    return links


def spanning(count: int, edges: Iterable[Edge]) -> list[Edge]:
    """Kruskal's algorithm on the edges in order. Components left over are joined to agent 0."""
    leader = list(range(count))

    def find(agent: int) -> int:
        while leader[agent] != agent:
            leader[agent] = leader[leader[agent]]
            agent = leader[agent]
        return agent

    tree = []
    for a, b in itertools.chain(edges, ((0, agent) for agent in range(count))):
        first, second = find(a), find(b)
        if first != second:
            leader[max(first, second)] = min(first, second)
            tree.append((a, b))
    return tree


def heaviest_edges(links: Links) -> list[Edge]:
    ranked = sorted((-w, a, b) for a, near in enumerate(links) for b, w in near.items() if a < b)
    return spanning(len(links), ((a, b) for _, a, b in ranked))


def shortest_edges(links: Links) -> list[Edge]:
    distance, waiting = {0: 0}, deque([0])
    while waiting:
        agent = waiting.popleft()
        for other in links[agent]:
            if other not in distance:
                distance[other] = distance[agent] + 1
                waiting.append(other)
    return [
        (min(links[agent], key=lambda other: (distance[other], other)), agent)
        for agent in range(1, len(links))
    ]
