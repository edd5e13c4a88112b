"""When the agents search, and for how long: before the iterations, between them, and after."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from dcte.common.units import show_bytes
from dcte.protocols.agent import Agent, first_choice
from dcte.protocols.auto.search.annealing import Annealer
from dcte.protocols.auto.search.appraisal import appraise
from dcte.protocols.auto.search.breakout import break_out
from dcte.protocols.auto.search.descent import descend
from dcte.protocols.auto.search.messages import Recount, Rest, Workload
from dcte.protocols.auto.search.neighbours import SweepNeighbours
from dcte.protocols.auto.search.sizing import shape_for, work_for
from dcte.protocols.auto.search.team import Member
from dcte.protocols.effects import Exhausted, Steps
from dcte.protocols.formation.spanning import any_tree
from dcte.protocols.passes import Position

_LAST_SWEEPS = 150  # of the first anneal after the iterations
_OPENING_BYTES = 0.4  # of --max-bytes
_BYTES_BETWEEN = 0.05  # the same, for each search between iterations
_SEARCH_MEMORY = 0.25  # of the limit
_FRUITLESS = 3  # anneals in a row, after which a run with no time limit ends
_NEAR = 0.25  # to the best cost, as a share of the gap between the bounds
_NEAR_SHARE, _FAR_SHARE = 0.5, 0.2  # of the work on offer, after an anneal that found no better


class Searcher:
    """All agents call the same methods in the same order. The root decides, and the rest obey."""

    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        self.around = SweepNeighbours(agent)
        self._member = Member(agent, self.around)
        self._annealer: Annealer | None = None
        self._anneals = self._longest = 0
        self._initial_is_due = agent.settings.has_initial
        self.lower = 0
        self.census: Workload | None = None  # the latest, which is whole only at the root

    @property
    def position(self) -> Position:
        return self._member.position

    def open(self, anneal: bool) -> Steps[int]:
        """Before there is a cluster tree: greedy sweeps and a short anneal. Returns a bound."""
        agent = self._agent
        if agent.settings.rules:
            with agent.metered_as("formation"):
                self._member.position = yield from any_tree(agent.brief, agent.settings)
            yield from self._consider_initial()
            if agent.values is None and agent.settings.tuning.breakout_sweeps:
                values = yield from break_out(agent, self.around, self.position)
                yield from appraise(agent, self.around, self.position, values, heard=True)
        else:
            self._member.position, self.lower = yield from descend(agent, self.around)
            yield from self._consider_initial()
        if anneal and self.lower < agent.k:
            yield from self._session(self._lead_opening)
        return self.lower

    def consider(self, values: Mapping[int, int]) -> Steps[None]:
        """Each agent has own values from elsewhere than the search. Keep them if they are best."""
        yield from appraise(self._agent, self.around, self.position, values)

    def guide(self, payments: NDArray[np.float32]) -> None:
        """From now on, walkers add a share of these to the own values' costs."""
        self._member.guide = payments

    def alone(self) -> Steps[None]:
        """Spend all the bytes on the search, and form no cluster tree."""
        yield from self.open(anneal=False)
        if self.lower < self._agent.k:
            if self._member.position.parent is None:
                yield self._out_of_bytes()
            yield from self._session(self._lead_to_the_end)

    def first(self) -> Steps[None]:
        """Beside rules: a short anneal, before there are prices."""
        yield from self._session(self._lead_opening)

    def spend(self, work: float, lower: int) -> Steps[float]:
        """Between two other steps. Returns its share of the work from now on."""
        self.lower = max(self.lower, lower)
        return (yield from self._session(lambda census: self._lead_between(census, work)))

    def finish(self) -> Steps[None]:
        """No proof fits, so use the time or the bytes that are left."""
        yield from self._session(self._lead_to_the_end)

    def join_tree(self) -> None:
        """From now on, totals and orders travel along the cluster tree."""
        self._member.position = Position(self._agent.parent, self._agent.children)

    def _consider_initial(self) -> Steps[None]:
        if self._initial_is_due:
            self._initial_is_due = False
            yield from self.consider(first_choice(self._agent.brief))

    def _session(self, lead: Callable[[Workload], Steps[float]]) -> Steps[float]:
        yield from self._consider_initial()
        self.census = census = yield from self._member.count()
        if self._member.position.parent is not None:
            return (yield from self._member.follow()).share
        share = yield from lead(census)
        return (yield from self._member.rest(Rest(share=share))).share

    def _lead_opening(self, census: Workload) -> Steps[float]:
        settings = self._agent.settings
        work = work_for(census, settings, settings.tuning.first_sweeps, 4)
        yield from self._anneal(census, work, _OPENING_BYTES)
        return 0

    def _lead_between(self, census: Workload, work: float) -> Steps[float]:
        agent, before = self._agent, self._agent.k
        found = yield from self._anneal(census, work, _BYTES_BETWEEN)
        if found is None or agent.k < before:
            return 1.0
        return _NEAR_SHARE if found - before < _NEAR * (before - self.lower) else _FAR_SHARE

    def _lead_to_the_end(self, census: Workload) -> Steps[float]:
        agent, max_bytes = self._agent, self._agent.settings.options.max_bytes
        timed = agent.calculator.budget.time_limit is not None
        work, fruitless = work_for(census, agent.settings, _LAST_SWEEPS, 64), 0
        work *= 4 if max_bytes else 1
        while self.lower < agent.k and (timed or fruitless < _FRUITLESS):
            before = agent.k
            if (yield from self._anneal(census, work, 1)) is None:
                if max_bytes and shape_for(census, agent.settings, work, math.inf, self._room):
                    yield self._out_of_bytes()
                break
            if not (timed or max_bytes):
                break
            fruitless = 0 if agent.k < before else fruitless + 1
            work = min(2 * work, 2.0**62)
            census = yield from self._member.recount(Recount())
        return 0

    def _out_of_bytes(self) -> Exhausted:
        limit = show_bytes(self._agent.settings.options.max_bytes or 0)
        return Exhausted("bytes", f"a proof needs more than {limit} of messages")

    @property
    def _room(self) -> int:
        return int(_SEARCH_MEMORY * self._agent.calculator.budget.memory_limit)

    def _anneal(self, census: Workload, work: float, share: float) -> Steps[float | None]:
        """`share` is of the limit on bytes. None means that no anneal could be afforded."""
        agent, limit = self._agent, self._agent.settings.options.max_bytes
        bytes = min(share * limit, limit - census.sent) if limit else math.inf
        shape = shape_for(census, agent.settings, work, bytes, self._room)
        if shape is None or not census.variables:
            return None
        self._annealer = self._annealer or Annealer(self._member, census)
        self._anneals += 1
        self._longest = max(self._longest, shape.length)
        short = 4 * shape.length < self._longest
        from_best = agent.values is not None and (short or self._anneals % 3 == 0)
        from_best |= agent.settings.has_initial and self._anneals == 1
        return (yield from self._annealer.anneal(shape, from_best, self.lower))
