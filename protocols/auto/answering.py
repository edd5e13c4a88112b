"""How `auto` lists solutions and finds marginals.

If the exact pass is cheap, one answers everything. Otherwise the best solution is found as usual,
and further iterations follow, whose probes keep every tuple that survives:

- To list solutions, k is the cost of the N-th best so far, so filtering works as it does for one.
  The list is complete once a probe has missed nothing below that.
- Marginals allow no filtering. They take the exact pass if it fits the limits. If not, a few probes
  make exact those that are near the optimum, and give a lower bound for the others.
"""

from collections.abc import Callable, Sequence
from typing import Any

from dcte.inference.elimination import merged
from dcte.protocols.agent import Agent, Questions
from dcte.protocols.auto.iterations import Audit, Iterations, Next, Search, iterate
from dcte.protocols.auto.plans import IterationPlan, Size, best_cost
from dcte.protocols.auto.probing import Probed, Prober
from dcte.protocols.auto.schedule import AutoSchedule
from dcte.protocols.auto.sizing import exact_size
from dcte.protocols.dcte import buckets_of
from dcte.protocols.effects import Bound, Complete, Gather, Steps
from dcte.protocols.messages import Message, Names, WireCost
from dcte.protocols.passes import downward
from dcte.protocols.questions.listing import Leads, list_at_root, list_below_root
from dcte.protocols.questions.marginals import Through, pass_totals_down
from dcte.tables.table import INF, Table


class Ask(Message):
    """Going down: the first iteration on a question, or None if that has to wait."""

    plan: IterationPlan | None

    def body(self, names: Names) -> dict[str, Any]:
        return {"next": self.plan and self.plan._asdict()}


class Solved(Message):
    """Going down: the cost of the best solution, which all agents hold."""

    cost: WireCost

    def body(self, names: Names) -> dict[str, Any]:
        return {"cost": names.cost(self.cost)}


def solve_and_answer(agent: Agent, search: Search | None, lower: int) -> Steps[int | None]:
    """As `iterate`, with the questions answered as far as the limits allow."""
    asked, settings = agent.settings.questions, agent.settings
    assert asked
    functions = merged(agent.calculator, agent.functions, settings.k)
    size = yield from exact_size(agent, buckets_of(agent))

    def ask(asked: Questions, first: Callable[[AutoSchedule], IterationPlan | None]) -> Steps[bool]:
        return _Answering(agent, functions, asked).answer(first)

    def exact_if_easy(schedule: AutoSchedule) -> IterationPlan | None:
        return IterationPlan() if schedule.is_easy(size) else None

    if search and settings.options.max_bytes:
        yield from search.join()
    # A limit that ends a long list must still leave the best solution.
    if asked.solutions <= settings.tuning.short_list and (yield from ask(asked, exact_if_easy)):
        return None
    last = (yield from iterate(agent, search, lower)) if lower < agent.k else None
    cost = (yield from downward(agent, Solved, lambda: Solved(cost=best_cost(agent)))).cost
    agent.settle_for(cost, agent.values)
    if last is None and cost == INF:
        return None
    if search:
        yield from search.join()
        yield from search.flip()
    agent.iteration += 1
    if asked.solutions:
        yield from ask(
            asked._replace(marginals=False), lambda s: exact_if_easy(s) or _probe(s, size)
        )
    if asked.marginals:
        yield from ask(
            Questions(marginals=True),
            lambda schedule: IterationPlan() if schedule.fits(size) else _probe(schedule, size),
        )
    return last


def _probe(schedule: AutoSchedule, size: Size) -> IterationPlan:
    return schedule.first(size.model_copy(update={"tails": INF}))  # states keep no tuples


class _Answering(Iterations):
    """Iterations on the agent's original `functions`. They leave its k at the best solution's."""

    schedule: AutoSchedule

    def __init__(self, agent: Agent, functions: Sequence[Table], asked: Questions) -> None:
        agent.functions = list(functions)
        agent.want_within(INF if asked.marginals else asked.within)
        super().__init__(agent, 0, None)
        self._asked = asked
        self._listed = asked._replace(solutions=asked.solutions or 1)
        self.prober, self.schedule = Prober(agent), AutoSchedule(agent, 0, searching=False)
        self.prober.buckets.retains = True

    def answer(self, first: Callable[[AutoSchedule], IterationPlan | None]) -> Steps[bool]:
        """Returns whether the root had a `first` plan."""
        agent = self._agent
        if self.schedule.audits:
            yield from self.count_bytes()
        plan = (yield from downward(agent, Ask, lambda: Ask(plan=first(self.schedule)))).plan
        began = plan is not None
        while plan:
            verdict = yield from self.run(plan)
            assert verdict and self.prober
            self.prober.buckets.forget_kept()
            agent.beat(verdict.cost)
            agent.iteration += 1
            plan = verdict.plan
        agent.beat_kept()
        return began

    def _probe_as_root(self, prober: Prober, plan: IterationPlan) -> Steps[Next | None]:
        agent, asked, schedule = self._agent, self._asked, self.schedule
        found = yield from prober.start(plan)
        unwanted = INF
        if found.cost < agent.k:
            unwanted = yield from list_at_root(agent, prober.buckets, self._listed, found.cost)
            if asked.marginals:
                totals = Table.constant(found.cost)
                yield from pass_totals_down(agent, prober.buckets, totals, found.cut)
        yield Complete(min(found.cut, unwanted - agent.settings.grain + 1))
        unwanted = INF if asked.marginals else unwanted
        if schedule.audits and found.cut < min(agent.k, unwanted):
            schedule.spent = yield from self._audit()
        # The schedule's bounds are here on the solutions that are wanted and not yet listed.
        verdict = self._verdict(plan, found._replace(lower=found.cut, cost=unwanted))
        yield Bound(found.lower, found.r)
        tuning = agent.settings.tuning
        work = found.probing.work + found.bounding.work // tuning.bounds_speed
        if asked.marginals and work >= tuning.marginal_work:
            return verdict.model_copy(update={"plan": None})
        if verdict.plan and agent.k == agent.settings.k > unwanted:
            # This probe had no k to filter with. With one, a wider probe may need no better bounds.
            wider = plan._replace(width=verdict.plan.width, spare=verdict.plan.spare)
            return verdict.model_copy(update={"plan": wider._replace(shifts=0, rebuild=False)})
        if schedule.exhausted:
            yield schedule.exhausted
        return verdict

    def _probe_below_root(self, prober: Prober, plan: IterationPlan) -> Steps[Next | None]:
        agent, buckets = self._agent, prober.buckets
        assert agent.parent is not None
        while True:
            kinds = Probed, Leads, Through, Audit, Next
            message = (yield Gather((agent.parent,), kinds)).pop(agent.parent)
            if isinstance(message, Next):
                return message
            if isinstance(message, Leads):
                yield from list_below_root(agent, buckets, self._listed, message)
            elif isinstance(message, Through):
                yield from pass_totals_down(agent, buckets, message.functions[0], message.cut)
            elif isinstance(message, Audit):
                yield from self._audit()
            else:
                yield from prober.answer(message, plan)
