"""What the agents search with, and for how long: at the start, beside iterations, and after."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from dcte.protocols.agent import Agent, first_choice
from dcte.protocols.auto.plans import out_of_bytes
from dcte.protocols.auto.search import sizing
from dcte.protocols.auto.search.annealing import Annealer
from dcte.protocols.auto.search.breakout import break_out
from dcte.protocols.auto.search.descent import dash, descend
from dcte.protocols.auto.search.messages import Propagate, Recount, Rest, Workload
from dcte.protocols.auto.search.neighbours import SweepNeighbours
from dcte.protocols.auto.search.team import Member
from dcte.protocols.effects import Fork, Join, Steps

_LAST_SWEEPS = 150  # of the first anneal after the iterations
_FIRST_ANNEAL_BYTES = 0.4  # of --max-bytes
_BYTES_BETWEEN = 0.05  # the same, for each search between iterations
_SEARCH_MEMORY = 0.25  # of the limit
_BYTES_A_TUPLE = 50  # of memory, for the beliefs' copies of the tables
_MOST_REPEATS = 4  # of an anneal, at once
_SCATTER = 1.3  # times the best cost: an anneal that ends further off is not repeated
_FRUITLESS = 3  # anneals in a row, after which a run with no time limit ends
_NEAR = 0.25  # to the best cost, as a share of the gap between the bounds
_NEAR_PASS = 0.08  # the same for a pass of beliefs, as a share of what the best cost has to gain
_NEAR_SHARE, _FAR_SHARE = 0.5, 0.2  # of the work on offer, after an anneal that found no better


class Searcher:
    """All agents call the same methods in the same order. The leader decides, and the rest obey.

    The leader is the first agent, at the root of the numbered tree. The methods from `open` on give
    steps for `start` or `run`.
    """

    def __init__(self, agent: Agent) -> None:
        self._agent, self._settings = agent, agent.settings
        self.around = SweepNeighbours(agent)
        self._member = Member(agent, self.around)
        self.position, self._best = self._member.position, self._member.best
        self._annealer: Annealer | None = None
        self._anneals = self._longest = 0
        self._initial_is_due = agent.settings.has_initial
        memory_limit = agent.calculator.budget.memory_limit
        self.opening_rounds = sizing.opening_rounds(agent.settings, memory_limit)
        self.lower = 0
        self._floor = 0  # at the leader: that bound, or the tables' least costs if they are more
        self.share = 1.0  # of the work on offer that it should take from now on
        self.census: Workload | None = None  # the latest, which is whole only at the leader

    def start(self, steps: Steps[None]) -> Steps[None]:
        """Search beside whatever the agent does next, until it calls `join`."""
        self._best.agree()
        yield Fork(steps)

    def join(self) -> Steps[None]:
        """Wait for the search to pause. The agent then has its solution, if that is better."""
        yield Join()
        self._best.agree()

    def run(self, steps: Steps[None]) -> Steps[None]:
        yield from self.start(steps)
        yield from self.join()

    def guide(self, payments: NDArray[np.float32]) -> None:
        """From now on, walkers add a share of these to the own values' costs."""
        self._member.guide = payments

    def open(self, thorough: bool = False) -> Steps[None]:
        """A first solution, with no compiled code. If `thorough`, a short anneal follows."""
        agent, settings, best = self._agent, self._settings, self._best
        yield from self.consider_initial()
        if settings.rules:
            if best.values is None and settings.tuning.breakout_sweeps:
                values = yield from break_out(agent, self.around, self.position)
                yield from self._member.consider(values, heard=True)
        else:
            if rounds := self.opening_rounds:
                if hasty := sizing.is_dear(settings, rounds):
                    yield from dash(agent, self.around, self.position, best)
                yield from self._member.believe(rounds, hasty)
            if not (rounds and best.is_known):
                sweeps = sizing.opening_sweeps(settings, thorough)
                self.lower = yield from descend(agent, self.around, self.position, best, sweeps)
        yield from self.flip()
        if thorough and self.lower < best.k:
            yield from self._session(self._lead_first_anneal)

    def consider(self, values: Mapping[int, int]) -> Steps[None]:
        """Each agent has own values from elsewhere than the search. Keep them if they are best."""
        yield from self._member.consider(values)
        yield from self.flip()

    def count(self) -> Steps[None]:
        """Only take the `census`."""
        self.census = yield from self._member.count()

    def flip(self) -> Steps[None]:
        return self._member.flip()

    def first(self) -> Steps[None]:
        """Beside rules: a short anneal, before there are prices."""
        return self._session(self._lead_first_anneal)

    def spend(self, work: float, lower: int) -> Steps[None]:
        """A solution that meets `lower` ends it early."""
        self.lower = max(self.lower, lower)
        return self._session(lambda census: self._lead_between(census, work))

    def finish(self, lower: int) -> Steps[None]:
        """No proof fits, so use the time or the bytes that are left."""
        self.lower = max(self.lower, lower)
        return self._session(self._lead_to_the_end)

    def consider_initial(self) -> Steps[None]:
        if self._initial_is_due:
            self._initial_is_due = False
            yield from self.consider(first_choice(self._agent.brief))

    def _session(self, lead: Callable[[Workload], Steps[float]]) -> Steps[None]:
        yield from self.consider_initial()
        self.census = census = yield from self._member.count()
        if self.position.parent is None:
            self._floor = max(self.lower, census.least)
            rest = yield from self._member.rest(Rest(share=(yield from lead(census))))
        else:
            rest = yield from self._member.follow()
        self.share = rest.share

    def _lead_first_anneal(self, census: Workload) -> Steps[float]:
        work = sizing.work_for(census, self._settings, self._settings.tuning.first_sweeps, 4)
        yield from self._anneal(census, work, self._bytes(census, _FIRST_ANNEAL_BYTES))
        return 1.0

    def _lead_between(self, census: Workload, work: float) -> Steps[float]:
        bytes, before = self._bytes(census, _BYTES_BETWEEN), self._best.k
        if rounds := (yield from self._propagate(census, work, bytes)):
            left = work - rounds * sizing.round_work(self._settings, census.links)
            least = self._settings.tuning.least_search_work * self._settings.agents
            if bytes < math.inf or left < least:
                return 1.0
            before = self._best.k
        last, found = before, (yield from self._anneal(census, work, bytes))
        for _ in range(_MOST_REPEATS if bytes == math.inf else 0):
            if found is None or not self._is_unconfirmed(found, last):
                break
            last = self._best.k
            found = yield from self._anneal(census, work, bytes, afresh=True)
        if found is None or self._best.k < before:
            return 1.0
        return _NEAR_SHARE if found - before < _NEAR * (before - self._floor) else _FAR_SHARE

    def _is_unconfirmed(self, found: float, before: int) -> bool:
        """Whether an anneal that ended at `found` is worth repeating at once.

        It is if the bound says little, and anneals end near the best cost but not twice on it.
        """
        best = self._best
        again = before == best.k and found < best.k + self._settings.grain
        near = best.is_known and found < _SCATTER * best.k
        return near and not again and 2 * self._floor < best.k

    def _lead_to_the_end(self, census: Workload) -> Steps[float]:
        settings, best, max_bytes = self._settings, self._best, self._settings.options.max_bytes
        timed = self._agent.calculator.budget.time_limit is not None
        work, fruitless = sizing.work_for(census, settings, _LAST_SWEEPS, 64), 0
        work *= 4 if max_bytes else 1
        while self._floor < best.k and (timed or fruitless < _FRUITLESS):
            before, bytes = best.k, self._bytes(census, 1)
            if not (yield from self._propagate(census, work, bytes)):
                if (yield from self._anneal(census, work, bytes)) is None:
                    if max_bytes and sizing.shape_for(census, settings, work, math.inf, self._room):
                        yield out_of_bytes(max_bytes)
                    break
                if not (timed or max_bytes):
                    break
                fruitless = 0 if best.k < before else fruitless + 1
                work = min(2 * work, 2.0**62)
            census = yield from self._member.recount(Recount())
        return 0

    @property
    def _room(self) -> int:
        return int(_SEARCH_MEMORY * self._agent.calculator.budget.memory_limit)

    def _bytes(self, census: Workload, share: float) -> float:
        """What a step may send, if it has this share of the limit."""
        limit = self._settings.options.max_bytes
        return min(share * limit, limit - census.sent) if limit else math.inf

    def _propagate(self, census: Workload, work: float, bytes: float) -> Steps[int]:
        """A pass of beliefs, if one is due and can be afforded. Returns its rounds."""
        passes, best = self._member.passes, self._best
        if passes and min(passes) - best.k > _NEAR_PASS * (best.k - census.least):
            return 0  # beliefs do not suit this problem
        rounds = sizing.rounds_for(census, self._settings, len(passes), work, bytes)
        if not rounds or _BYTES_A_TUPLE * self._settings.weighted_tuples > self._room:
            return 0
        yield from self._member.propagate(Propagate(rounds=rounds))
        return rounds

    def _anneal(
        self, census: Workload, work: float, bytes: float, afresh: bool = False
    ) -> Steps[float | None]:
        """Returns about the least cost of a walker, or None if no anneal could be afforded."""
        shape = sizing.shape_for(census, self._settings, work, bytes, self._room)
        if shape is None or not census.variables:
            return None
        self._annealer = self._annealer or Annealer(self._member, census)
        self._anneals += 1
        self._longest = max(self._longest, shape.length)
        short = 4 * shape.length < self._longest
        from_best = self._best.values is not None and (short or self._anneals % 3 == 0)
        from_best |= self._settings.has_initial and self._anneals == 1
        return (yield from self._annealer.anneal(shape, from_best and not afresh, self._floor))
