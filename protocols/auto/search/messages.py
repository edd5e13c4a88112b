"""The messages of the search. Values and beliefs cross the constraint graph, and all else a tree.

All are `aside`, so that the search can run beside the formation and the iterations.
"""

from itertools import accumulate, pairwise
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field

from dcte.protocols.effects import Steps
from dcte.protocols.graph.view import named_values
from dcte.protocols.messages import Index, Message, Names, WireCost
from dcte.protocols.passes import Position, downward, upward
from dcte.tables.table import INF


class Picks(Message, aside=True):
    """The sender's values that concern the receiver. In a sweep, only those that have changed."""

    type: ClassVar[str] = "VALUE"

    values: dict[Index, Index]

    def body(self, names: Names) -> dict[str, Any]:
        return {"values": named_values(names, self.values)}


class Tallies(Picks):
    """With the totals, and then the weights, of each rule that the sender hands on."""

    rules: tuple[tuple[Index, ...], ...]

    def body(self, names: Names) -> dict[str, Any]:
        return {**super().body(names), **({"rules": len(self.rules)} if self.rules else {})}


class Walks(Message, aside=True):
    """For each walker: the sender's new values that concern the receiver, and rules' totals."""

    type: ClassVar[str] = "VALUE"

    packed: bytes

    def body(self, names: Names) -> dict[str, Any]:
        return {}  # only the two ends can unpack it, so the sender tells the log


class Belief(Message, aside=True):
    """A bit for each value that concerns the receiver, then the new code of each that is marked.

    It is empty if none has changed.
    """

    changes: bytes

    def body(self, names: Names) -> dict[str, Any]:
        return {}  # as for `Walks`


class Quote(Message, aside=True):
    """For each value of the receiver's that concerns the sender: how much dearer it would be."""

    packed: bytes  # 16-bit floats

    def body(self, names: Names) -> dict[str, Any]:
        return {"quoted_values": len(self.packed) // 2}


class OnTree(Message, aside=True):
    type: ClassVar[str] = "SEARCH"


class Price(OnTree):
    """What a candidate solution costs in the sender's subtree, and what any solution must."""

    cost: WireCost
    lower_bound: WireCost = 0

    def body(self, names: Names) -> dict[str, Any]:
        return {"cost": names.cost(self.cost), "lower_bound": names.cost(self.lower_bound)}


class Priced(Price):
    """The candidate solution's whole cost, which every agent must now beat, and a bound."""


class RoundPrices(OnTree):
    """What the values of each round of beliefs cost in the sender's subtree."""

    rises: tuple[int, ...]  # from each round to the next, which are shorter than the costs

    @classmethod
    def of(cls, totals: list[int]) -> Self:
        return cls(rises=tuple([now - before for before, now in pairwise([0, *totals])]))

    def totals(self) -> list[int]:
        return list(accumulate(self.rises))

    def body(self, names: Names) -> dict[str, Any]:
        return {"round_costs": [names.cost(total) for total in self.totals()]}


class Cheapest(OnTree):
    """The best round of a pass of beliefs, from 0, and its whole cost."""

    round: Index
    cost: WireCost

    def body(self, names: Names) -> dict[str, Any]:
        return {"best_round": self.round + 1, "its_cost": names.cost(self.cost)}


class Workload(OnTree):
    """What a sweep of the sender's subtree takes, and how large its costs are."""

    look_ups: Index
    variables: Index  # those with a choice
    weights: Index  # that a walker keeps, for hard constraints beside rules
    links: Index  # neighbours, counted at both ends
    bits: Index  # of one walker's values, on all links
    values: Index  # in the domains of the variables on all links
    memory: Index
    sent: Index  # bytes, since the run began
    least: WireCost  # the sum of its constraints' least costs
    spread: float  # the sum of their ranges
    widest: float  # the most that one variable's constraints can vary

    @property
    def unit(self) -> float:
        """The mean range of a variable's costs, or 0 if there are none."""
        return self.spread / max(1, self.variables)

    def body(self, names: Names) -> dict[str, Any]:
        return {"look_ups": self.look_ups, "links": self.links, "bytes_sent": self.sent}


class Extent(OnTree):
    """In a private search: the size of the sender's subtree, or going down, of the whole."""

    variables: Index
    edges: Index  # of the constraint graph: n - 1 for a table on n, and for each total of a rule
    links: Annotated[int, Field(ge=1)]  # the quotes in a sweep, with each agent's to itself
    timed: Index = 0  # the agents with a limit on time
    spread: Annotated[float, Field(ge=0, allow_inf_nan=False)]  # about the sum of the costs' ranges

    def plus(self, others: list[Self]) -> Self:
        sums = {name: own + sum(getattr(each, name) for each in others) for name, own in self}
        return self.model_copy(update=sums)

    def body(self, names: Names) -> dict[str, Any]:
        return {"searched": self.variables, "spread": names.cost(round(self.spread))}


class Propagate(OnTree):
    """Run a pass of beliefs."""

    rounds: Index


class Launch(OnTree):
    """Start this many walkers: at the best solution, or else at the first values or at random."""

    walkers: Index
    from_best: bool
    penalty: float  # what a broken hard constraint adds to a walker's energy
    unit: float = 0  # beside rules, hard constraints have weights: see `weighting.py`
    level: Index = 0  # of every weight, to start with

    def body(self, names: Names) -> dict[str, Any]:
        return {"walkers": self.walkers, "from_best": self.from_best}


class Stage(OnTree):
    """Replace each walker by a copy of its parent, then sweep at this temperature."""

    parents: bytes = b""
    sweeps: Index
    temperature: float
    passes: Index = 1  # over its own variables, for an agent that has so many
    rise: Index = 1  # levels that a broken constraint gains in a sweep
    easing: float = 0  # and that a kept one loses
    kept: bytes = b""  # a bit for each walker that broke nothing

    def body(self, names: Names) -> dict[str, Any]:
        temperature = names.cost(round(self.temperature))
        return {"parents": list(self.parents), "sweeps": self.sweeps, "temperature": temperature}


class Scores(OnTree):
    """What each walker costs in the sender's subtree, and how many moves there went uphill."""

    energies: bytes  # 32-bit floats above the least costs, negated if a hard constraint is broken
    uphill: Index

    def body(self, names: Names) -> dict[str, Any]:
        energies = np.frombuffer(self.energies, dtype="<f4")
        costs = [None if np.signbit(each) else names.cost(round(float(each))) for each in energies]
        return {"costs_above_least": costs, "uphill": self.uphill}


class Appraise(OnTree):
    """Price this walker exactly: it may be the best solution so far."""

    walker: Index


class Recount(OnTree):
    """Take the census again, to learn how many bytes are left."""


class Rest(OnTree):
    """The search pauses. It may save up `share` times the work of the iterations to come."""

    share: float


def added_up(position: Position, cost: int, lower_bound: int = 0) -> Steps[Priced]:
    """Add up a candidate solution's cost along a spanning tree, so that every agent learns it."""

    def add(heard: list[Price]) -> Price:
        return Price(
            cost=min(INF, cost + sum([price.cost for price in heard])),
            lower_bound=min(INF, lower_bound + sum([price.lower_bound for price in heard])),
        )

    total = yield from upward(position, Price, add)
    return (yield from downward(position, Priced, lambda: Priced(**dict(total))))
