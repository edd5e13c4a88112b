"""The root's choice of each iteration. It uses counts, never the clock, so that runs repeat."""

import math
from typing import NamedTuple

from dcte.common.units import show_bytes, show_count
from dcte.inference.miniclusters import MAX_SHIFTED_K
from dcte.protocols.agent import Agent
from dcte.protocols.effects import Exhausted
from dcte.protocols.messages import Index, Message, WireCost
from dcte.tables.table import INF

_FIRST_R = 2
_FIRST_SIZE = 128
_FIRST_WIDTH = 8
_MAX_WIDTH = 2**30
# The exact pass is taken at once if it builds this many tuples, or this many for each one given.
_EASY_TUPLES = 2**15
_EASY_PER_INPUT = 4
_SHIFT_ROUNDS = 12
_MAX_SHIFT_ROUNDS = 200
# Shifting sends many messages, so it waits for a probe of this many look-ups an agent.
_SHIFT_FROM_WORK = 45_000
_ROUND_WORK = 30_000  # an agent's round of shifting takes as long as this many in a probe
GROWTH = 8  # of a probe's work from one iteration to the next
_BOUNDING_SHARE = 1.0  # look-ups spent on bounds, for each one spent in the probe
_PROCESS_BYTES = 250_000_000  # the interpreter, Numba and the problem
_EXACT_TUPLE_BYTES = 32  # at the peak of building a table
BOUNDS_ROOM = 0.4  # of the memory, at most
_USED_ROOM = 0.85  # by the bounds and the probe together
_LEAST_WIDENING = 1.2  # a probe that cannot grow this much is stuck
_LEAST_RESIZING = 4  # bounds are built again only for tables this much larger
_LEAST_RESIZING_IF_STUCK = 2
_LEAST_POWER = 0.5  # a probe's memory is taken to grow at least as this power of its width


class SearchAllowance(NamedTuple):
    """What all agents together may spend on a search for better solutions."""

    work: int  # cost look-ups
    lower: int  # a solution that meets this bound ends it


class IterationPlan(NamedTuple):
    """One iteration. With neither `r` nor `size`, it is exact."""

    r: int | None = None
    size: int | None = None  # the most tuples in a mini-cluster's function
    width: int = 1  # the most tuples in a probe
    shifts: int = 0  # rounds of cost shifting to start with
    rebuild: bool = True  # False probes again on the bounds that are there
    spare: int | None = None  # the most tuples in a probe where it can no longer raise its bound
    states: int = 0  # if any, the iteration is a pass on this many states instead
    search: SearchAllowance | None = None  # to spend before the iteration

    @property
    def exact(self) -> bool:
        return self.r is None and self.size is None and not self.states


class Size(Message):
    """What an exact pass would build in a subtree, were nothing filtered."""

    total: WireCost
    largest: WireCost
    arity: Index
    inputs: WireCost  # the tuples of its functions
    tails: WireCost  # of their forbidden tuples, or INF unless they only forbid
    domain: Index  # the size of every domain, or 0 if they differ


class Effort(NamedTuple):
    work: int = 0  # cost look-ups
    memory: int = 0  # bytes held at the peak


class Findings(NamedTuple):
    """What the root knows when an iteration ends."""

    lower: int
    cost: int  # of the solution found, or INF
    r: int | None
    unprobed: int = 0  # the lower bound that the probe started from
    bounding: Effort = Effort()
    probing: Effort = Effort()
    agents: int = 1


class Schedule:
    def __init__(self, agent: Agent, lower: int, searching: bool) -> None:
        settings, budget = agent.settings, agent.calculator.budget
        self._searching = searching
        self._settings = settings
        self._on = settings.improvements
        self._max_tuples = budget.max_tuples or INF
        self._memory_limit = budget.memory_limit
        self._room = max(budget.memory_limit - _PROCESS_BYTES, budget.memory_limit // 8)
        self._shifted = False
        self._first_bounding = 0  # look-ups, which stand for the size of the problem's functions
        self._last_probe: tuple[int, Effort] | None = None  # its width and effort
        self.lower = lower
        self.upper = agent.k + settings.grain - 1 if agent.k < settings.k else INF
        self.exhausted: Exhausted | None = None

    def is_easy(self, size: Size) -> bool:
        fits = size.largest <= self._max_tuples and _EXACT_TUPLE_BYTES * size.total <= self._room
        cheap = size.total <= max(_EASY_TUPLES, _EASY_PER_INPUT * size.inputs)
        return fits and cheap and size.arity <= (self._settings.r or size.arity)

    def first(self, size: Size | None) -> IterationPlan:
        width = min(_FIRST_WIDTH, self._max_tuples)
        if self._on.scheduling:
            return IterationPlan(self._settings.r, min(_FIRST_SIZE, self._max_tuples), width)
        return IterationPlan(min(_FIRST_R, self._settings.r or _FIRST_R), None, width)

    def after(self, plan: IterationPlan, found: Findings) -> IterationPlan | None:
        """The next iteration, or None if there is a proof or nothing more can be afforded."""
        self.lower, self.upper = max(self.lower, found.lower), min(self.upper, found.cost)
        if self.lower >= min(self._settings.k, self.upper - self._settings.grain + 1):
            return None
        return self._following(plan, found)

    def _following(self, plan: IterationPlan, found: Findings) -> IterationPlan | None:
        if plan.size is None:
            following = self._next_r(plan)
        elif self._on.probing:
            following = self._balanced(plan, plan.size, found)
        else:  # filtering decides what fits, so the sizes grow until a table does not
            following = (
                IterationPlan(plan.r, plan.size * GROWTH) if plan.size < INF // GROWTH else None
            )
        if following and (rounds := self._shifts(following, found)):
            following = following._replace(shifts=rounds, rebuild=True)
        if following and self._searching:
            work = found.bounding.work + found.probing.work
            following = following._replace(search=SearchAllowance(work, self.lower))
        return following

    def searched(self, cost: int) -> None:
        self.upper = min(self.upper, cost)

    def _shifts(self, following: IterationPlan, found: Findings) -> int:
        """Once when the problem turns out hard, then whenever it costs less than the last probe."""
        self._first_bounding = self._first_bounding or found.bounding.work
        if not self._on.diffusion or self._settings.k > MAX_SHIFTED_K:
            return 0
        if not self._shifted:
            hard = found.probing.work >= _SHIFT_FROM_WORK * found.agents
            self._shifted = hard or not self._on.probing
            return _SHIFT_ROUNDS * self._shifted
        each = _ROUND_WORK * found.agents + self._first_bounding + 1
        rounds = min(found.probing.work // each, _MAX_SHIFT_ROUNDS)
        return rounds if following.rebuild and rounds >= _SHIFT_ROUNDS else 0

    def _next_r(self, plan: IterationPlan) -> IterationPlan | None:
        if plan.r is None or plan.r == self._settings.r:
            return None
        return IterationPlan(plan.r + 1, None, min(2 * plan.width, self._max_tuples, _MAX_WIDTH))

    def _wanted(self, plan: IterationPlan, found: Findings) -> tuple[float, float]:
        """How many times larger the bounds and the probe should be, memory permitting."""
        more_size = _BOUNDING_SHARE * GROWTH * (found.probing.work + 1) / (found.bounding.work + 1)
        more_width = self._widening(plan.width, found.probing)
        return (1 if more_width > 2 * GROWTH else more_size), more_width  # most of the probe fitted

    def _balanced(self, plan: IterationPlan, size: int, found: Findings) -> IterationPlan | None:
        """Grow the probe, and the bounds with it, as far as the memory allows."""
        bounding, probing = found.bounding, found.probing
        more_size, more_width = self._wanted(plan, found)
        more_size = min(more_size, GROWTH**2, BOUNDS_ROOM * self._room / (bounding.memory + 1))
        rise = (found.lower - found.unprobed) * math.log(more_width) / math.log(plan.width + 1)
        if self.upper - found.lower < rise:
            more_size = 1  # it nearly closed the gap: just finish it
        left = _USED_ROOM * self._room - bounding.memory * max(1, more_size)
        more_width = min(more_width, left / (probing.memory + 1))
        width = max(1, min(int(plan.width * more_width), self._max_tuples, _MAX_WIDTH))
        stuck = width < _LEAST_WIDENING * plan.width
        if stuck:  # only better bounds can help now
            more_size = min(GROWTH, BOUNDS_ROOM * self._room / (bounding.memory + 1))
        larger = min(int(size * more_size), self._max_tuples, INF)
        resizing = _LEAST_RESIZING_IF_STUCK if stuck else _LEAST_RESIZING
        if larger >= resizing * size and found.r != self._settings.r:
            return IterationPlan(plan.r, larger, width)
        if not stuck:
            return IterationPlan(plan.r, size, width, rebuild=not self._on.shortcuts)
        if width == self._max_tuples:
            reason = f"a proof needs tables of over {show_count(self._max_tuples)} tuples"
            self.exhausted = Exhausted("tuples", reason)
        else:
            reason = f"a proof needs more than {show_bytes(self._memory_limit)} of memory"
            self.exhausted = Exhausted("memory", reason)
        return None

    def _widening(self, width: int, effort: Effort) -> float:
        """A wider probe grows less than in proportion once parts of the tree fit whole."""
        last, self._last_probe = self._last_probe, (width, effort)
        if last is None or width <= last[0]:
            return GROWTH
        power = math.log((effort.memory + 1) / (last[1].memory + 1)) / math.log(width / last[0])
        return float(GROWTH ** (1 / min(1, max(_LEAST_POWER, power))))
