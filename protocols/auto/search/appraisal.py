"""The exact cost of a candidate solution. One that beats the best so far takes its place."""

from collections import defaultdict
from collections.abc import Mapping

from dcte.protocols.agent import Agent
from dcte.protocols.auto.search.messages import Picks, Priced, added_up
from dcte.protocols.auto.search.neighbours import SweepNeighbours
from dcte.protocols.effects import SendAll, Steps
from dcte.protocols.passes import Position, audiences, gather
from dcte.tables.table import INF


class Best:
    """The best solution, as the search knows it. The agent is told only when the search pauses.

    An iteration that runs meanwhile keeps the k that it started with, on which its bound relies.
    """

    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        self.k, self.values = agent.k, agent.values
        self._cost = INF  # of the last that the search found

    @property
    def is_known(self) -> bool:
        return self.k < self._agent.settings.k

    def keep(self, cost: int, values: Mapping[int, int]) -> None:
        if cost < self.k:
            self._cost, self.values = cost, dict(values)
            self.k = cost - self._agent.settings.grain + 1

    def agree(self) -> None:
        """The search and the agent each take the other's solution, if it is better."""
        agent = self._agent
        agent.settle_for(self._cost, self.values)
        self.k, self.values = agent.k, agent.values


def appraise(
    agent: Agent,
    around: SweepNeighbours,
    position: Position,
    best: Best,
    values: Mapping[int, int],
    heard: bool = False,
) -> Steps[Priced]:
    """`values` has the agent's own, and with `heard` those in its tables too."""
    own = {x: values[x] for x in around.on}
    yield agent.candidate(own)
    known = yield from _completed(agent, around, values, heard)
    held = [part.whole for part in agent.brief.rules if part.whole]
    agent.charge(sum(len(rule.scope) for rule in held))
    cost = min(INF, sum([function.at(known) for function in (*around.priced, *held)]))
    total = yield from added_up(position, cost)
    best.keep(total.cost, own)
    return total


def _completed(
    agent: Agent, around: SweepNeighbours, values: Mapping[int, int], heard: bool
) -> Steps[dict[int, int]]:
    """Send the own values to those who price a constraint on them, and hear the others'."""
    me, owners = agent.id, agent.owners
    told: dict[int, set[int]] = {}
    senders: set[int] = set()
    for table in () if heard or not agent.neighbours else agent.constraints:
        if table.scope and (pricer := owners[table.scope[0]]) != me:
            told.setdefault(pricer, set()).update(x for x in table.scope if owners[x] == me)
        else:
            senders.update(owners[x] for x in table.scope)
    return (yield from share_values(agent, values, told, senders))


def share_values(
    agent: Agent, values: Mapping[int, int], for_tables: Mapping[int, set[int]], heard: set[int]
) -> Steps[dict[int, int]]:
    """Tell the rules' holders, and each in `for_tables` its variables. Returns all that it knows.

    `heard` are those who tell it values for the sake of tables.
    """
    me, told, senders = agent.id, defaultdict[int, set[int]](set), set(heard)
    for part in agent.brief.rules:
        told[part.shape.holder].update(part.terms)
        senders.update(part.members)
    for receiver, variables in for_tables.items():
        told[receiver].update(variables)
    told.pop(me, None)
    for scope, receivers in audiences(told).items():
        yield SendAll(receivers, Picks(values={x: values[x] for x in scope}))
    known = dict(values)
    for message in (yield from gather(sorted(senders - {me}), Picks)).values():
        known |= message.values
    return known
