"""Listing the N best solutions, with three messages on each edge whatever N is.

`Leads` go down, `Offers` come up, and `Listing` goes down. `inference/ranking.py` has the method.
"""

from typing import Any, ClassVar

import numpy as np

from dcte.inference.buckets import Buckets
from dcte.inference.ranking import Ranking, Variants
from dcte.protocols.agent import Agent, Questions
from dcte.protocols.effects import Busy, Chosen, Listed, Send, Steps
from dcte.protocols.messages import Index, Message, Names, WireCost
from dcte.protocols.passes import gather, receive
from dcte.tables.keys import Ints
from dcte.tables.table import INF, Table

_LONG_WORK = 2**17  # rows times variables
_BYTES_A_NUMBER = 50  # in a message


class OfList(Message):
    type: ClassVar[str] = "LIST"


class Leads(OfList):
    """The separator's tuples in the best partial solutions, each with its best total."""

    functions: tuple[Table]
    k: WireCost  # a completion that costs so much is not needed

    def body(self, names: Names) -> dict[str, Any]:
        return {"stage": "leads", "k": names.cost(self.k)}


class Offers(OfList):
    """The cheapest completions but each lead's best: the lead, and how much more each costs."""

    leads: tuple[Index, ...]
    rises: tuple[WireCost, ...]  # in grains

    def body(self, names: Names) -> dict[str, Any]:
        return {"stage": "offers", "offers": len(self.leads)}


class Listing(OfList):
    """For each solution in turn, the receiver's completion. The best one's cost comes too."""

    completions: tuple[Index, ...]
    cost: WireCost

    def body(self, names: Names) -> dict[str, Any]:
        return {
            "stage": "listing",
            "solutions": len(self.completions),
            "best": names.cost(self.cost),
        }


def list_at_root(agent: Agent, buckets: Buckets, asked: Questions, best: int) -> Steps[int]:
    """List the solutions that the buckets hold, of which the best costs `best`.

    Returns the cost from which no solution is wanted any more, or INF.
    """
    grain = agent.settings.grain
    unwanted = min(INF, best + asked.within + grain)
    k = min(agent.k, unwanted - grain + 1)
    given = Table.constant(best if best < k else INF)
    ranking = yield from _rank(agent, buckets, given, asked.solutions, k)
    rows = np.argsort(ranking.costs, kind="stable")[: asked.solutions]
    yield from _announce(agent, ranking, rows, best)
    return int(ranking.costs[rows[-1]]) if len(rows) == asked.solutions else unwanted


def list_below_root(agent: Agent, buckets: Buckets, asked: Questions, leads: Leads) -> Steps[None]:
    assert agent.parent is not None
    ranking = yield from _rank(agent, buckets, leads.functions[0], asked.solutions, leads.k)
    rows, rises = ranking.variants()
    agent.calculator.budget.check_memory(2 * _BYTES_A_NUMBER * len(rows))
    grains = rises // agent.settings.grain
    yield Send(agent.parent, Offers(leads=rows.tolist(), rises=grains.tolist()))
    listing = yield from receive(agent.parent, Listing)
    yield from _announce(agent, ranking, _array(listing.completions), listing.cost)


def _rank(agent: Agent, buckets: Buckets, given: Table, count: int, k: int) -> Steps[Ranking]:
    if count * len(agent.chi) > _LONG_WORK:
        yield Busy()
    ranking = Ranking(buckets, given, count, k)
    ranking.extend()
    for child in agent.children:
        yield Send(child, Leads(functions=(ranking.leads(child),), k=ranking.k))
    for child, offers in (yield from gather(agent.children, Offers)).items():
        rises = _array(offers.rises) * agent.settings.grain
        ranking.merge(child, Variants(_array(offers.leads), rises))
    return ranking


def _announce(agent: Agent, ranking: Ranking, rows: Ints, cost: int) -> Steps[None]:
    agent.calculator.budget.check_memory(len(rows) * 8 * len(agent.chi))
    values, completions = ranking.trace(rows)
    if len(rows):
        best = {x: int(column[0]) for x, column in values.items()}
        agent.keep_if_better(cost, best)
        yield Chosen(best)
        yield Listed({x: values[x] for x in agent.variables})
    for child in agent.children:
        agent.calculator.budget.check_memory(_BYTES_A_NUMBER * len(rows))
        yield Send(child, Listing(completions=completions[child].tolist(), cost=cost))


def _array(numbers: tuple[int, ...]) -> Ints:
    return np.array(numbers, dtype=np.int64)
