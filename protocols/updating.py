"""Solving again after a change, with messages only where the change matters.

Every agent remembers the last exact pass: its children's CFs, its own, and its values.

1. An agent whose part has changed is *touched*, and so is each above it. `Touched` goes up until
   the traffic stops, so that each knows which children to wait for.
2. A touched agent works its CF out again, and sends it whole or as a `Patch`, whichever is shorter.
3. SS goes down to the touched agents, and on to others for as long as their separators' values
   change. Where the old values are as good as any, they stay.

The simulator signals that the traffic has stopped, which costs no message.
"""

from collections.abc import Collection, Mapping
from typing import Any

from dcte.inference.miniclusters import Recipe
from dcte.inference.partition import EXACT
from dcte.protocols.agent import Agent, Kept, Memory
from dcte.protocols.dcte import buckets_of, busy_if_wide, functions_for
from dcte.protocols.effects import Bound, Chosen, Send, Steps
from dcte.protocols.formation.erp import take_place
from dcte.protocols.messages import CF, SS, Message, Names, WireCost
from dcte.protocols.passes import gather, receive, tell, until_quiet
from dcte.protocols.wire import wire_size
from dcte.tables.patches import Difference, difference, patched
from dcte.tables.table import INF, Table


class Touched(Message):
    """Going up: something has changed in the sender's subtree, so a CF will follow."""


class Outgrown(Message):
    """To all, under `auto`: an agent's exact tables have become too large, so solve afresh."""


class Patch(CF):
    """The sender's last CF, with each tuple's cost raised as in a `Difference`."""

    least: int
    usual: WireCost

    def body(self, names: Names) -> dict[str, Any]:
        def signed(rise: int) -> float:
            return (-1 if rise < 0 else 1) * (names.cost(abs(rise)) or 0)

        rises = {"usual_rise": signed(self.least + self.usual), "least_rise": signed(self.least)}
        return {"stage": "patch", **rises}


def update(agent: Agent) -> Steps[bool]:
    """Returns False if the agents must solve the problem afresh."""
    kept = agent.brief.kept
    assert kept
    yield from take_place(agent)
    due = yield from _touched_children(agent, kept)
    if due is None:
        return False
    touched, memory = kept.touched or bool(due), kept.memory
    heard, sent = dict(memory.heard), memory.sent
    for child, message in (yield from gather(due, CF)).items():
        heard[child] = _table_of(message, heard.get(child))
    given: Mapping[int, int] | None = {}
    if (parent := agent.parent) is not None and touched:
        sent = yield from _send_up(agent, parent, heard, sent)
        given = (yield from receive(parent, SS)).values
    elif parent is not None:
        told = yield from until_quiet(SS)
        given = told and told[1].values
    values = memory.values
    if given is not None:
        values = yield from _choose(agent, _tables(agent, heard), memory.values, given)
        yield from _send_down(agent, values, memory.values, due)
    yield Chosen(values)
    if parent is None:
        yield Bound(min(_cost(_tables(agent, heard), values), agent.k))
    agent.keep(values)
    agent.memory = Memory(heard, sent, values)
    return True


def _touched_children(agent: Agent, kept: Kept) -> Steps[list[int] | None]:
    """None if any agent has outgrown the exact pass."""
    up = () if agent.parent is None else (agent.parent,)
    if outgrown := kept.grown and _has_outgrown(agent):
        yield from tell(agent.separators, Outgrown())
    elif kept.touched:
        yield from tell(up, Touched())
    due: list[int] = []
    while heard := (yield from until_quiet(Touched, Outgrown)):
        sender, message = heard
        if isinstance(message, Touched):
            if not (kept.touched or due or outgrown):
                yield from tell(up, Touched())
            due.append(sender)
        elif not outgrown:
            outgrown = True
            yield from tell((other for other in agent.separators if other != sender), message)
    return None if outgrown else sorted(due)


def _has_outgrown(agent: Agent) -> bool:
    if agent.settings.pinned:
        return False
    from dcte.protocols.auto.sizing import can_keep, own_size

    size = own_size(agent, buckets_of(agent))
    return not can_keep(agent, size.model_copy(update={"inputs": agent.settings.weighted_tuples}))


def _table_of(message: CF, before: Table | None) -> Table:
    if not isinstance(message, Patch):
        return message.functions[0]
    assert before is not None
    return patched(before, Difference(message.least, message.usual, *message.functions))


def _tables(agent: Agent, heard: Mapping[int, Table]) -> list[Table]:
    return [*agent.functions, *(agent.calculator.aligned(heard[c]) for c in agent.children)]


def _send_up(
    agent: Agent, parent: int, heard: Mapping[int, Table], before: Table | None
) -> Steps[Table]:
    tables = _tables(agent, heard)
    received = {c: [t] for c, t in zip(agent.children, tables[len(agent.functions) :], strict=True)}
    (table,) = yield from functions_for(agent, parent, received, tables, Recipe(), ())
    messages = [CF(functions=(table,))]
    if before is not None:
        agent.calculator.budget.check_memory(6 * table.nbytes)
        agent.charge(table.costs.size)
        if change := difference(table, before):
            unusual = (change.unusual,) if change.unusual else ()
            messages.append(Patch(functions=unusual, least=change.least, usual=change.usual))
    yield Send(parent, min(messages, key=wire_size))
    return table


def _choose(
    agent: Agent, tables: list[Table], before: Mapping[int, int], given: Mapping[int, int]
) -> Steps[Mapping[int, int]]:
    """`given` has the separator's values, or those of them that have changed."""
    yield from busy_if_wide(agent, EXACT)
    same = {**before, **given}
    values = agent.optimise({x: same[x] for x in agent.separator}, tables[len(agent.functions) :])
    if same.keys() >= values.keys() and _cost(tables, same) <= _cost(tables, values):
        values = {x: same[x] for x in values}
    return values


def _cost(tables: list[Table], values: Mapping[int, int]) -> int:
    return min(INF, sum(table.at(values) for table in tables))


def _send_down(
    agent: Agent, values: Mapping[int, int], before: Mapping[int, int], due: Collection[int]
) -> Steps[None]:
    for child in agent.children:
        shared = agent.separators[child]
        told = {x: values[x] for x in shared if child in due or values[x] != before[x]}
        if told or child in due:
            yield Send(child, SS(values=told))
