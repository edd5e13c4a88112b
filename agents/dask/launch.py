"""Starts or joins a Dask cluster, and runs a job on it."""

import asyncio
from collections.abc import Collection
from dataclasses import replace

from dcte.agents.dask.connection import connect
from dcte.agents.dask.control import Terms
from dcte.agents.dask.remote import Room, survey
from dcte.agents.dask.sharing import share_out, share_out_graph
from dcte.agents.dask.watch import ClusterLostError, Watch
from dcte.agents.job import Ending, Job
from dcte.common.errors import InputError
from dcte.common.limits import StoppedError
from dcte.common.system import available_cores
from dcte.model.options import Options
from dcte.planning.instance import Instance
from dcte.planning.layout import Layout
from dcte.protocols.agent import NO_TREE
from dcte.solving.observer.observer import Observer

_MOST_FORESEEN = 2000  # agents: working out the tree that more will form would delay the start


async def solve_on_cluster(
    job: Job, observer: Observer, instance: Instance, layout: Layout, options: Options
) -> Ending:
    def run() -> Ending:
        check = job.budget.check
        try:
            with (
                connect(options.workers, options.scheduler, check=check) as client,
                Watch(client, check) as watch,
            ):
                return _solve(watch, job, observer, instance, layout, options)
        except ClusterLostError as lost:
            raise StoppedError("failure", str(lost)) from None

    running = asyncio.ensure_future(asyncio.to_thread(run))
    try:
        return await asyncio.shield(running)
    except asyncio.CancelledError:
        job.budget.stop("interrupt", "the run was cancelled")
        await asyncio.wait([running])  # it must not outlive the log that it writes to
        raise


def _solve(
    watch: Watch, job: Job, observer: Observer, instance: Instance, layout: Layout, options: Options
) -> Ending:
    from dcte.agents.dask.engine import run_on_cluster

    rooms = survey(watch)
    if not rooms:
        raise InputError("the Dask scheduler has no workers: start some, and wait for them")
    threads, memory = options.threads, job.budget.memory_limit
    if options.scheduler:
        memory = _memory_limit(options.memory_limit, rooms.values())
    else:  # the workers share this machine's cores
        threads = threads or max(1, available_cores() // len(rooms))
    terms = Terms(
        job.agents, _homes(instance, layout, len(rooms)), job.rules, job.algorithm, job.network,
        job.budget.max_tuples, memory, threads, observer.describe, options.recover,
    )  # fmt: skip
    ending = run_on_cluster(watch, list(rooms), job, terms, observer)
    if ending.stop and ending.stop.limit == "memory" and memory < job.budget.memory_limit:
        reason = f"{ending.stop.reason}, which is what the smallest Dask worker can give"
        return replace(ending, stop=StoppedError("memory", reason))
    return ending


def _memory_limit(asked: int | None, rooms: Collection[Room]) -> int:
    """One for all workers, since agents plan together from it."""
    if asked is None:
        return min(room.usual for room in rooms)
    return min([asked, *(room.greatest for room in rooms if room.greatest)])


def _homes(instance: Instance, layout: Layout, workers: int) -> list[int]:
    agents = len(layout.holdings.agents)
    if layout.formation != NO_TREE and not (layout.placing and agents > _MOST_FORESEEN):
        return share_out(layout.tree, instance.sizes, workers)
    groups = ({layout.owners[variable] for variable in table.scope} for table in instance.tables)
    return share_out_graph(agents, groups, workers)
