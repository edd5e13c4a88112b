"""Waiting on a scheduler that may never answer.

Dask's blocking calls have no timeout, so each is made in a thread that can be left behind.
"""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from distributed import Client

Answer = TypeVar("Answer")
Check = Callable[[], None]  # raises to end a wait

LOOK_SECONDS = 0.1
_ASKING_SECONDS = 0.25


class ClusterLostError(RuntimeError):
    """Nothing more can be run on the cluster."""


def in_thread(call: Callable[[], Answer]) -> "Future[Answer]":
    future: Future[Answer] = Future()

    def work() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return future


def awaited(future: "Future[Answer]", check: Check, seconds: float = math.inf) -> Answer:
    """Raises TimeoutError after `seconds`."""
    deadline = time.monotonic() + seconds
    while not wait([future], LOOK_SECONDS).done and time.monotonic() < deadline:
        check()
    return future.result(timeout=0)


class SchedulerWatch:
    """Keeps asking the scheduler for its workers, so that nobody else has to wait for it."""

    def __init__(self, client: "Client", check: Check = lambda: None) -> None:
        import dask.config
        from dask.utils import parse_timedelta

        self.client = client
        self.workers: frozenset[str] = frozenset()
        self.patience = 2 * parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
        self._caller_check = check
        self._lost: str | None = None
        self._closed = threading.Event()

    def __enter__(self) -> "SchedulerWatch":
        self.workers = self._ask(self._caller_check)
        in_thread(self._keep_asking)
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()

    def check(self) -> None:
        self._caller_check()
        if self._lost:
            raise ClusterLostError(self._lost)

    def call(self, call: Callable[[], Answer]) -> Answer:
        """Make a blocking Dask call, and abandon it if the scheduler is lost."""
        try:
            return awaited(in_thread(call), self.check)
        except Exception:
            self.look()  # whatever Dask raised, a lost scheduler is the better explanation
            raise

    def look(self) -> frozenset[str]:
        """Ask the scheduler for its workers, since `workers` may be slightly out of date."""
        self.check()
        return self._ask(self.check)

    def _keep_asking(self) -> None:
        try:
            while not self._closed.wait(_ASKING_SECONDS):
                self.workers = self._ask(lambda: None)
        except ClusterLostError as error:
            self._lost = str(error)

    def _ask(self, check: Check) -> frozenset[str]:
        answer = in_thread(self.client.nthreads)
        # Counted in short waits, so that time for which this process was suspended does not count.
        for _ in range(math.ceil(self.patience / LOOK_SECONDS)):
            if self.client.status != "running":
                break
            if wait([answer], LOOK_SECONDS).done:
                if answer.exception():
                    break
                return frozenset(answer.result())
            check()
        else:
            raise ClusterLostError(f"the Dask scheduler has not answered for {self.patience:g} s")
        raise ClusterLostError("the Dask scheduler was lost")
