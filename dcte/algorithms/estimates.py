"""DP2 (Ali, Koenig and Tambe, 2005): one pass up a pseudo-tree that bounds each subtree's cost."""

from typing import NamedTuple

from dcte.plugin import Agent, Family, Message, Send, Steps, Table, gather, marginal

_MAX_TUPLES = 4096  # in an estimate on several variables


class Estimate(Message):
    """The least that the sender's subtree can cost, for each value of the parent."""

    functions: tuple[Table]


class Estimates(NamedTuple):
    own: Table  # a lower bound on the agent's subtree, over some of its parent's variables
    below: dict[int, Table]  # by child


def no_estimates(agent: Agent) -> Estimates:
    return Estimates(Table.constant(0), dict.fromkeys(agent.children, Table.constant(0)))


def estimate(agent: Agent, family: Family, arity: int | None = None) -> Steps[Estimates]:
    """Run DP2. The variables of ancestors above the parent are minimised out of each constraint."""
    heard = yield from gather(agent.children, Estimate)
    below = {child: message.functions[0] for child, message in heard.items()}
    scope: set[int] = set()
    size = 1
    for x in [x for x in agent.separator if family.owners[x] == agent.parent][:arity]:
        size *= agent.sizes[x]
        if not scope or size <= _MAX_TUPLES:
            scope.add(x)
    near = scope | agent.variables.keys()
    tables = [agent.calculator.project(table, near) for table in agent.functions]
    own = marginal(agent.calculator, [*tables, *below.values()], scope, agent.k)
    if agent.parent is not None:
        yield Send(agent.parent, Estimate(functions=(own,)))
    return Estimates(own, below)
