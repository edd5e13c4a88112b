"""The messages of a probe along a line. `inference/line.py` has the method and the arithmetic.

1. Sketches of the variables go up the spanning tree, and the root puts the variables in order. Each
   owner hears of its *legs*: the stretches of the line that are its own.
2. What each constraint must still pay goes from the last leg to the first.
3. The beam goes from the first leg to the last, and what it found goes up the tree and down.
4. If that is a better solution, its row is traced back, and each owner learns its values.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from dcte.inference.line import LineProbe, Outlook, Rows
from dcte.inference.line_order import ORDERS, Sketch, neighbourhood
from dcte.inference.prices import LocalProblem
from dcte.protocols.agent import Agent
from dcte.protocols.auto.rules.pricing import Market
from dcte.protocols.effects import Busy, Send, Steps, busy_until_loaded
from dcte.protocols.messages import Index, Message, Names, WireCost
from dcte.protocols.passes import Position, downward, gather, receive, upward
from dcte.tables.kernels.fields import DEAD
from dcte.tables.table import INF

_LONG_ROWS = 20_000


class Leg(NamedTuple):
    owner: int
    held: bool  # its variables keep their values in the best solution
    variables: tuple[int, ...]
    before: int | None  # the owner of the leg before it
    after: int | None


class LineMessage(Message):
    type: ClassVar[str] = "LINE"


class Sketches(LineMessage):
    sketches: tuple[Sketch, ...]

    def body(self, names: Names) -> dict[str, Any]:
        return {"stage": "sketch", "variables": len(self.sketches)}


class Legs(LineMessage):
    """Those of the receiver's subtree, in order."""

    legs: tuple[Leg, ...]

    def body(self, names: Names) -> dict[str, Any]:
        return {"stage": "order", "legs": len(self.legs)}


class Ahead(LineMessage):
    """An `Outlook`."""

    open: dict[int, bytes]
    used: tuple[int, ...]
    bound: int

    def body(self, names: Names) -> dict[str, Any]:
        return {"stage": "bounds", "constraints": len(self.open)}


class Onward(LineMessage):
    """The beam: each row's key, in `words` words, and its bound on the prices' scale."""

    words: Index
    keys: bytes
    bounds: bytes
    cut: int

    def tuples(self) -> int:
        return len(self.bounds) // 8

    def body(self, names: Names) -> dict[str, Any]:
        return {"stage": "probe", "rows": self.tuples()}


class Reckoning(LineMessage):
    """What the probe found, and what it took."""

    cost: WireCost = INF  # of the best row at the end
    cut: WireCost = INF
    exact_cost: int = DEAD  # the same two, on the prices' scale
    exact_cut: int = DEAD
    work: Index = 0
    memory: Index = 0  # bytes kept until the end
    peak: Index = 0  # and for one step

    def body(self, names: Names) -> dict[str, Any]:
        return {"stage": "answer", "cost": names.cost(self.cost), "cut": names.cost(self.cut)}


class Traced(LineMessage):
    """The row of the receiver's beam that the best solution came from."""

    row: Index

    def body(self, names: Names) -> dict[str, Any]:
        return {"stage": "trace", "row": self.row}


class LineProber:
    """One agent's part in one probe."""

    def __init__(
        self, agent: Agent, position: Position, known: LocalProblem, market: Market, retains: bool
    ) -> None:
        self._retains, self.scale = retains, market.scale
        self._agent, self._position, self._known, self._market = agent, position, known, market
        self.legs: list[Leg] = []
        self.probe: LineProbe

    def run(self, order: int, width: int, free: int, constant: int) -> Steps[Reckoning]:
        """With `free`, only about so many variables may leave their values in the best solution.

        `constant` is the cost of all constraints on no variable. All agents get the same answer.
        """
        agent, market, scale = self._agent, self._market, self._market.scale
        self.legs = yield from self._plan(order, free)
        yield from busy_until_loaded("line")
        cells = min(agent.settings.tuning.cells_a_row * width, agent.settings.tuning.most_cells)
        self.probe = probe = LineProbe(
            self._known, market.buyer, scale, cells, agent.calculator.budget
        )
        probe.retains = self._retains
        start = yield from self._look_back(scale.of(constant))
        end = yield from self._extend(start, width)
        own = Reckoning(work=probe.work, memory=probe.memory, peak=probe.peak)
        if end:
            found = (int(end.bounds.min(initial=DEAD)), end.cut)
            cost, cut = (INF if each >= DEAD else scale.bound(each) for each in found)
            exact = {"exact_cost": found[0], "exact_cut": found[1]}
            own = own.model_copy(update={"cost": cost, "cut": cut, **exact})
        total = yield from upward(self._position, Reckoning, lambda heard: _merged([own, *heard]))
        return (yield from downward(self._position, Reckoning, lambda: total))

    def trace(self) -> Steps[dict[int, int]]:
        """The own values in the last row. No constraint is open there, so there is only one."""
        values = {}
        for leg in reversed(self.legs):
            row = 0 if leg.after is None else (yield from receive(leg.after, Traced)).row
            for x in reversed(leg.variables):
                values[x], row = self.probe.trace_back(x, row)
            if leg.before is not None:
                yield Send(leg.before, Traced(row=row))
        return values

    def _plan(self, order: int, free: int) -> Steps[list[Leg]]:
        me, (parent, children) = self._agent.id, self._position
        heard = yield from gather(children, Sketches)
        sketches = [*self._sketches(), *(s for m in heard.values() for s in m.sketches)]
        legs: Sequence[Leg]
        if parent is None:
            self._agent.charge(sum(1 + len(sketch.constraints) for sketch in sketches))
            held: list[Sketch] = []
            if free:
                chosen = neighbourhood(sketches, free, self._agent.random)
                held = [sketch for sketch in sketches if sketch.variable not in chosen]
                sketches = [sketch for sketch in sketches if sketch.variable in chosen]
            legs = _legs(held, ORDERS[order](sketches))
        else:
            yield Send(parent, Sketches(sketches=tuple(sketches)))
            legs = (yield from receive(parent, Legs)).legs
        towards = {s.owner: child for child, message in heard.items() for s in message.sketches}
        shared: dict[int, list[Leg]] = {agent: [] for agent in (me, *children)}
        for leg in legs:
            shared[towards.get(leg.owner, me)].append(leg)
        for child in children:
            yield Send(child, Legs(legs=tuple(shared[child])))
        return shared[me]

    def _sketches(self) -> list[Sketch]:
        known, buyer = self._known, self._market.buyer
        on: dict[int, list[int]] = {x: [] for x in known.sizes}
        for number, x in buyer.table_prices:
            on[x].append(2 * number)
        for part in known.rules:
            for x in part.terms:
                on[x].append(2 * part.shape.number + 1)
        regrets, best, sketches = buyer.regrets().tolist(), self._agent.values, []
        for x, span in buyer.spans.items():
            left = sorted(regret for regret in regrets[span] if regret < DEAD)
            regret = float([*left, DEAD, DEAD][1])
            held = regrets[span][best[x]] if best else 0
            sketches.append(
                Sketch(
                    x, known.me, len(left), regret, held if held < DEAD else math.inf, tuple(on[x])
                )
            )
        return sketches

    def _look_back(self, constant: int) -> Steps[Rows | None]:
        """The owner of the first leg gets the beam to start with."""
        probe, best, start = self.probe, self._agent.values or {}, None
        for leg in reversed(self.legs):
            outlook = Outlook(bound=constant)
            if leg.after is not None:
                ahead = yield from receive(leg.after, Ahead)
                outlook = Outlook(dict(ahead.open), list(ahead.used), ahead.bound)
            before = probe.work
            for x in reversed(leg.variables):
                probe.look_back(x, outlook, best[x] if leg.held else None)
            self._agent.charge(probe.work - before)
            if leg.before is None:
                bounds = np.array([outlook.bound] * (outlook.bound < DEAD), dtype=np.int64)
                start = Rows(np.zeros((len(bounds), len(outlook.used)), np.int64), bounds, DEAD)
            else:
                ahead = Ahead(open=outlook.open, used=tuple(outlook.used), bound=outlook.bound)
                yield Send(leg.before, ahead)
        return start

    def _extend(self, start: Rows | None, width: int) -> Steps[Rows | None]:
        """The owner of the last leg gets the beam at the end."""
        agent, probe = self._agent, self.probe
        ceiling = self._market.scale.reaching(agent.k)
        for leg in self.legs:
            rows = start if leg.before is None else _rows((yield from receive(leg.before, Onward)))
            assert rows
            for x in leg.variables:
                if len(rows.bounds) > _LONG_ROWS:
                    yield Busy()
                before, rows = probe.work, probe.extend(x, rows, width, ceiling)
                agent.charge(probe.work - before)
                agent.calculator.largest = max(agent.calculator.largest, len(rows.bounds))
            if leg.after is None:
                return rows
            keys, bounds = rows.keys.tobytes(), rows.bounds.tobytes()
            yield Send(
                leg.after, Onward(words=rows.keys.shape[1], keys=keys, bounds=bounds, cut=rows.cut)
            )
            del rows, keys, bounds  # they are large, and the wait is long
        return None


def _rows(message: Onward) -> Rows:
    keys = np.frombuffer(message.keys, dtype=np.int64).reshape(-1, message.words)
    return Rows(keys, np.frombuffer(message.bounds, dtype=np.int64), message.cut)


def _legs(held: Sequence[Sketch], order: Sequence[Sketch]) -> list[Leg]:
    runs = [
        (owner, part is held, tuple(sketch.variable for sketch in run))
        for part in (held, order)
        for owner, run in itertools.groupby(part, key=lambda sketch: sketch.owner)
    ]
    owners = [None, *(run[0] for run in runs), None]
    return [Leg(*run, owners[place], owners[place + 2]) for place, run in enumerate(runs)]


def _merged(parts: Sequence[Reckoning]) -> Reckoning:
    return Reckoning(
        cost=min(part.cost for part in parts),
        cut=min(part.cut for part in parts),
        exact_cost=min(part.exact_cost for part in parts),
        exact_cut=min(part.exact_cut for part in parts),
        work=sum(part.work for part in parts),
        memory=sum(part.memory for part in parts),
        peak=max(part.peak for part in parts),
    )
