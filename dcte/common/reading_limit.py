"""The memory limit while a file is read.

Readers call `make_room` in every loop that grows with the file, and before any single step that
takes much at once. Outside `within_memory` it does nothing.
"""

import threading
import time
from collections.abc import Callable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

from dcte.common.limits import StoppedError
from dcte.common.system import memory_in_use, room_left
from dcte.common.units import show_bytes

Answer = TypeVar("Answer")

_PAUSE_SECONDS = 0.004  # between two looks, since each is a system call
_SPARE_BYTES = 16_000_000  # what a reader can take between two looks, and a set that doubles
_SMALL_BYTES = 2_000_000


@dataclass(slots=True)
class _Reading:
    limit: int
    resident_before: int
    next_look: float = 0.0


_reading: ContextVar[_Reading | None] = ContextVar("reading", default=None)

_abandoned: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)


class _OverLimit(BaseException):
    """Not an Exception, so that no reader takes it for a mistake in the file."""


def make_room(wanted: int = 0) -> None:
    """Stop the reading if the process is at its limit, or cannot grow by `wanted` bytes."""
    reading = _reading.get()
    if reading is None or (wanted <= _SMALL_BYTES and time.monotonic() < reading.next_look):
        return
    reading.next_look = time.monotonic() + _PAUSE_SECONDS
    if (abandoned := _abandoned.get()) and abandoned.is_set():
        raise StoppedError("interrupt", "the reading was cancelled")
    resident = memory_in_use().resident
    free = min(reading.limit - resident, room_left()) - _SPARE_BYTES
    # A small file is always read, so that its mistakes show whatever the limit.
    if wanted > free and (
        wanted > _SMALL_BYTES or resident > reading.resident_before + _SPARE_BYTES
    ):
        raise _OverLimit


def make_room_in(growing: Sized) -> None:
    """For a loop that adds to a dict or a set, which takes its memory in leaps."""
    make_room(0 if len(growing) % 4096 else 120 * len(growing))


@contextmanager
def reading_only_within() -> Iterator[None]:
    """A reading that is started in another thread during the block stops when the block ends."""
    token = _abandoned.set(abandoned := threading.Event())
    try:
        yield
    finally:
        abandoned.set()
        _abandoned.reset(token)


def within_memory(limit: int | None, read: Callable[[], Answer], name: str) -> Answer:
    """What `read` returns. Raises StoppedError if it needs more than `limit`, or than there is."""
    token = _reading.set(None if limit is None else _Reading(limit, memory_in_use().resident))
    try:
        return read()
    except _OverLimit:
        assert limit is not None
        room = show_bytes(min(limit, memory_in_use().resident + room_left()))
    except MemoryError:
        room = "the memory that the process may use"
    finally:
        _reading.reset(token)
    # Raised here, once the traceback has let go of all that was read.
    raise StoppedError("memory", f"reading {name} needs more than {room}")
