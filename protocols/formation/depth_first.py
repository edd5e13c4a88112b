"""A pseudo-tree by messages: a distributed depth-first search, taking the highest degree first."""

from typing import NamedTuple

from dcte.protocols.agent import Agent, Brief
from dcte.protocols.effects import Listen, Send, Steps
from dcte.protocols.formation.messages import Census, Degree, Lineage, Root, Vars, Visit
from dcte.protocols.formation.spanning import COORDINATOR, Formed, heaviest_tree
from dcte.protocols.passes import gather, receive, receive_any, tell


class Family(NamedTuple):
    """An agent's relatives in a pseudo-tree. The root's depth is 0."""

    depth: int
    ancestors: dict[int, int]  # the depths of those that own a variable of its separator
    owners: dict[int, int]  # the agent of each variable of its separator
    pseudo_parents: tuple[int, ...]  # the neighbours above it, less its parent
    pseudo_children: tuple[int, ...]  # the neighbours below it, less its children


def depth_first(brief: Brief, agents: int) -> Steps[Formed]:
    """One token crosses each link once each way. It comes back from a child as its VARS."""
    me, neighbours = brief.id, sorted(brief.links)
    yield from tell(neighbours, Degree(neighbours=len(neighbours)))
    degrees = yield from gather(neighbours, Degree)
    start = yield from _choose_root(brief, agents)
    parent: int | None
    if me == start.first:
        parent, depths = (None, {me: 0}) if me == start.root else (start.root, {me: 1})
    else:
        parent, visit = yield from receive_any(Visit)
        depths = {parent: visit.depth, me: visit.depth + 1}
    token = Visit(depth=depths[me])
    below: dict[int, Vars] = {}
    for other in sorted(neighbours, key=lambda other: -degrees[other].neighbours):
        if other in depths:
            continue
        yield Send(other, token)
        while other not in depths:
            ((sender, message),) = (yield Listen((Visit, Vars))).items()
            if isinstance(message, Vars):
                below[sender], depths[sender] = message, token.depth + 1
            else:
                depths[sender] = message.depth
                if sender != other:
                    yield Send(sender, token)
    if parent is None:  # the other parts hang from the root by links with no separator
        for _ in range(start.parts - 1 - len(below.keys() - brief.links.keys())):
            sender, rising = yield from receive_any(Vars)
            below[sender] = rising
    unowned = (constraint for constraint in brief.known if constraint.holder is None)
    return Formed(
        parent, below, {each.number: max(each.owners, key=depths.__getitem__) for each in unowned}
    )


def _choose_root(brief: Brief, agents: int) -> Steps[Root]:
    """Each connected part counts itself along a spanning tree, and reports to the coordinator."""
    me = brief.id
    parent, children = yield from heaviest_tree(me, brief.links)
    own = Census(agents=1, best=me, degree=len(brief.links))
    part = _together([own, *(yield from gather(children, Census)).values()])
    if me == COORDINATOR:
        others, counted = {}, part.agents
        while counted < agents:
            leader, census = yield from receive_any(Census)
            others[leader], counted = census, counted + census.agents
        root, parts = _together([part, *others.values()]).best, 1 + len(others)
        for leader in sorted(others):
            yield Send(leader, Root(root=root, first=others[leader].best, parts=parts))
        start = Root(root=root, first=part.best, parts=parts)
    else:
        above = COORDINATOR if parent is None else parent
        yield Send(above, part)
        start = yield from receive(above, Root)
    yield from tell(children, start)
    return start


def _together(counts: list[Census]) -> Census:
    best = min(counts, key=lambda census: (-census.degree, census.best))
    return Census(agents=sum(c.agents for c in counts), best=best.best, degree=best.degree)


def find_family(agent: Agent) -> Steps[Family]:
    """One message down each edge of a pseudo-tree that has every constraint at its lowest owner."""
    with agent.metered_as("formation"):
        depth, known = 0, {}
        if agent.parent is not None:
            lineage = yield from receive(agent.parent, Lineage)
            depth, known = lineage.depth + 1, {entry[0]: entry for entry in lineage.owners}
        owners = {x: owner for x, owner, _ in known.values()}
        ancestors = {owner: level for _, owner, level in known.values()}
        known |= {x: (x, agent.id, depth) for x in agent.variables}
        for child in agent.children:
            shared = tuple(known[x] for x in agent.separators[child])
            yield Send(child, Lineage(depth=depth, owners=shared))
    distant = [other for other in agent.neighbours if other not in agent.separators]
    above = tuple(other for other in distant if other in ancestors)
    return Family(depth, ancestors, owners, above, tuple(o for o in distant if o not in ancestors))
