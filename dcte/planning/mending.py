"""Fitting a tree to a problem that has changed, with as few changes as will do.

A function stays where it was if it can. A new one goes to its owner, or else to the agent whose
cluster has the most of its variables. A new agent becomes a leaf.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dcte.planning.links import PlannedTree
from dcte.planning.outline import Holdings, Outline
from dcte.tables.table import Scope


class Remains(NamedTuple):
    """What is left of the old tree, in the new problem's numbers."""

    parents: Mapping[int, int | None]  # of each agent that stays: its nearest ancestor that does
    clusters: Mapping[int, set[int]]
    holders: Mapping[int, int]  # of the functions that stay
    owners: Mapping[int, int]  # of the variables that stay


def mended(outline: Outline, named: Holdings | None, old: Remains) -> tuple[PlannedTree, bool]:
    """The tree, and whether there was a choice of where to put a function.

    `named` is what the problem gives each agent. With none, the agents are the planner's clusters.
    """
    holdings = named.copy() if named else Holdings.empty([""] * len(old.parents))
    owners = dict(enumerate(named.owners)) if named else dict(old.owners)
    root = min(agent for agent, parent in old.parents.items() if parent is None)
    within: dict[int, set[int]] = defaultdict(set)  # the agents with each variable in their cluster
    for agent, cluster in old.clusters.items():
        for variable in cluster:
            within[variable].add(agent)

    def candidates(scope: Scope) -> set[int]:
        return {owners[x] for x in scope} if named else set().union(*(within[x] for x in scope))

    chose = False
    for function, scope in enumerate(outline.scopes):
        if named and outline.function_owners[function] is not None:
            continue
        holder = old.holders.get(function)
        if holder is None or not old.clusters[holder].issuperset(scope):
            able = sorted(candidates(scope)) or [root]
            holder = max(
                able, key=lambda a: sum(a in within[x] for x in scope) + 2 * (a not in old.parents)
            )
            chose |= len(able) > 1
            for variable in scope:
                within[variable].add(holder)
        holdings.give(holder, function, scope)
    if not named:
        count = len(outline.sizes)
        holdings.owners = [owners.get(x, min(within[x], default=root)) for x in range(count)]
        for variable, owner in enumerate(holdings.owners):
            holdings.variables[owner].add(variable)
    edges = [(root if up is None else up, a) for a, up in old.parents.items() if a != root]
    return PlannedTree(holdings, [*edges, *_leaves(holdings, old, root)], root), chose


def _leaves(holdings: Holdings, old: Remains, root: int) -> Sequence[tuple[int, int]]:
    """Each new agent hangs from the one in the tree with which it shares the most."""
    waiting = dict.fromkeys(a for a in range(len(holdings.agents)) if a not in old.parents)
    holders, edges = holdings.holders() if waiting else {}, []
    while waiting:
        before = len(waiting)
        for agent in list(waiting):
            shared = Counter(a for x in holdings.variables[agent] for a in holders[x])
            if near := sorted(shared.keys() - waiting.keys()):
                edges.append((max(near, key=shared.__getitem__), agent))
                del waiting[agent]
        if len(waiting) == before:
            edges.append((root, first := next(iter(waiting))))
            del waiting[first]
    return edges
