"""One life of one agent's end of its links: reliable delivery, and rebuilding after a crash.

The rules:

1. Each message on a link has a number, and is sent again until it is acknowledged. The receiver
   drops repeats, and hands messages to its agent in order.
2. Where agents can crash, each keeps all that it has sent. A restarted agent asks for those
   messages, and runs again from its brief. It does not send what its neighbours already have.
3. That repeats the earlier life only if the same messages end the same waits. So an agent records
   its picks and gaps, and lets nothing out until its keepers hold the record up to that point.
   It has as many keepers as agents can crash, so one of them outlives every crash.
"""

import typing
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from dcte.agents.actor import Actor
from dcte.agents.envelope import Envelope, Note, Stamp
from dcte.protocols.agent import Purpose
from dcte.protocols.machine import Pick
from dcte.protocols.messages import Index, Message, Names
from dcte.protocols.wire import wire_size

# What an agent's messages do not tell: whose messages ended a wait (a pick), or that a
# message never came (a gap: its sender and its number).
Determinant = tuple[bool, Pick]  # whether it is a gap, and the numbers

_Filing = tuple[int, Purpose]  # the iteration and the purpose that a message is metered under


class Ack(Message):
    """The message with this number on this link has arrived."""

    number: Index


class Order(Message):
    """The sender's record from `start` on, for a keeper to hold."""

    start: Index
    entries: tuple[Determinant, ...]

    def body(self, names: Names) -> dict[str, Any]:
        return {"start": self.start, "entries": len(self.entries)}


class Kept(Ack):
    """The keeper now holds this many entries of the record."""


class Restart(Message):
    """The sender has crashed, and needs every message again."""

    life: Index


class State(Message):
    """The answer to a restart: how many of its messages have come, and the records held for it."""

    received: Index
    records: dict[Index, tuple[Determinant, ...]]

    def body(self, names: Names) -> dict[str, Any]:
        held = {names.agent(agent): len(record) for agent, record in self.records.items()}
        return {"received": self.received, "entries": held}


class Packet(typing.NamedTuple):
    envelope: Envelope  # to one receiver
    number: int | None = None  # a protocol's message has one
    raw: bool = False  # neither acknowledged nor sent again


class FaultyNetwork(typing.Protocol):
    """What a station can do. `now` is the virtual time of the event in hand."""

    now: float
    raw: bool
    keeps: bool  # whether agents can crash

    def keepers(self, agent: int) -> Sequence[int]: ...
    def transmit(self, packet: Packet) -> float: ...
    def send_until_acked(
        self, endpoint: "ReliableEndpoint", packet: Packet, is_due: Callable[[], bool]
    ) -> None:
        """Transmit it, and again after each time-out for as long as it is due."""

    def deliver(self, envelope: Envelope) -> None: ...
    def note(self, note: Note, count: int) -> None:
        """`count` is its place among the notes of this life."""

    def revive(self, endpoint: "ReliableEndpoint") -> Actor: ...


@dataclass(slots=True)
class _Link:
    sent: int = 0
    already_there: int = 0  # how many of them an earlier life delivered
    unacknowledged: dict[int, Packet] = field(default_factory=dict)
    kept: list[Packet] = field(default_factory=list)
    kinds_sent: set[type] = field(default_factory=set)
    received: int = 0
    early: dict[int, tuple[Envelope, bool]] = field(default_factory=dict)  # True for a gap
    last_heard: dict[type, Envelope] = field(default_factory=dict)
    life: int = 0  # of the other end


class ReliableEndpoint:
    def __init__(self, id: int, world: FaultyNetwork) -> None:
        self.id = id
        self.actor: Actor | None = None  # none until it has been rebuilt
        self.alive = True
        self.record: list[Determinant] = []
        self._world = world
        self._links: dict[int, _Link] = {}
        self._held: deque[tuple[int, Envelope | Note]] = deque()  # with the entries that each needs
        self._notes = 0
        self._asked = 0  # entries sent to the keepers
        self._confirmed = dict.fromkeys(world.keepers(id), 0)
        self._copies: dict[int, list[Determinant]] = {}  # of the records that it keeps for others
        self._gaps: set[Pick] = set()
        self._awaited: set[int] = set()  # answers to its restart

    def attach(self, actor: Actor) -> None:
        self.actor = actor
        if self._world.keeps:
            script = [numbers for is_gap, numbers in self.record if not is_gap]
            self._gaps = {numbers for is_gap, numbers in self.record if is_gap}
            actor.machine.replay(script, lambda pick: self.record.append((False, pick)))

    def restart(self, life: int, peers: Iterable[int], iteration: int) -> None:
        self._awaited = set(peers)
        for peer in sorted(self._awaited):
            ask = self._own(peer, Restart(life=life), (iteration, "solving"))
            self._world.send_until_acked(self, ask, partial(self._awaited.__contains__, peer))
        self._revive_if_ready()

    def kept_for(self, peer: int) -> int:
        return len(self._links[peer].kept) if peer in self._links else 0

    def has(self, peer: int, number: int) -> bool:
        return number < self._link(peer).received or number in self._link(peer).early

    def is_done(self) -> bool:
        return self.actor is not None and self.actor.machine.finished and not self._held

    def put_out(self, output: Envelope | Note, entries: int) -> None:
        """The agent's message or note, which depends on the first `entries` of the record."""
        self._held.append((entries, output))
        self._release()
        if self._held and entries > self._asked:
            self._asked = entries
            purpose = output.purpose if isinstance(output, Envelope) else "solving"
            for keeper in self._confirmed:
                self._send_record(keeper, (output.iteration, purpose))

    def receive(self, packet: Packet, is_gap: bool = False) -> None:
        envelope, number, raw = packet
        peer, message = envelope.stamp.agent, envelope.message
        link, filing = self._link(peer), (envelope.iteration, envelope.purpose)
        if number is not None:
            if not raw:
                self._world.transmit(self._own(peer, Ack(number=number), filing))
            if number >= link.received:
                link.early.setdefault(number, (envelope, is_gap))
                self._hand_over(peer, link)
        elif isinstance(message, Kept):
            self._confirmed[peer] = max(self._confirmed[peer], message.number)
            self._release()
        elif isinstance(message, Ack):
            link.unacknowledged.pop(message.number, None)
        elif isinstance(message, Order):
            self._store(peer, message, filing)
        elif isinstance(message, Restart):
            self._answer_restart(peer, message.life, filing)
        elif isinstance(message, State) and peer in self._awaited:
            self._take_state(peer, message)

    def _link(self, peer: int) -> _Link:
        return self._links.get(peer) or self._links.setdefault(peer, _Link())

    def _own(self, peer: int, message: Message, filing: _Filing) -> Packet:
        """A message of this layer. It is filed with whatever caused it."""
        stamp, size = Stamp(self._world.now, 0, self.id, 0), wire_size(message)
        head = stamp.time, stamp, (peer,), 0, filing[0]
        return Packet(Envelope(*head, message.type, 0, size, message, filing[1]))

    def _release(self) -> None:
        assert self.actor is not None
        safe = min(self._confirmed.values(), default=len(self.record))
        while self._held and self._held[0][0] <= safe:
            output = self._held.popleft()[1]
            self.actor.clock = max(self.actor.clock, self._world.now)
            if isinstance(output, Note):
                self._notes += 1
                self._world.note(output, self._notes)
                continue
            self.actor.held += output.tuples * self._world.keeps
            for peer in output.receivers:
                self._send(peer, output._replace(receivers=(peer,)))

    def _send(self, peer: int, envelope: Envelope) -> None:
        link, kind = self._link(peer), type(envelope.message)
        packet, link.sent = Packet(envelope, link.sent), link.sent + 1
        if self._world.keeps:
            link.kept.append(packet)
        # The first of its kind must arrive, so that there is always a last one heard.
        raw = (
            self._world.raw
            and envelope.message
            and envelope.message.__lossy__
            and kind in link.kinds_sent
        )
        link.kinds_sent.add(kind)
        if link.sent > link.already_there:
            self._send_until_acked(link, packet._replace(raw=bool(raw)))

    def _send_until_acked(self, link: _Link, packet: Packet) -> None:
        number = packet.number
        assert number is not None
        link.unacknowledged[number] = packet
        self._world.send_until_acked(
            self, packet, lambda: link.unacknowledged.get(number) is packet
        )

    def forget(self, packet: Packet) -> None:
        """It went raw, so no acknowledgement will come."""
        assert packet.number is not None
        del self._link(packet.envelope.receivers[0]).unacknowledged[packet.number]

    def _hand_over(self, peer: int, link: _Link) -> None:
        while self.actor and link.received in link.early:
            envelope, is_gap = link.early.pop(link.received)
            kind, place = type(envelope.message), (peer, link.received)
            if is_gap and self._world.keeps:
                self.record.append((True, place))
            if is_gap or place in self._gaps:
                envelope = link.last_heard[kind]
            elif self._world.raw and envelope.message and envelope.message.__lossy__:
                link.last_heard[kind] = envelope
            link.received += 1
            self._world.deliver(envelope._replace(arrival=self._world.now))

    def _send_record(self, keeper: int, filing: _Filing) -> None:
        start, end, life = self._confirmed[keeper], self._asked, self._link(keeper).life
        order = self._own(keeper, Order(start=start, entries=tuple(self.record[start:end])), filing)

        def is_due() -> bool:  # a later order, or one to the keeper's next life, replaces it
            current = end == self._asked and life == self._link(keeper).life
            return current and self._confirmed[keeper] < end

        self._world.send_until_acked(self, order, is_due)

    def _store(self, peer: int, order: Order, filing: _Filing) -> None:
        copy, end = self._copies.setdefault(peer, []), order.start + len(order.entries)
        if order.start > len(copy):  # it is for an earlier life of this keeper
            return
        if tuple(copy[order.start : end]) != order.entries:  # a late repeat must not shorten it
            copy[order.start :] = order.entries
        self._world.transmit(self._own(peer, Kept(number=end), filing))

    def _answer_restart(self, peer: int, life: int, filing: _Filing) -> None:
        link, world = self._link(peer), self._world
        records = {**self._copies, self.id: self.record}
        wanted = {a: tuple(r) for a, r in records.items() if a == peer or peer in world.keepers(a)}
        world.transmit(self._own(peer, State(received=link.received, records=wanted), filing))
        if life == link.life:
            return
        link.life, link.already_there = life, 0
        for packet in link.kept:
            self._send_until_acked(link, packet._replace())
        if peer in self._confirmed:
            self._confirmed[peer] = 0
            if self._asked:
                self._send_record(peer, filing)

    def _take_state(self, peer: int, state: State) -> None:
        self._awaited.remove(peer)
        self._link(peer).already_there = state.received
        for agent, entries in state.records.items():
            mine = self.record if agent == self.id else self._copies.setdefault(agent, [])
            if len(entries) > len(mine):
                mine[:] = entries
        self._revive_if_ready()

    def _revive_if_ready(self) -> None:
        if not self._awaited:
            self.attach(self._world.revive(self))
            for peer, link in self._links.items():
                self._hand_over(peer, link)
