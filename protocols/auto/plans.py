"""What the root plans for an iteration, what it finds, and what every schedule shares.

The root plans from counts and never from the clock, so that runs repeat.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from dcte.common.limits import Budget
from dcte.common.units import show_bytes, show_count
from dcte.protocols.agent import Agent
from dcte.protocols.effects import Exhausted, Steps
from dcte.protocols.messages import Index, Message, WireCost
from dcte.protocols.tuning import Tuning
from dcte.tables.table import INF


class BytesSpent(NamedTuple):
    """Bytes sent by all agents."""

    total: int = 0
    bounding: int = 0  # by the latest pass of bounds
    probing: int = 0  # by the latest probe or pass on states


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
    rebuild: bool = True  # False probes again on the last iteration's bounds
    spare: int | None = None  # a smaller width, for tuples that cannot raise the probe's bound
    states: int = 0  # if any, the iteration is a pass on this many states instead
    search: SearchAllowance | None = None  # to spend beside the iteration

    @property
    def exact(self) -> bool:
        return self.r is None and self.size is None and not self.states


class Size(Message):
    """What an exact pass would build in a subtree, were nothing filtered."""

    total: WireCost
    largest: WireCost
    arity: Index
    inputs: WireCost  # the tuples of its functions
    tails: WireCost  # see `nogoods.count_tails`: INF unless the non-unary functions are all hard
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
    cut: int = 0  # the probe missed no solution that costs less


class Schedule(ABC):
    """Chooses the iterations. Every agent has one, but only the root's is told what was found."""

    bucketwise: bool  # see `Recipe`
    audits = False  # whether it needs `spent` to be brought up to date after each iteration

    def __init__(self, agent: Agent, lower: int, searching: bool) -> None:
        settings, budget = agent.settings, agent.calculator.budget
        self._agent, self._tuning = agent, settings.tuning
        self._searching = searching
        self._settings = settings
        self._options = settings.options
        self._max_tuples = budget.max_tuples or INF
        self._room = room(budget, self._tuning)
        self.lower = lower
        self.upper = best_cost(agent)
        self.exhausted: Exhausted | None = None
        self.spent = BytesSpent()

    @abstractmethod
    def first(self, size: Size | None) -> IterationPlan:
        """`size` is that of the exact pass, if the agents have worked it out."""

    @abstractmethod
    def shift(self, rounds: int) -> Steps[int]:
        """Every agent's part in shifting costs. Returns the constant cost moved to the root."""

    @abstractmethod
    def _following(self, plan: IterationPlan, found: Findings) -> IterationPlan | None:
        """The iteration after one that ended with no proof."""

    @abstractmethod
    def _wanted(self, plan: IterationPlan, found: Findings) -> tuple[float, float]:
        """How many times larger the bounds and the probe should be, memory permitting."""

    def can_begin(self, size: Size) -> bool:
        """Whether the first iteration fits the limits. If not, `exhausted` says why."""
        return True

    def fits(self, size: Size) -> bool:
        """Whether the limits allow the exact pass."""
        return (
            size.largest <= self._max_tuples
            and self._tuning.exact_tuple_bytes * size.total <= self._room
            and size.arity <= (self._settings.r or size.arity)
        )

    def is_easy(self, size: Size) -> bool:
        cheap = size.total <= max(
            self._tuning.easy_tuples, self._tuning.easy_per_input * size.inputs
        )
        return cheap and self.fits(size)

    def after(self, plan: IterationPlan, found: Findings) -> IterationPlan | None:
        """The next iteration, or None if there is a proof or nothing more can be afforded."""
        self.lower, self.upper = max(self.lower, found.lower), min(self.upper, found.cost)
        if self.lower >= min(self._settings.k, self.upper - self._settings.grain + 1):
            return None
        return self._following(plan, found)

    def searched(self, lower: int) -> None:
        """Take in the search's bound, and its solution, by which the agent's k has fallen."""
        self.lower, self.upper = max(self.lower, lower), min(self.upper, best_cost(self._agent))

    def _balanced(self, plan: IterationPlan, size: int, found: Findings) -> IterationPlan | None:
        """Grow the probe, and the bounds with it, as far as the memory allows."""
        bounding, probing, tuning = found.bounding, found.probing, self._tuning
        more_size, more_width = self._wanted(plan, found)
        more_size = min(
            more_size, tuning.growth**2, tuning.bounds_room * self._room / (bounding.memory + 1)
        )
        rise = (found.lower - found.unprobed) * math.log(more_width) / math.log(plan.width + 1)
        if self.upper - found.lower < rise:
            more_size = 1  # a wider probe alone should close the gap
        left = tuning.used_room * self._room - bounding.memory * max(1, more_size)
        more_width = min(more_width, left / (probing.memory + 1))
        width = max(1, min(int(plan.width * more_width), self._max_tuples, tuning.max_width))
        stuck = width < tuning.least_widening * plan.width
        if stuck:  # only better bounds can help now
            more_size = min(tuning.growth, tuning.bounds_room * self._room / (bounding.memory + 1))
        larger = min(int(size * more_size), self._max_tuples, INF)
        resizing = tuning.least_resizing_if_stuck if stuck else tuning.least_resizing
        if larger >= resizing * size and found.r != self._settings.r:
            return IterationPlan(plan.r, larger, width)
        if not stuck:
            return IterationPlan(plan.r, size, width, rebuild=not self._options.shortcuts)
        self.exhausted = out_of_room(self._agent.calculator.budget, width == self._max_tuples)
        return None


def best_cost(agent: Agent) -> int:
    """Of the solution that set the agent's k, or INF if there is none."""
    return agent.k + agent.settings.grain - 1 if agent.k < agent.settings.k else INF


def room(budget: Budget, tuning: Tuning) -> int:
    """The memory that tables and beams may take."""
    return max(budget.memory_limit - tuning.process_bytes, budget.memory_limit // 8)


def out_of_room(budget: Budget, of_tuples: bool) -> Exhausted:
    """Why a probe can grow no wider: the limit on tuples, or else that on memory."""
    if of_tuples:
        most = show_count(budget.max_tuples or INF)
        return Exhausted("tuples", f"no proof was found with tables of up to {most} tuples")
    limit = show_bytes(budget.memory_limit)
    return Exhausted("memory", f"no proof was found within {limit} of memory")


def out_of_bytes(limit: int) -> Exhausted:
    return Exhausted("bytes", f"no proof was found within {show_bytes(limit)} of messages")
