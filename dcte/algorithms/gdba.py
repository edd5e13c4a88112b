"""Generalised distributed breakout (Okamoto, Zivan and Nahon, 2016)."""

from typing import Literal

from dcte.algorithms.breakout import Manner, Penalties, Reach, move_or_stick, worst
from dcte.plugin import Agent, Line, Params, Steps, View, local_search, register


class GdbaParams(Params):
    manner: Manner = "M"
    violation: Literal["NZ", "NM", "MX"] = "NM"  # not zero, not the least, or the greatest
    scope: Reach = "T"


@register("gdba", tree=None, whole_rules=True, params=GdbaParams)
def gdba(agent: Agent) -> Steps[None]:
    view, params = View(agent), agent.params
    penalties = {x: Penalties(view, x, params.manner) for x in agent.variables}

    def violated(line: Line, cost: int) -> bool:
        if params.violation == "MX":
            return cost >= worst(line)
        return cost > (line.table.least if params.violation == "NM" else 0)

    def step() -> Steps[None]:
        for x in (yield from move_or_stick(view, penalties)):
            for place, cost in enumerate(penalties[x].paid()):
                if violated(view.lines[x][place], cost):
                    penalties[x].penalise(place, params.scope, (x,))

    return local_search(view, step)
