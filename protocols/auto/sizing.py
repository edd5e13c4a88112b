"""Finding out, before any table is built, whether the exact pass is cheap."""

from typing import Any

from dcte.inference.buckets import Buckets
from dcte.inference.nogoods import count_tails
from dcte.protocols.agent import Agent
from dcte.protocols.auto.plans import IterationPlan, Schedule, Size
from dcte.protocols.auto.probing import Prober
from dcte.protocols.auto.schedule import AutoSchedule
from dcte.protocols.dcte import buckets_of
from dcte.protocols.effects import Steps
from dcte.protocols.messages import Message, Names
from dcte.protocols.passes import downward, upward
from dcte.tables.table import INF, Scope


class Easy(Message):
    """Whether the first iteration is the exact pass, or else what it is, if any fits the limits."""

    easy: bool
    plan: IterationPlan | None

    def body(self, names: Names) -> dict[str, Any]:
        return {"easy": self.easy, "next": self.plan and self.plan._asdict()}


def _tuples(agent: Agent, scope: Scope) -> int:
    count = 1
    for variable in scope:
        if (count := count * agent.sizes[variable]) >= INF:
            return INF
    return count


def _common(sizes: list[int]) -> int:
    """The one size that is not 1, or 0 if there are several."""
    distinct = set(sizes) - {1}
    return max(distinct, default=1) if len(distinct) < 2 else 0


def own_size(agent: Agent, buckets: Buckets) -> Size:
    """What the exact pass would build in this agent alone."""
    contexts = [agent.separator, *(node.context for node in buckets.buckets.values())]
    sizes = [_tuples(agent, context) for context in contexts]
    return Size(
        total=min(INF, sum(sizes[1:])),
        largest=max(sizes),
        arity=max(map(len, contexts)) + 1,
        inputs=sum(table.count for table in agent.functions),
        tails=min(INF, count_tails(agent.functions)),
        domain=_common([*agent.sizes.values()]),
    )


def exact_size(agent: Agent, buckets: Buckets) -> Steps[Size]:
    """Add up the exact pass's size towards the root."""

    def fold(heard: list[Size]) -> Size:
        parts = [own_size(agent, buckets), *heard]
        return Size(
            total=min(INF, sum(part.total for part in parts)),
            largest=max(part.largest for part in parts),
            arity=max(part.arity for part in parts),
            inputs=sum(part.inputs for part in parts),
            tails=min(INF, sum(part.tails for part in parts)),
            domain=_common([part.domain for part in parts]),
        )

    return upward(agent, Size, fold)


def first_plan(
    agent: Agent, schedule: Schedule, prober: Prober | None
) -> Steps[IterationPlan | None]:
    """The root learns the exact pass's size, and tells all the first plan, if any."""
    if not agent.settings.options.shortcuts:
        return schedule.first(None)
    size = yield from exact_size(agent, prober.buckets if prober else buckets_of(agent))

    def decide() -> Easy:
        easy = schedule.is_easy(size)
        iterating = not easy and schedule.can_begin(size)
        return Easy(easy=easy, plan=schedule.first(size) if iterating else None)

    decided = yield from downward(agent, Easy, decide)
    return IterationPlan() if decided.easy else decided.plan


def is_worth_keeping(agent: Agent) -> Steps[bool]:
    """Whether a problem that will change should get the exact pass, which can be updated."""
    size = yield from exact_size(agent, buckets_of(agent))
    return (
        yield from downward(agent, Easy, lambda: Easy(easy=can_keep(agent, size), plan=None))
    ).easy


def can_keep(agent: Agent, size: Size) -> bool:
    schedule = AutoSchedule(agent, 0, searching=True)
    tuning = agent.settings.tuning
    # Most changes reach the largest table, so that must be small, or a small part of the whole.
    most = max(tuning.kept_per_input * size.inputs, tuning.kept_share * size.total)
    small = size.total <= tuning.kept_tuples and size.largest <= most
    return schedule.is_easy(size) or (small and schedule.fits(size))
