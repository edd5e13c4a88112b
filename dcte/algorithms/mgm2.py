"""MGM-2 (Maheswaran, Pearce and Tambe, 2004): two variables may move together."""

from collections.abc import Iterable
from typing import NamedTuple, TypeVar

import numpy as np
from pydantic import Field

from dcte.algorithms.mgm import exchange_gains, wins
from dcte.plugin import (
    INF,
    Agent,
    Line,
    Message,
    Names,
    Packed,
    Params,
    Send,
    Steps,
    View,
    gather,
    local_search,
    pack,
    register,
    section,
    shown_gain,
    tell,
    unpack,
)

Proposal = tuple[int, int, tuple[Packed, ...]]  # the offerer, its partner, and its values' gains
Acceptance = tuple[int, int, Packed]  # the offerer, the value that it should take, the pair's gain
Item = TypeVar("Item")


class Mgm2Params(Params):
    q: float = Field(0.5, ge=0, le=1)  # the chance that a variable makes an offer in a round


class Offer(Message):
    """An offer to move together, if any: what each value gains on the constraints not shared."""

    offers: tuple[Proposal, ...] = ()

    def body(self, names: Names) -> dict[str, object]:
        def shown(x: int, partner: int, gains: tuple[Packed, ...]) -> dict[str, object]:
            by_value = {
                str(names.value(x, a)): shown_gain(names, unpack(gain))
                for a, gain in enumerate(gains)
            }
            return {"from": names.variable(x), "to": names.variable(partner), "gains": by_value}

        return {"offers": [shown(*offer) for offer in self.offers]}


class Reply(Message):
    """The offers that the sender accepts: the value for the offerer, and what the pair gains."""

    accepted: tuple[Acceptance, ...]

    def body(self, names: Names) -> dict[str, object]:
        return {
            "values": {names.variable(x): names.value(x, a) for x, a, _ in self.accepted},
            "gains": {names.variable(x): shown_gain(names, unpack(g)) for x, _, g in self.accepted},
        }


class Go(Message):
    """The sender's paired variables whose pair gains more than their other neighbours."""

    variables: tuple[int, ...]

    def body(self, names: Names) -> dict[str, object]:
        return {"variables": [names.variable(x) for x in self.variables]}


class Move(NamedTuple):
    gain: int
    value: int
    partner: int | None = None


@register("mgm2", tree=None, whole_rules=True, params=Mgm2Params)
def mgm2(agent: Agent) -> Steps[None]:
    view = View(agent)

    def step() -> Steps[None]:
        moves = {}
        for x in agent.variables:
            gain, values = view.best(x)
            moves[x] = Move(gain, agent.random.choice(values) if gain else view.values[x])
        yield from _pair_up(view, moves)
        gains = yield from exchange_gains(view, {x: move.gain for x, move in moves.items()})
        going = {x for x, move in moves.items() if wins(view, gains, x, move.partner)}
        paired = [(move.partner, x) for x, move in moves.items() if move.partner is not None]
        _, away = _by_agent(agent, paired)
        for other, variables in away.items():
            yield Send(other, Go(variables=tuple(x for x in variables if x in going)))
        for message in (yield from gather(away, Go)).values():
            going.update(message.variables)
        for x, move in moves.items():
            if x in going and (move.partner is None or move.partner in going):
                view.move(x, move.value)

    return local_search(view, step)


def _pair_up(view: View, moves: dict[int, Move]) -> Steps[None]:
    """Offers and replies. The moves of the variables that find a partner are replaced."""
    agent, random = view.agent, view.agent.random
    asked = {
        x: random.choice(others)
        for x, others in view.adjacent.items()
        if others and random.random() < agent.params.q
    }
    made = [(y, (x, y, tuple(map(pack, _unshared(view, x, y)[0])))) for x, y in asked.items()]
    offers, sent = _by_agent(agent, made)
    for other, proposals in sent.items():
        yield Send(other, Offer(offers=tuple(proposals)))
    yield from tell([other for other in agent.neighbours if other not in sent], Offer())
    heard = yield from gather(agent.neighbours, Offer)
    offerers = [other for other, message in heard.items() if message.offers]
    offers += [offer for other in offerers for offer in heard[other].offers]

    chosen: dict[int, tuple[int, Acceptance]] = {}
    for x, y, gains in offers:
        joint = None if y in asked else _best_together(view, x, y, list(map(unpack, gains)))
        if joint and joint[0] > moves[y].gain:
            gain, theirs, mine = joint
            moves[y], chosen[y] = Move(gain, mine, x), (x, (x, theirs, pack(gain)))
    accepted, replies = _by_agent(agent, chosen.values())
    for other in offerers:
        yield Send(other, Reply(accepted=tuple(replies.get(other, ()))))
    for reply in (yield from gather(sent, Reply)).values():
        accepted += reply.accepted
    for x, value, packed in accepted:
        moves[x] = Move(unpack(packed), value, asked[x])


def _by_agent(
    agent: Agent, addressed: Iterable[tuple[int, Item]]
) -> tuple[list[Item], dict[int, list[Item]]]:
    """Splits items addressed to variables into the agent's own, and the others by owner."""
    items: dict[int, list[Item]] = {}
    for variable, item in addressed:
        items.setdefault(agent.owners[variable], []).append(item)
    return items.pop(agent.id, []), items


def _unshared(view: View, x: int, y: int) -> tuple[list[int], list[Line]]:
    """What each value of x gains on its constraints without y, and the constraints with y."""
    totals = view.costs(x)
    shared = [line for line in view.lines[x] if y in line.others]
    for line in shared:
        totals = totals - line.costs
    view.agent.charge(len(shared) * len(totals))
    return (totals[view.values[x]] - totals).tolist(), shared


def _best_together(view: View, x: int, y: int, theirs: list[int]) -> tuple[int, int, int] | None:
    """The greatest gain and the values of x and y, with each shared constraint counted once."""
    mine, shared = _unshared(view, y, x)
    agent, cells = view.agent, len(theirs) * len(mine)
    agent.calculator.budget.check()
    agent.calculator.budget.check_memory(80 * cells)
    agent.charge(cells * len(shared))
    costs = np.zeros((len(theirs), len(mine)), dtype=np.int64)
    for line in shared:
        costs = np.minimum(costs + section(line.table, (x, y), view.values), INF)
    rows, columns = np.nonzero(costs < INF)
    if not len(rows):
        return None
    gains = np.array(theirs, object)[rows] + np.array(mine, object)[columns] - costs[rows, columns]
    best = int(gains.argmax())
    paid = sum(int(line.costs[view.values[y]]) for line in shared)
    return int(gains[best]) + paid, int(rows[best]), int(columns[best])
