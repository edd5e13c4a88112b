"""A party's messages: it counts and logs what it sends, and checks and logs what it gets."""

import math
import struct
from collections import Counter, defaultdict, deque
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from dcte.agents.broker.connection import Connection
from dcte.agents.envelope import Envelope, Stamp
from dcte.agents.meter import Meter
from dcte.common.limits import Budget, StoppedError
from dcte.common.text import shortened
from dcte.protocols.agent import Purpose
from dcte.protocols.messages import Message, Names
from dcte.protocols.parties import Agree
from dcte.protocols.table_codec import WireError
from dcte.protocols.wire import decode, encode, wire_size
from dcte.solving.observer.log_writer import LogWriter

Round = TypeVar("Round", bound=Agree)

# Before each message: the simulated time, the depth, the NCCC, the iteration, and its purpose.
_STAMP = struct.Struct("<dQQI?")


class Incoming(NamedTuple):
    sender: str
    message: Message
    envelope: Envelope  # its agents' numbers are not yet filled in


class Exchange:
    """Parties go by name here, since their order as agents is itself agreed by messages."""

    def __init__(
        self,
        connection: Connection,
        me: str,
        invited: tuple[str, ...],
        latency: float,
        budget: Budget,
    ) -> None:
        self.connection, self.me, self._invited = connection, me, invited
        self.others = [party for party in invited if party != me]
        self.meter = Meter()
        self.clock, self.depth, self.checks = 0.0, 0, 0  # simulated
        self._places = {party: place for place, party in enumerate(invited)}
        self._latency, self._budget = latency, budget
        self._early: dict[str, deque[Incoming]] = defaultdict(deque)  # ahead of the present round
        self._unbooked: list[tuple[str, str, Envelope]] | None = []  # until there are names
        self._numbers: Counter[tuple[str, str]] = Counter()
        self._ids: dict[str, int] = {}
        self._log: LogWriter | None = None
        self._names: Names

    def begin_books(self, agents: list[str], names: Names, log: LogWriter | None) -> None:
        self._ids, self._names, self._log = {name: id for id, name in enumerate(agents)}, names, log
        waiting, self._unbooked = self._unbooked, None
        for sender, receiver, envelope in waiting or ():
            self._book(sender, receiver, envelope)

    def _book(self, sender: str, receiver: str, envelope: Envelope) -> Envelope:
        if self._unbooked is not None:
            self._unbooked.append((sender, receiver, envelope))
            return envelope
        stamp = envelope.stamp._replace(agent=self._ids[sender])
        envelope = envelope._replace(stamp=stamp, receivers=(self._ids[receiver],))
        if sender == self.me:
            self.meter.count(envelope)
        if self._log:
            try:
                details = self._log.describer(self._names)(envelope, self._budget)
            except StoppedError:  # the run is over, and its last lines do without their rows
                details = {}
            except (LookupError, ValueError) as error:
                raise self.blame(sender, f"a malformed {envelope.type}: {error!r}") from None
            self._log.message(
                envelope, {"number": self._numbers[sender, receiver], **details}, self._names
            )
            self._log.settled(math.inf)
        self._numbers[sender, receiver] += 1
        return envelope

    def blame(self, sender: str, what: str) -> StoppedError:
        self.connection.gone.add(self._places[sender])
        return StoppedError("failure", f"{sender} sent {shortened(what, 300)}")

    def is_gone(self, party: str) -> bool:
        return self._places[party] in self.connection.gone

    def excuse(self, party: str) -> None:
        self.connection.excuse(self._places[party])

    def post(self, receivers: list[str], envelope: Envelope, halts: bool = False) -> None:
        assert envelope.message is not None
        stamp, forming = envelope.stamp, envelope.purpose == "formation"
        self.clock, self.depth = max(self.clock, stamp.time), max(self.depth, stamp.depth)
        self.checks = max(self.checks, envelope.checks)
        if not halts:
            self._budget.check_memory(3 * envelope.size)
        data = _STAMP.pack(stamp.time, stamp.depth, envelope.checks, envelope.iteration, forming)
        data += encode(envelope.message)
        for receiver in receivers:
            self.connection.send(self._places[receiver], data, halts)
            self._book(self.me, receiver, envelope)

    def tell(
        self, receivers: list[str], message: Message, iteration: int, halts: bool = False
    ) -> None:
        """Send a message that is the party's own, and not its agent's."""
        purpose: Purpose = "formation" if isinstance(message, Agree) else "solving"
        stamp = Stamp(self.clock, self.depth, 0, 0)
        head = self.clock + self._latency, stamp, (), self.checks, iteration
        self.post(
            receivers, Envelope(*head, message.type, 0, wire_size(message), message, purpose), halts
        )

    def receive(self) -> Incoming | None:
        """The next message, or None after a moment."""
        for waiting in self._early.values():
            if waiting:
                sender, message, envelope = waiting.popleft()
                stamp = envelope.stamp._replace(agent=self._ids.get(sender, 0))
                return Incoming(sender, message, envelope._replace(stamp=stamp))
        self._early.clear()
        return self._next()

    def _next(self) -> Incoming | None:
        if not (received := self.connection.receive()):
            return None
        sender, data = self._invited[received[0]], received[1]
        try:
            time, depth, checks, iteration, forming = _STAMP.unpack_from(data)
            if not (0 <= time < math.inf and max(depth, checks) < 2**62):
                raise WireError("its clock is impossible")
            body = bytes(memoryview(data)[_STAMP.size :])
            message = decode(body, self._budget.memory_limit // 4)
            tuples = message.tuples()
        except (WireError, struct.error) as error:
            raise self.blame(sender, f"a message that cannot be read: {error}") from None
        purpose: Purpose = "formation" if forming else "solving"
        head = time + self._latency, Stamp(time, depth, 0, 0), (), checks, iteration
        envelope = Envelope(*head, message.type, tuples, len(body), message, purpose)
        return Incoming(sender, message, self._book(sender, self.me, envelope))

    def catch_up(self, envelope: Envelope) -> None:
        self.clock = max(self.clock, envelope.arrival)
        self.depth = max(self.depth, envelope.stamp.depth + 1)

    def round(self, kind: type[Round], message_for: Callable[[str], Round]) -> dict[str, Round]:
        """Write to every other party, and hear from each. The party's own message is included."""
        heard = {self.me: message_for(self.me)}
        for party in self.others:
            self.tell([party], message_for(party), 1)
        for party in self.others:
            while not self._early[party]:
                self._budget.check()
                if incoming := self._next():
                    self._early[incoming.sender].append(incoming)
            _, message, envelope = self._early[party][0]
            if not isinstance(message, kind):
                self._budget.check()  # it may be its farewell
                raise self.blame(party, f"{type(message).__name__} out of turn")
            self._early[party].popleft()
            self.catch_up(envelope)
            heard[party] = message
        return heard
