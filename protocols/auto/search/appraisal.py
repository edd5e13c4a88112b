"""The exact cost of a candidate solution. One that beats the best so far takes its place."""

from collections.abc import Mapping

from dcte.protocols.agent import Agent
from dcte.protocols.auto.search.messages import Picks, Priced, added_up
from dcte.protocols.auto.search.neighbours import SweepNeighbours
from dcte.protocols.effects import Bound, Chosen, SendAll, Steps
from dcte.protocols.passes import Position, audiences, gather
from dcte.tables.table import INF


def appraise(
    agent: Agent,
    around: SweepNeighbours,
    position: Position,
    values: Mapping[int, int],
    heard: bool = False,
) -> Steps[Priced]:
    """`values` has the agent's own, and with `heard` those in its tables too.

    While no solution is known, a candidate that fails is still reported, as the best attempt.
    """
    known = yield from _completed(agent, around, values, heard)
    held = [part.whole for part in agent.brief.rules if part.whole]
    agent.charge(sum(len(rule.scope) for rule in held))
    cost = min(INF, sum([function.at(known) for function in (*around.priced, *held)]))
    total = yield from added_up(position, cost)
    if total.cost < agent.k or agent.k == agent.settings.k:
        yield Chosen({x: values[x] for x in around.on})
        if position.parent is None:
            yield Bound(0)
        agent.settle_for(total.cost)
        agent.iteration += 1
    return total


def _completed(
    agent: Agent, around: SweepNeighbours, values: Mapping[int, int], heard: bool
) -> Steps[dict[int, int]]:
    """Send the own values to those who price a constraint on them, and hear the others'."""
    me, owners = agent.id, agent.owners
    told: dict[int, set[int]] = {}
    senders: set[int] = set()
    for part in agent.brief.rules:
        told.setdefault(part.shape.holder, set()).update(part.terms)
        senders.update(part.members)
    for table in () if heard or not agent.neighbours else agent.constraints:
        if table.scope and (pricer := owners[table.scope[0]]) != me:
            told.setdefault(pricer, set()).update(x for x in table.scope if owners[x] == me)
        else:
            senders.update(owners[x] for x in table.scope)
    told.pop(me, None)
    for scope, receivers in audiences(told).items():
        yield SendAll(receivers, Picks(values={x: values[x] for x in scope}))
    known = dict(values)
    for message in (yield from gather(sorted(senders - {me}), Picks)).values():
        known |= message.values
    return known
