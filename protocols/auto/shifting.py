"""The messages of cost shifting: rounds up and down the tree, until the bound stops rising.

`inference/shifting.py` has one agent's arithmetic. The *floor* is the cost that has been found to
be common to all solutions, and so a lower bound.
"""

import itertools
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

from dcte.inference.shifting import Push, Shifter
from dcte.protocols.agent import Agent
from dcte.protocols.effects import Bound, Busy, Send, Steps, busy_until_loaded
from dcte.protocols.messages import Index, Message, Names, WireCost
from dcte.protocols.passes import gather, receive
from dcte.protocols.tuning import Tuning
from dcte.tables.keys import Ints
from dcte.tables.table import INF, Table

_BYTES_A_VALUE = 100  # its slots, or its Python integer in a message
_LONG_WORK = 2**20  # look-ups in a round


class Shift(Message):
    """A unary function for each variable of the separator: costs going up, shares going down."""

    type: ClassVar[str] = "CF"

    scope: tuple[Index, ...]
    dims: tuple[Index, ...]
    costs: tuple[WireCost, ...]
    sharers: tuple[Index, ...] = ()  # first time up: the subtree's functions on each variable

    def tables(self) -> Sequence[Table]:
        ends = itertools.accumulate(self.dims)
        return [
            Table.dense((variable,), self.costs[end - size : end])
            for variable, size, end in zip(self.scope, self.dims, ends, strict=True)
        ]

    def tuples(self) -> int:
        return len(self.costs)

    def body(self, names: Names) -> dict[str, Any]:
        return {"stage": "shift"}


class Gathered(Shift):
    """Going up: the costs taken out of a subtree's functions."""

    floor: int  # the cost that the subtree has added to the lower bound since its last message
    ends: Index  # the sum of the arities of the subtree's shifted functions
    work: Index  # its look-ups in a round


class Shared(Shift):
    """Going down: what each function on a variable is given."""

    floor: WireCost  # of the whole problem
    most_pushed: WireCost | None  # the next round's `Push.most`, or None after the last round

    def body(self, names: Names) -> dict[str, Any]:
        return {
            **super().body(names),
            "lower_bound": names.cost(self.floor),
            "removed": self.costs.count(INF),
        }


class Shifted(NamedTuple):
    floor: int
    work: int  # of one round, in the subtree
    settled: bool  # the bound had stopped rising


def shift_costs(agent: Agent, rounds: int) -> Steps[Shifted]:
    """Replace the agent's functions. Across all agents, every total below k stays the same."""
    sizes, tuning = agent.sizes, agent.settings.tuning
    dims = {n: tuple([sizes[x] for x in scope]) for n, scope in agent.separators.items()}
    values = sum(sizes.values()) + sum(map(sum, dims.values()))
    agent.calculator.budget.check_memory(_BYTES_A_VALUE * values)
    yield from busy_until_loaded("shifting")
    shifter = Shifter(agent.calculator, agent.functions, sizes, agent.separator)
    slots = {neighbour: shifter.slots(scope) for neighbour, scope in agent.separators.items()}

    def send(to: int, kind: type[Shift], costs: Ints, **more: Any) -> Send:
        there = costs[slots[to]].tolist()
        return Send(to, kind(scope=agent.separators[to], dims=dims[to], costs=there, **more))

    floors: list[int] = []
    push, rising = Push(0.0, 0), 0  # rounds for which the floor has not fallen
    while True:
        ends, work = shifter.ends, shifter.work
        for child, heard in (yield from gather(agent.children, Gathered)).items():
            shifter.add(slots[child], heard.costs)
            shifter.floor, ends, work = (
                shifter.floor + heard.floor,
                ends + heard.ends,
                work + heard.work,
            )
            for variable, count in zip(heard.scope, heard.sharers, strict=False):
                shifter.earlier[variable] += count
        if shifter.work > _LONG_WORK:
            yield Busy()
        shifter.up(agent.k, push)
        given: Sequence[int] = ()
        if agent.parent is None:
            floors.append(shifter.floor)
            yield Bound(min(shifter.floor, agent.k), closing=False)
            # This cap keeps all the momentum steps (`Push`) together below the floor.
            most_pushed = (
                shifter.floor // (2 * ends + 1)
                if _goes_on(floors, agent.k, rounds, tuning)
                else None
            )
        else:
            sharers = [] if floors else [shifter.earlier[x] for x in agent.separator]
            counts = {"floor": shifter.floor, "ends": ends, "work": work, "sharers": sharers}
            yield send(agent.parent, Gathered, shifter.pool, **counts)
            shared = yield from receive(agent.parent, Shared)
            floors.append(shared.floor)
            shifter.floor, given, most_pushed = 0, shared.costs, shared.most_pushed
        shifter.down(given, agent.k - floors[-1])
        for child in agent.children:
            yield send(child, Shared, shifter.shares, floor=floors[-1], most_pushed=most_pushed)
        if most_pushed is None:
            break
        rising = rising + 1 if len(floors) > 1 and floors[-1] >= floors[-2] else 0
        # Nesterov's weights.
        push = Push(min(tuning.max_momentum, rising / (rising + 3)), most_pushed)
    agent.functions = shifter.tables() + ([Table.constant(shifter.floor)] if shifter.floor else [])
    return Shifted(floors[-1], work, settled=_rise(floors, agent.k, tuning) < tuning.least_rise)


def _goes_on(floors: Sequence[int], k: int, rounds: int, tuning: Tuning) -> bool:
    if floors[-1] >= k or len(floors) >= tuning.max_rounds:
        return False
    return _rise(floors, k, tuning) >= (
        tuning.least_rise if len(floors) < rounds else tuning.closing_rise
    )


def _rise(floors: Sequence[int], k: int, tuning: Tuning) -> float:
    """How much the bound rose of late, as a share of the gap that is left."""
    if len(floors) <= tuning.watched_rounds:
        return INF
    return (floors[-1] - floors[-1 - tuning.watched_rounds]) / max(1, k - floors[-1])
