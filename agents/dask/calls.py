"""The command's calls to its hosts, none of which waits for a worker that has gone."""

import uuid
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

import cloudpickle

from dcte.agents.dask import host
from dcte.agents.dask.control import HostSetup
from dcte.agents.dask.watch import GLANCE_SECONDS, SchedulerWatch, in_thread
from dcte.common.limits import StoppedError
from dcte.common.system import SOURCES

_OWED_SECONDS = 1.5
_GOODBYE_SECONDS = 4.0


class Hosts:
    """Hosts go by number. Each starts on the worker of that place, and may be moved."""

    def __init__(self, watch: SchedulerWatch, workers: Sequence[str], count: int) -> None:
        self.workers = list(workers)  # those that are left
        self.addresses = dict(enumerate(workers[:count]))
        self._watch = watch
        self._run = f"dcte_{uuid.uuid4().hex}"
        self._owed: dict[int, Future[Any]] = {}
        self._installed: set[tuple[int, str]] = set()

    @property
    def lost(self) -> list[int]:
        return [number for number, at in self.addresses.items() if at not in self.workers]

    def install(self, setups: Mapping[int, HostSetup]) -> None:
        plugins = list(SOURCES.values())
        for number, setup in setups.items():
            self._installed.add((number, self.addresses[number]))
            self._owed[number] = self._ask(number, host.install, plugins, cloudpickle.dumps(setup))
        self._collect()

    def call(self, method: str, *arguments: Any) -> dict[int, Any]:
        """The answers of the hosts that live to give one."""
        for number, address in self.addresses.items():
            if address in self.workers:
                self._owed[number] = self._ask(number, host.call, method, *arguments)
        answers = self._collect()
        if method == "end":
            self._installed -= {(number, self.addresses[number]) for number in answers}
        return answers

    def dismiss(self) -> list[dict[int, Any]]:
        """Free the workers, whatever has happened. Gives the answers still owed, then the last."""
        living = {number: at for number, at in self.addresses.items() if at in self.workers}
        wait([self._owed[number] for number in self._owed.keys() & living], _OWED_SECONDS)
        owed, silent = _answered(self._owed), {n for n, f in self._owed.items() if not f.done()}
        last = {}
        for number, address in self._installed:
            if address in self._watch.workers:
                ended = self._ask(number, host.call, "end", address=address)
                if living.get(number) == address and number not in silent:
                    last[number] = ended
        wait(last.values(), _GOODBYE_SECONDS)
        return [{number: owed[number] for number in owed.keys() & living}, _answered(last)]

    def _ask(
        self, number: int, function: Callable[..., Any], *arguments: Any, address: str = ""
    ) -> Future[Any]:
        at, client = address or self.addresses[number], self._watch.client
        return in_thread(
            lambda: client.run(function, self._run, number, *arguments, workers=[at])[at]
        )

    def _collect(self) -> dict[int, Any]:
        """If a limit or a failure cuts this short, the answers stay owed."""
        while True:
            self._watch.check()
            self._keep_only(self._watch.workers)
            owed = {n: f for n, f in self._owed.items() if self.addresses[n] in self.workers}
            pending = [future for future in owed.values() if not future.done()]
            failed = [n for n, f in owed.items() if f.done() and f.exception()]
            if failed:
                self._explain(self.addresses[failed[0]], owed[failed[0]].exception())
            elif pending:
                wait(pending, GLANCE_SECONDS, FIRST_COMPLETED)
            else:
                self._owed = {}
                return _answered(owed)

    def _explain(self, address: str, error: BaseException | None) -> None:
        self._keep_only(self._watch.look() - {address if isinstance(error, OSError) else ""})
        if address in self.workers:
            cause = f"{type(error).__name__}: {error}"
            raise StoppedError("failure", f"the worker {address} failed: {cause}")

    def _keep_only(self, living: frozenset[str]) -> None:
        self.workers = [address for address in self.workers if address in living]


def _answered(futures: Mapping[int, Future[Any]]) -> dict[int, Any]:
    return {n: f.result() for n, f in futures.items() if f.done() and not f.exception()}
