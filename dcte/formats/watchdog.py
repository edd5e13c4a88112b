"""Keeps a memory limit while a file is read.

A thread watches the process and interrupts the reader as Ctrl-C would, so every reader keeps the
limit without asking. A single step that takes much at once asks first, with `make_room`.
"""

import ctypes
import threading
from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeVar

from dcte.common.limits import StoppedError
from dcte.common.system import memory_in_use, room_left, save_addresses
from dcte.common.units import show_bytes

Answer = TypeVar("Answer")

_PAUSE_SECONDS = 0.004
_SPARE_BYTES = 16_000_000  # what a reader can take between two looks, and a set that doubles
_SMALL_BYTES = 2_000_000

_limit: ContextVar[int | None] = ContextVar("limit", default=None)


class _OverLimit(BaseException):
    """Not an Exception, so that no reader takes it for a mistake in the file."""


def make_room(wanted: int) -> None:
    """Stop the reading unless the process can grow by `wanted` bytes."""
    limit = _limit.get()
    if limit is not None and wanted > _SMALL_BYTES and wanted > _free(limit):
        raise _OverLimit


def within_memory(limit: int | None, read: Callable[[], Answer], name: str) -> Answer:
    """What `read` returns. Raises StoppedError if it needs more than `limit`, or than there is."""
    token = _limit.set(limit)
    try:
        return read() if limit is None else _watched(limit, read)
    except _OverLimit:
        assert limit is not None
        room = show_bytes(min(limit, memory_in_use().resident + room_left()))
    except MemoryError:
        room = "the memory that the process may use"
    finally:
        _limit.reset(token)
    # Raised here, once the traceback has let go of all that was read.
    raise StoppedError("memory", f"reading {name} needs more than {room}")


def _free(limit: int) -> int:
    return min(limit - memory_in_use().resident, room_left()) - _SPARE_BYTES


def _watched(limit: int, read: Callable[[], Answer]) -> Answer:
    reader = ctypes.c_ulong(threading.get_ident())
    done = threading.Event()
    start = memory_in_use().resident

    def watch() -> None:
        while not done.wait(_PAUSE_SECONDS):
            # A small file is always read, so that its mistakes show whatever the limit.
            if _free(limit) < 0 and memory_in_use().resident > start + _SPARE_BYTES:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(reader, ctypes.py_object(_OverLimit))
                return

    save_addresses()
    thread = threading.Thread(target=watch, name="dcte-memory", daemon=True)
    try:
        thread.start()
    except RuntimeError:  # a resource limit allows no thread, and will raise MemoryError itself
        return read()
    try:
        return read()
    finally:
        done.set()
        thread.join()  # so that the interruption, if any, comes before this returns
