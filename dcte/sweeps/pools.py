"""Spreads jobs over this machine's cores, or over Dask workers. Outcomes come as they end."""

import queue
import threading
import uuid
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from functools import partial
from typing import Any

from dcte.agents.dask import remote
from dcte.agents.dask.connection import connect
from dcte.agents.dask.watch import ClusterLostError, SchedulerWatch
from dcte.common.system import available_cores, default_memory_limit
from dcte.sweeps.experiment import Row, failure
from dcte.sweeps.runner import Runner

_SUBMITTED_AT_ONCE = 2000  # Dask's scheduler is unresponsive while it takes in a batch

Outcomes = Generator[tuple[int, Row], None, None]  # each with the place of its job


def share_of_machine(at_once: int) -> Row:
    threads = max(1, available_cores() // at_once)
    return {"threads": threads, "memory_limit": default_memory_limit() // at_once}


def run_here(jobs: Sequence[Row], at_once: int) -> Outcomes:
    waiting = iter(list(enumerate(jobs)))
    turn = threading.Lock()
    ended: queue.SimpleQueue[tuple[int, Row] | Exception] = queue.SimpleQueue()
    stop = threading.Event()

    def work() -> None:
        try:
            with closing(Runner(share_of_machine(at_once), stop.is_set)) as runner:
                while not stop.is_set():
                    with turn:
                        place, job = next(waiting, (0, None))
                    if job is None:
                        return
                    ended.put((place, runner.run(job)))
        except Exception as error:
            ended.put(error)

    threads = [threading.Thread(target=work, daemon=True) for _ in range(min(at_once, len(jobs)))]
    try:
        for thread in threads:
            thread.start()
        for _ in jobs:
            if isinstance(item := ended.get(), Exception):
                raise item
            yield item
    finally:
        stop.set()
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join()


def run_on_dask(
    jobs: Sequence[Row], workers: int | None, scheduler: str | None, warn: Callable[[str], None]
) -> Outcomes:
    """Dask gives the run of a lost worker to another."""
    with connect(workers, scheduler) as client, SchedulerWatch(client) as watch:
        remote.survey(watch)
        at_once = None if scheduler else len(watch.workers)
        names = [f"dcte-{uuid.uuid4().hex}" for _ in jobs]
        places = {name: place for place, name in enumerate(names)}
        tasks = [remote.task(_on_worker, [job, at_once]) for job in jobs]
        futures = []
        for start in range(0, len(jobs), _SUBMITTED_AT_ONCE):
            some = slice(start, start + _SUBMITTED_AT_ONCE)
            futures += watch.call(partial(client.map, eval, tasks[some], key=names[some]))
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for future in futures:
            future.add_done_callback(ended.put)
        warned = False
        while places:
            watch.check()
            try:
                future = ended.get(timeout=1)
            except queue.Empty:
                if not (watch.workers or warned or watch.look()):
                    if not scheduler:
                        raise ClusterLostError("every Dask worker has died") from None
                    warn(f"the scheduler at {scheduler} has no worker: waiting for one")
                    warned = True
                continue
            if outcome := _outcome(future, watch):
                yield places.pop(future.key), outcome
                future.release()
            else:
                future.add_done_callback(ended.put)


def _outcome(future: Any, watch: SchedulerWatch) -> Row | None:
    """The future's outcome, or None if that was lost with its worker and Dask is rerunning it."""
    from distributed import KilledWorker

    if future.status in ("pending", "lost"):
        return None
    if future.status == "cancelled":
        raise ClusterLostError("the Dask scheduler was lost, or cancelled the runs")
    outcome: Row | None = None
    try:
        versions, outcome = watch.call(lambda: future.result(timeout=10))
    except TimeoutError:
        return None
    except KilledWorker:
        return failure("every Dask worker that tried this run died")
    except (ImportError, AttributeError) as error:
        versions = error
    if cause := remote.incompatibility("a worker that has joined", versions):
        raise ClusterLostError(cause)
    return outcome


def _on_worker(parcel: tuple[Row, int | None]) -> Row:
    """`parcel` is a job, and if the cluster is ours, how many runs share the machine."""
    from distributed import get_worker

    job, at_once = parcel
    worker = get_worker()
    if at_once:
        defaults = share_of_machine(at_once)
    else:  # on the user's cluster, share out the worker's own memory limit
        memory = remote.memory_of(worker).usual // worker.state.nthreads
        defaults = {"threads": 1, "memory_limit": memory}
    # A task is cancelled when its sweep has gone, and its run must not keep the worker busy.
    with closing(Runner(defaults, remote.cancellation())) as runner:
        return runner.run(job)
