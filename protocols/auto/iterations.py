"""`auto`'s loop of iterations, which runs until the bounds meet or a limit forbids more.

One iteration, as every agent runs it:

1. If the plan says so, costs are shifted between functions (`shifting.py`).
2. Lower bounds go up the tree, and a probe goes down and back (`probing.py`). Or a pass on states
   takes their place (`merging.py`).
3. If that found a better solution, SS carries its values down.
4. The root's schedule plans the next iteration, and `Next` tells everyone the plan and the bounds.

If the plan has a `SearchAllowance`, the search looks for better solutions meanwhile. What it finds
counts from the next iteration on, so neither depends on how far the other has come.

`dimctef` runs this loop too when a switch is on. Without `--probing`,
steps 2 and 3 are the paper's.
"""

from typing import Any, Protocol

from dcte.inference.elimination import merged
from dcte.inference.miniclusters import Recipe
from dcte.inference.partition import SumLimit
from dcte.protocols.agent import Agent
from dcte.protocols.auto.frozen.schedule import FrozenSchedule
from dcte.protocols.auto.merging import Picked, Reached, StateMerger
from dcte.protocols.auto.plans import BytesSpent, Findings, IterationPlan, Schedule, SearchAllowance
from dcte.protocols.auto.probing import Probed, Prober
from dcte.protocols.auto.repairing import Repairer
from dcte.protocols.auto.schedule import AutoSchedule
from dcte.protocols.auto.sizing import first_plan
from dcte.protocols.dcte import Received, announce, dpop
from dcte.protocols.dmcte import run_round
from dcte.protocols.effects import Bound, Gather, Steps
from dcte.protocols.messages import SS, UB, Message, Names
from dcte.protocols.passes import receive, tell, upward
from dcte.tables.table import INF


class Next(UB):
    """Going down: the best bounds so far, and the next iteration's plan, or None to end."""

    plan: IterationPlan | None
    stuck: bool  # the run ends with no proof, since no larger iteration fits the limits

    def body(self, names: Names) -> dict[str, Any]:
        return {**super().body(names), "next": self.plan and self.plan._asdict()}


class Last(SS):
    """The optimum's values. Nothing follows."""


class Audit(Message):
    """Going down: the root asks how many bytes have been sent."""


class Audited(Message):
    """Going up: the bytes that a subtree has sent."""

    spent: BytesSpent


class Search(Protocol):
    """The search for solutions, as the iterations see it. Every agent makes the same calls."""

    def offer(self, allowance: SearchAllowance) -> Steps[None]:
        """It may start, and then runs beside whatever the agent does next."""

    def join(self) -> Steps[int]:
        """Wait until it pauses, and lower the agent's k to its best. Returns its lower bound."""

    def flip(self) -> Steps[None]:
        """Price the solutions that differ from the best in one value. It must have paused."""


def iterate(agent: Agent, search: Search | None = None, lower: int = 0) -> Steps[int | None]:
    """`lower` is a bound already known. Returns the last one, if a limit prevented a proof.

    The search may be running when this starts. It is never waited for once there is a proof.
    """
    if agent.settings.options.content_partition:
        agent.functions = merged(agent.calculator, agent.functions, agent.k)
    iterations = Iterations(agent, lower, search)
    # Under a limit on bytes the two take turns, since each must know what the other has left.
    in_turns = bool(search and agent.settings.options.max_bytes)
    if in_turns:
        if (yield from iterations.join_search(lower)):
            return None
        yield from iterations.count_bytes()
    plan = yield from first_plan(agent, iterations.schedule, iterations.prober)
    if plan is None:
        if exhausted := iterations.schedule.exhausted:
            yield exhausted
        return lower
    if not plan.exact and (yield from iterations.join_search(lower)):
        return None
    while verdict := (yield from iterations.run(plan)):
        agent.settle_for(verdict.cost)
        lower = verdict.lower_bound
        proved = not (verdict.plan or verdict.stuck) or (yield from iterations.join_search(lower))
        if search and agent.parent is None:
            yield Bound(lower)  # only now is the search's part of the iteration over
        agent.iteration += 1
        if proved or verdict.plan is None:
            return None if proved else lower
        ended, plan = plan, verdict.plan
        if search and plan.search:
            # An agent in a long step would hold up the search, and gains most from a lower k.
            long = plan.search.work >= agent.settings.tuning.awaited_work
            if long and not (in_turns or agent.settings.private_search):
                yield from iterations.repair(ended, plan.search.work)
            yield from search.offer(plan.search)
            if (long or in_turns) and (yield from iterations.join_search(lower)):
                return None
    return None


def _schedule_for(agent: Agent, lower: int, searching: bool) -> Schedule:
    options = agent.settings.options
    asked_for = not agent.settings.pinned or options.state_merging or options.narrowing
    kind = AutoSchedule if asked_for and options.probing and options.scheduling else FrozenSchedule
    return kind(agent, lower, searching)


class Iterations:
    def __init__(self, agent: Agent, lower: int, search: Search | None) -> None:
        self._agent, self._search = agent, search
        self._options = options = agent.settings.options
        self.prober = Prober(agent) if options.probing else None
        self.schedule = _schedule_for(agent, lower, bool(search))
        self._merger, self._repairer = StateMerger(agent), Repairer(agent)
        self._filters: Received | None = None
        self._bounding_bytes = self._sent_before_probe = 0

    def join_search(self, lower: int) -> Steps[bool]:
        """Returns whether the best solution then meets `lower`, or the search's own bound."""
        if not self._search:
            return False
        bound = yield from self._search.join()
        self.schedule.searched(bound)
        return max(lower, bound) >= self._agent.k

    def count_bytes(self) -> Steps[None]:
        """Before the first iteration, when all know that the root will ask."""
        self.schedule.spent = yield from self._add_up(BytesSpent(self._agent.sent))

    def run(self, plan: IterationPlan) -> Steps[Next | None]:
        """One iteration, and the root's verdict on it. None means that the run is over."""
        agent, prober = self._agent, self.prober
        if plan.exact and not prober:
            yield from dpop(agent)
            return None
        if agent.parent is None:
            yield Bound(0, plan.r, closing=False)
        if plan.shifts:
            self._filters = None  # they were bounds of the costs before the shift
            floor = yield from self.schedule.shift(plan.shifts)
            if prober:
                prober.floor = floor
        recipe = self._recipe(plan)
        if not prober:
            verdict: Next | None = yield from self._both_ways(plan, recipe)
        else:
            before = agent.sent
            if plan.states:
                yield from self._merger.prepare()
            elif plan.rebuild:
                yield from prober.send_bounds(recipe, costs_moved=plan.shifts > 0)
                self._bounding_bytes = agent.sent - before
            self._sent_before_probe = agent.sent
            part = self._probe_as_root if agent.parent is None else self._probe_below_root
            verdict = yield from part(prober, plan)
        if verdict:
            yield from tell(agent.children, verdict)
        return verdict

    def repair(self, ended: IterationPlan, work: int) -> Steps[None]:
        """With the sizes of the iteration that has just ended, if that was a large probe."""
        agent, tuning = self._agent, self._agent.settings.tuning
        if (
            agent.values is not None
            and self.prober
            and ended.size
            and ended.size >= tuning.least_repair_size
        ):
            yield from self._repairer.run(ended, self._recipe(ended), work)

    def _recipe(self, plan: IterationPlan) -> Recipe:
        options = self._options
        switches = options.content_partition, options.matching, options.two_sided
        return Recipe(
            SumLimit(plan.r, plan.size), *map(bool, (*switches, self.schedule.bucketwise))
        )

    def _both_ways(self, plan: IterationPlan, recipe: Recipe) -> Steps[Next]:
        """The paper's iteration: a DMCTE round, whose messages are the next round's filters."""
        agent = self._agent
        self._filters, bounds = yield from run_round(agent, recipe, self._filters)
        if agent.parent is not None:
            return (yield from receive(agent.parent, Next))
        # Shifted costs are only true below k, and a total from k up is no improvement anyway.
        found = Findings(bounds.lower_bound, bounds.cost if bounds.cost < agent.k else INF, plan.r)
        verdict = self._verdict(plan, found)
        yield from self._report(found)
        return verdict

    def _probe_as_root(self, prober: Prober, plan: IterationPlan) -> Steps[Next | None]:
        """The root's part: a probe down and back, then SS if it found a better solution."""
        agent = self._agent
        found = yield from self._merger.start(plan.states) if plan.states else prober.start(plan)
        better = found.cost < agent.k
        unproved = found.lower < min(found.cost, agent.k)
        if self.schedule.audits and unproved:
            self.schedule.spent = yield from self._audit()
        verdict = self._verdict(plan, found)
        over = verdict.plan is None and not verdict.stuck
        last = better and over and bool(self._options.shortcuts or plan.states)
        if better and plan.states:
            yield from self._merger.pick(Picked(values={}, state=0))
        elif better:
            yield from self._choose(prober, (Last if last else SS)(values={}))
        yield from self._report(found)
        if last:
            agent.beat(found.cost)  # no `Next` will, and questions may follow
        return None if last else verdict

    def _probe_below_root(self, prober: Prober, plan: IterationPlan) -> Steps[Next | None]:
        """Any other agent's part: answer its parent until the verdict or the optimum comes."""
        parent = self._agent.parent
        assert parent is not None
        while True:
            message = (yield Gather((parent,), (Probed, Reached, Audit, SS, Next))).pop(parent)
            if isinstance(message, Next):
                return message
            if isinstance(message, Picked):
                yield from self._merger.pick(message)
                return None
            if isinstance(message, SS):
                yield from self._choose(prober, message)
                if isinstance(message, Last):
                    return None
            elif isinstance(message, Audit):
                yield from self._audit()
            elif isinstance(message, Reached):
                yield from self._merger.answer(message, plan.states)
            else:
                answering = prober.answer(message, plan)
                del message  # the probe frees its rows as it goes
                yield from answering

    def _choose(self, prober: Prober, given: SS) -> Steps[None]:
        values = prober.buckets.decode(given.values)
        if isinstance(given, Last):
            self._agent.keep(values)
        yield from announce(self._agent, values, type(given))

    def _audit(self) -> Steps[BytesSpent]:
        agent = self._agent
        own = BytesSpent(agent.sent, self._bounding_bytes, agent.sent - self._sent_before_probe)
        yield from tell(agent.children, Audit())
        return (yield from self._add_up(own))

    def _add_up(self, own: BytesSpent) -> Steps[BytesSpent]:
        def fold(heard: list[Audited]) -> Audited:
            return Audited(
                spent=BytesSpent(*map(sum, zip(own, *(m.spent for m in heard), strict=True)))
            )

        return (yield from upward(self._agent, Audited, fold)).spent

    def _verdict(self, plan: IterationPlan, found: Findings) -> Next:
        schedule = self.schedule
        following = schedule.after(plan, found)
        stuck = schedule.exhausted is not None
        return Next(cost=schedule.upper, lower_bound=schedule.lower, plan=following, stuck=stuck)

    def _report(self, found: Findings) -> Steps[None]:
        yield Bound(self.schedule.lower, found.r, closing=not self._search)
        if self.schedule.exhausted:
            yield self.schedule.exhausted
