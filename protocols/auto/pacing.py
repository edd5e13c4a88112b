"""`auto`'s schedule: which method goes next and how large, from counts of what each has cost."""

import math
from typing import NamedTuple

from dcte.common.units import show_bytes
from dcte.inference.miniclusters import MAX_SHIFTED_K
from dcte.protocols.agent import Agent
from dcte.protocols.auto.schedule import (
    BOUNDS_ROOM,
    GROWTH,
    Findings,
    IterationPlan,
    Schedule,
    SearchAllowance,
    Size,
)
from dcte.protocols.effects import Exhausted

_FIRST_SIZE = 1024
_FIRST_WIDTH = 256
_NARROWING = 32  # a probe that cannot prove keeps this many times fewer tuples
_LONG_WORK = 10**8  # look-ups: from here on, iterations grow more slowly
_SLOW_GROWTH = 4
_BOUNDS_SPEED = 3  # look-ups in bounds, which are also sent, that cost as much as one in a probe
_VISIT_WORK = 50_000  # an agent's part in an iteration takes as long as this many look-ups
_ROUND_WORK = 20_000  # and its part in a round of shifting
_WORTH_SHIFTING = 4  # rounds that must take no longer than the iteration
_WORTH_SHIFTING_IF_HOPEFUL = 16
_MAX_ROUNDS = 200
_HOPEFUL_ITERATIONS = 3  # a proof is near if this many rises like the last would close the gap
_MAX_TAILS = 40_000
_FIRST_STATES = 256
_CLOSE_GROWTH = 32  # of states that keep the turn, while they are cheap
_CLOSE_BOUND = 0.95  # of the best cost: states that reach it keep the turn
_STATE_WORK = 4  # a look-up on states takes as long as this many in a probe
_LEAST_SEARCH_SHARE = 0.1  # of an iteration's work, when a proof is near
_SEARCH_A_GAP = 2  # its share otherwise, for each part of the best cost that the bound lacks
_EARLY_WORK = 3 * 10**8  # up to here, a solution that a wider probe did not beat is left alone
_PROOF_BYTES = 0.4  # of the limit: the iterations end before this much has been sent
_HOPEFUL_BYTES = 0.9


class Spent(NamedTuple):
    """Bytes sent by all agents."""

    total: int = 0
    bounding: int = 0  # by the latest pass of bounds
    probing: int = 0  # by the latest probe or pass on states


class _Method:
    def __init__(self, plan: IterationPlan | None) -> None:
        self.plan = plan  # its next iteration, if it can afford one
        self.lower = 0
        self.work = 0


class Pacing(Schedule):
    """Probes and passes on states take turns. The one with the better bound gets most."""

    def __init__(self, agent: Agent, lower: int, searching: bool) -> None:
        super().__init__(agent, lower, searching)
        self._agents = agent.settings.agents
        self._probes, self._states = _Method(None), _Method(None)
        self._hopeful = True
        self._growth = GROWTH
        self._shifted_below = 0  # the best cost when costs were last shifted
        self._round_work = self._domain = 0
        self._settled = False
        self.spent = Spent()

    def first(self, size: Size | None) -> IterationPlan:
        probe, self._domain = super().first(size), size.domain if size else 0
        if not self._settings.max_bytes:
            limits = min(_FIRST_SIZE, self._max_tuples), min(_FIRST_WIDTH, self._max_tuples)
            probe = IterationPlan(self._settings.r, *limits)
        self._probes.plan = self._narrowed(probe)
        if size and self._on.state_merging and size.tails <= _MAX_TAILS and not self._settings.r:
            self._states.plan = IterationPlan(
                states=min(_FIRST_STATES, self._max_tuples), rebuild=False
            )
        return self._states.plan or self._probes.plan

    def shifted(self, work: int, settled: bool) -> None:
        self._round_work = work // 4 + _ROUND_WORK * self._agents
        self._settled, self._shifted_below = settled, self.upper

    def _following(self, plan: IterationPlan, found: Findings) -> IterationPlan | None:
        method = self._states if plan.states else self._probes
        work = found.probing.work * (_STATE_WORK if plan.states else 1)
        work += found.bounding.work * plan.rebuild // _BOUNDS_SPEED + _VISIT_WORK * self._agents
        rise = found.lower - (method.lower or found.unprobed)
        method.lower, method.work = max(method.lower, found.lower), method.work + work
        if method.lower >= self.lower:
            gap = min(self.upper, self._settings.k) - self.lower
            self._hopeful = gap <= _HOPEFUL_ITERATIONS * rise
        self._growth = _SLOW_GROWTH if work > _LONG_WORK and not self._hopeful else GROWTH
        method.plan = (
            self._more_states(plan, found) if plan.states else self._more_probing(plan, found)
        )
        following = self._turn()
        if not following:
            return None
        self.exhausted = None  # one method may be, while the other goes on
        stands = found.cost > self.upper and self.upper < self._settings.k and not plan.states
        if stands and self._probes.work < _EARLY_WORK:
            return following
        lacking = 1 - self.lower / self.upper
        share = _LEAST_SEARCH_SHARE if self._hopeful else min(1, _SEARCH_A_GAP * lacking)
        return following._replace(search=SearchAllowance(int(share * work), self.lower))

    def _turn(self) -> IterationPlan | None:
        leader, other = sorted((self._probes, self._states), key=lambda method: -method.lower)
        if self._states.plan and self._states.lower >= _CLOSE_BOUND * self.upper:
            return self._states.plan
        if other.plan and (not leader.plan or GROWTH * other.work < leader.work):
            return other.plan
        return leader.plan

    def _affordable(self) -> float:
        """The bytes that the next iteration may send."""
        if not self._settings.max_bytes:
            return math.inf
        share = _HOPEFUL_BYTES if self._hopeful or not self._searching else _PROOF_BYTES
        return max(0, share * self._settings.max_bytes - self.spent.total)

    def _out_of_bytes(self) -> None:
        limit = show_bytes(self._settings.max_bytes or 0)
        self.exhausted = Exhausted("bytes", f"a proof needs more than {limit} of messages")

    def _more_states(self, plan: IterationPlan, found: Findings) -> IterationPlan | None:
        close = found.lower >= _CLOSE_BOUND * self.upper or self.upper >= self._settings.k
        more = min(
            _CLOSE_GROWTH if close and self._states.work < _LONG_WORK else self._growth,
            self._room / 2 / (found.probing.memory + 1),
            self._affordable() / (self.spent.probing + 1),
            self._max_tuples / plan.states,
        )
        return IterationPlan(states=int(plan.states * more), rebuild=False) if more >= 2 else None

    def _more_probing(self, plan: IterationPlan, found: Findings) -> IterationPlan | None:
        assert plan.size is not None
        following = self._balanced(plan, plan.size, found)
        if following is None:
            return None
        size = following.size or plan.size
        if following.width >= 2 * plan.width:  # or else the bounds must grow, for anything to
            size = self._whole_size(plan.size, size, found)
        rounds = self._rounds(size > plan.size, found)
        rebuild = size > plan.size or rounds > 0 or not self._on.shortcuts
        bounding = self.spent.bounding * size / plan.size * rebuild
        more_width, left = following.width / plan.width, self._affordable()
        if self._growth < GROWTH and size > 2 * self._growth * plan.size:
            more_width = 1  # the bounds outgrow the rest, and that is enough for one iteration
        if bounding + self.spent.probing * more_width > left:
            size, rounds, rebuild = plan.size, 0, False
            more_width = min(following.width / plan.width, left / (self.spent.probing + 1))
            if more_width < 2:
                self._out_of_bytes()
                return None
        return self._narrowed(
            IterationPlan(plan.r, size, round(plan.width * more_width), rounds, rebuild)
        )

    def _whole_size(self, size: int, wanted: int, found: Findings) -> int:
        """Where all domains are alike, only a power of their size changes the bounds."""
        if self._domain < 2 or wanted == size:
            return wanted
        now, nearest = (
            int(math.log(size + 0.5, self._domain)),
            round(math.log(wanted, self._domain)),
        )
        most = BOUNDS_ROOM * self._room / (found.bounding.memory + 1) * self._domain**now
        for power in range(nearest, now, -1):
            if self._domain**power <= min(most, self._max_tuples):
                return int(self._domain**power)
        return size if wanted < self._domain ** (now + 1) else wanted

    def _wanted(self, plan: IterationPlan, found: Findings) -> tuple[float, float]:
        work = self._next_work(found)
        more_size = _BOUNDS_SPEED * work / (found.bounding.work + 1)
        return more_size, max(2, min(work / (found.probing.work + 1), GROWTH**2))

    def _next_work(self, found: Findings) -> int:
        """What the next probe, and the next bounds, may each take."""
        longer = max(found.probing.work, found.bounding.work // _BOUNDS_SPEED)
        return self._growth * longer + _VISIT_WORK * self._agents

    def _narrowed(self, plan: IterationPlan) -> IterationPlan:
        spare = max(_FIRST_WIDTH, plan.width // _NARROWING) if self._on.narrowing else plan.width
        return plan._replace(spare=min(spare, plan.width))

    def _rounds(self, resized: bool, found: Findings) -> int:
        """Of shifting: as many as take as long as the iteration is likely to."""
        if not self._on.diffusion or self._settings.k > MAX_SHIFTED_K:
            return 0
        work = self._next_work(found)
        rounds = min(work // (self._round_work or _ROUND_WORK * self._agents), _MAX_ROUNDS)
        if rounds < (_WORTH_SHIFTING_IF_HOPEFUL if self._hopeful else _WORTH_SHIFTING):
            return 0
        removable = self._hopeful and resized and self.upper < self._shifted_below
        return rounds if removable or not self._settled else 0
