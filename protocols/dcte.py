"""DCTE: one pass of CF messages both ways, then SS from the root. And DPOP, its upward half."""

import math
from collections.abc import Collection, Mapping, Sequence

from dcte.common.limits import StoppedError
from dcte.common.units import show_count
from dcte.inference.buckets import Buckets
from dcte.inference.elimination import inputs_for
from dcte.inference.miniclusters import Recipe, mini_clusters
from dcte.inference.partition import EXACT, SumLimit
from dcte.protocols.agent import Agent, Memory
from dcte.protocols.algorithm import DECLARED, Algorithm
from dcte.protocols.effects import Bound, Busy, Chosen, Send, Steps
from dcte.protocols.messages import CF, SS, UB
from dcte.protocols.passes import both_ways, downward, gather, receive
from dcte.protocols.working import show_working
from dcte.tables.table import INF, Table

Received = Mapping[int, Sequence[Table]]  # by neighbour

_LONG_WORK = 2**17  # tuples in a sum


class EdgeStoppedError(StoppedError):
    """A limit was reached while computing the message for `receiver`."""

    receiver: int


def dcte(agent: Agent) -> Steps[None]:
    sent: dict[int, Sequence[Table]] = {}
    received = yield from exchange_functions(agent, Recipe(), sent=sent)
    yield from _end(agent, received, sent)


def dpop(agent: Agent) -> Steps[None]:
    """UTIL messages are CF going up, and VALUE messages are SS."""
    heard = yield from gather(agent.children, CF)
    received = {child: message.functions for child, message in heard.items()}
    sent = {}
    if (parent := agent.parent) is not None:
        tables = with_children(agent, received)
        sent[parent] = yield from _send(agent, parent, received, tables, Recipe(), ())
    yield from _end(agent, received, sent)


def _end(agent: Agent, received: Received, sent: Received) -> Steps[None]:
    yield from conclude(agent, received)
    if agent.settings.changing:
        heard = {child: received[child][0] for child in agent.children}
        own = None if agent.parent is None else sent[agent.parent][0]
        agent.memory = Memory(heard, own, agent.values or {})
    if agent.settings.questions:
        from dcte.protocols.questions.exact import answer_exactly

        outside = () if agent.parent is None else received.get(agent.parent, ())
        yield from busy_if_wide(agent, EXACT)
        yield from answer_exactly(agent, buckets_of(agent), with_children(agent, received), outside)


def exchange_functions(
    agent: Agent,
    recipe: Recipe,
    filters: Received | None = None,
    sent: dict[int, Sequence[Table]] | None = None,
) -> Steps[Received]:
    """A CF each way on every edge. The filter for a neighbour is what it sent in another pass.

    What goes to the parent is also put in `sent`.
    """

    def answer(heard: Mapping[int, CF], targets: Collection[int]) -> Steps[None]:
        received = {neighbour: message.functions for neighbour, message in heard.items()}
        own = agent.calculator, agent.functions
        for target, tables in inputs_for(
            *own, received, agent.separators, targets, agent.k, recipe.limit
        ):
            bounds = filters[target] if filters else ()
            functions = yield from _send(agent, target, received, tables, recipe, bounds)
            if sent is not None and target == agent.parent:
                sent[target] = functions

    heard = yield from both_ways(agent.separators, CF, answer)
    return {neighbour: message.functions for neighbour, message in heard.items()}


def _send(
    agent: Agent,
    target: int,
    received: Received,
    tables: Sequence[Table],
    recipe: Recipe,
    filters: Sequence[Table],
) -> Steps[Sequence[Table]]:
    functions = yield from functions_for(agent, target, received, tables, recipe, filters)
    yield Send(target, CF(functions=tuple(functions)))
    return functions


def functions_for(
    agent: Agent,
    target: int,
    received: Received,
    tables: Sequence[Table],
    recipe: Recipe,
    filters: Sequence[Table],
) -> Steps[list[Table]]:
    separator = agent.separators[target]
    yield from show_working(agent, received, tables, set(separator), recipe, filters)
    yield from busy_if_wide(agent, recipe.limit)
    try:
        return mini_clusters(agent.calculator, tables, set(separator), agent.k, recipe, filters)
    except StoppedError as stop:
        if stop.limit not in ("memory", "tuples"):
            raise
        size = show_count(math.prod(agent.sizes[variable] for variable in separator))
        reason = f"{stop.reason} (its separator has {len(separator)} variables, {size} tuples)"
        on_edge = EdgeStoppedError(stop.limit, reason)
        on_edge.receiver = target
        raise on_edge from None


def with_children(agent: Agent, received: Received) -> list[Table]:
    return [*agent.functions, *(table for child in agent.children for table in received[child])]


def buckets_of(agent: Agent) -> Buckets:
    scopes = [table.scope for table in agent.functions]
    children = {child: agent.separators[child] for child in agent.children}
    return Buckets(agent.calculator, agent.sizes, agent.separator, scopes, children)


def busy_if_wide(agent: Agent, limit: SumLimit) -> Steps[None]:
    """Yield `Busy` if a sum within `limit` can be large."""
    size = 1
    for variable in agent.chi[: limit.arity]:
        size *= agent.sizes[variable]
        if size > _LONG_WORK:
            if (limit.size or size) * len(agent.chi) > _LONG_WORK:
                yield Busy()
            return


def choose_values(agent: Agent, received: Received, limit: SumLimit) -> Steps[dict[int, int]]:
    """SS from the root: each agent optimises again, given its separator's values."""
    given = {} if agent.parent is None else (yield from receive(agent.parent, SS)).values
    if agent.parent is None or len(agent.chi) > len(given) + 4:
        yield from busy_if_wide(agent, limit)
    values = agent.optimise(given, (t for child in agent.children for t in received[child]), limit)
    yield from announce(agent, values, SS)
    return values


def announce(agent: Agent, values: Mapping[int, int], kind: type[SS]) -> Steps[None]:
    yield Chosen(values)
    for child in agent.children:
        yield Send(child, kind(values={x: values[x] for x in agent.separators[child]}))


def conclude(agent: Agent, received: Received) -> Steps[None]:
    """End a run whose messages towards the root were exact."""
    values = yield from choose_values(agent, received, EXACT)
    optimum = INF
    if agent.parent is None:
        optimum = min(INF, sum(t.given(values).least for t in with_children(agent, received)))
        yield Bound(min(optimum, agent.k))
    if agent.values is None:
        agent.keep(values)
    else:  # an earlier solution is held, and only the root knows whether this pass beat it
        found = optimum if optimum < agent.k else INF
        lower = max(0, min(found, agent.k))  # k is below 0 if the held solution costs nothing
        verdict = yield from downward(agent, UB, lambda: UB(cost=found, lower_bound=lower))
        agent.settle_for(verdict.cost)


_DCTE = Algorithm(dcte, exact_pass="both ways", marginals=True, lists=True, updates=True)
DECLARED["dcte"] = _DCTE
DECLARED["cte"] = _DCTE._replace(centralised=True, lists=False, updates=False)
DECLARED["dpop"] = _DCTE._replace(
    protocol=dpop, tree="dfs", split="variables", exact_pass="up", marginals=False
)
