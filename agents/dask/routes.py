"""The channel from one host to another, and the frames in which it carries messages."""

import asyncio
import math
from collections import Counter, deque
from collections.abc import Awaitable, Callable, Iterator, Sequence
from typing import NamedTuple

import msgpack

from dcte.agents.dask.control import OutputMark
from dcte.agents.envelope import Envelope, Stamp
from dcte.common.limits import Budget
from dcte.protocols.messages import Message
from dcte.protocols.wire import decode

_BATCH_BYTES = 16_000_000

Carry = Callable[["Route", list[bytes]], Awaitable[None]]


class EncodedMessage(NamedTuple):
    module: str  # tells apart two protocols' messages of one name
    data: bytes

    def message(self, tuples: int, budget: Budget) -> Message:
        budget.check_memory(32 * tuples)
        return decode(self.data, budget.memory_limit, self.module)


def framed(envelopes: Sequence[Envelope], checksum: int, body: EncodedMessage) -> bytes:
    """`envelopes` are one output of an agent, with the arrivals of its receivers."""
    first, arrivals = (
        envelopes[0],
        [(envelope.arrival, envelope.receivers) for envelope in envelopes],
    )
    header = first.stamp, first.checks, first.iteration, first.type, first.tuples, first.purpose
    return bytes(msgpack.packb((arrivals, *header, checksum, *body)))


def opened(
    frames: Sequence[bytes], budget: Budget | None = None
) -> Iterator[tuple[list[Envelope], OutputMark, EncodedMessage]]:
    """With a budget, the messages are decoded too."""
    for frame in frames:
        fields = msgpack.unpackb(frame, use_list=False)
        arrivals, when, checks, iteration, kind, tuples, purpose, checksum, module, data = fields
        stamp, body = Stamp._make(when), EncodedMessage(module, data)
        message = body.message(tuples, budget) if budget else None
        rest = checks, iteration, kind, tuples, len(data), message, purpose
        envelopes = [Envelope(arrival, stamp, receivers, *rest) for arrival, receivers in arrivals]
        yield envelopes, OutputMark(stamp.number, checksum), body


class Route:
    """One batch at a time, which keeps every link first in, first out."""

    def __init__(self, host: int, carry: Carry) -> None:
        self.host = host
        self.failure: str | None = None
        self.is_cut = False  # its host is lost, and not yet rebuilt
        self.told: dict[int, int] = {}  # how many of each host's picks have gone this way
        self.kept: list[bytes] = []  # every frame so far, if the host may have to be rebuilt
        self.kept_for: Counter[int] = Counter()  # how many of them are for each agent
        self._carry = carry
        self._waiting: deque[tuple[float, bytes]] = deque()  # until they are received
        self._send_task: asyncio.Task[None] | None = None

    def send(self, frame: bytes, arrival: float) -> None:
        if not self.is_cut:
            self._waiting.append((arrival, frame))
            self._send_task = self._send_task or asyncio.create_task(self._carry_all())

    def earliest(self) -> float:
        """The earliest arrival that the other host may not yet know of."""
        return min((arrival for arrival, _ in self._waiting), default=math.inf)

    def cut(self) -> None:
        if self._send_task:
            self._send_task.cancel()
        self._send_task, self.failure, self.is_cut = None, None, True
        self._waiting = deque()
        self.told.clear()

    async def _carry_all(self) -> None:
        waiting = self._waiting
        try:
            while waiting:
                batch, size = [], 0
                for _, frame in waiting:
                    batch.append(frame)
                    if (size := size + len(frame)) > _BATCH_BYTES:
                        break
                await self._carry(self, batch)
                for _ in batch:
                    waiting.popleft()
        except Exception as error:  # no retry, since this batch may have arrived
            if waiting is self._waiting:
                self.failure = str(error) or type(error).__name__
        else:
            if waiting is self._waiting:
                self._send_task = None
