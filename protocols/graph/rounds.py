"""The loop that every algorithm with synchronous rounds runs."""

from collections.abc import Callable, Mapping

from dcte.protocols.agent import Agent
from dcte.protocols.effects import Chosen, Gather, SendAll, Steps
from dcte.protocols.graph.best_round import ValueHistory
from dcte.protocols.graph.view import View
from dcte.protocols.messages import Message
from dcte.protocols.passes import Kind

_BATCH = 1000  # rounds, after which the agents settle which was best


def run_rounds(agent: Agent, play: Callable[[int], Steps[Mapping[int, int]]]) -> Steps[None]:
    """`play(round)` gives the agent's own values, in a mapping that it will not change again.

    They are reported in each round, and the agent ends by keeping those of the best round.
    """
    record, chosen = ValueHistory(agent), Chosen({})
    for round in agent.rounds():
        values = yield from play(round)
        if values is not chosen.values:
            chosen = Chosen(values)
        yield chosen
        record.add(round, values)
        if round == agent.settings.rounds or not round % _BATCH:
            yield from record.settle()


def local_search(view: View, step: Callable[[], Steps[None] | None]) -> Steps[None]:
    """Round 1 exchanges the first values. Each later one calls `step`, then exchanges them again.

    `step` calls `view.move`. It is a plain function, or a generator if it has messages of its own.
    """

    def play(round: int) -> Steps[Mapping[int, int]]:
        if round > 1 and (steps := step()):
            yield from steps
        yield from view.exchange_values()
        return view.own

    return run_rounds(view.agent, play)


def exchange_about(
    view: View, kind: type[Kind], write: Callable[[tuple[int, ...]], Message]
) -> Steps[dict[int, Kind]]:
    """Send each neighbour `write(the agent's variables that concern it)`, and hear one back."""
    if not view.audiences:
        return {}
    for variables, receivers in view.audiences.items():
        yield SendAll(receivers, write(variables))
    received: dict[int, Kind] = yield Gather(view.agent.neighbours, kind)
    return received
