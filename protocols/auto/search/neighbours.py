"""An agent's neighbours in a sweep: whom it waits for, and what it tells to whom.

Agents that share a table tell one another their values. The members of a rule do not: they hand
its running totals round their ring, so its traffic grows only in step with its members.
"""

from collections import defaultdict
from typing import NamedTuple

from dcte.protocols.agent import Agent
from dcte.tables.rule_parts import turn
from dcte.tables.table import Scope, Table

_UNCHECKED = 256  # tables between two looks at the limits


class Parcel(NamedTuple):
    """What one agent tells another in a sweep."""

    variables: Scope
    rules: tuple[int, ...]  # the numbers of those whose totals it hands on


class SweepNeighbours:
    """In a sweep each agent moves once, after its `earlier` neighbours and before its `later`."""

    __slots__ = ("audiences", "earlier", "heard", "later", "on", "priced", "rules")

    def __init__(self, agent: Agent) -> None:
        me, owners, brief = agent.id, agent.owners, agent.brief
        searched = sorted(agent.variables.keys() - brief.rule_states)
        self.on: dict[int, list[Table]] = {x: [] for x in searched}
        self.priced: list[Table] = []  # each table counts at its first variable's agent
        self.rules = [part for part in brief.rules if part.shape.totals]
        told: dict[int, set[int]] = defaultdict(set)
        heard: dict[int, set[int]] = defaultdict(set)
        for number, table in enumerate(agent.constraints, 1):
            if not number % _UNCHECKED:
                agent.calculator.budget.check()
            own = [x for x in table.scope if owners[x] == me]
            for x in table.scope:
                if (owner := owners[x]) == me:
                    self.on[x].append(table)
                else:
                    heard[owner].add(x)
                    told[owner].update(own)
            if not table.scope or owners[table.scope[0]] == me:
                self.priced.append(table)
        handed: dict[int, list[int]] = defaultdict(list)
        taken: dict[int, list[int]] = defaultdict(list)
        for part in self.rules:
            if part.after != me:
                handed[part.after].append(part.shape.number)
                taken[part.before].append(part.shape.number)
        self.heard = _parcels(heard, taken)
        self.earlier = tuple([n for n in self.heard if turn(n) < turn(me)])
        self.later = tuple([n for n in self.heard if turn(n) > turn(me)])
        groups = defaultdict(list)  # one message serves each
        for receiver, parcel in _parcels(told, handed).items():
            groups[parcel].append(receiver)
        self.audiences = {parcel: tuple(group) for parcel, group in groups.items()}


def _parcels(variables: dict[int, set[int]], rules: dict[int, list[int]]) -> dict[int, Parcel]:
    return {
        other: Parcel(tuple(sorted(variables.get(other, ()))), tuple(rules.get(other, ())))
        for other in sorted({*variables, *rules})
    }
