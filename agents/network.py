"""The simulated network: when a message leaves and arrives on the simulated clock."""

from collections.abc import Sequence
from hashlib import blake2b
from typing import NamedTuple

from dcte.agents.envelope import Envelope
from dcte.common.errors import InputError, did_you_mean
from dcte.model.network import NetworkSettings


class Link(NamedTuple):
    latency: float
    jitter: float
    bandwidth: float | None
    loss: float


class Network:
    """A link sends one message at a time at its bandwidth, then adds latency and jitter.

    Its two directions are independent, and neither lets a message overtake another.
    """

    def __init__(self, settings: NetworkSettings, agents: Sequence[str], seed: int) -> None:
        self.settings = settings
        self.check_time = settings.check_time
        self._seed = seed
        self._usual = Link(settings.latency, settings.jitter, settings.bandwidth, settings.loss)
        self._special: dict[tuple[int, int], Link] = {}
        named = [("links", name) for link in settings.links for name in link.between]
        named += [("outages", name) for outage in settings.outages for name in outage.between]
        named += [("crashes", crash.agent) for crash in settings.crashes]
        self.ids = {name: id for id, name in enumerate(agents)} if named else {}
        for section, name in named:
            if name not in self.ids:
                hint = did_you_mean(name, self.ids) or f" (the first is '{agents[0]}')"
                raise InputError(f"network {section}: unknown agent '{name}'{hint}")
        for link in settings.links:
            a, b = (self.ids[name] for name in link.between)
            changes = link.model_dump(exclude={"between"}, exclude_none=True)
            self._special[a, b] = self._special[b, a] = self._usual._replace(**changes)
        self.least_latency = min(link.latency for link in (self._usual, *self._special.values()))
        self._uniform = not (self._special or settings.jitter or settings.bandwidth)
        self._history: dict[tuple[int, int], tuple[float, float, int]] = {}

    def link(self, sender: int, receiver: int) -> Link:
        return self._special.get((sender, receiver), self._usual)

    def timed(self, envelope: Envelope) -> list[Envelope]:
        """The envelope with its arrival time, or one for each receiver if times can differ."""
        if self._uniform:
            return [envelope]
        stamp, rest = envelope.stamp, envelope[3:]
        return [
            Envelope._make(
                (self.arrival(stamp.agent, to, stamp.time, envelope.size), stamp, (to,), *rest)
            )
            for to in envelope.receivers
        ]

    def arrival(self, sender: int, receiver: int, time: float, size: int) -> float:
        ends = sender, receiver
        latency, jitter, bandwidth, _ = self._special.get(ends, self._usual)
        if not jitter and bandwidth is None:
            return time + latency
        free, latest, count = self._history.get(ends, (0.0, 0.0, 0))
        free = max(free, time) + (size / bandwidth if bandwidth else 0)
        latest = max(latest, free + latency + jitter * self.draw(ends, count))
        self._history[ends] = free, latest, count + 1
        return latest

    def free_at(self, sender: int, receiver: int) -> float:
        """When the link will have sent all that it has been given."""
        return self._history.get((sender, receiver), (0.0,))[0]

    def draw(self, *identity: object) -> float:
        """A random number in [0, 1), hashed from `identity` so that sending order has no effect."""
        digest = blake2b(repr((self._seed, *identity)).encode(), digest_size=6).digest()
        return int.from_bytes(digest) / 2**48
