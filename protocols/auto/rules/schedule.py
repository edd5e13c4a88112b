"""The root's choice of what to do next, from counts of what each task has taken and found."""

import math
from abc import ABC, abstractmethod
from typing import Literal, NamedTuple

from dcte.inference.line_order import ORDERS
from dcte.protocols.agent import Agent
from dcte.protocols.auto.plans import out_of_bytes, out_of_room, room
from dcte.protocols.auto.rules.line import Reckoning
from dcte.protocols.auto.search.searcher import Searcher
from dcte.protocols.auto.search.sizing import work_for
from dcte.protocols.effects import Exhausted
from dcte.tables.table import INF

# What each step takes, in the iterations' look-ups and in bytes. These are rough measures.
_AGENT_WORK, _LINK_WORK = 5_000, 5_000  # in a round of prices
_TIE_WORK, _VARIABLE_WORK, _ROW_WORK = 4_000, 20_000, 2  # in a probe
_BYTES_A_PRICE, _BYTES_A_LINK, _BYTES_A_TIE, _BYTES_A_ROW = 8, 24, 200, 24

# The softness of the first run of prices, as shares of the mean range of a variable's costs.
_FIRST_SOFTNESS, _LAST_SOFTNESS = 0.3, 0.002
_COOLING = 10  # each further run ends this many times less soft


class Survey(NamedTuple):
    """Counts over all agents."""

    variables: int
    values: int  # that a round of prices reads, with the tables' tuples
    ties: int  # between a variable and a table or a rule's total
    terms: int  # see `Seller`
    prices: int  # that a round sends
    links: int  # between a holder and an owner
    unpriced: int  # tables that are too large to have prices
    constant: int  # the cost of the constraints on no variable
    sent: int  # bytes, since the run began
    rounded: int  # rules that are not `exact`


class Task(NamedTuple):
    kind: Literal["search", "prices", "probe"]
    size: int  # the search's work (0 at first), the rounds of prices, or the probe's width
    softness: tuple[float, float] = (0.0, 0.0)  # the prices' first and last
    order: int = 0  # the probe's, among `ORDERS`
    free: int = (
        0  # if any, the probe solves a neighbourhood of so many variables, and proves nothing
    )


class _Aftermath(NamedTuple):
    """What the root knows when a task has ended."""

    gain: int  # by how much it lowered the best cost
    gap: int  # between the bounds
    spent: float  # work, by all methods so far
    sent: int  # bytes, by the task
    lower: int  # by the latest prices
    found: Reckoning  # by the latest probe
    variables: int


class _Method(ABC):
    """One way to spend work. It plans its own next task from what the last one did."""

    def __init__(self, agent: Agent, task: Task, work: float, bytes: float, share: float) -> None:
        self._agent, self._tuning = agent, agent.settings.tuning
        self.task: Task | None = task  # None once it can afford no more
        self.work, self.bytes = work, bytes  # that the task will take, roughly
        self.share = share  # of the work, relative to the other methods'
        self.spent = 0.0

    @abstractmethod
    def after(self, task: Task, ended: _Aftermath) -> None:
        """Book `task`, and plan the next."""

    def _share_for(self, rate: float, ended: _Aftermath) -> float:
        """For a method that lowers the best cost at this rate. See `Tuning.share_a_promise`."""
        tuning = self._tuning
        promise = rate * ended.spent / max(1, ended.gap)
        return min(tuning.most_share, tuning.least_share + tuning.share_a_promise * promise)


class _Search(_Method):
    def after(self, task: Task, ended: _Aftermath) -> None:
        self.spent += self.work
        solved = self._agent.k < self._agent.settings.k
        rate = ended.gain / max(1, self.work) if solved else math.inf
        self.share = self._share_for(rate, ended)
        self.work = min(INF, self._tuning.rule_growth * self.work)
        self.task = Task("search", int(self.work))


class _Prices(_Method):
    """Each run starts softer than the last ended, so that the prices can still move far."""

    runs = lower = 0

    def after(self, task: Task, ended: _Aftermath) -> None:
        tuning, (first, last) = self._tuning, task.softness
        self.spent += self.work
        self.runs, rise, self.lower = self.runs + 1, ended.lower - self.lower, ended.lower
        softness = first / _COOLING if self.runs == 1 else first, last / _COOLING
        self.task = Task("prices", int(tuning.rule_growth * task.size), softness)
        self.work, self.bytes = tuning.rule_growth * self.work, tuning.rule_growth * ended.sent
        closed = 1 if self.runs == 1 else rise / max(1, ended.gap)  # of the gap that is left
        self.share = max(tuning.least_share, tuning.most_share * closed)
        if self.runs >= tuning.most_price_runs or closed < tuning.least_rise:
            self.task = None


class _Probes(_Method):
    """Ever wider probes in one order."""

    def __init__(self, agent: Agent, task: Task, work: float, bytes: float, share: float) -> None:
        super().__init__(agent, task, work, bytes, share)
        self._overhead = work
        self.cuts: list[int] = []  # at each width so far
        self.rate_share = 0.0  # what it would be due for its solutions alone
        self.exhausted: Exhausted | None = None

    def after(self, task: Task, ended: _Aftermath) -> None:
        found, tuning, budget = ended.found, self._tuning, self._agent.calculator.budget
        work = self._overhead + _ROW_WORK * found.work
        self.spent += work
        self.cuts.append(found.exact_cut)
        self.rate_share = min(1, self._share_for(ended.gain / work, ended))
        fits = tuning.used_room * room(budget, tuning) / (found.memory + 2 * found.peak + 1)
        width = int(task.size * min(tuning.line_growth, fits))
        width = min(width, tuning.max_width, budget.max_tuples or INF)
        growth = width / task.size
        self.task = task._replace(size=width)
        self.work, self.bytes = (
            self._overhead + _ROW_WORK * found.work * growth,
            ended.sent * growth,
        )
        if growth < tuning.least_widening:
            self.task, self.exhausted = None, out_of_room(budget, width == budget.max_tuples)


class _Repairs(_Method):
    """Probes of neighbourhoods, which are kept at about the size that can be solved exactly."""

    def __init__(self, agent: Agent, task: Task, work: float, bytes: float, share: float) -> None:
        super().__init__(agent, task, work, bytes, share)
        self._overhead, self._free = work, float(task.free)
        self._gain = self._work = 0.0  # of late

    def after(self, task: Task, ended: _Aftermath) -> None:
        tuning, found = self._tuning, ended.found
        self.work, self.bytes = self._overhead + _ROW_WORK * found.work, ended.sent
        self.spent += self.work
        self._gain = tuning.repair_memory * self._gain + ended.gain
        self._work = tuning.repair_memory * self._work + self.work
        self.share = self._share_for(self._gain / self._work, ended)
        change = tuning.more_free if found.cut == INF else tuning.fewer_free
        self._free = min(max(2.0, self._free * change), ended.variables)
        order = self._agent.random.randrange(len(ORDERS))
        self.task = task._replace(free=math.ceil(self._free), order=order)


class RuleSchedule:
    """First a short search, then prices, and then the method that is furthest behind its share."""

    def __init__(self, agent: Agent, searcher: Searcher, work: float, searching: bool) -> None:
        """It ends before it has taken more than `work`."""
        self._agent, self._searcher, self._tuning = agent, searcher, agent.settings.tuning
        self._most_work, self._searching = work, searching
        self._methods: list[_Method] = []
        self._running: _Method | None = None
        self._opened = not searching
        self._k, self._sent = agent.k, 0  # when the running task began
        self.lower, self.found = 0, Reckoning()  # by the latest prices, and the latest probe
        self.exhausted: Exhausted | None = None

    def next(self, survey: Survey) -> Task | None:
        """None once only the search is left, or it is the cluster tree's turn."""
        if not self._opened:
            self._opened = True
            return Task("search", 0)
        if self._running:
            self._book(self._running, survey)
        else:
            self._methods = self._first_methods(survey)[not self._searching :]
        ready = [method for method in self._methods if self._is_ready(method, survey)]
        if not any(isinstance(method, _Prices | _Probes) for method in ready):
            return None
        if not self._running:
            ready = [method for method in ready if isinstance(method, _Prices)]
        self._running = min(ready, key=lambda method: (method.spent + method.work) / method.share)
        if self._spent() + self._running.work > self._most_work:
            return None
        self._k, self._sent = self._agent.k, survey.sent
        return self._running.task

    def _spent(self) -> float:
        return sum(method.spent for method in self._methods)

    def _is_ready(self, method: _Method, survey: Survey) -> bool:
        limit = self._agent.settings.options.max_bytes
        if method.task and limit and survey.sent + method.bytes > self._tuning.rule_bytes * limit:
            method.task = None
            if isinstance(method, _Prices | _Probes):
                self.exhausted = out_of_bytes(limit)
        if isinstance(method, _Probes | _Repairs) and not self._running:
            return False  # they need prices
        return bool(method.task) and not (
            isinstance(method, _Repairs) and self._agent.values is None
        )

    def _book(self, method: _Method, survey: Survey) -> None:
        assert method.task
        k, spent = self._agent.k, self._spent() + method.work
        gain, sent, gap = self._k - k, survey.sent - self._sent, k - self._searcher.lower
        ended = _Aftermath(gain, gap, spent, sent, self.lower, self.found, survey.variables)
        method.after(method.task, ended)
        if not isinstance(method, _Probes):
            return
        self.exhausted = method.exhausted or self.exhausted
        if self.found.cut == INF:  # it dropped nothing, so only rounding keeps it from a proof
            self._methods, self.exhausted = [], None
        # Most work goes to the order with the best bound, at a width that all have had.
        probes = [each for each in self._methods if isinstance(each, _Probes) and each.task]
        if level := min((len(each.cuts) for each in probes), default=0):
            leader = max(probes, key=lambda each: each.cuts[level - 1])
            for each in probes:
                each.share = 1 if each is leader else each.rate_share

    def _first_methods(self, survey: Survey) -> list[_Method]:
        """The search is the first."""
        agent, tuning, census = self._agent, self._tuning, self._searcher.census
        assert census
        work = max(_AGENT_WORK, work_for(census, agent.settings, tuning.guided_sweeps))
        methods: list[_Method] = [
            _Search(agent, Task("search", int(work)), work, 0, tuning.guided_share)
        ]

        rounds, unit = tuning.first_rounds, census.unit or agent.settings.grain
        work = _AGENT_WORK * agent.settings.agents + _LINK_WORK * survey.links + 3 * survey.values
        bytes = _BYTES_A_PRICE * survey.prices + _BYTES_A_LINK * survey.links
        task = Task("prices", rounds, (_FIRST_SOFTNESS * unit, _LAST_SOFTNESS * unit))
        methods.append(_Prices(agent, task, rounds * work, rounds * bytes, 1))
        if survey.unpriced:
            return methods

        most = agent.calculator.budget.max_tuples or INF
        width, work = min(tuning.first_line_width, most), _TIE_WORK * survey.ties
        work += _VARIABLE_WORK * (survey.variables + 1)
        bytes = _BYTES_A_TIE * survey.ties + _BYTES_A_ROW * width * survey.variables
        for order in range(len(ORDERS)):
            methods.append(
                _Probes(agent, Task("probe", width, order=order), work, bytes, 1 / (1 + order))
            )
        task = Task("probe", min(tuning.repair_width, most), free=tuning.first_free)
        return [*methods, _Repairs(agent, task, work, bytes, 1)]
