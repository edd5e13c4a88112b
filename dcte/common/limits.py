"""The limits of a run, and the cores that it may use.

Nothing interrupts a run from outside. Every long loop asks the `Budget`, which raises StoppedError.
"""

import ctypes
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Literal, TypeVar

from dcte.common.system import (
    default_memory_limit,
    memory_in_use,
    room_left,
    save_addresses,
)
from dcte.common.units import show_bytes, show_count

StoppedBy = Literal["time", "memory", "tuples", "bytes", "interrupt", "failure"]
Item = TypeVar("Item")
Answer = TypeVar("Answer")

# Reading the resident size is a system call, so small requests are added up first.
_UNCHECKED_BYTES = 4_000_000
# Kept free for what is allocated unchecked: small objects, thread stacks and the result.
_SPARE_BYTES = 16_000_000


_BATCH = 1024
_BYTES_A_STEP = 10_000


class StoppedError(Exception):
    """A limit was reached. The run ends with the best it has."""

    def __init__(self, limit: StoppedBy, reason: str) -> None:
        super().__init__(limit, reason)
        self.limit = limit
        self.reason = reason

    def __str__(self) -> str:
        return self.reason


class Budget:
    """Shared by the agents of one process. It holds no part of the problem."""

    def __init__(
        self,
        max_tuples: int | None = None,
        memory_limit: int | None = None,
        time_limit: float | None = None,
        threads: int = 1,
    ) -> None:
        save_addresses()
        self.max_tuples = max_tuples
        self.memory_limit = memory_limit or default_memory_limit()
        self.time_limit = time_limit
        self.threads = threads
        self.started = time.monotonic()
        self.stopped: StoppedError | None = None
        self._promised = 0
        self._unchecked = 0
        self._lock = threading.Lock()
        self._pool: ThreadPoolExecutor | None = None

    def stop(self, limit: StoppedBy, reason: str) -> None:
        self.halt(StoppedError(limit, reason))

    def halt(self, cause: StoppedError) -> None:
        """Make every later check raise. The first cause stands. Safe in a signal handler."""
        self.stopped = self.stopped or cause

    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def check(self) -> None:
        if self.time_limit is not None and self.elapsed() > self.time_limit:
            self.stop("time", f"the time limit of {self.time_limit:g} s was reached")
        if self.stopped:
            raise StoppedError(self.stopped.limit, self.stopped.reason)

    def check_tuples(self, count: int) -> None:
        if self.max_tuples is not None and count > self.max_tuples:
            cap = show_count(self.max_tuples)
            raise StoppedError("tuples", f"a table needs more than the {cap} tuples allowed")

    def check_memory(self, wanted: int, addresses: int = 0) -> None:
        """Raise unless the process can grow by `wanted` bytes, and map `addresses` bytes."""
        if addresses and addresses > room_left(data=False):
            raise StoppedError("memory", "the process's limit on its address space was reached")
        self._unchecked += wanted
        if self._unchecked < _UNCHECKED_BYTES:
            return
        self._unchecked = 0
        if wanted <= self.free_memory():
            return
        with suppress(OSError, AttributeError, TypeError):  # only glibc hoards freed memory
            ctypes.CDLL(None).malloc_trim(0)
        if wanted > self.free_memory():
            limit = show_bytes(min(self.memory_limit, memory_in_use().resident + room_left()))
            raise StoppedError("memory", f"{show_bytes(wanted)} more do not fit in {limit}")

    def free_memory(self) -> int:
        free = min(self.memory_limit - memory_in_use().resident, room_left())
        return free - self._promised - _SPARE_BYTES

    @contextmanager
    def room(self, wanted: int) -> Iterator[None]:
        """Hold `wanted` bytes for the caller, so that two threads cannot count on the same ones."""
        self.check()
        with self._lock:
            self.check_memory(wanted)
            self._promised += wanted
        try:
            yield
        finally:
            with self._lock:
                self._promised -= wanted

    def map(self, work: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
        """`work` on every item, on all cores, checking the limits before each."""

        def checked(item: Item) -> Answer:
            self.check()
            return work(item)

        if self.threads == 1 or len(items) < 2:
            return [checked(item) for item in items]
        with self._lock:
            self._pool = self._pool or ThreadPoolExecutor(self.threads, "dcte-kernel")
        return list(self._pool.map(checked, items))

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
            self._pool = None


def checked_items(items: Iterable[Item], budget: Budget, bytes_each: int = 200) -> Iterator[Item]:
    """The items, with a look at the clock and at memory before each batch of them."""
    rest = iter(items)
    while batch := list(islice(rest, _BATCH)):
        budget.check()
        budget.check_memory(bytes_each * len(batch))
        yield from batch


def step_check(budget: Budget) -> Callable[[], None]:
    """A check for each small step of a loop. It reads the memory in use now and then."""

    def check() -> None:
        budget.check()
        budget.check_memory(_BYTES_A_STEP)

    return check
