"""Giving out the unowned functions, and choosing links, along a min-fill order."""

from collections import Counter
from collections.abc import Sequence

from dcte.common.limits import checked_items
from dcte.inference.ordering import Elimination
from dcte.planning.links import Edge, spanning
from dcte.planning.orders import OrderSearch, best_order
from dcte.planning.outline import Holdings, Outline, named_holdings

# An agent that shares more variables than this is not planned as one clique of them.
_MAX_CLIQUE = 64


def one_agent_a_cluster(outline: Outline, search: OrderSearch) -> tuple[Holdings, list[Edge]]:
    """For a file with no agents: the maximal clusters of the order, the last being agent 0."""
    variables = range(len(outline.sizes))
    steps = best_order(outline.scopes, outline.sizes, variables, search)
    position = {step.variable: place for place, step in enumerate(steps)}
    home: dict[int, int] = {}
    clusters: list[set[int]] = []
    edges = []
    for variable, neighbours in checked_items(reversed(steps), search.budget, 2000):
        above = home[min(neighbours, key=position.__getitem__)] if neighbours else None
        if above is not None and len(clusters[above]) == len(neighbours):
            home[variable] = above
            clusters[above].add(variable)
            continue
        home[variable] = len(clusters)
        clusters.append({variable, *neighbours})
        if above is not None:
            edges.append((above, home[variable]))
    holdings = Holdings.empty([f"a{number + 1}" for number in range(max(1, len(clusters)))])
    holdings.owners = [home[variable] for variable in variables]
    for variable in variables:
        holdings.variables[home[variable]].add(variable)
    for function, scope in checked_items(enumerate(outline.scopes), search.budget):
        holdings.give(home[min(scope, key=position.__getitem__)] if scope else 0, function, scope)
    return holdings, spanning(len(holdings.agents), edges)


def among_owners(outline: Outline, search: OrderSearch) -> tuple[Holdings, list[Edge]]:
    """Each unowned function goes to the owner of its variable that is eliminated first."""
    holdings, owners = named_holdings(outline)
    crossing = []
    for function, scope in checked_items(enumerate(outline.scopes), search.budget):
        if outline.function_owners[function] is None:
            involved = {owners[variable] for variable in scope} or {0}
            if len(involved) == 1:
                holdings.give(involved.pop(), function, scope)
            else:
                crossing.append(function)
    scopes: list[Sequence[int]] = [outline.scopes[function] for function in crossing]
    held = Counter(variable for variables in holdings.variables for variable in variables)
    public = {x for x, count in held.items() if count > 1}.union(*scopes)
    borders = [sorted(variables & public) for variables in holdings.variables]
    scopes += [border for border in borders if len(border) <= _MAX_CLIQUE]
    steps = best_order(scopes, outline.sizes, public, search)
    position = {step.variable: place for place, step in enumerate(steps)}
    for function in checked_items(crossing, search.budget):
        scope = outline.scopes[function]
        holdings.give(owners[min(scope, key=position.__getitem__)], function, scope)
    for functions in holdings.functions:
        functions.sort()
    return holdings, spanning(len(borders), _edges_along(steps, position, borders))


def _edges_along(
    steps: Sequence[Elimination], position: dict[int, int], borders: Sequence[Sequence[int]]
) -> list[Edge]:
    """Links that follow the order's bucket tree, the widest first.

    Each agent is assigned to the first bucket that has all its shared variables (its border). A
    bucket with no agent is hosted by the agent above it.
    """
    agents_at: dict[int, list[int]] = {}
    for agent, border in enumerate(borders):
        seats = sorted(border, key=position.__getitem__)
        for variable in seats if len(border) > _MAX_CLIQUE else seats[:1]:
            agents_at.setdefault(variable, []).append(agent)
    hosts: dict[int, list[int]] = {}  # one shared list for the buckets that share a host
    ranked = []
    for variable, neighbours in reversed(steps):
        above = hosts[min(neighbours, key=position.__getitem__)] if neighbours else []
        here = sorted(agents_at.get(variable, ()), key=lambda agent: -len(borders[agent]))
        hosts[variable] = here[:1] or above
        if here:
            above.append(here[0])  # the first agent also hosts any empty buckets above it
            ranked.append((-len(neighbours), above[0], here[0]))
            ranked += [(-len(borders[agent]), here[0], agent) for agent in here[1:]]
    return [(a, b) for _, a, b in sorted(ranked)]
