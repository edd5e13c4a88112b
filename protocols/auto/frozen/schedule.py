"""The first release's schedule: probes only, each a fixed factor larger than the last."""

import math

from dcte.inference.miniclusters import MAX_SHIFTED_K
from dcte.protocols.agent import Agent
from dcte.protocols.auto.frozen.diffusion import diffuse
from dcte.protocols.auto.plans import (
    Effort,
    Findings,
    IterationPlan,
    Schedule,
    SearchAllowance,
    Size,
)
from dcte.protocols.effects import Steps
from dcte.tables.table import INF

_FIRST_R = 2
_FIRST_SIZE = 128
_FIRST_WIDTH = 8
_SHIFT_ROUNDS = 12
_MAX_SHIFT_ROUNDS = 200
# Shifting sends many messages, so it waits for a probe of this many look-ups an agent.
_SHIFT_FROM_WORK = 45_000
_ROUND_WORK = 30_000  # an agent's round of shifting takes as long as this many in a probe
_BOUNDING_SHARE = 1.0  # look-ups spent on bounds, for each one spent in the probe
_LEAST_POWER = 0.5  # a probe's memory is taken to grow at least as this power of its width
_GROWTH = 8  # of a probe's work from one iteration to the next


class FrozenSchedule(Schedule):
    bucketwise = False

    def __init__(self, agent: Agent, lower: int, searching: bool) -> None:
        super().__init__(agent, lower, searching)
        self._shifted = False
        self._first_bounding = 0  # look-ups, which stand for the size of the problem's functions
        self._last_probe: tuple[int, Effort] | None = None  # its width and effort

    def shift(self, rounds: int) -> Steps[int]:
        yield from diffuse(self._agent, rounds)
        return 0

    def first(self, size: Size | None) -> IterationPlan:
        width = min(_FIRST_WIDTH, self._max_tuples)
        if self._options.scheduling:
            return IterationPlan(self._settings.r, min(_FIRST_SIZE, self._max_tuples), width)
        return IterationPlan(min(_FIRST_R, self._settings.r or _FIRST_R), None, width)

    def _following(self, plan: IterationPlan, found: Findings) -> IterationPlan | None:
        if plan.size is None:
            following = self._next_r(plan)
        elif self._options.probing:
            following = self._balanced(plan, plan.size, found)
        else:  # filtering decides what fits, so the sizes grow until a table does not
            following = (
                IterationPlan(plan.r, plan.size * _GROWTH) if plan.size < INF // _GROWTH else None
            )
        if following and (rounds := self._shifts(following, found)):
            following = following._replace(shifts=rounds, rebuild=True)
        if following and self._searching:
            work = found.bounding.work + found.probing.work
            following = following._replace(search=SearchAllowance(work, self.lower))
        return following

    def _shifts(self, following: IterationPlan, found: Findings) -> int:
        """Rounds of shifting: some once the problem proves hard, then the last probe's worth."""
        self._first_bounding = self._first_bounding or found.bounding.work
        if not self._options.diffusion or self._settings.k > MAX_SHIFTED_K:
            return 0
        if not self._shifted:
            hard = found.probing.work >= _SHIFT_FROM_WORK * found.agents
            self._shifted = hard or not self._options.probing
            return _SHIFT_ROUNDS * self._shifted
        each = _ROUND_WORK * found.agents + self._first_bounding + 1
        rounds = min(found.probing.work // each, _MAX_SHIFT_ROUNDS)
        return rounds if following.rebuild and rounds >= _SHIFT_ROUNDS else 0

    def _next_r(self, plan: IterationPlan) -> IterationPlan | None:
        if plan.r is None or plan.r == self._settings.r:
            return None
        return IterationPlan(
            plan.r + 1, None, min(2 * plan.width, self._max_tuples, self._tuning.max_width)
        )

    def _wanted(self, plan: IterationPlan, found: Findings) -> tuple[float, float]:
        more_size = _BOUNDING_SHARE * _GROWTH * (found.probing.work + 1) / (found.bounding.work + 1)
        more_width = self._widening(plan.width, found.probing)
        # Where most of the probe fitted its width, the bounds need not grow.
        return (1 if more_width > 2 * _GROWTH else more_size), more_width

    def _widening(self, width: int, effort: Effort) -> float:
        """A wider probe grows less than in proportion once parts of the tree fit whole."""
        last, self._last_probe = self._last_probe, (width, effort)
        if last is None or width <= last[0]:
            return _GROWTH
        power = math.log((effort.memory + 1) / (last[1].memory + 1)) / math.log(width / last[0])
        return float(_GROWTH ** (1 / min(1, max(_LEAST_POWER, power))))
