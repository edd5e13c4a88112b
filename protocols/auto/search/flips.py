"""The solutions that differ from the best one in a single value, which are its *flips*.

They take one exchange with the neighbours. So where alternatives or marginals are asked for, they
give real ones at once, however far off a proof may be.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from dcte.protocols.agent import Agent
from dcte.protocols.auto.search.appraisal import share_values
from dcte.protocols.auto.search.neighbours import SweepNeighbours
from dcte.protocols.effects import Flips, Send, Steps
from dcte.protocols.messages import Index, Message, Names, WireCost
from dcte.protocols.passes import gather
from dcte.tables.keys import Ints
from dcte.tables.table import INF, Table


class RuleCosts(Message, aside=True):
    """What the sender's rules would cost with each value of each of the receiver's variables."""

    type: ClassVar[str] = "SEARCH"

    costs: dict[Index, tuple[WireCost, ...]]

    def body(self, names: Names) -> dict[str, Any]:
        return {"flips_of": [names.variable(x) for x in self.costs]}


def price_flips(agent: Agent, around: SweepNeighbours, values: Mapping[int, int]) -> Steps[None]:
    """`values` has the agent's part of a solution."""
    me, own = agent.id, {x: values[x] for x in around.on}
    told: dict[int, set[int]] = defaultdict(set)
    for parcel, receivers in around.audiences.items():
        for receiver in receivers if parcel.variables else ():
            told[receiver].update(parcel.variables)
    senders = {other for other, parcel in around.heard.items() if parcel.variables}
    known = yield from share_values(agent, own, told, senders)

    by_member: dict[int, dict[int, Ints]] = defaultdict(dict)
    for part in agent.brief.rules:
        for member, scope in part.members.items():
            for x in scope:
                assert part.whole
                _add(agent, by_member[member], x, part.whole, known)
    costs = by_member.pop(me, {})
    for member, theirs in sorted(by_member.items()):
        yield Send(member, RuleCosts(costs={x: each.tolist() for x, each in theirs.items()}))
    holders = {part.shape.holder for part in agent.brief.rules} - {me}
    for heard in (yield from gather(sorted(holders), RuleCosts)).values():
        for x, more in heard.costs.items():
            costs[x] = np.minimum(costs.get(x, 0) + np.array(more), INF)
    for x, tables in around.on.items():
        costs.setdefault(x, np.zeros(agent.variables[x], dtype=np.int64))
        for table in tables:
            _add(agent, costs, x, table, known)
    rises = {x: np.where(each < INF, each - each[own[x]], INF) for x, each in costs.items()}
    yield Flips(own, rises)


def _add(
    agent: Agent, costs: dict[int, Ints], variable: int, table: Table, values: Mapping[int, int]
) -> None:
    agent.calculator.budget.check()
    more = table.given({x: values[x] for x in table.scope if x != variable}).as_dense().costs
    agent.charge(len(more))
    costs[variable] = np.minimum(costs.get(variable, 0) + more, INF)
