"""What a party can say of a run, in its log and its result: its part, and the standing."""

import math
from collections.abc import Mapping
from typing import Any

from dcte.agents.actor import Actor, AgentTotals
from dcte.agents.envelope import Stamp
from dcte.common.limits import Budget, StoppedError
from dcte.common.units import show_cost, show_count
from dcte.model.network import NetworkSettings
from dcte.model.options import Options
from dcte.model.result import AgentLoad, Cluster, Party, RunResult, Tree, TreeEdge
from dcte.planning.instance import Instance, UserNames
from dcte.protocols.formation.spanning import COORDINATOR
from dcte.solving.history import Epoch
from dcte.solving.observer.counts import edges_of, iteration_of, totals_of
from dcte.solving.observer.log_writer import LogWriter
from dcte.solving.observer.named_tree import unformed_tree
from dcte.solving.observer.observer import shown_stop, why_no_proof
from dcte.solving.observer.outlined import Outlined
from dcte.solving.observer.trace import trace_of
from dcte.solving.party.agreement import Agreement, PartyNames
from dcte.solving.party.exchange import Exchange
from dcte.solving.party.tally import Tallier
from dcte.tables.table import Scope


class PartyRecord:
    def __init__(
        self, exchange: Exchange, options: Options, network: NetworkSettings, budget: Budget
    ) -> None:
        self._exchange, self._me = exchange, exchange.me
        self._options, self._network, self._budget = options, network, budget
        self.log: LogWriter | None = None
        self._names: PartyNames | None = None
        self._tree = unformed_tree(options.tree or "none")
        self._bounds: tuple[Any, Any] | None = None
        self._logged = 0  # iterations
        self._best: object = None

    def begin(self, agreement: Agreement, instance: Instance | None, formation: str) -> None:
        """A run that ended before the parties had agreed has no instance."""
        places = {number: place for place, number in enumerate(agreement.numbers)}
        self._names = PartyNames(agreement.agents, instance, places)
        self._tree = unformed_tree(formation)
        if self.log:
            numbers = (
                dict(zip(instance.variables, agreement.numbers, strict=True)) if instance else {}
            )
            party = {"name": self._me, "run": agreement.run.hex(), "numbers": numbers}
            owners = [variable.owner or self._me for variable in agreement.problem.variables]
            outlined = Outlined(agreement.problem, agreement.agents, owners)
            self.log.start(outlined, self._network, Epoch(), briefed=[], party=party)
        self._exchange.begin_books(agreement.agents, self._names, self.log)

    def progress(self) -> str | None:
        if not self._bounds:
            return None
        lower, upper = map(show_cost, self._bounds)
        return f"bounds {lower} to {upper}  {show_count(self._exchange.meter.messages)} messages"

    def follow(self, actor: Actor, tallier: Tallier, is_over: bool = False) -> None:
        """Take note of the tree, a better solution and ended iterations, if any is new."""
        incumbent, log = tallier.incumbent, self.log
        stamp = Stamp(self._exchange.clock, self._exchange.depth, actor.id, 0)
        if tallier.root and actor.machine.agent.has_tree and self._tree.root is None:
            self._tree = self._own_tree(actor, tallier.root)
            if log:
                log.tree(stamp, self._tree)
        self._bounds = incumbent.bounds() if self._tree.root or incumbent.best else None
        if not log:
            return
        if incumbent.best and tallier.standing.best and incumbent.best is not self._best:
            self._best = incumbent.best
            self._log_values(log, stamp, tallier.standing.best.iteration, incumbent.best.values)
        for iteration, moment in sorted(tallier.moments.items()):
            if self._logged < iteration < tallier.standing.iteration + is_over:
                self._logged = iteration
                log.iteration(moment)
        log.settled(math.inf)

    def _log_values(
        self, log: LogWriter, stamp: Stamp, round: int, values: Mapping[int, int]
    ) -> None:
        assert self._names and self._names.instance
        instance = self._names.instance
        own = [(x, v) for x, v in enumerate(instance.problem.variables) if v.owner == self._me]
        names = UserNames((), [v.name for _, v in own], [v.values for _, v in own], instance.scale)
        log.values(stamp, round, {place: values[x] for place, (x, _) in enumerate(own)}, names)

    def _own_tree(self, actor: Actor, root: str) -> Tree:
        """Its own cluster, and of each neighbour's only the separator."""
        agent, names = actor.machine.agent, self._names
        assert names and names.instance

        def named(variables: Scope) -> list[str]:
            return [names.variable(x) for x in sorted(variables)]

        clusters = [
            Cluster(agent=self._me, chi=named(agent.chi), psi=names.instance.function_names)
        ]
        edges = []
        for other, separator in agent.separators.items():
            clusters.append(Cluster(agent=names.agent(other), chi=named(separator), psi=[]))
            ends = (
                (names.agent(other), self._me)
                if other == agent.parent
                else (self._me, names.agent(other))
            )
            edges.append(TreeEdge(agents=ends, separator=named(separator)))
        gatherer = names.agent(COORDINATOR) if self._tree.formation == "gathered" else None
        whole = {"root": root, "clusters": clusters, "edges": edges, "gathered_by": gatherer}
        return self._tree.model_copy(update=whole | {"central": self._tree.formation == "given"})

    def result(
        self,
        agreement: Agreement,
        actor: Actor | None,
        tallier: Tallier | None,
        stop: StoppedError | None,
    ) -> RunResult:
        if self._names is None:
            self.begin(agreement, None, self._tree.formation)
        meter, connection = self._exchange.meter, self._exchange.connection
        load = actor.load() if actor else AgentTotals()
        load = load._replace(clock=max(load.clock, self._exchange.clock))
        totals = totals_of(meter, [load], self._budget.elapsed())
        answer: dict[str, Any] = dict.fromkeys(("cost", "lower_bound", "upper_bound", "assignment"))
        answer |= {"status": "unknown", "iterations": []}
        reason = stop and stop.reason
        if actor and tallier:
            self.follow(actor, tallier, is_over=True)
            incumbent, moments = tallier.incumbent, list(tallier.moments.values())
            own = {v.name for v in agreement.problem.variables if v.owner == self._me}
            values = incumbent.assignment()
            answer = {
                "status": incumbent.status(),
                "cost": incumbent.cost(),
                **dict(zip(("lower_bound", "upper_bound"), incumbent.bounds(), strict=True)),
                "assignment": None
                if values is None
                else {x: a for x, a in values.items() if x in own},
                "iterations": [iteration_of(moment, meter) for moment in moments],
                "trace": trace_of(moments, meter, totals, incumbent, incumbent.sign),
            }
            stop = shown_stop(stop, incumbent.status() in ("optimal", "infeasible"))
            reason = stop.reason if stop else why_no_proof(incumbent)
        own_load = {"work": load.work, "peak_tuples": load.peak_tuples}
        result = RunResult(
            **answer,
            stopped_by=stop.limit if stop else None,
            reason=reason,
            algorithm=self._options.algorithm,
            objective=agreement.problem.objective,
            tree=self._tree,
            edges=edges_of(meter, agreement.agents),
            agents=[AgentLoad(agent=self._me, values=answer["assignment"] or {}, **own_load)],
            totals=totals,
            party=Party(
                name=self._me,
                parties=agreement.agents,
                frames=connection.frames,
                frame_bytes=connection.bytes,
                resent_frames=connection.resent,
            ),
        )
        if self.log:
            self.log.finish(result)
        return result
