"""Solving the problem as it stands: once, or once for each step if it changes."""

import asyncio
import math
import os
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any, TypeVar

from dcte.agents.job import EngineResult, Job
from dcte.agents.local import run_local
from dcte.agents.network import Network
from dcte.common.errors import InputError
from dcte.common.limits import Budget, StoppedError
from dcte.model.network import NetworkSettings
from dcte.model.options import ALL_SOLUTIONS, Options
from dcte.model.problem import Problem
from dcte.model.result import Marginal, RunResult, Solution, Totals, TracePoint, Values
from dcte.planning.crossing import Crossing, crossing, tables_need_a_tree
from dcte.planning.instance import Instance
from dcte.planning.layout import Layout, Request
from dcte.protocols.agent import NO_TREE, Questions, RunSettings
from dcte.protocols.algorithm import Algorithm, Params
from dcte.protocols.tuning import Tuning
from dcte.solving.briefing import briefs_for, costs_told, for_private_search, layout_for
from dcte.solving.configuration import has_private_search, options_for_agents
from dcte.solving.forecast import ADVICE, refusal
from dcte.solving.handover import Continuation, Handover
from dcte.solving.history import Epoch, TreeFate, network_at
from dcte.solving.observer.log_writer import LogWriter
from dcte.solving.observer.named_tree import unformed_tree
from dcte.solving.observer.observer import Observer
from dcte.solving.observer.outlined import Outlined
from dcte.solving.posing import Posed
from dcte.tables.table import INF

Outcome = TypeVar("Outcome")

_MAX_EXPLAINED_FUNCTIONS = 500


@dataclass(frozen=True)
class Setup:
    """What is the same at every step."""

    algorithm: Algorithm
    params: Params | None
    network: NetworkSettings
    tuning: Tuning
    changing: bool


class Stage:
    def __init__(
        self,
        setup: Setup,
        posed: Posed,
        options: Options,
        budget: Budget,
        epoch: Epoch = Epoch(),  # noqa: B008
        before: Handover | None = None,
        agents: Collection[str] = (),
    ) -> None:
        """`agents` are those of other steps, which the network's settings may also name."""
        self.posed, self.options, self.budget = posed, options, budget
        self._setup, self._algorithm, self._tuning = setup, setup.algorithm, setup.tuning
        self._for_agents = options_for_agents(options, setup.algorithm)
        self._has_secrets = bool(options.private) and _has_secrets(posed.problem)
        # The usual search would show them to every agent that they touch.
        self._private_search = self._has_secrets and has_private_search(options, self._algorithm)
        self._private_search &= not setup.changing
        if self._has_secrets:
            self._for_agents = self._for_agents.model_copy(update={"local_search": False})
        self._epoch, self._before, self._other_agents = epoch, before, agents
        self.observer: Observer | None = None
        self.unread: StoppedError | None = None  # the limit that kept the problem from being read
        self.handover: Handover | None = None  # for the next step
        self.values: Values = {}  # that the agents ended on, even if they are no solution
        self.tree: TreeFate = "none"
        self._continuation: Continuation | None = None
        self._crossing = Crossing()
        self._refusal: StoppedError | None = None  # why an exact pass is not even begun

    def prepare(self) -> tuple[Instance, Layout]:
        """Plan: the problem as tables, and what each agent holds and is linked to."""
        options, algorithm, on = self.options, self._algorithm, self._for_agents
        problem = self.posed.conditioned()
        ub = problem.ub if options.ub is None else options.ub
        in_parts = algorithm.rule_parts and any(rule.scope for rule in problem.rules)
        in_parts &= not self._has_secrets
        if in_parts:
            self._crossing = crossing(problem, self.budget)
        treeless = in_parts and not self._tree_can_help()
        fine, local = bool(on.diffusion or on.matching) and not treeless, algorithm.tree is None
        whole = algorithm.whole_rules or treeless
        in_parts |= self._private_search
        forms = options.lists_solutions, bool(options.private)
        instance = Instance(problem, ub, fine, self.budget, local, whole, in_parts, *forms)
        if self._before and not treeless:
            may_mend = options.tree in (None, "planned")
            self._continuation = self._before.onto(instance, may_mend, self.budget)
        if self._continuation:
            return instance, self._continuation.layout
        if options.tree_file and not self._epoch.step:
            from dcte.solving.saved_tree import saved_layout

            return instance, saved_layout(options.tree_file, instance, self.budget)
        request = Request(
            formation=options.tree,
            default_tree=None if treeless else algorithm.tree,
            split=options.split,
            default_split=algorithm.split,
            seed=options.seed,
            neighbourhood=algorithm.neighbourhood,
            in_blocks=treeless,
            narrow_formation="minfill" if algorithm.pinned else "gathered",
        )
        return instance, layout_for(instance, request, self.budget)

    def _tree_can_help(self) -> bool:
        """Whether the rules are to become chains. They do if an option asks for a tree."""
        options, tuning = self.options, self._tuning
        if options.tree or options.tree_file or options.save_tree or options.r:
            return True
        if not self._for_agents.local_search:
            return True
        transitions, terms, tuples, _ = self._crossing
        if transitions > max(tuning.most_transitions, tuning.transitions_a_term * terms):
            return False
        quick = transitions <= max(tuning.few_transitions, tuning.transitions_a_term * terms)
        no_kernel = self.budget.memory_limit < tuning.process_bytes
        narrow = tuples <= tuning.most_crossing and (quick or no_kernel or bool(options.marginals))
        return narrow or tables_need_a_tree(self.posed.problem, tuning.few_cycles)

    async def solve(self, log: LogWriter | None, guest: bool) -> RunResult:
        """A `guest` on the caller's loop runs long steps in a thread."""
        try:
            started = await aside(partial(self._start, log), self.budget, guest)
            if isinstance(started, StoppedError):
                result = self._unstarted(started)
            else:
                ended = await self._run_agents(*started)
                result = await aside(partial(self._result, ended, *started), self.budget, guest)
        finally:
            self.budget.close()
            self._before = self._continuation = None
        if self.posed.start is None:
            return result
        return result.model_copy(update={"moved": self.posed.moved(result.assignment)})

    def _start(self, log: LogWriter | None) -> tuple[Job, Instance, Layout] | StoppedError:
        """Plan, and set up the observer. Gives the limit that was reached instead, if one was."""
        problem, network = self.posed.problem, self._setup.network
        marks: dict[str, Any] = {"changing": True} if self._setup.changing else {}
        try:
            if self.unread:
                raise self.unread
            instance, layout = self.prepare()
            job = self._job(instance, layout)
        except StoppedError as stop:
            if log:
                log.start(Outlined(problem, problem.agents, ()), network, self._epoch, **marks)
            return stop.with_traceback(None)
        if log:
            marks |= {"forms_tree": False} if layout.formation == NO_TREE else {}
            outlined = Outlined(problem, job.agents, [job.agents[id] for id in layout.owners])
            briefed = costs_told(instance, layout, job.briefs)
            log.start(outlined, network, self._epoch, briefed=briefed, **marks)
        formed = self._before.tree if self._before and self._continuation else None
        self.observer = Observer(instance, layout, job, log, self.options, formed)
        if exact_pass := self._algorithm.exact_pass:
            try:
                self._refusal = refusal(instance, layout, self.budget, exact_pass == "both ways")
            except StoppedError as stop:
                self._refusal = stop
        return job, instance, layout

    async def _run_agents(self, job: Job, instance: Instance, layout: Layout) -> EngineResult:
        observer = self.observer
        assert observer
        try:
            if self._refusal:
                raise self._refusal
            if self.options.engine == "local":
                return await run_local(job, observer)
            from dcte.agents.dask.launch import solve_on_cluster

            work = partial(solve_on_cluster, job, observer, instance, layout, self.options)
            return await aside(work, self.budget)
        except StoppedError as stop:
            return EngineResult({}, stop)

    def _result(self, ended: EngineResult, _: Job, instance: Instance, layout: Layout) -> RunResult:
        observer, algorithm, stop = self.observer, self._algorithm, ended.stop
        assert observer
        if stop and stop.__cause__ and os.environ.get("DCTE_DEBUG"):
            raise stop.__cause__
        if algorithm.exact_pass and stop and stop.limit in ("memory", "tuples"):
            ended = replace(ended, stop=StoppedError(stop.limit, f"{stop.reason}. {ADVICE}"))
        result = observer.result(ended, self.budget.elapsed())
        if not self._setup.changing:
            return result
        self.values = observer.last_values()
        if places := observer.places():
            self.tree = self._continuation.tree if self._continuation else "formed"
            if not (algorithm.tree == "dfs" and algorithm.neighbourhood):  # it needs a pseudo-tree
                loads = ended.loads.items() if algorithm.updates and not stop else ()
                memories = [load.memory for _, load in sorted(loads)]
                parts = instance, layout, result.tree, places, memories
                self.handover = Handover.after(*parts, self._before)
        return result

    def _job(self, instance: Instance, layout: Layout) -> Job:
        options, algorithm, agents = self.options, self._algorithm, layout.holdings.agents
        problem, going_on = self.posed.problem, self._continuation
        with_tables = options.log_tables or bool(options.report and not options.log)
        questions = _questions(options, instance)
        settings = RunSettings(
            k=instance.k,
            grain=instance.scale.grain,
            agents=len(agents),
            variables=len(instance.sizes),
            graph_edges=sum(
                len(scope) - 1 for scope in {t.scope for t in instance.tables} if scope
            ),
            weighted_tuples=sum(t.costs.size * len(t.scope) ** 3 for t in instance.tables) // 8,
            only_forbids=not algorithm.pinned
            and all(len(t.scope) < 2 or t.greatest <= t.least for t in instance.tables),
            largest_domain=max(instance.sizes, default=0),
            rules=len(instance.rules),
            light_rules=self._crossing.tuples <= self._tuning.light_crossing,
            small_tree=self._crossing.all_tuples
            <= self._tuning.light_a_term * self._crossing.terms,
            private_search=self._private_search,
            has_initial=any(v.initial is not None for v in problem.variables),
            has_start=bool(self.posed.start),
            questions=questions,
            changing=self._setup.changing and algorithm.updates,
            updating=bool(going_on and going_on.updating and not questions),
            formation=layout.formation,
            options=self._for_agents,
            params=self._setup.params,
            pinned=algorithm.pinned,
            tuning=self._tuning,
            logged=bool(options.log or options.report),
            explain=with_tables and len(instance.tables) <= _MAX_EXPLAINED_FUNCTIONS,
        )
        step, time, _ = self._epoch
        absent = set(self._other_agents).difference(agents)
        try:
            network = Network(
                network_at(self._setup.network, time, absent), agents, options.seed + step
            )
        except InputError as error:
            flagged = options.outages or options.crashes  # then the file may not be at fault
            raise error.at(None if flagged else next(iter(problem.sources), None)) from None
        around = algorithm.neighbourhood and not self._private_search  # which has its own
        briefs = briefs_for(instance, layout, around, bool(options.private))
        if self._private_search:
            briefs = for_private_search(briefs, instance, layout)
        if going_on:
            briefs = [replace(b, kept=kept) for b, kept in zip(briefs, going_on.kept, strict=True)]
        return Job(agents, briefs, settings, algorithm, network, self.budget)

    def _unstarted(self, stop: StoppedError) -> RunResult:
        """All that is known then is the start, if that is a solution."""
        problem, options = self.posed.problem, self.options
        spent: dict[str, Any] = dict.fromkeys(Totals.model_fields, 0)
        self.values = self.posed.start or {}
        cost, assignment = self._start_as_solution()
        ends = (None, cost) if problem.objective == "min" else (cost, None)
        known: dict[str, Any] = {"cost": cost, "lower_bound": ends[0], "upper_bound": ends[1]}
        answers: dict[str, Any] = {}
        if options.lists_solutions:
            listed = [] if cost is None else [Solution(cost=cost, assignment=assignment or {})]
            answers |= {"solutions": listed, "solutions_complete": False}
        if options.marginals:
            unknown: dict[str, Any] = {"lower_bound": None, "upper_bound": None, "possible": True}
            choices = ((v.name, value) for v in problem.variables for value in v.values)
            answers["marginals"] = [Marginal(variable=x, value=a, **unknown) for x, a in choices]
        return RunResult(
            status="unknown" if cost is None else "feasible",
            stopped_by=stop.limit,
            reason=f"before the agents started, {stop.reason}",
            algorithm=options.algorithm,
            objective=problem.objective,
            assignment=assignment,
            tree=unformed_tree(options.tree or "planned"),
            edges=[],
            iterations=[],
            agents=[],
            totals=Totals(**spent | {"seconds": round(self.budget.elapsed(), 3)}),
            trace=[TracePoint(round=0, best_cost=cost, **spent, **known)],
            **known,
            **answers,
        )

    def _start_as_solution(self) -> tuple[int | float | None, Values | None]:
        problem = self.posed.problem
        if not (self.posed.start and self._algorithm.takes_start):
            return None, None
        indices = [variable.initial or 0 for variable in problem.variables]
        cost, sign = problem.cost_at(indices), 1 if problem.objective == "min" else -1
        ub = problem.ub if self.options.ub is None else self.options.ub
        if cost is None or (ub is not None and sign * cost >= sign * ub):
            return None, None
        return cost, {v.name: v.values[a] for v, a in zip(problem.variables, indices, strict=True)}


def _has_secrets(problem: Problem) -> bool:
    """Whether any owned constraint is on a variable that is not its owner's."""
    owned = (constraint for constraint in problem.all_constraints if constraint.owner is not None)
    return any(problem.variables[x].owner != each.owner for each in owned for x in each.scope)


def _questions(options: Options, instance: Instance) -> Questions | None:
    if not (options.marginals or options.lists_solutions):
        return None
    asked = Questions(bool(options.marginals))
    if options.lists_solutions:  # one more than the cap shows whether there are more
        count = options.solutions if isinstance(options.solutions, int) else ALL_SOLUTIONS + 1
        asked = asked._replace(solutions=count)
    if options.within is not None:
        scale = instance.scale
        grains = math.floor(Fraction(str(options.within)) * scale.factor / scale.grain)
        asked = asked._replace(within=min(INF, grains * scale.grain + 2 * instance.rounding))
    return asked


async def aside(work: Callable[[], Outcome], budget: Budget, in_thread: bool = True) -> Outcome:
    """`work` in a thread. Cancelling stops the budget, and waits for `work` to notice."""
    if not in_thread:
        return work()
    running = asyncio.ensure_future(asyncio.to_thread(work))
    try:
        return await asyncio.shield(running)
    except asyncio.CancelledError:
        budget.stop("interrupt", "the run was cancelled")
        await asyncio.gather(running, return_exceptions=True)  # it must not outlive the open log
        raise
