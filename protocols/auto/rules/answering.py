"""Lists of solutions and marginals, from a probe along a line that retains its merged rows.

`inference/line_paths.py` has the method. Both go from the last leg to the first. A list then goes
forward again, so that each owner learns which of its paths were completed.
"""

from typing import Any

import numpy as np

from dcte.inference.line import LineProbe
from dcte.inference.line_paths import Paths
from dcte.inference.prices import PriceScale
from dcte.protocols.agent import Agent
from dcte.protocols.auto.rules.line import Leg, LineMessage
from dcte.protocols.effects import Listed, Marginals, Send, Steps
from dcte.protocols.messages import Index, Names
from dcte.protocols.passes import receive
from dcte.tables.kernels.fields import DEAD
from dcte.tables.keys import Ints


class Endings(LineMessage):
    """Going back: the best paths from rows of the receiver's beam to the end, and their rises."""

    rows: tuple[Index, ...]
    rises: tuple[Index, ...]

    def body(self, names: Names) -> dict[str, Any]:
        return {"stage": "endings", "solutions": len(self.rows)}


class Wholes(LineMessage):
    """Going forward: for each solution in turn, its path among the receiver's `Endings`."""

    paths: tuple[Index, ...]

    def body(self, names: Names) -> dict[str, Any]:
        return {"stage": "listing", "solutions": len(self.paths)}


class Rises(LineMessage):
    """Going back: the least rise from each row of the receiver's beam to the end."""

    packed: bytes

    def tuples(self) -> int:
        return len(self.packed) // 8

    def body(self, names: Names) -> dict[str, Any]:
        return {"stage": "marginals", "rows": self.tuples()}


def list_paths(
    agent: Agent, legs: list[Leg], probe: LineProbe, count: int, most: int
) -> Steps[int]:
    """The `count` best that rise by less than `most`, on the prices' scale.

    Returns the last one's rise to the owner of the first leg if there are so many, or else DEAD.
    """
    trails: dict[int, tuple[Ints, Ints]] = {}
    first = Paths(*np.zeros((2, 0), dtype=np.int64))
    for leg in reversed(legs):
        paths = Paths(*np.zeros((2, 1), dtype=np.int64))
        if leg.after is not None:
            heard = yield from receive(leg.after, Endings)
            paths = Paths(_array(heard.rows), _array(heard.rises))
        for x in reversed(leg.variables):
            agent.charge(len(probe.arcs[x].rises) + len(paths.rows))
            paths, values, places = probe.arcs[x].lengthen(
                paths, count, most, agent.calculator.budget
            )
            trails[x] = values, places
        if leg.before is None:
            first = paths
        else:
            yield Send(leg.before, Endings(rows=paths.rows.tolist(), rises=paths.rises.tolist()))
    listed = {}
    for leg in legs:
        chosen = np.arange(len(first.rows))
        if leg.before is not None:
            chosen = _array((yield from receive(leg.before, Wholes)).paths)
        for x in leg.variables:
            listed[x], chosen = (part[chosen] for part in trails.pop(x))
        if leg.after is not None:
            yield Send(leg.after, Wholes(paths=chosen.tolist()))
    yield Listed(listed)
    return int(first.rises[-1]) if len(first.rises) == count else DEAD


def note_totals(
    agent: Agent,
    legs: list[Leg],
    probe: LineProbe,
    scale: PriceScale,
    best: int,
    cut: int,
    exact: bool,
) -> Steps[None]:
    """`best` is on the prices' scale. A total is a real solution's only if the line is `exact`."""
    totals = {}
    for leg in reversed(legs):
        onward = np.zeros(1, dtype=np.int64)
        if leg.after is not None:
            onward = np.frombuffer((yield from receive(leg.after, Rises)).packed, dtype=np.int64)
        for x in reversed(leg.variables):
            agent.calculator.budget.check()
            agent.charge(len(probe.arcs[x].rises))
            onward, rises = probe.arcs[x].least_rises(onward, agent.variables[x])
            totals[x] = scale.bounds(np.where(rises < DEAD, best + rises, DEAD))
        if leg.before is not None:
            yield Send(leg.before, Rises(packed=onward.tobytes()))
    lower = {x: np.minimum(costs, cut) for x, costs in totals.items()}
    yield Marginals(lower, totals if exact else {})


def _array(numbers: tuple[int, ...]) -> Ints:
    return np.array(numbers, dtype=np.int64)
