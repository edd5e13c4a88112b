"""The questions, after the exact pass of `dcte` or `dpop`. Marginals then take no message."""

from collections.abc import Sequence

from dcte.common.limits import StoppedError
from dcte.inference.buckets import Buckets
from dcte.inference.miniclusters import Recipe
from dcte.protocols.agent import Agent
from dcte.protocols.effects import Complete, Exhausted, Steps
from dcte.protocols.passes import receive
from dcte.protocols.questions.listing import Leads, list_at_root, list_below_root
from dcte.protocols.questions.marginals import note_marginals
from dcte.tables.table import INF, Table


def answer_exactly(
    agent: Agent, buckets: Buckets, tables: Sequence[Table], outside: Sequence[Table]
) -> Steps[None]:
    """`tables` are the agent's own and its children's, and `outside` its parent's."""
    asked = agent.settings.questions
    assert asked
    try:
        inside = buckets.project(tables, agent.k, Recipe(two_sided=True, bucketwise=True))
        if asked.marginals:
            totals = agent.calculator.combine([*inside, *outside], agent.separator, agent.k)
            yield from note_marginals(agent, buckets, totals, agent.k, for_children=False)
    except StoppedError as stop:
        if asked.solutions or stop.limit not in ("memory", "tuples"):
            raise
        yield Exhausted(stop.limit, stop.reason)  # the others can still give theirs
    if asked.solutions:
        yield from _list(agent, buckets, inside)


def _list(agent: Agent, buckets: Buckets, inside: Sequence[Table]) -> Steps[None]:
    asked = agent.settings.questions
    assert asked
    agent.iteration += 1
    if agent.parent is None:
        best = min(INF, sum(table.least for table in inside))
        unwanted = yield from list_at_root(agent, buckets, asked, best)
        yield Complete(unwanted - agent.settings.grain + 1)
    else:
        yield from list_below_root(agent, buckets, asked, (yield from receive(agent.parent, Leads)))
