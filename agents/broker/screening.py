"""Checks that a message from another party fits what the agent knows, before its protocol reads it.

Decoding has already checked each field's type and each table by itself. But compiled loops trust
that two tables agree on a variable's size and on the order of variables.
"""

from dcte.protocols.agent import Agent
from dcte.protocols.auto.iterations import Next
from dcte.protocols.auto.probing import Back, Probed
from dcte.protocols.auto.shifting import Shift
from dcte.protocols.auto.sizing import Easy
from dcte.protocols.messages import SS, Message
from dcte.tables.table import Scope


def fault_in(agent: Agent, sender: int, message: Message) -> str | None:
    separator = agent.separators.get(sender)
    if isinstance(message, Shift):
        fits = (message.scope, message.dims) == (separator, _dims(agent, separator or ()))
        whole = len(message.costs) == sum(message.dims)
        return None if fits and whole else "its costs are not those of the separator"
    tables = message.tables()
    for table in tables:
        shared = tuple(x for x in separator or () if x in table.scope)
        if separator is None or (table.scope, table.dims) != (shared, _dims(agent, shared)):
            return "a table in it is not on the variables that the two share"
    if isinstance(message, Probed | Back) and [table.scope for table in tables] != [separator]:
        return "it does not hold one table on the separator"
    if isinstance(message, SS):
        sizes = {x: agent.sizes[x] for x in separator or ()}
        if message.values.keys() != sizes.keys() or any(
            a >= sizes[x] for x, a in message.values.items()
        ):
            return "its values are not those of the separator"
    if isinstance(message, Next | Easy) and (plan := message.plan):
        limits = [plan.r, plan.size, plan.width, plan.spare]
        if plan.states or plan.shifts < 0 or not all(n is None or 0 < n < 2**62 for n in limits):
            return "its plan is impossible"
    return None


def _dims(agent: Agent, scope: Scope) -> tuple[int, ...]:
    return tuple(agent.sizes[x] for x in scope)


def agrees_on_sizes(agent: Agent) -> bool:
    """Whether formation left the sizes of its own variables as they are."""
    return all(agent.sizes[x] == size for x, (size, _) in agent.brief.variables.items())
