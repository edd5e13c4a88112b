"""When the agents search, and for how long: before the iterations, between them, and after."""

import math
from collections.abc import Callable

from dcte.common.units import show_bytes
from dcte.protocols.agent import Agent
from dcte.protocols.auto.search.annealing import Annealer
from dcte.protocols.auto.search.descent import descend
from dcte.protocols.auto.search.messages import Census, Recount, Rest
from dcte.protocols.auto.search.neighbours import SweepNeighbours
from dcte.protocols.auto.search.sizing import shape_for, sweep_work
from dcte.protocols.auto.search.team import Member
from dcte.protocols.effects import Exhausted, Steps
from dcte.protocols.passes import Position

_OPENING_SWEEPS = 40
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
        self._member = Member(agent, SweepNeighbours(agent))
        self._annealer: Annealer | None = None
        self._anneals = self._longest = 0
        self.lower = 0

    def open(self, anneal: bool) -> Steps[int]:
        """Before there is a cluster tree: greedy sweeps and a short anneal. Returns a bound."""
        self._member.position, self.lower = yield from descend(self._agent, self._member.around)
        if anneal and self.lower < self._agent.k:
            yield from self._session(self._lead_opening)
        return self.lower

    def alone(self) -> Steps[None]:
        """Spend all the bytes on the search, and form no cluster tree."""
        yield from self.open(anneal=False)
        if self.lower < self._agent.k:
            if self._member.position.parent is None:
                yield self._out_of_bytes()
            yield from self._session(self._lead_to_the_end)

    def spend(self, work: float, lower: int) -> Steps[float]:
        """Between two iterations. Returns its share of the work from now on."""
        self._join_tree(lower)
        return (yield from self._session(lambda census: self._lead_between(census, work)))

    def finish(self) -> Steps[None]:
        """No proof fits, so use the time or the bytes that are left."""
        self._join_tree(self.lower)
        yield from self._session(self._lead_to_the_end)

    def _join_tree(self, lower: int) -> None:
        self._member.position = Position(self._agent.parent, self._agent.children)
        self.lower = max(self.lower, lower)

    def _session(self, lead: Callable[[Census], Steps[float]]) -> Steps[float]:
        census = yield from self._member.count()
        if self._member.position.parent is not None:
            return (yield from self._member.follow()).share
        share = yield from lead(census)
        return (yield from self._member.rest(Rest(share=share))).share

    def _lead_opening(self, census: Census) -> Steps[float]:
        work = _OPENING_SWEEPS * sweep_work(census, self._agent.settings.agents, 4)
        yield from self._anneal(census, work, _OPENING_BYTES)
        return 0

    def _lead_between(self, census: Census, work: float) -> Steps[float]:
        agent, before = self._agent, self._agent.k
        found = yield from self._anneal(census, work, _BYTES_BETWEEN)
        if found is None or agent.k < before:
            return 1.0
        return _NEAR_SHARE if found - before < _NEAR * (before - self.lower) else _FAR_SHARE

    def _lead_to_the_end(self, census: Census) -> Steps[float]:
        agent, max_bytes = self._agent, self._agent.settings.options.max_bytes
        timed = agent.calculator.budget.time_limit is not None
        work, fruitless = _LAST_SWEEPS * sweep_work(census, agent.settings.agents, 64), 0
        work *= 4 if max_bytes else 1
        while self.lower < agent.k and (timed or fruitless < _FRUITLESS):
            before = agent.k
            if (yield from self._anneal(census, work, 1)) is None:
                if max_bytes and shape_for(
                    census, agent.settings.agents, work, math.inf, self._room
                ):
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

    def _anneal(self, census: Census, work: float, share: float) -> Steps[float | None]:
        """`share` is of the limit on bytes. None means that no anneal could be afforded."""
        agent, limit = self._agent, self._agent.settings.options.max_bytes
        bytes = min(share * limit, limit - census.sent) if limit else math.inf
        shape = shape_for(census, agent.settings.agents, work, bytes, self._room)
        if shape is None or not census.variables:
            return None
        self._annealer = self._annealer or Annealer(self._member, census)
        self._anneals += 1
        self._longest = max(self._longest, shape.length)
        short = 4 * shape.length < self._longest
        from_best = agent.values is not None and (short or self._anneals % 3 == 0)
        return (yield from self._annealer.anneal(shape, from_best, self.lower))
