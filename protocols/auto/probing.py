"""The messages of a probing iteration: mini-bucket bounds up, then a probe down and back."""

from functools import partial
from typing import Any

from dcte.inference.buckets import stored_bytes
from dcte.inference.miniclusters import Recipe
from dcte.inference.probing import Probe
from dcte.protocols.agent import Agent
from dcte.protocols.auto.plans import Effort, Findings, IterationPlan
from dcte.protocols.dcte import buckets_of, busy_if_wide
from dcte.protocols.effects import Bound, Busy, LogDetail, Send, Steps
from dcte.protocols.messages import CF, Index, Message, Names, WireCost
from dcte.protocols.passes import gather, receive
from dcte.tables.beam import BeamWidth
from dcte.tables.table import INF, Table


class Below(CF):
    """Going up: functions whose sum is a lower bound on the cost of the sender's subtree."""

    exact: bool
    arity: Index  # of the widest sum in the subtree
    agents: Index
    effort: Effort

    def body(self, names: Names) -> dict[str, Any]:
        return {"stage": "bounds", "exact": self.exact, "r": self.arity}


class Probed(CF):
    """The separator's most promising tuples, each with a bound on the whole problem's cost."""

    def body(self, names: Names) -> dict[str, Any]:
        return {"stage": "probe"}


class Narrowed(Probed):
    """A probe that has already dropped tuples to stay within its width."""

    cut: WireCost  # their least bound, which caps the lower bound that this probe can prove

    def body(self, names: Names) -> dict[str, Any]:
        return {**super().body(names), "cut": names.cost(self.cut)}


class Back(CF):
    """The tuples that survived the sender's subtree, with its exact costs in their bounds."""

    cut: WireCost  # the least bound of the tuples dropped to stay within the width
    effort: Effort
    kept: Index  # bytes that the subtree keeps, to recall its choices

    def body(self, names: Names) -> dict[str, Any]:
        return {"stage": "answer", "cut": names.cost(self.cut)}


def _constant(details: dict[str, Any], names: Names) -> dict[str, Any]:
    return details


class Prober:
    """One agent's part in probing iterations. It keeps its buckets and bounds between them."""

    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        self.floor = 0  # a constant among the root's functions, which cost shifting put there
        self.buckets = buckets_of(agent)
        self._heard: dict[int, Below] = {}
        self._sent: Below | None = None

    def _send(self, receiver: int, message: Message, probe: Probe) -> Steps[None]:
        """The log also learns what `probe` has dropped since it last sent."""
        if self._agent.settings.logged:
            dropped = {"filtered": probe.filtered, "no_room": probe.no_room}
            probe.filtered = probe.no_room = 0
            yield LogDetail(partial(_constant, {"dropped": dropped}))
        yield Send(receiver, message)

    def send_bounds(self, recipe: Recipe, costs_moved: bool) -> Steps[None]:
        """Mini-bucket elimination: add the children's bounds, project, and send the result up."""
        agent, buckets = self._agent, self.buckets
        reuse = agent.settings.options.shortcuts and not costs_moved
        if reuse and self._sent and self._sent.exact:
            return  # both ends know that an exact message still stands
        self._sent = None
        buckets.clear()
        self._heard = {c: m for c, m in self._heard.items() if reuse and m.exact}
        due = [child for child in agent.children if child not in self._heard]
        self._heard |= yield from gather(due, Below)
        heard = [self._heard[child] for child in agent.children]
        for child, message in self._heard.items():
            buckets.children[child].exact = message.exact
        yield from busy_if_wide(agent, recipe.limit)
        before = agent.calculator.work
        tables = [*agent.functions, *(table for message in heard for table in message.functions)]
        functions = buckets.project(tables, agent.k, recipe, self.floor)
        stored = sum(stored_bytes(node.sent) for node in buckets.buckets.values())
        self._sent = Below(
            functions=tuple(functions),
            exact=buckets.top.exact,
            arity=max([buckets.arity, *(message.arity for message in heard)]),
            agents=1 + sum(message.agents for message in heard),
            effort=Effort(
                agent.calculator.work - before + sum(m.effort.work for m in heard),
                stored + sum(m.effort.memory for m in heard),
            ),
        )
        if agent.parent is not None:
            yield Send(agent.parent, self._sent)

    def start(self, plan: IterationPlan) -> Steps[Findings]:
        """The root's part: note the bound that has come up, and probe."""
        assert self._sent is not None
        bound = sum(table.least for table in self._sent.functions)
        yield Bound(min(bound, self._agent.k), self._sent.arity, closing=False)
        return (yield from self.from_the_top(plan))

    def from_the_top(self, plan: IterationPlan) -> Steps[Findings]:
        """Probe from the empty tuple."""
        assert self._sent is not None
        sent, k = self._sent, self._agent.k
        bound = sum(table.least for table in sent.functions)
        rows = Table.constant(bound if bound < k else INF)
        back = yield from self._probe(self._new_probe(plan, INF), rows, plan)
        cost = back.functions[0].least
        lower = min(cost, back.cut, k)
        efforts = sent.effort, back.effort
        return Findings(lower, cost, sent.arity, bound, *efforts, sent.agents, min(back.cut, k))

    def answer(self, asked: Probed, plan: IterationPlan) -> Steps[None]:
        assert self._agent.parent is not None
        probe = self._new_probe(plan, asked.cut if isinstance(asked, Narrowed) else INF)
        probing = self._probe(probe, asked.functions[0], plan)
        del asked
        yield from self._send(self._agent.parent, (yield from probing), probe)

    def _new_probe(self, plan: IterationPlan, cut: int) -> Probe:
        width, settings = BeamWidth(plan.width, plan.spare or plan.width, cut), self._agent.settings
        return Probe(
            self.buckets, self._agent.k, width, settings.logged, settings.tuning.merge_from_rows
        )

    def _is_at_once(self, plan: IterationPlan) -> bool:
        """Whether to probe sibling subtrees at the same time.

        A narrow probe spends its time on hops, so that pays. A wide one spends it on tuples, and
        gains more if what one subtree rules out spares the next. That also saves bytes.
        """
        settings = self._agent.settings
        thrifty = settings.pinned or settings.options.max_bytes
        return not thrifty and plan.width <= settings.tuning.at_once_width

    def _probe(self, probe: Probe, rows: Table, plan: IterationPlan) -> Steps[Back]:
        """Run `probe` on `rows`, with a message down and back for each child that it visits."""
        work = -self._agent.work
        steps = probe.run(rows.as_sparse(), at_once := self._is_at_once(plan))
        del rows
        # Large tables are kept in lists and popped, so that no name here keeps one alive.
        answers: list[Table | None] = [None]
        while True:
            try:
                child, asked = steps.send(answers.pop())
            except StopIteration as finish:
                effort = Effort(work + self._agent.work - probe.sorting, probe.peak)
                rows = finish.value
                return Back(functions=(rows,), cut=probe.cut, effort=effort, kept=probe.held)
            if child is None:
                yield Busy()
                answers.append(None)
                continue
            if asked:
                narrowed = probe.cut < INF and (plan.spare or plan.width) < plan.width
                kind = partial(Narrowed, cut=probe.cut) if narrowed else Probed
                yield from self._send(child, kind(functions=(asked.pop(),)), probe)
                if at_once:
                    answers.append(None)
                    continue
            back = yield from receive(child, Back)
            work += back.effort.work
            probe.cut = min(probe.cut, back.cut)
            probe.hold(back.effort.memory)
            probe.hold(back.kept - back.effort.memory)
            answers.append(back.functions[0])
            del back
