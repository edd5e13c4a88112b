"""The local engine's loop where faults are asked for: every packet and timer is an event."""

import heapq
import itertools
import math
from collections import Counter, deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import msgpack

from dcte.agents.actor import Actor
from dcte.agents.envelope import Crashed, Post, Recovered, Remark, Stamp
from dcte.agents.faults.endpoint import Entry, Packet, Station
from dcte.agents.faults.schedule import Ends, Schedule
from dcte.agents.job import Job, Witness, stop_for
from dcte.agents.pool import Crew
from dcte.common.limits import StoppedError
from dcte.protocols.effects import Chosen, Moved
from dcte.protocols.machine import ProtocolError

_LEAST_TIME_OUT = 1e-5  # seconds, for links with no latency
_TIME_OUT_MARGIN = 1.25  # over the longest time that an acknowledgement takes
_TRIES_A_DOUBLING = 8  # chance alone seldom takes more, so only an outage lengthens the wait
_MAX_DOUBLINGS = 10
_TRIES_ON_A_DEAD_LINK = 3
_BYTES_A_PACKET = 600


class _Event(NamedTuple):
    time: float
    number: int
    act: Callable[[], None]
    is_due: Callable[[], bool]


class FaultyRun:
    """The world in which the stations live."""

    def __init__(self, job: Job, witness: Witness) -> None:
        self._job, self._witness = job, witness
        self._schedule = Schedule(job.network)
        self.now = 0.0
        self.raw = job.network.settings.delivery == "raw"
        self.keeps = bool(self._schedule.down)
        self._keepers = min(len(self._schedule.down), len(job.agents) - 1)
        self.crew = Crew(job, self._put_out, self._put_out, in_turn=True)
        self._stations = [Station(id, self) for id in range(len(job.agents))]
        self._events: list[_Event] = []  # a heap
        self._numbers = itertools.count()
        spans = self._schedule.down.items()
        self._crashes = deque(sorted((*span, id) for id, several in spans for span in several))
        self._pending: Counter[Station] = Counter()  # outputs that are still being computed
        self._delivered: list[Post] = []
        self._contacts: dict[int, set[int]] = {}
        self._hushed: dict[int, list[Entry]] = {}  # each record, up to its latest hush
        # What only the meter knows, across all lives:
        self._numbers_sent: Counter[Ends] = Counter()
        self._notes: Counter[int] = Counter()
        self._iteration = 1

    async def deliver_all(self) -> None:
        try:
            await self._run()
        except StoppedError:
            for actor in self.crew.actors.values():  # they have been waiting until now
                actor.clock = max(actor.clock, self.now)
            raise

    async def _run(self) -> None:
        crew, events, budget = self.crew, self._events, self._job.budget
        crew.start()
        for station in self._stations:
            station.attach(crew.actors[station.id])
        while True:
            while crew.awake and not budget.stopped:
                crew.changed.clear()
                await crew.changed.wait()
            budget.check()
            while events and not events[0].is_due():
                heapq.heappop(events)
            if not events:
                if crew.release_lone() or self._hush():
                    continue
                return
            crash = self._crashes[0][0] if self._crashes else math.inf
            first = events[0].time
            self._witness.settled(min(first, crash))
            if first < crash or not self._crashes:
                self._run_events(first, min(crash, first + self._job.network.least_latency))
            elif self._is_over():
                self._crashes.clear()
            else:
                self._crash(*self._crashes.popleft())

    def _hush(self) -> bool:
        """That traffic has stopped is the simulator's signal, so it is the one to remember it."""
        if not self.crew.hush(max(self.now, self.crew.latest_clock())):
            return False
        for id in self.crew.awake if self.keeps else ():
            self._hushed[id] = [*self._stations[id].record, (False, ())]
        return True

    def _run_events(self, first: float, horizon: float) -> None:
        events = self._events
        while events and (events[0].time < horizon or events[0].time == first):
            event = heapq.heappop(events)
            if event.is_due():
                self._job.budget.check()
                self.now = event.time
                event.act()
        self.crew.deliver(self._delivered)
        self._delivered.clear()

    def _at(self, time: float, act: Callable[[], None], is_due: Callable[[], bool]) -> None:
        heapq.heappush(self._events, _Event(time, next(self._numbers), act, is_due))

    def _is_over(self) -> bool:
        return all(s.alive and s.is_done() and not self._pending[s] for s in self._stations)

    def _put_out(self, output: Post | Remark) -> None:
        """A step runs at once, but a crash may still come before its output is ready."""
        station = self._stations[output.stamp.agent]
        if isinstance(output, Remark) and isinstance(note := output.note, Chosen | Moved):
            output = output._replace(note=type(note)(dict(note.values)))  # it is read later
        entries = len(station.record)
        self._pending[station] += 1
        self._iteration = max(self._iteration, output.iteration)

        def ready() -> None:
            self._pending[station] -= 1
            station.put_out(output, entries)

        self._at(output.stamp.time, ready, lambda: station.alive)

    def _stamp(self, agent: int) -> Stamp:
        return Stamp(self.now, next(self._numbers), agent, 0)

    def _crash(self, start: float, end: float, id: int) -> None:
        self.now = start
        self._witness.note(Remark(self._stamp(id), self._iteration, Crashed()))
        if end == math.inf:
            name = self._job.agents[id]
            raise StoppedError("failure", f"agent {name} crashed for good at {start:g} s")
        self._stations[id].alive = False
        if id in self.crew.actors:
            self.crew.kill(id)
        self._at(end, lambda: self._restart(id), lambda: True)

    def _restart(self, id: int) -> None:
        self._stations[id] = station = Station(id, self)
        count = len(self._stations)
        wards = ((id - step) % count for step in range(1, self._keepers + 1))
        peers = {*self._contacts.get(id, ()), *self.keepers(id), *wards} - {id}
        life = sum(end <= self.now for _, end in self._schedule.down[id])
        station.restart(life, peers, self._iteration)

    def keepers(self, agent: int) -> Sequence[int]:
        count = len(self._job.agents)
        return [(agent + step) % count for step in range(1, self._keepers + 1)]

    def revive(self, station: Station) -> Actor:
        actor = self.crew.spawn(self._job.briefs[station.id])
        actor.clock = self.now
        station.record = max(station.record, self._hushed.get(station.id, []), key=len).copy()
        peers = self._contacts.get(station.id, ())
        replayed = sum(self._stations[peer].kept_for(station.id) for peer in peers)
        self._witness.note(Remark(self._stamp(station.id), self._iteration, Recovered(replayed)))
        return actor

    def deliver(self, post: Post) -> None:
        self._delivered.append(post)

    def note(self, remark: Remark, count: int) -> None:
        agent = remark.stamp.agent
        if count > self._notes[agent]:
            self._notes[agent] = count
            try:
                self._witness.note(remark._replace(stamp=self._stamp(agent)))
            except (ProtocolError, TypeError) as error:
                raise stop_for(error, agent, self._job.agents) from error

    def insist(self, station: Station, packet: Packet, is_due: Callable[[], bool]) -> None:
        ends, number = (station.id, packet.post.receivers[0]), packet.number
        if number is not None and number < self._numbers_sent[ends]:
            # Recovery is charged to the present, and must deliver all that was first delivered.
            post = packet.post._replace(iteration=self._iteration, purpose="solving", resent=True)
            packet = Packet(post, number)
        elif number is not None:
            self._numbers_sent[ends] = number + 1
            for one, other in (ends, ends[::-1]):
                self._contacts.setdefault(one, set()).add(other)
        if packet.raw:
            station.forget(packet)
            self.transmit(packet)
        else:
            self._try(packet, ends, lambda: station.alive and is_due(), 0)

    def _try(self, packet: Packet, ends: Ends, is_due: Callable[[], bool], tries: int) -> None:
        if tries >= _TRIES_ON_A_DEAD_LINK and self._schedule.is_gone(ends, self.now):
            sender, receiver = ends
            arrived = packet.number is not None and self._stations[receiver].has(
                sender, packet.number
            )
            if arrived or self._is_over():
                return
            a, b = (self._job.agents[end] for end in sorted(ends))
            raise StoppedError("failure", f"the link between {a} and {b} is gone for good")
        if tries == 1:
            packet = packet._replace(post=packet.post._replace(resent=True))
        arrival = self.transmit(packet)
        link = self._job.network.link(*ends)
        wait = max(_LEAST_TIME_OUT, _TIME_OUT_MARGIN * (link.latency + link.jitter))
        wait *= 2 ** min(tries // _TRIES_A_DOUBLING, _MAX_DOUBLINGS)

        def set_timer() -> None:
            # The acknowledgement queues behind whatever is coming the other way.
            sent = max(arrival, self._job.network.free_at(*ends[::-1]))
            self._at(sent + wait, lambda: self._try(packet, ends, is_due, tries + 1), is_due)

        if link.bandwidth:
            self._at(arrival, set_timer, is_due)
        else:
            set_timer()

    def transmit(self, packet: Packet) -> float:
        """Returns when it arrives, or would have."""
        post, number, raw = packet
        ends = sender, receiver = post.stamp.agent, post.receivers[0]
        self._job.budget.check_memory(_BYTES_A_PACKET)
        size = post.size + (0 if number is None else len(msgpack.packb(number)))
        arrival = self._job.network.arrival(sender, receiver, self.now, size)
        lost = self._schedule.loses(ends, self.now, arrival)
        post = post._replace(arrival=arrival, stamp=self._stamp(sender), size=size, lost=lost)
        self._witness.message(post)
        # On a raw link the receiver stops waiting when the message should have come.
        if raw or not lost:
            target, sent = self._stations[receiver], Packet(post, number, raw)
            self._at(arrival, lambda: target.receive(sent, lost), lambda: target.alive)
        return arrival
