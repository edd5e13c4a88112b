"""DIMCTEf: DMCTE again and again with r one higher, each time filtered by the last."""

from typing import Any

from dcte.inference.miniclusters import Recipe
from dcte.inference.partition import SumLimit
from dcte.model.options import SWITCHES, options_in
from dcte.protocols.agent import Agent
from dcte.protocols.algorithm import DECLARED, Algorithm
from dcte.protocols.auto.iterations import iterate
from dcte.protocols.dcte import Received
from dcte.protocols.dmcte import run_round
from dcte.protocols.effects import Bound, Steps
from dcte.protocols.messages import UB, Names
from dcte.protocols.passes import receive, tell
from dcte.tables.table import INF

_FIRST_R = 2


class Again(UB):
    """Going down: the best bounds so far, and the next iteration's r. None ends the run."""

    r: int | None

    def body(self, names: Names) -> dict[str, Any]:
        return {**super().body(names), "next": self.r and {"r": self.r}}


def dimctef(agent: Agent) -> Steps[None]:
    """The paper's algorithm, unless one of `auto`'s improvements is switched on."""
    if any(getattr(agent.settings.options, switch) for switch in options_in(SWITCHES)):
        yield from iterate(agent)
        return
    best = Again(cost=INF, lower_bound=0, r=min(_FIRST_R, agent.settings.r or _FIRST_R))
    filters: Received | None = None
    while r := best.r:
        if agent.parent is None:
            yield Bound(0, r, closing=False)
        filters, found = yield from run_round(agent, Recipe(SumLimit(r)), filters)
        if agent.parent is None:
            cost = found.cost if found.cost < agent.k else best.cost
            lower = max(best.lower_bound, found.lower_bound)
            done = lower >= min(agent.k, cost - agent.settings.grain + 1) or r == agent.settings.r
            best = Again(cost=cost, lower_bound=lower, r=None if done else r + 1)
            yield Bound(lower, r)
        else:
            best = yield from receive(agent.parent, Again)
        yield from tell(agent.children, best)
        agent.settle_for(best.cost)
        agent.iteration += 1


DECLARED["dimctef"] = Algorithm(dimctef, takes_switches=True)
DECLARED["imctef"] = Algorithm(dimctef, centralised=True, takes_switches=True)
