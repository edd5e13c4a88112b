"""DMCTE and its filtered forms: DCTE's pass on mini-clusters, then SS and UB."""

from typing import NamedTuple

from dcte.inference.elimination import least_total, merged
from dcte.inference.miniclusters import Recipe
from dcte.inference.partition import SumLimit
from dcte.protocols.agent import Agent
from dcte.protocols.algorithm import DECLARED, Algorithm
from dcte.protocols.dcte import Received, busy_if_wide, choose_values, conclude, exchange_functions
from dcte.protocols.effects import Bound, Steps
from dcte.protocols.messages import UB
from dcte.protocols.passes import downward, upward
from dcte.tables.table import INF


class Round(NamedTuple):
    received: Received
    bounds: UB  # for the agent's subtree: at the root, for the whole problem


def run_round(agent: Agent, recipe: Recipe, filters: Received | None = None) -> Steps[Round]:
    """CF both ways, SS down and UB up."""
    received = yield from exchange_functions(agent, recipe, filters)
    values = yield from choose_values(agent, received, recipe.limit)
    # Every agent now holds a lower bound of the whole problem, and no two need be equal.
    yield from busy_if_wide(agent, recipe.limit)
    tables = [*agent.functions, *(table for sent in received.values() for table in sent)]
    lower = min(agent.k, least_total(agent.calculator, tables, agent.k, recipe.limit))

    def fold(heard: list[UB]) -> UB:
        return UB(
            cost=min(INF, agent.cost(values) + sum(message.cost for message in heard)),
            lower_bound=max([lower, *(message.lower_bound for message in heard)]),
        )

    return Round(received, (yield from upward(agent, UB, fold)))


def dmcte(agent: Agent) -> Steps[None]:
    yield from _bounded(agent, agent.settings.r, None)


def dmctef(agent: Agent) -> Steps[None]:
    filters = yield from _filters(agent)
    if filters is not None:
        yield from _bounded(agent, agent.settings.r, filters)


def ctef(agent: Agent) -> Steps[None]:
    filters = yield from _filters(agent)
    if filters is not None:
        yield from conclude(agent, (yield from exchange_functions(agent, Recipe(), filters)))


def _bounded(agent: Agent, r: int | None, filters: Received | None) -> Steps[Received | None]:
    """One whole DMCTE(r), whose bounds every agent learns. Returns None if they meet."""
    if agent.parent is None:
        yield Bound(0, r, closing=False)
    received, bounds = yield from run_round(agent, Recipe(SumLimit(r)), filters)
    if agent.parent is None:
        yield Bound(bounds.lower_bound, r)
    bounds = yield from downward(agent, UB, lambda: bounds)
    agent.settle_for(bounds.cost)
    return None if bounds.lower_bound >= agent.k else received


def _filters(agent: Agent) -> Steps[Received | None]:
    """A lower bound of what each neighbour will send, or None if finding it solved the problem."""
    if agent.settings.options.filter == "inputs":
        # Every input function alone, projected. Only centralised runs do this: it is not metered.
        with agent.metered_as("free"):
            received = yield from exchange_functions(agent, Recipe(SumLimit(arity=1)))
        return {n: merged(agent.calculator, tables, agent.k) for n, tables in received.items()}
    earlier = agent.settings.options.filter_r or max(1, (agent.settings.r or 3) - 1)
    filters = yield from _bounded(agent, earlier, None)
    agent.iteration += filters is not None
    return filters


DECLARED["dmcte"] = Algorithm(dmcte, needs_r=True)
DECLARED["dmctef"] = Algorithm(dmctef, needs_r=True, filter="mcte")
DECLARED["ctef"] = Algorithm(ctef, centralised=True, filter="inputs")
DECLARED["mcte"] = Algorithm(dmcte, centralised=True, needs_r=True)
DECLARED["mctef"] = Algorithm(dmctef, centralised=True, needs_r=True, filter="inputs")
