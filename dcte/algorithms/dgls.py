"""Distributed guided local search (Deng, Wang and An, 2026)."""

from collections.abc import Mapping

from pydantic import Field

from dcte.algorithms.breakout import Manner, Penalties, Reach, move_or_stick
from dcte.plugin import (
    HARD,
    Agent,
    Line,
    Names,
    Params,
    Steps,
    Value,
    View,
    gather,
    register,
    run_rounds,
    tell,
)

Mark = tuple[int, int]  # a constraint's number, and the variable that found it violated


class DglsParams(Params):
    gamma: float = Field(0.5, ge=0, le=1)  # evaporation: penalties are scaled by it each round
    manner: Manner = "M"
    scope: Reach = "C"


class Marked(Value):
    """The sender's values, and the constraints shared with the receiver that it penalises."""

    marks: tuple[Mark, ...]

    def body(self, names: Names) -> dict[str, object]:
        return {**super().body(names), "marked_by": [names.variable(x) for _, x in self.marks]}


@register("dgls", tree=None, whole_rules=True, params=DglsParams)
def dgls(agent: Agent) -> Steps[None]:
    view, params = View(agent), agent.params
    penalties = {x: Penalties(view, x, params.manner, params.gamma) for x in agent.variables}
    places: dict[int, list[tuple[Penalties, int]]] = {}  # by constraint
    for x, lines in view.lines.items():
        for place, line in enumerate(lines):
            places.setdefault(line.number, []).append((penalties[x], place))

    def play(round: int) -> Steps[Mapping[int, int]]:
        marked = []
        for x in (yield from move_or_stick(view, penalties)) if round > 1 else ():
            paid = zip(view.lines[x], penalties[x].paid(), strict=True)
            marked += [line for line, cost in paid if agent.random.random() < _badness(line, cost)]
        yield from _announce(view, marked)
        heard = yield from gather(agent.neighbours, Marked)
        markers: dict[int, list[int]] = {}
        for line in marked:
            markers.setdefault(line.number, []).append(line.variable)
        for message in heard.values():
            for number, x in message.marks:
                markers.setdefault(number, []).append(x)
        for penalised in penalties.values():
            penalised.evaporate()
        for number, variables in markers.items():
            for penalised, place in places[number]:
                penalised.penalise(place, params.scope, variables)
        view.hear(heard)
        return view.own

    return run_rounds(agent, play)


def _badness(line: Line, cost: int) -> float:
    """Where a cost lies between its table's least and greatest, from 0 to 1."""
    least, greatest = line.table.least, line.table.greatest
    return 1 if cost >= HARD else (cost - least) / max(greatest - least, 1)


def _announce(view: View, marked: list[Line]) -> Steps[None]:
    marks: dict[int, list[Mark]] = {}
    for line in marked:
        for owner in {view.agent.owners[y] for y in line.others}:
            marks.setdefault(owner, []).append((line.number, line.variable))
    for variables, receivers in view.audiences.items():
        values = {x: view.values[x] for x in variables}
        yield from tell([n for n in receivers if n not in marks], Marked(values=values, marks=()))
        for other in filter(marks.__contains__, receivers):
            yield from tell((other,), Marked(values=values, marks=tuple(marks[other])))
