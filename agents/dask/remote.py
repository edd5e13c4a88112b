"""Calling dcte on workers that may lack it, through a scheduler that need not have it.

A scheduler unpickles every task, and a worker dies if it cannot unpickle one. So a task here is
Python's own `eval` on a string, which unpickles without dcte.
"""

import json
import sys
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from dcte.agents.dask.watch import SchedulerWatch
from dcte.common.errors import InputError
from dcte.common.system import default_memory_limit
from dcte.common.version import VERSION

_VERSIONS = "[__import__('dcte').__version__, '%d.%d' % __import__('sys').version_info[:2]]"
_OURS = [VERSION, "{}.{}".format(*sys.version_info)]
# Dask pauses a worker at 80% of its memory limit, and kills it at 95%.
_USUAL_SHARE, _GREATEST_SHARE = 0.75, 0.8


class WorkerMemory(NamedTuple):
    """The bytes that one worker can give a run."""

    usual: int
    greatest: int | None  # None if the worker has no limit of its own


def task(function: Callable[[Any], Any], argument: object) -> str:
    """For `eval` on a worker. It gives the versions there, and the answer if they are ours."""
    found = f"__import__('pkgutil').resolve_name('{function.__module__}:{function.__name__}')"
    call = f"{found}(__import__('json').loads({json.dumps(argument)!r}))"
    return f"({_VERSIONS}, {call} if {_VERSIONS} == {_OURS!r} else None)"


def incompatibility(worker: str, versions: object) -> str | None:
    """Why `worker` cannot run this dcte, from its versions or what looking for them raised."""
    if isinstance(versions, BaseException):
        cause = f"{type(versions).__name__}: {versions}"
        return f"{worker} cannot import dcte ({cause}): install dcte {_OURS[0]} there"
    assert isinstance(versions, list | tuple)
    for name, ours, theirs in zip(("dcte", "Python"), _OURS, versions, strict=True):
        if ours != theirs:
            return f"{worker} has {name} {theirs}, and this is {ours}: they must be the same"
    return None


def survey(watch: SchedulerWatch) -> dict[str, WorkerMemory]:
    """The workers by address. Raises InputError if any cannot run this dcte."""

    def ask(addresses: Collection[str], *call: object) -> dict[str, Any]:
        answers: dict[str, Any] = {}
        if addresses:
            options = {"workers": sorted(addresses), "on_error": "return"}
            answers = watch.call(lambda: watch.client.run(*call, **options))  # type: ignore[arg-type]
        # A worker that is just leaving is no reason to refuse the rest.
        return {at: answer for at, answer in answers.items() if not isinstance(answer, OSError)}

    versions = ask(watch.workers, eval, _VERSIONS, {})
    causes = [
        incompatibility(f"the worker {address}", versions[address]) for address in sorted(versions)
    ]
    if unfit := list(filter(None, causes)):
        raise InputError(
            unfit[0] + (f" ({len(unfit) - 1} more workers are unfit)" if len(unfit) > 1 else "")
        )
    memories = ask(versions, memory_of)
    for address, memory in memories.items():
        if isinstance(memory, BaseException):
            raise InputError(str(incompatibility(f"the worker {address}", memory)))
    return {address: WorkerMemory(*memories[address]) for address in sorted(memories)}


def memory_of(dask_worker: Any) -> WorkerMemory:
    limit = dask_worker.memory_manager.memory_limit
    if not limit:
        return WorkerMemory(default_memory_limit(), None)
    return WorkerMemory(int(limit * _USUAL_SHARE), int(limit * _GREATEST_SHARE))


def cancellation() -> Callable[[], bool]:
    """In a task: tells whether its client has dropped it, or has gone."""
    from distributed import get_worker

    worker = get_worker()
    state = worker.state.tasks[worker.get_current_task()]
    return lambda: state.state == "cancelled"


@contextmanager
def occupying(watch: SchedulerWatch, addresses: Collection[str]) -> Iterator[Callable[[str], None]]:
    """Keeps an idle task on each worker, and yields a function that cancels one by address.

    Agents live outside Dask's tasks. With none, an idle timeout would close the scheduler under
    them, and adaptive scaling retire their workers.
    """

    def submit(address: str) -> Any:
        return watch.client.submit(eval, task(_stay, None), {}, workers=[address], pure=False)

    futures = watch.call(lambda: {address: submit(address) for address in addresses})
    try:
        yield lambda address: futures[address].release()
    finally:
        for future in futures.values():
            future.release()


def _stay(_: None) -> None:
    from distributed import get_worker, secede

    worker, is_cancelled = get_worker(), cancellation()
    secede()  # the worker's threads stay free for others, and Dask retires no such worker
    while not (is_cancelled() or worker.status.name in ("closing", "closed")):
        time.sleep(0.2)
