"""What every agent, the leader too, does on each of the leader's orders."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dcte.protocols.agent import Agent
from dcte.protocols.auto.search.appraisal import Best, appraise
from dcte.protocols.auto.search.flips import price_flips
from dcte.protocols.auto.search.messages import (
    Appraise,
    Launch,
    Propagate,
    Recount,
    Rest,
    Scores,
    Stage,
    Workload,
)
from dcte.protocols.auto.search.neighbours import SweepNeighbours
from dcte.protocols.auto.search.propagation import Propagator
from dcte.protocols.auto.search.slots import copied_bytes, look_ups, rule_bits
from dcte.protocols.auto.search.walkers import Walkers
from dcte.protocols.effects import Gather, Steps, busy_until_loaded
from dcte.protocols.passes import numbered_tree, tell, upward
from dcte.tables.calculator import domain_sizes
from dcte.tables.table import INF

_ORDERS = (Propagate, Launch, Stage, Appraise, Recount, Rest)
_TERM_WEIGHT = 8  # a cost read in place takes as long as this many from a copied row


class Member:
    """Each method passes its order down the tree, and returns the subtree's answer."""

    def __init__(self, agent: Agent, around: SweepNeighbours) -> None:
        self.agent, self.around = agent, around
        self.position, self.best = numbered_tree(agent), Best(agent)
        self.guide: NDArray[np.float32] | None = None  # see `Walkers.guide`
        self.passes: list[int] = []  # the cost that each pass of beliefs has reached
        self._flipped_at = INF
        self._walkers: Walkers | None = None
        self._propagator: Propagator | None = None
        self._census: Workload | None = None

    def follow(self) -> Steps[Rest]:
        """Obey the parent until the search pauses."""
        parent = self.position.parent
        assert parent is not None
        obey: dict[type, Any] = {
            Launch: self.launch, Stage: self.stage, Appraise: self.appraise, Recount: self.recount,
            Propagate: self.propagate,
        }  # fmt: skip
        while not isinstance(order := (yield Gather((parent,), _ORDERS))[parent], Rest):
            yield from obey[type(order)](order)
        return (yield from self.rest(order))

    def rest(self, order: Rest) -> Steps[Rest]:
        yield from tell(self.position.children, order)
        yield from self.flip()
        return order

    def flip(self) -> Steps[None]:
        """If questions are asked, price the flips of a best solution that is new."""
        best = self.best
        if self.agent.settings.questions and best.values is not None and best.k < self._flipped_at:
            self._flipped_at = best.k
            yield from price_flips(self.agent, self.around, best.values)

    def recount(self, order: Recount) -> Steps[Workload]:
        yield from tell(self.position.children, order)
        yield from self.flip()
        return (yield from self.count())

    def count(self) -> Steps[Workload]:
        self._census = self._census or _own_census(self.agent, self.around, self.best.k)
        own = self._census.model_copy(update={"sent": self.agent.sent})
        return (yield from upward(self.position, Workload, lambda heard: _merged([own, *heard])))

    def propagate(self, order: Propagate) -> Steps[None]:
        yield from tell(self.position.children, order)
        yield from self.believe(order.rounds)

    def believe(self, rounds: int, hasty: bool = False) -> Steps[None]:
        """A pass of beliefs. The first needs no order, since all know its length."""
        self._propagator = self._propagator or Propagator(self.agent, self.around)
        self.passes.append(
            (yield from self._propagator.run(rounds, hasty, self.position, self.best))
        )

    def consider(self, values: Mapping[int, int], heard: bool = False) -> Steps[int]:
        """Returns the exact cost of a solution, of which each agent has its part."""
        steps = appraise(self.agent, self.around, self.position, self.best, values, heard)
        return (yield from steps).cost

    def launch(self, order: Launch) -> Steps[None]:
        yield from tell(self.position.children, order)
        yield from busy_until_loaded("annealing")
        self._walkers = self._walkers or Walkers(self.agent, self.around)
        if self.guide is not None:
            self._walkers.guide = self.guide
        given = self.best.values or self.agent.brief.initial
        yield from self._walkers.start(order, given if order.from_best else {})

    def stage(self, order: Stage) -> Steps[Scores]:
        assert self._walkers
        yield from tell(self.position.children, order)
        uphill = yield from self._walkers.sweep(order)
        energies = yield from self._walkers.energies()

        def add(heard: list[Scores]) -> Scores:
            total = energies
            for scores in heard:
                total = _added(total, np.frombuffer(scores.energies, dtype="<f4"))
            moves = uphill + sum(scores.uphill for scores in heard)
            return Scores(energies=total.astype("<f4").tobytes(), uphill=moves)

        return (yield from upward(self.position, Scores, add))

    def appraise(self, order: Appraise) -> Steps[int]:
        """Returns the walker's exact cost."""
        assert self._walkers
        yield from tell(self.position.children, order)
        return (yield from self.consider(self._walkers.values(order.walker), heard=True))


def _added(ours: NDArray[np.float32], theirs: NDArray[np.float32]) -> NDArray[np.float32]:
    """A walker that breaks a hard constraint on either side keeps its minus sign."""
    total = abs(ours) + abs(theirs)
    return np.where(np.signbit(ours) | np.signbit(theirs), -total, total)


def _own_census(agent: Agent, around: SweepNeighbours, k: int) -> Workload:
    sizes = domain_sizes(agent.constraints)
    ranges = {id(t): float(max(0, t.greatest - t.least)) for t in agent.constraints}
    if agent.settings.rules:  # a huge penalty that the best solution avoids must not set the unit
        ranges = {table: width * (width < k) for table, width in ranges.items()}
    ruled = {x for part in around.rules for x in part.terms}
    held = [part.shape for part in around.rules if part.whole]
    heard = [x for parcel in around.heard.values() for x in parcel.variables]
    return Workload(
        look_ups=look_ups(agent, around, _TERM_WEIGHT),
        variables=sum(
            agent.variables[x] > 1 and bool(on or x in ruled) for x, on in around.on.items()
        ),
        weights=sum(len(shape.totals) for shape in held if shape.cost == INF)
        + sum(
            any(t.count < t.size for t in on) for on in around.on.values() if agent.settings.rules
        ),
        links=len(around.heard),
        bits=sum((sizes[x] - 1).bit_length() for x in heard)
        + sum(sum(rule_bits(part)) for part in around.rules if part.after != agent.id),
        values=sum(sizes[x] for x in heard),
        memory=copied_bytes(agent, around),
        sent=0,
        least=min(INF, sum(table.least for table in around.priced)),
        spread=sum(ranges[id(table)] for table in around.priced)
        + sum(s.cost + float(s.each) * s.step * len(s.totals) for s in held if s.cost < k),
        widest=max((sum(ranges[id(t)] for t in on) for on in around.on.values()), default=0),
    )


def _merged(parts: Sequence[Workload]) -> Workload:
    if len(parts) == 1:
        return parts[0]
    sums = {name: sum([part.__dict__[name] for part in parts]) for name in parts[0].__dict__}
    sums["least"], sums["widest"] = min(INF, sums["least"]), max(part.widest for part in parts)
    return Workload(**sums)
