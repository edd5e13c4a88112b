"""The command's calls to its hosts, none of which waits for a worker that has gone."""

import uuid
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

import cloudpickle

from dcte.agents.dask import host
from dcte.agents.dask.control import HostSetup
from dcte.agents.dask.watch import LOOK_SECONDS, SchedulerWatch, in_thread
from dcte.common.limits import StoppedError
from dcte.common.system import SOURCES

_OUTSTANDING_SECONDS = 1.5
_GOODBYE_SECONDS = 4.0


class Hosts:
    """Hosts are numbered. Host n starts on worker n, and is moved if that worker is lost."""

    def __init__(self, watch: SchedulerWatch, workers: Sequence[str], count: int) -> None:
        self.workers = list(workers)  # those that are left
        self.addresses = dict(enumerate(workers[:count]))
        self._watch = watch
        self._run = f"dcte_{uuid.uuid4().hex}"
        self._outstanding: dict[int, Future[Any]] = {}
        self._installed: set[tuple[int, str]] = set()

    @property
    def lost(self) -> list[int]:
        return [number for number, at in self.addresses.items() if at not in self.workers]

    def install(self, setups: Mapping[int, HostSetup]) -> None:
        plugins = list(SOURCES.values())
        for number, setup in setups.items():
            self._installed.add((number, self.addresses[number]))
            self._outstanding[number] = self._ask(
                number, host.install, plugins, cloudpickle.dumps(setup)
            )
        self._collect()

    def call(self, method: str, *arguments: Any) -> dict[int, Any]:
        """The answers of the hosts that live to give one."""
        for number, address in self.addresses.items():
            if address in self.workers:
                self._outstanding[number] = self._ask(number, host.call, method, *arguments)
        answers = self._collect()
        if method == "end":
            self._installed -= {(number, self.addresses[number]) for number in answers}
        return answers

    def dismiss(self) -> list[dict[int, Any]]:
        """End every host, whatever has happened. Returns pending answers, then those to `end`."""
        living = {number: at for number, at in self.addresses.items() if at in self.workers}
        wait(
            [self._outstanding[number] for number in self._outstanding.keys() & living],
            _OUTSTANDING_SECONDS,
        )
        outstanding, silent = (
            _answered(self._outstanding),
            {n for n, f in self._outstanding.items() if not f.done()},
        )
        last = {}
        for number, address in self._installed:
            if address in self._watch.workers:
                ended = self._ask(number, host.call, "end", address=address)
                if living.get(number) == address and number not in silent:
                    last[number] = ended
        wait(last.values(), _GOODBYE_SECONDS)
        return [
            {number: outstanding[number] for number in outstanding.keys() & living},
            _answered(last),
        ]

    def _ask(
        self, number: int, function: Callable[..., Any], *arguments: Any, address: str = ""
    ) -> Future[Any]:
        at, client = address or self.addresses[number], self._watch.client
        return in_thread(
            lambda: client.run(function, self._run, number, *arguments, workers=[at])[at]
        )

    def _collect(self) -> dict[int, Any]:
        """Wait for the pending calls. If a limit or a failure ends the wait, they stay pending."""
        while True:
            self._watch.check()
            self._keep_only(self._watch.workers)
            outstanding = {
                n: f for n, f in self._outstanding.items() if self.addresses[n] in self.workers
            }
            pending = [future for future in outstanding.values() if not future.done()]
            failed = [n for n, f in outstanding.items() if f.done() and f.exception()]
            if failed:
                self._explain(self.addresses[failed[0]], outstanding[failed[0]].exception())
            elif pending:
                wait(pending, LOOK_SECONDS, FIRST_COMPLETED)
            else:
                self._outstanding = {}
                return _answered(outstanding)

    def _explain(self, address: str, error: BaseException | None) -> None:
        self._keep_only(self._watch.look() - {address if isinstance(error, OSError) else ""})
        if address in self.workers:
            cause = f"{type(error).__name__}: {error}"
            raise StoppedError("failure", f"the worker {address} failed: {cause}")

    def _keep_only(self, living: frozenset[str]) -> None:
        self.workers = [address for address in self.workers if address in living]


def _answered(futures: Mapping[int, Future[Any]]) -> dict[int, Any]:
    return {n: f.result() for n, f in futures.items() if f.done() and not f.exception()}
