"""Each agent learns the best total with each value of its own variables."""

from typing import Any

import numpy as np

from dcte.inference.buckets import Buckets
from dcte.inference.marginals import min_marginals
from dcte.protocols.agent import Agent
from dcte.protocols.effects import Busy, Marginals, Send, Steps
from dcte.protocols.messages import CF, Names, WireCost
from dcte.tables.calculator import Calculator
from dcte.tables.keys import Ints
from dcte.tables.table import INF, Table

_LONG_WORK = 2**17  # tuples


class Through(CF):
    """Going down: for each tuple of the separator, the best total of the solutions through it."""

    cut: WireCost  # a total below it is exact. Any other may have missed a better solution

    def body(self, names: Names) -> dict[str, Any]:
        return {"stage": "marginals", "cut": names.cost(self.cut)}


def pass_totals_down(agent: Agent, buckets: Buckets, totals: Table, cut: int) -> Steps[None]:
    cut = INF if cut >= agent.settings.k else cut
    below = yield from note_marginals(agent, buckets, totals, cut, for_children=True)
    for child in agent.children:
        yield Send(child, Through(functions=(below.pop(child),), cut=cut))


def note_marginals(
    agent: Agent, buckets: Buckets, totals: Table, cut: int, for_children: bool
) -> Steps[dict[int, Table]]:
    """Returns the totals on each child's separator, if they are wanted."""
    if sum(t.costs.size for node in buckets.buckets.values() for t in node.costs) > _LONG_WORK:
        yield Busy()
    found, below = min_marginals(buckets, totals, agent.variables, agent.k, for_children)
    yield Marginals({x: np.minimum(costs, cut) for x, costs in found.items()}, found)
    return below


def note_ruled_out(agent: Agent) -> Steps[None]:
    """What the tables on a variable show by themselves: above all, the values that they forbid."""
    lower: dict[int, Ints] = {}
    calculator = Calculator(agent.calculator.budget)
    for table in agent.constraints:
        for x in agent.variables.keys() & table.scope:
            least = calculator.project(table, (x,)).as_dense().costs
            lower[x] = np.minimum(lower.get(x, 0) + least, INF)
    agent.charge(calculator.work)
    yield Marginals(lower, {})
