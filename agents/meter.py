"""Counts every message, by edge and by iteration."""

from dataclasses import dataclass

from dcte.agents.envelope import Post
from dcte.common.limits import StoppedError
from dcte.common.units import show_bytes


@dataclass(slots=True)
class Tally:
    messages: int = 0
    tuples: int = 0
    bytes: int = 0
    lost: int = 0
    resent: int = 0

    def add(self, other: "Tally") -> None:
        self.messages += other.messages
        self.tuples += other.tuples
        self.bytes += other.bytes
        self.lost += other.lost
        self.resent += other.resent


@dataclass(slots=True)
class Stretch:
    """What was sent in one iteration, and when the last of it left."""

    messages: int = 0
    tuples: int = 0
    bytes: int = 0
    time: float = 0.0
    checks: int = 0


class Meter:
    def __init__(self, max_bytes: int | None = None) -> None:
        self.messages = self.tuples = self.bytes = 0
        self.largest = 0  # bytes in one message
        self.solving: dict[int, Stretch] = {}  # by iteration
        self.formation: dict[int, Stretch] = {}  # by the iteration that it came before
        self._max_bytes = max_bytes
        # A message to all neighbours is tallied once, and spread over its edges only at the end.
        self._by_route: dict[tuple[int, tuple[int, ...], str], Tally] = {}

    def count(self, post: Post) -> None:
        """Raises, and counts nothing, if the post would pass the limit on bytes."""
        stamp, receivers, tuples, size = post.stamp, post.receivers, post.tuples, post.size
        copies = len(receivers)
        if self._max_bytes is not None and self.bytes + copies * size > self._max_bytes:
            limit = show_bytes(self._max_bytes)
            raise StoppedError("bytes", f"the next message would pass the limit of {limit}")
        if size > self.largest:
            self.largest = size
        self.messages += copies
        self.tuples += copies * tuples
        self.bytes += copies * size

        route = stamp.agent, receivers, post.type
        tally = self._by_route.get(route) or self._by_route.setdefault(route, Tally())
        tally.messages += 1
        tally.tuples += tuples
        tally.bytes += size
        if post.lost or post.resent:
            tally.lost += post.lost
            tally.resent += post.resent

        stretches = self.formation if post.purpose == "formation" else self.solving
        stretch = stretches.get(post.iteration) or stretches.setdefault(post.iteration, Stretch())
        stretch.messages += copies
        stretch.tuples += copies * tuples
        stretch.bytes += copies * size
        if stamp.time > stretch.time:
            stretch.time = stamp.time
        if post.checks > stretch.checks:
            stretch.checks = post.checks

    def by_edge(self) -> dict[tuple[int, int, str], Tally]:
        """By sender, receiver and type."""
        edges: dict[tuple[int, int, str], Tally] = {}
        for (sender, receivers, kind), tally in self._by_route.items():
            for receiver in receivers:
                edges.setdefault((sender, receiver, kind), Tally()).add(tally)
        return edges
