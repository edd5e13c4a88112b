"""The loop that every agent runs: hear the next task from the root's `RuleSchedule`, and do it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from dcte.inference.prices import LocalProblem, PriceScale, has_prices, price_terms
from dcte.protocols.agent import Agent, Questions
from dcte.protocols.auto.rules.answering import list_paths, note_totals
from dcte.protocols.auto.rules.line import LineMessage, LineProber, Reckoning
from dcte.protocols.auto.rules.pricing import Market
from dcte.protocols.auto.rules.schedule import RuleSchedule, Survey, Task
from dcte.protocols.auto.search.messages import OnTree
from dcte.protocols.auto.search.searcher import Searcher
from dcte.protocols.effects import Bound, Complete, Steps, busy_until_loaded
from dcte.protocols.messages import Index, Names, WireCost
from dcte.protocols.passes import Position, downward, upward
from dcte.tables.kernels.fields import DEAD
from dcte.tables.table import INF, Table


class Surveyed(OnTree):
    """Going up: what prices and a probe would take in a subtree, and the bytes that it has sent."""

    survey: Survey

    def body(self, names: Names) -> dict[str, Any]:
        return {"look_ups": self.survey.values, "bytes_sent": self.survey.sent}


class Ordered(OnTree):
    """Going down: what to do next, or None to end."""

    task: Task | None
    terms: Index
    constant: Index
    exact: bool  # no rule is rounded

    def body(self, names: Names) -> dict[str, Any]:
        return {"task": self.task.kind if self.task else "end"}


class Threshold(LineMessage):
    """Up and down: the cost of the last solution of a list that is full, or else INF."""

    cost: WireCost

    def body(self, names: Names) -> dict[str, Any]:
        return {"stage": "threshold", "cost": names.cost(self.cost)}


def solve_whole(agent: Agent, searcher: Searcher, tree_follows: bool) -> Steps[int]:
    """Returns the lower bound. If a cluster tree follows, it ends after a little work."""
    work = agent.settings.tuning.work_before_tree if tree_follows else math.inf
    tasks = _Tasks(agent, searcher, RuleSchedule(agent, searcher, work, searching=True))
    while searcher.lower < agent.k and (task := (yield from tasks.next(quietly=tree_follows))):
        if task.kind == "search":
            lower = searcher.lower
            yield from searcher.run(
                searcher.spend(task.size, lower) if task.size else searcher.first()
            )
        elif task.kind == "prices":
            lower = yield from tasks.price(task)
            market = tasks.market
            assert market
            searcher.guide((market.buyer.guide() * 2.0**-market.scale.shift).astype(np.float32))
        else:
            prober, found = yield from tasks.probe(task, retains=False)
            lower = 0 if task.free else min(found.cost, found.cut, agent.k)
            if found.cost < agent.k:
                yield from searcher.run(searcher.consider((yield from prober.trace())))
            del prober
        yield from tasks.end(lower)
    if tree_follows:
        return searcher.lower
    del tasks
    if (asked := agent.settings.questions) and searcher.lower < agent.settings.k:
        yield from searcher.run(searcher.count())
        if asked.solutions:
            yield from _list(agent, searcher, asked)
        if asked.marginals:
            yield from _find_marginals(agent, searcher)
    if searcher.lower < agent.k:
        yield from searcher.run(searcher.finish(searcher.lower))
    return searcher.lower


def _list(agent: Agent, searcher: Searcher, asked: Questions) -> Steps[None]:
    """Prices and probes again, with k at the cost of the last solution that is wanted."""
    agent.want_within(asked.within)
    tasks = _Tasks(agent, searcher, RuleSchedule(agent, searcher, math.inf, searching=False))
    position, listed_below = searcher.position, 0
    while listed_below < agent.k and (task := (yield from tasks.next(quietly=False))):
        if task.kind == "prices":
            lower = cut = yield from tasks.price(task)
        else:
            prober, found = yield from tasks.probe(task, retains=True)
            lower, cut = (0, 0) if task.free else (min(found.cost, found.cut), found.cut)
            if found.cost < agent.k:
                agent.beat((yield from _list_found(agent, position, prober, found, asked)))
            del prober
        listed_below = max(listed_below, min(cut, agent.k))
        if position.parent is None:
            yield Complete(listed_below)
        yield from tasks.end(min(lower, agent.k))
    agent.beat_kept()


def _list_found(
    agent: Agent, position: Position, prober: LineProber, found: Reckoning, asked: Questions
) -> Steps[int]:
    """Returns the cost of the last, if there are as many as were asked for."""
    scale = prober.scale
    most = scale.reaching(agent.k) - found.exact_cost
    rise = yield from list_paths(agent, prober.legs, prober.probe, asked.solutions, most)
    own = Threshold(cost=INF if rise == DEAD else scale.bound(found.exact_cost + rise))
    least = yield from upward(
        position, Threshold, lambda heard: min([own, *heard], key=lambda each: each.cost)
    )
    return (yield from downward(position, Threshold, lambda: least)).cost


def _find_marginals(agent: Agent, searcher: Searcher) -> Steps[None]:
    """Prices and probes again, for a fixed amount of work, with no solution filtered."""
    agent.want_within(INF)
    work = agent.settings.tuning.line_marginal_work
    tasks = _Tasks(agent, searcher, RuleSchedule(agent, searcher, work, searching=False))
    while task := (yield from tasks.next(quietly=False)):
        if task.kind == "prices":
            lower = yield from tasks.price(task)
        else:
            prober, found = yield from tasks.probe(task, retains=True)
            lower, cut = (0, 0) if task.free else (min(found.cost, found.cut), found.cut)
            if found.cost < agent.k:
                exact = tasks.is_exact and prober.scale.shift >= 0
                line = prober.legs, prober.probe, prober.scale
                yield from note_totals(agent, *line, found.exact_cost, cut, exact)
            del prober
        yield from tasks.end(min(lower, agent.k))
    agent.beat_kept()


class _Tasks:
    """One agent's part in the tasks that the root's schedule orders."""

    def __init__(self, agent: Agent, searcher: Searcher, schedule: RuleSchedule) -> None:
        self._agent, self._searcher, self._schedule = agent, searcher, schedule
        self._position, self._known = searcher.position, _known(agent, searcher)
        self._own = _survey(self._known, searcher.around.priced)
        self._order: Ordered
        self.market: Market | None = None

    @property
    def is_exact(self) -> bool:
        return self._order.exact

    def next(self, quietly: bool) -> Steps[Task | None]:
        """With none left, the root says which limit is the cause, unless it is to end `quietly`."""

        def add(heard: list[Surveyed]) -> Surveyed:
            parts = [self._own._replace(sent=self._agent.sent), *(each.survey for each in heard)]
            total = Survey(*map(sum, zip(*parts, strict=True)))
            return Surveyed(survey=total._replace(constant=min(INF, total.constant)))

        def decide() -> Ordered:
            counts = {"terms": survey.terms, "constant": survey.constant}
            return Ordered(task=self._schedule.next(survey), exact=not survey.rounded, **counts)

        survey = (yield from upward(self._position, Surveyed, add)).survey
        self._order = yield from downward(self._position, Ordered, decide)
        if self._order.task is None and self._schedule.exhausted and not quietly:
            yield self._schedule.exhausted
        return self._order.task

    def price(self, task: Task) -> Steps[int]:
        agent = self._agent
        yield from busy_until_loaded("prices")
        scale = PriceScale.for_costs(agent.settings.k, agent.k)
        if self.market is None or self.market.scale.shift < min(0, scale.shift):  # it rounds less
            self.market = Market(agent, self._position, self._known, scale, self._order.terms)
        self._schedule.lower = yield from self.market.run(task.size, *task.softness)
        return self._schedule.lower

    def probe(self, task: Task, retains: bool) -> Steps[tuple[LineProber, Reckoning]]:
        assert self.market
        self.market.remove_values()
        prober = LineProber(self._agent, self._position, self._known, self.market, retains)
        found = yield from prober.run(task.order, task.size, task.free, self._order.constant)
        self._schedule.found = found
        return prober, found

    def end(self, lower: int) -> Steps[None]:
        """The task has shown that no solution costs less than `lower`."""
        self._searcher.lower = max(self._searcher.lower, lower)
        if self._position.parent is None:
            yield Bound(self._searcher.lower)
        self._agent.iteration += 1


def _known(agent: Agent, searcher: Searcher) -> LocalProblem:
    around = searcher.around
    tables = dict(zip(agent.brief.neighbourhood.numbers, agent.constraints, strict=True))
    sizes = {x: agent.variables[x] for x in around.on}
    return LocalProblem(agent.id, sizes, tables, agent.owners, around.rules)


def _survey(known: LocalProblem, held: Sequence[Table]) -> Survey:
    """`held` are the tables that count at this agent."""
    me, owners = known.me, known.owners
    joining = [table for table in held if len(table.scope) > 1]
    priced = list(filter(has_prices, joining))
    rules = [part for part in known.rules if part.whole]
    buyers = {owners[x] for table in priced for x in table.scope}
    buyers.update(member for part in rules for member in part.members)
    ties = sum(len(table.scope) for table in priced)
    ties += sum(total.takers for part in rules for total in part.shape.totals)
    return Survey(
        variables=len(known.sizes),
        values=sum(known.sizes.values()) + sum(table.size * len(table.scope) for table in priced),
        ties=ties,
        terms=price_terms(known),
        prices=sum(sum(table.dims) for table in priced)
        + sum(len(part.shape.totals) * len(part.members) for part in rules),
        links=len(buyers - {me}),
        unpriced=len(joining) - len(priced),
        constant=min(INF, sum(table.least for table in held if not table.scope)),
        sent=0,
        rounded=sum(not part.shape.exact for part in rules),
    )
