"""The local engine: every agent in this process, on one virtual clock.

Messages are delivered in order of simulated arrival. Long steps run in threads, and delivery
goes on meanwhile for as far as no running step can still send anything earlier. So every agent
sees the same messages in the same order however many threads there are.
"""

import asyncio
import heapq
import math
from collections.abc import Coroutine

from dcte.agents.envelope import Post
from dcte.agents.job import Ending, Job, Witness, stalled
from dcte.agents.pool import Crew
from dcte.common.limits import StoppedError

_POLL_SECONDS = 0.005  # how often the progress of running steps is looked at


async def run_local(job: Job, witness: Witness) -> Ending:
    if job.network.settings.faulty:
        from dcte.agents.faults.engine import FaultyRun

        faulty = FaultyRun(job, witness)
        return await _run(job, faulty.crew, faulty.deliver_all())
    in_flight: list[Post] = []  # a heap

    def send(post: Post) -> None:
        for timed in job.network.timed(post):
            witness.message(timed)
            heapq.heappush(in_flight, timed)

    # Which message passes the limit on bytes must not depend on which thread is faster.
    crew = Crew(job, send, witness.note, in_turn=job.rules.max_bytes is not None)
    return await _run(job, crew, _deliver_all(job, crew, in_flight, witness))


async def _run(job: Job, crew: Crew, delivering: Coroutine[None, None, None]) -> Ending:
    stop = None
    try:
        await delivering
        if waiting := crew.unfinished():
            job.budget.check()
            raise stalled([job.agents[id] for id in waiting])
    except StoppedError as stopped:
        job.budget.halt(stopped)
        stop = job.budget.stopped
    except BaseException:
        job.budget.stop("interrupt", "the run was cancelled")
        raise
    finally:
        loads = await crew.disband()
    return Ending(loads, stop)


async def _deliver_all(job: Job, crew: Crew, in_flight: list[Post], witness: Witness) -> None:
    latency, loop = job.network.least_latency, asyncio.get_running_loop()
    crew.start()
    while crew.awake or crew.computing or in_flight or crew.hush(crew.latest_clock()):
        job.budget.check()
        if not crew.awake:
            running = [crew.actors[id].earliest_output() for id in crew.computing]
            soonest = min(running, default=math.inf)
            first = in_flight[0].arrival if in_flight else math.inf
            witness.settled(min(soonest, first))
            if first < soonest + latency:
                horizon = min(soonest, first) + latency  # nothing yet to be sent arrives before
                crew.deliver(_due(in_flight, first, horizon))
        crew.changed.clear()
        timer = loop.call_later(_POLL_SECONDS, crew.changed.set) if crew.computing else None
        await crew.changed.wait()
        if timer:
            timer.cancel()


def _due(in_flight: list[Post], first: float, horizon: float) -> list[Post]:
    due = []
    while in_flight and (in_flight[0].arrival < horizon or in_flight[0].arrival == first):
        due.append(heapq.heappop(in_flight))
    return due
