"""Starts or joins a Dask cluster, and runs a job on it."""

from collections.abc import Collection
from dataclasses import replace

from dcte.agents.dask.connection import connect
from dcte.agents.dask.control import ClusterSettings
from dcte.agents.dask.remote import WorkerMemory, survey
from dcte.agents.dask.sharing import share_out, share_out_graph
from dcte.agents.dask.watch import ClusterLostError, SchedulerWatch
from dcte.agents.job import EngineResult, Job, RunObserver
from dcte.common.errors import InputError
from dcte.common.limits import StoppedError
from dcte.common.system import available_cores
from dcte.model.options import Options
from dcte.planning.instance import Instance
from dcte.planning.layout import Layout
from dcte.protocols.agent import NO_TREE

_MOST_FORESEEN = 2000  # agents: working out the tree that more will form would delay the start


def solve_on_cluster(
    job: Job, observer: RunObserver, instance: Instance, layout: Layout, options: Options
) -> EngineResult:
    """It blocks until the run has ended."""
    check = job.budget.check
    try:
        with (
            connect(options.workers, options.scheduler, check=check) as client,
            SchedulerWatch(client, check) as watch,
        ):
            return _solve(watch, job, observer, instance, layout, options)
    except ClusterLostError as lost:
        raise StoppedError("failure", str(lost)) from None


def _solve(
    watch: SchedulerWatch,
    job: Job,
    observer: RunObserver,
    instance: Instance,
    layout: Layout,
    options: Options,
) -> EngineResult:
    from dcte.agents.dask.engine import run_on_cluster

    memories = survey(watch)
    if not memories:
        raise InputError("the Dask scheduler has no workers: start some, and wait for them")
    threads, memory = options.threads, job.budget.memory_limit
    if options.scheduler:
        memory = _memory_limit(options.memory_limit, memories.values())
    else:  # the workers share this machine's cores
        threads = threads or max(1, available_cores() // len(memories))
    cluster = ClusterSettings(
        job.agents, _homes(instance, layout, len(memories)), job.settings, job.algorithm,
        job.network, job.budget.max_tuples, memory, threads, observer.describe,
        options.recover,
    )  # fmt: skip
    ended = run_on_cluster(watch, list(memories), job, cluster, observer)
    if ended.stop and ended.stop.limit == "memory" and memory < job.budget.memory_limit:
        reason = f"{ended.stop.reason}, which is what the smallest Dask worker can give"
        return replace(ended, stop=StoppedError("memory", reason))
    return ended


def _memory_limit(asked: int | None, memories: Collection[WorkerMemory]) -> int:
    """One limit for all workers, since the root plans every agent's iterations from it."""
    if asked is None:
        return min(memory.usual for memory in memories)
    return min([asked, *(memory.greatest for memory in memories if memory.greatest)])


def _homes(instance: Instance, layout: Layout, workers: int) -> list[int]:
    """The host of each agent: by the predicted tree, or else by the constraint graph."""
    agents = len(layout.holdings.agents)
    if layout.formation != NO_TREE and not (layout.placing and agents > _MOST_FORESEEN):
        return share_out(layout.tree, instance.sizes, workers)
    groups = ({layout.owners[variable] for variable in table.scope} for table in instance.tables)
    return share_out_graph(agents, groups, workers)
