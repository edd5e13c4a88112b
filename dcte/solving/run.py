"""One run, from a problem and its options to a result."""

import os
import warnings
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from dcte.agents.job import EngineResult, Job
from dcte.agents.local import run_local
from dcte.agents.network import Network
from dcte.common.errors import InputError
from dcte.common.limits import Budget, StoppedError
from dcte.common.system import available_cores, fewer_collections
from dcte.model.network import NetworkSettings
from dcte.model.options import Options, parse_options
from dcte.model.problem import Problem
from dcte.model.result import Result, Totals, TracePoint
from dcte.planning.instance import Instance
from dcte.planning.layout import Layout, Request
from dcte.protocols.agent import RunSettings
from dcte.protocols.algorithm import Algorithm
from dcte.solving.briefing import briefs_for, layout_for
from dcte.solving.catalogue import check_options, improvements, parameters
from dcte.solving.forecast import ADVICE, refusal
from dcte.solving.observer.log_writer import LogWriter
from dcte.solving.observer.named_tree import unformed_tree
from dcte.solving.observer.observer import Observer
from dcte.solving.outputs import Outputs

_MAX_EXPLAINED_FUNCTIONS = 500
_NETWORK_OPTIONS = ("latency", "jitter", "bandwidth", "loss", "outages", "crashes", "delivery")


class Run:
    def __init__(
        self, problem: Problem, given: Mapping[str, Any], unread: StoppedError | None = None
    ) -> None:
        """Checks the options and the output paths. The time limit starts here.

        `unread` is the limit that kept the problem from being read, if one did.
        """
        self.problem, self._unread = problem, unread
        options, self.algorithm = _settled(problem, given)
        self._params = parameters(options, self.algorithm) if self.algorithm.params else None
        in_force = {  # for the log, with the algorithm's defaults filled in
            "params": self._params and self._params.model_dump(by_alias=True),
            "rounds": self.algorithm.rounds and (options.rounds or self.algorithm.rounds),
        }
        self.options = options = options.model_copy(update=in_force)
        self.improvements = improvements(options, self.algorithm)
        self.network = self._network()
        if options.save_tree and not (self.algorithm.tree or options.tree or options.tree_file):
            raise InputError(f"{options.algorithm} forms no tree to save", options.save_tree)
        self.outputs = Outputs(problem, options)
        threads = options.threads or available_cores()
        self.budget = Budget(options.max_tuples, options.memory_limit, options.time_limit, threads)
        self.observer: Observer | None = None

    @classmethod
    def reading(cls, read: Callable[[], Problem], file: str, given: Mapping[str, Any]) -> "Run":
        """A run on the problem that `read` gives. A limit can end it while reading."""
        try:
            return cls(read(), given)
        except StoppedError as stop:
            nothing = Problem(Path(file).name)
            nothing.sources.append(file)
            return cls(nothing, given, stop)

    def progress(self) -> str:
        """One line on how far it has come. Safe to call from another thread."""
        stage = self.observer.progress() if self.observer else "planning"
        return f"{self.budget.elapsed():.0f} s  {stage}"

    def prepare(self) -> tuple[Instance, Layout]:
        options, algorithm, on = self.options, self.algorithm, self.improvements
        ub = self.problem.ub if options.ub is None else options.ub
        fine, local = bool(on.diffusion or on.matching), algorithm.tree is None
        instance = Instance(self.problem, ub, fine, self.budget, local, algorithm.whole_rules)
        if options.tree_file:
            from dcte.solving.saved_tree import saved_layout

            return instance, saved_layout(options.tree_file, instance, self.budget)
        request = Request(
            formation=options.tree,
            default_tree=algorithm.tree,
            split=options.split,
            default_split=algorithm.split,
            seed=options.seed,
            neighbourhood=algorithm.neighbourhood,
        )
        return instance, layout_for(instance, request, self.budget)

    async def finish(self) -> Result:
        with ExitStack() as stack:
            stack.enter_context(fewer_collections())
            stack.callback(self.budget.close)
            log = self.outputs.open_log(stack)
            try:
                result = await self._solve(log)
                if log:
                    log.finish(result)
            finally:
                if log and (failure := log.close()):
                    self.outputs.errors.append(failure)
            self.outputs.write(result)
        return result

    async def _solve(self, log: LogWriter | None) -> Result:
        options, algorithm, budget = self.options, self.algorithm, self.budget
        try:
            if self._unread:
                raise self._unread
            instance, layout = self.prepare()
            job = self._job(instance, layout)
        except StoppedError as stop:
            if log:
                log.start(self.problem, self.network, None)
            return self._unstarted(stop)
        if log:
            log.start(self.problem, self.network, layout)
        self.observer = observer = Observer(instance, layout, job, log)
        try:
            both_ways = algorithm.exact_pass == "both ways"
            if algorithm.exact_pass and (no := refusal(instance, layout, budget, both_ways)):
                raise no
            if options.engine == "dask":
                from dcte.agents.dask.launch import solve_on_cluster

                ended = await solve_on_cluster(job, observer, instance, layout, options)
            else:
                ended = await run_local(job, observer)
        except StoppedError as stop:
            ended = EngineResult({}, stop)
        if ended.stop and ended.stop.__cause__ and os.environ.get("DCTE_DEBUG"):
            raise ended.stop.__cause__
        if algorithm.exact_pass and ended.stop and ended.stop.limit in ("memory", "tuples"):
            advised = StoppedError(ended.stop.limit, f"{ended.stop.reason}. {ADVICE}")
            ended = replace(ended, stop=advised)
        return observer.result(ended, options.algorithm, budget.elapsed())

    def _network(self) -> NetworkSettings:
        settings = self.problem.network
        if self.algorithm.centralised:
            if self.options.loss or self.options.outages or self.options.crashes:
                raise InputError(
                    f"{self.options.algorithm} is centralised: it has no network to fail"
                )
            return NetworkSettings(latency=0.0, check_time=settings.check_time)
        given = {name: getattr(self.options, name) for name in _NETWORK_OPTIONS}
        settings = settings.model_copy(update={k: v for k, v in given.items() if v is not None})
        if settings.faulty and self.options.engine == "dask":
            raise InputError("loss, outages and crashes are simulated by the local engine only")
        return settings

    def _job(self, instance: Instance, layout: Layout) -> Job:
        options, algorithm, agents = self.options, self.algorithm, layout.holdings.agents
        with_tables = options.log_tables or bool(options.report and not options.log)
        settings = RunSettings(
            k=instance.k,
            grain=instance.scale.grain,
            agents=len(agents),
            variables=len(instance.sizes),
            links=sum(len(scope) - 1 for scope in {t.scope for t in instance.tables} if scope),
            formation=layout.formation,
            r=options.r,
            filter=options.filter or ("mcte" if options.filter_r else algorithm.filter),
            filter_r=options.filter_r,
            improvements=self.improvements,
            auto=bool(algorithm.improved),
            seed=options.seed,
            rounds=options.rounds,
            params=self._params,
            max_bytes=options.max_bytes,
            logged=bool(options.log or options.report),
            explain=with_tables and len(instance.tables) <= _MAX_EXPLAINED_FUNCTIONS,
        )
        try:
            network = Network(self.network, agents, options.seed)
        except InputError as error:
            flagged = options.outages or options.crashes  # then the file may not be at fault
            raise error.at(None if flagged else next(iter(self.problem.sources), None)) from None
        briefs = briefs_for(instance, layout, algorithm.neighbourhood)
        return Job(agents, briefs, settings, algorithm, network, self.budget)

    def _unstarted(self, stop: StoppedError) -> Result:
        unknown = dict.fromkeys(("cost", "lower_bound", "upper_bound"))
        spent: dict[str, Any] = dict.fromkeys(Totals.model_fields, 0)
        return Result(
            status="unknown",
            stopped_by=stop.limit,
            reason=f"before the agents started, {stop.reason}",
            algorithm=self.options.algorithm,
            objective=self.problem.objective,
            assignment=None,
            tree=unformed_tree(self.options.tree or "planned"),
            edges=[],
            iterations=[],
            agents=[],
            totals=Totals(**spent | {"seconds": round(self.budget.elapsed(), 3)}),
            trace=[TracePoint(round=0, best_cost=None, **spent, **unknown)],
            **unknown,
        )

    def warn_of_outputs(self, depth: int = 3) -> None:
        """`depth` is how many calls up the user's own code is."""
        for error in self.outputs.errors:
            warnings.warn(str(error), stacklevel=depth)


def _settled(problem: Problem, given: Mapping[str, Any]) -> tuple[Options, Algorithm]:
    """The caller's options over the scenario's. What the caller's rule out is dropped."""
    given = {_plural(name): value for name, value in given.items() if value is not None}
    defaults = {_plural(name): value for name, value in problem.run.items()}
    if given.keys() & {"workers", "scheduler", "engine"}:
        defaults |= {"workers": None, "engine": "dask"}
    if given.keys() & {"tree", "tree_file"}:
        defaults |= {"tree": None, "tree_file": None}
    try:
        options = parse_options(defaults | given)
    except InputError as error:
        if error.cause.startswith("unknown option") and not error.cause.endswith("?)"):
            raise InputError(f"{error.cause}: an algorithm's own go in params={{...}}") from None
        raise
    if defaults.get("params"):  # they are for the scenario's algorithm, and fill in the caller's
        own = parse_options(defaults)
        usual = own.params or {} if own.algorithm == options.algorithm else {}
        chosen = options.params or {} if "params" in given else {}
        options = options.model_copy(update={"params": usual | chosen})
    try:
        return options, check_options(options, defaults.keys() - given.keys())
    except InputError as error:
        blamed = "algorithm" if error.cause.startswith("unknown algorithm") else None
        blamed = "params" if " parameter" in error.cause else blamed
        if blamed in defaults and blamed not in given:
            raise InputError(f"run: {error.cause}", next(iter(problem.sources), None)) from None
        raise


def _plural(name: str) -> str:
    return "params" if name == "param" else name
