"""Counts every message, by edge and by iteration, and if asked by time."""

import math
from dataclasses import dataclass

from dcte.agents.envelope import Envelope, Stamp
from dcte.common.limits import StoppedError
from dcte.common.units import show_bytes

_TICKS = 1000  # while the simulated time grows by a factor of e
_HOP = 1e-9  # seconds: on a network with no delay, hops still tell early from late


@dataclass(slots=True)
class TrafficCount:
    messages: int = 0
    tuples: int = 0
    bytes: int = 0
    lost: int = 0
    resent: int = 0

    def add(self, other: "TrafficCount") -> None:
        self.messages += other.messages
        self.tuples += other.tuples
        self.bytes += other.bytes
        self.lost += other.lost
        self.resent += other.resent


@dataclass(slots=True)
class IterationTraffic:
    """What was sent in one iteration, and when the last of it left."""

    messages: int = 0
    tuples: int = 0
    bytes: int = 0
    time: float = 0.0
    checks: int = 0


def tick(stamp: Stamp) -> int:
    """A coarse clock. However long a run is, its ticks are few, and each is 0.1% of its time."""
    return int(_TICKS * math.log1p(stamp.time / _HOP + stamp.depth))


class Meter:
    def __init__(self, max_bytes: int | None = None, timed: bool = False) -> None:
        self.messages = self.tuples = self.bytes = self.lost = self.resent = 0
        self.largest = 0  # bytes in one message
        self.solving: dict[int, IterationTraffic] = {}  # by iteration
        self.formation: dict[int, IterationTraffic] = {}  # by the iteration that it came before
        self.by_tick: dict[int, TrafficCount] | None = {} if timed else None
        self._max_bytes = max_bytes
        # A message to all neighbours is counted once, and spread over its edges only at the end.
        self._by_route: dict[tuple[int, tuple[int, ...], str], TrafficCount] = {}

    def count(self, envelope: Envelope) -> None:
        """Raises, and counts nothing, if the message would pass the limit on bytes."""
        stamp, receivers, tuples, size = (
            envelope.stamp,
            envelope.receivers,
            envelope.tuples,
            envelope.size,
        )
        copies = len(receivers)
        if self._max_bytes is not None and self.bytes + copies * size > self._max_bytes:
            limit = show_bytes(self._max_bytes)
            raise StoppedError("bytes", f"the next message would pass the limit of {limit}")
        if size > self.largest:
            self.largest = size
        self.messages += copies
        self.tuples += copies * tuples
        self.bytes += copies * size

        route = stamp.agent, receivers, envelope.type
        count = self._by_route.get(route) or self._by_route.setdefault(route, TrafficCount())
        count.messages += 1
        count.tuples += tuples
        count.bytes += size
        if envelope.lost or envelope.resent:
            count.lost += envelope.lost
            count.resent += envelope.resent
            self.lost += copies * envelope.lost
            self.resent += copies * envelope.resent

        if (by_tick := self.by_tick) is not None:
            count = by_tick.get(now := tick(stamp)) or by_tick.setdefault(now, TrafficCount())
            count.messages += copies
            count.bytes += copies * size

        by_iteration = self.formation if envelope.purpose == "formation" else self.solving
        traffic = by_iteration.get(envelope.iteration) or by_iteration.setdefault(
            envelope.iteration, IterationTraffic()
        )
        traffic.messages += copies
        traffic.tuples += copies * tuples
        traffic.bytes += copies * size
        if stamp.time > traffic.time:
            traffic.time = stamp.time
        if envelope.checks > traffic.checks:
            traffic.checks = envelope.checks

    def by_edge(self) -> dict[tuple[int, int, str], TrafficCount]:
        """By sender, receiver and type."""
        edges: dict[tuple[int, int, str], TrafficCount] = {}
        for (sender, receivers, kind), count in self._by_route.items():
            for receiver in receivers:
                edges.setdefault((sender, receiver, kind), TrafficCount()).add(count)
        return edges
