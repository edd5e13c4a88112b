"""An agent's neighbours in a sweep: whom it waits for, and what it tells to whom."""

from collections.abc import Mapping

from dcte.protocols.agent import Agent
from dcte.protocols.passes import audiences
from dcte.tables.table import INF, Scope, Table

_SCRAMBLE = 0x9E3779B1  # odd, so that no two agents get the same turn
_UNCHECKED = 256  # tables between two looks at the limits


def _turn(agent: int) -> int:
    """In the order of ids, a chain of agents would have to move one at a time."""
    return agent * _SCRAMBLE % 2**32


class SweepNeighbours:
    """In a sweep each agent moves once, after its `earlier` neighbours and before its `later`."""

    __slots__ = ("audiences", "earlier", "heard", "later", "on", "priced")

    def __init__(self, agent: Agent) -> None:
        me, owners = agent.id, agent.owners
        self.earlier = tuple([n for n in agent.neighbours if _turn(n) < _turn(me)])
        self.later = tuple([n for n in agent.neighbours if _turn(n) > _turn(me)])
        self.on: dict[int, list[Table]] = {x: [] for x in sorted(agent.variables)}
        self.priced: list[Table] = []  # each constraint counts at its first variable's agent
        told: dict[int, set[int]] = {n: set() for n in agent.neighbours}
        heard: dict[int, set[int]] = {n: set() for n in agent.neighbours}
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
        self.heard: dict[int, Scope] = {n: tuple(sorted(heard[n])) for n in agent.neighbours}
        self.audiences = audiences(told)

    def cost(self, values: Mapping[int, int]) -> int:
        """Its share of the total."""
        return min(INF, sum([table.at(values) for table in self.priced]))
