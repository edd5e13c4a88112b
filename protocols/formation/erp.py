"""ERP: a spanning tree, its root, and running intersection."""

from collections.abc import Mapping

from dcte.inference.ordering import elimination_order
from dcte.protocols.agent import KEPT_TREE, Agent, Brief
from dcte.protocols.effects import Placed, Send, Steps
from dcte.protocols.formation.depth_first import depth_first
from dcte.protocols.formation.gathered import gathered_tree
from dcte.protocols.formation.messages import Start, Vars
from dcte.protocols.formation.minfill import min_fill_tree
from dcte.protocols.formation.spanning import Formed, any_tree, shortest_tree
from dcte.protocols.passes import gather, receive
from dcte.tables.table import Scope


def form_tree(agent: Agent) -> Steps[None]:
    if not agent.has_tree:
        with agent.metered_as("formation"):
            yield from _form(agent, agent.brief)
        agent.has_tree = True


def take_place(agent: Agent) -> Steps[None]:
    """In a kept tree, with no message. Neighbours may then list a separator in different orders."""
    formed = _kept_place(agent)
    agent.parent, agent.children = formed.parent, sorted(formed.separators or ())
    below = yield from _separators_below(agent, formed)
    assert agent.brief.kept
    separator = () if agent.parent is None else tuple(agent.brief.kept.separators[agent.parent])
    _arrange(agent, separator, below)
    yield Placed(agent.parent, agent.chi, separator)


def _kept_place(agent: Agent) -> Formed:
    assert agent.brief.kept
    parent, separators = agent.brief.kept[:2]
    if parent is not None:
        agent.sizes.update(separators[parent])
    return Formed(parent, {}, None, {n: shared for n, shared in separators.items() if n != parent})


def _form(agent: Agent, brief: Brief) -> Steps[None]:
    """Find the agent's parent and children, then its separators and its order of variables."""
    formed = yield from _run_formation(agent, brief)
    agent.parent, agent.children = formed.parent, sorted(formed.separators or formed.below)
    psi = None if formed.placed is None else _take_functions(agent, formed.placed)
    below = yield from _separators_below(agent, formed)
    separator = () if agent.parent is None else (yield from receive(agent.parent, Start)).separator
    _arrange(agent, separator, below)
    yield Placed(agent.parent, agent.chi, separator, psi)
    for child in agent.children:
        yield Send(child, Start(separator=agent.separators[child]))


def _arrange(agent: Agent, separator: Scope, below: Mapping[int, Scope]) -> None:
    """Tables list the separator first, and then the private variables in the reverse of the order
    in which they are eliminated. Both ends of an edge then agree, and no message is reordered."""
    neighbours = sorted([*agent.children, *([] if agent.parent is None else [agent.parent])])
    private = sorted(agent.sizes.keys() - set(separator))
    if len(private) > 1:
        scopes = [separator, *below.values(), *(table.scope for table in agent.functions)]
        check = agent.calculator.budget.check
        private = elimination_order(scopes, agent.sizes, private, check, not agent.settings.pinned)
        private.reverse()
    agent.chi = (*separator, *private)
    agent.calculator.arrange(agent.chi)
    agent.functions = [agent.calculator.aligned(table) for table in agent.functions]
    agent.separators = {
        neighbour: agent.calculator.ordered(below.get(neighbour, separator))
        for neighbour in neighbours
    }


def _run_formation(agent: Agent, brief: Brief) -> Steps[Formed]:
    formation = agent.settings.formation
    if formation == KEPT_TREE:
        return _kept_place(agent)
    if formation == "dfs":
        return (yield from depth_first(brief, agent.settings.agents))
    if formation == "minfill":
        return (yield from min_fill_tree(brief, agent.settings))
    if formation == "gathered":
        return (yield from gathered_tree(brief, agent.settings, agent.calculator.budget))
    if formation == "shortest":
        parent, children = yield from shortest_tree(brief.id, brief.links)
    else:
        parent, children = yield from any_tree(brief, agent.settings)
    return Formed(parent, (yield from gather(children, Vars)))


def _separators_below(agent: Agent, formed: Formed) -> Steps[dict[int, tuple[int, ...]]]:
    if formed.separators is not None:
        for sizes in formed.separators.values():
            agent.sizes.update(sizes)
        return {child: tuple(sizes) for child, sizes in formed.separators.items()}
    brief = agent.brief
    if formed.placed is None:
        holders = {variable: total for variable, (_, total) in brief.variables.items()}
    else:
        holders = dict.fromkeys(sorted(agent.sizes), 0) | _count_holders(brief, formed.placed)
    return (yield from _pass_variables_up(agent, holders, formed.below))


def _take_functions(agent: Agent, placed: Mapping[int, int]) -> tuple[int, ...]:
    """Add to ψ the constraints that formation gave it. Returns the numbers of all in ψ."""
    brief = agent.brief
    taken = [constraint for constraint in brief.known if placed.get(constraint.number) == agent.id]
    if agent.parent is None:
        taken = sorted([*taken, *brief.constants], key=lambda constraint: constraint.number)
    for constraint in taken:
        agent.functions.append(constraint.table)
        agent.sizes.update(zip(constraint.table.scope, constraint.table.dims, strict=True))
    held = [constraint for constraint in brief.known if constraint.holder == agent.id]
    return tuple(constraint.number for constraint in (*held, *taken))


def _count_holders(brief: Brief, placed: Mapping[int, int]) -> dict[int, int]:
    """An owner knows where every constraint on its variables is, so it can count their holders."""
    holders = {variable: {brief.id} for variable in brief.owned}
    for number, table, _, holder in brief.known:
        for variable in holders.keys() & table.scope:
            holders[variable].add(placed[number] if holder is None else holder)
    return {variable: len(agents) for variable, agents in holders.items()}


def _pass_variables_up(
    agent: Agent, holders: dict[int, int], heard: Mapping[int, Vars]
) -> Steps[dict[int, tuple[int, ...]]]:
    """A variable climbs until all its holders are counted, so it joins χ on every path between
    two of them. Returns each child's separator."""
    seen = dict.fromkeys(holders, 1)
    for child in agent.children:
        for variable, size, count, total in heard[child].variables:
            agent.sizes[variable] = size
            holders[variable] = total or holders.get(variable, 0)
            seen[variable] = seen.get(variable, 0) + count
    if agent.parent is not None:
        rising = [(x, agent.sizes[x], seen[x], holders[x]) for x in seen if seen[x] != holders[x]]
        yield Send(agent.parent, Vars(variables=tuple(rising)))
    return {child: tuple(entry[0] for entry in heard[child].variables) for child in agent.children}
