"""The part of a run that lives on one Dask worker.

Its agents' messages to other hosts go straight there, in the wire encoding. The command only polls
for the meter's readings and the notes.
"""

import asyncio
import math
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import cloudpickle
import msgpack

from dcte.agents.dask.control import Marks, Picks, Report, Share
from dcte.agents.dask.outlet import Outlet
from dcte.agents.dask.routes import Route, opened
from dcte.agents.envelope import Post
from dcte.agents.job import Job
from dcte.agents.pool import Crew
from dcte.common.limits import Budget, StoppedError
from dcte.common.system import available_cores, import_source
from dcte.protocols.machine import Pick
from dcte.protocols.table_codec import WireError

_POLL_SECONDS = 0.05
_IDLE_POLL_SECONDS = 0.002
_UNREPORTED = 10_000  # outputs, which the command can take in without overrunning a time limit
_LOGGING_COST = 10
_ORPHAN_SECONDS = 120  # a host that nobody calls for this long frees its worker
_DECODED_IN_A_THREAD = 1_000_000  # bytes


class Host:
    def __init__(self, run: str, number: int, share: Share, worker: Any) -> None:
        self._run, self._number, self._share, self._worker = run, number, share, worker
        terms = self._terms = share.terms
        threads = terms.threads or available_cores()
        budget = self._budget = Budget(terms.max_tuples, terms.memory_limit, None, threads)
        job = Job(terms.agents, share.briefs, terms.rules, terms.algorithm, terms.network, budget)
        self._outlet = Outlet(number, share, budget, self._carry, self._deliver_soon, self._hold)
        self._crew = Crew(job, self._outlet.post, self._outlet.remark)
        self._arrived: list[Post] = []
        self._addresses: Mapping[int, str] = {}
        self._lives = dict(share.lives)
        self._heard: Marks = {}
        self._picks = Picks()
        self._picks.forget({number: len(share.past.picks)})
        self._own_picks = self._picks.of(number)
        self._reported: dict[int, int] = {}  # how many of each host's picks
        self._hushed: set[int] = set()  # agents whose next pick is already in the list
        self._hushes = share.past.hushes
        self._ahead = asyncio.Event()  # of the command, so nothing is delivered until it polls
        self._begun = False
        self._ready = asyncio.Condition()  # notified when it has begun, or has been hushed
        self.called = time.monotonic()
        self._watchdog = asyncio.create_task(self._end_if_orphaned())
        worker.handlers[f"{run}_{number}"] = self._receive

    async def resume(self, addresses: Mapping[int, str], now: float) -> None:
        """Start the agents, or go on after other hosts were rebuilt."""
        self._addresses = addresses
        try:
            if not self._begun:
                self._start()
            self._outlet.resend(now)
        except StoppedError as stop:
            self._budget.halt(stop)
        self._begun = True
        async with self._ready:
            self._ready.notify_all()

    async def poll(self, credits: Mapping[int, int], safe_picks: Mapping[int, int]) -> Report:
        self._picks.forget(safe_picks)
        self._outlet.credit += credits.get(self._number, 0)
        self._outlet.release()
        is_busy = self._outlet.unreported or self._crew.awake or self._crew.computing
        with suppress(TimeoutError):
            async with asyncio.timeout(_POLL_SECONDS if is_busy else _IDLE_POLL_SECONDS):
                await self._ahead.wait()
        return self._report()

    async def recall(self) -> Report:
        """Give up what is left of its credit."""
        if self._terms.rules.max_bytes is not None:
            self._outlet.credit = 0
        return self._report()

    async def release_lone(self) -> bool:
        return self._crew.release_lone()

    async def listeners(self) -> list[int]:
        """The agents that wait for traffic to stop. Ask only once it has."""
        return [id for id, actor in self._crew.actors.items() if actor.machine.hush()]

    async def hush(self, now: float) -> None:
        if self._terms.recover:  # the command has written the same entries in its own list
            self._hushed.update(listeners := await self.listeners())
            self._own_picks += [(agent, ()) for agent in listeners]
        self._crew.hush(now)
        self._hushes += 1
        async with self._ready:
            self._ready.notify_all()

    async def mourn(self, lives: Mapping[int, int]) -> Report:
        """Take nothing more from the hosts in `lives`, and say what has passed between them."""
        self._lives |= lives
        kept = self._outlet.cut(lives)
        report, homes = await self.recall(), self._terms.homes
        report.kept, report.clock = kept, self._crew.latest_clock()
        report.heard = {agent: mark for agent, mark in self._heard.items() if homes[agent] in lives}
        return report

    async def end(self) -> Report:
        self._budget.stop("interrupt", "the run has ended")
        self._worker.handlers.pop(f"{self._run}_{self._number}", None)
        _HOSTS.pop((self._run, self._number, self._worker.address), None)
        if self._watchdog is not asyncio.current_task():
            self._watchdog.cancel()
        self._outlet.cut(self._outlet.routes)
        loads = await self._crew.disband()
        self._budget.close()
        return Report(self._outlet.report().readings, loads=loads)

    async def _end_if_orphaned(self) -> None:
        while time.monotonic() - self.called < _ORPHAN_SECONDS:
            await asyncio.sleep(_ORPHAN_SECONDS / 4)
        await self.end()

    def _start(self) -> None:
        past, scripts = self._share.past, defaultdict(list)
        for agent, pick in past.picks:
            scripts[agent].append(pick)
        self._crew.start()
        for id, actor in self._crew.actors.items():
            actor.clock, actor.checks = past.time, past.checks.get(id, 0)
            if self._terms.recover:
                actor.machine.replay(scripts[id], partial(self._picked, id))

    def _picked(self, agent: int, pick: Pick) -> None:
        if agent in self._hushed:
            self._hushed.discard(agent)
        else:
            self._own_picks.append((agent, pick))

    def _hold(self, agent: int, tuples: int) -> None:
        self._crew.actors[agent].held += tuples

    def _report(self) -> Report:
        crew, report = self._crew, self._outlet.report()
        clocks = [crew.actors[id].clock for id in crew.awake | crew.computing]
        report.floor = min([report.floor, *clocks, *(post.arrival for post in self._arrived)])
        if report.floor == math.inf:
            report.unfinished, report.clock = crew.unfinished(), crew.latest_clock()
        if stop := self._budget.stopped:
            report.stop = StoppedError(stop.limit, stop.reason)
        if self._ahead.is_set():
            self._ahead.clear()
            asyncio.get_running_loop().call_soon(self._deliver)
        report.picks = self._picks.news(self._reported)
        active = {output.stamp.agent for output, _ in report.readings} | report.marks.keys()
        report.loads = {id: crew.actors[id].load()._replace(values=None) for id in active}
        return report

    def _deliver_soon(self, posts: list[Post]) -> None:
        """After the agents that are awake have had their turn, as a hushed one must."""
        if not self._arrived:
            asyncio.get_running_loop().call_soon(self._deliver)
        self._arrived += posts

    def _deliver(self) -> None:
        if self._outlet.unreported > _UNREPORTED // (_LOGGING_COST if self._terms.describe else 1):
            self._ahead.set()
        elif not self._budget.stopped:
            posts, self._arrived = self._arrived, []
            self._crew.deliver(posts)

    async def _carry(self, route: Route, frames: list[bytes]) -> None:
        sender = self._number, self._lives[self._number], self._hushes
        batch = msgpack.packb((*sender, self._picks.news(route.told), frames))
        receive = getattr(
            self._worker.rpc(self._addresses[route.host]), f"{self._run}_{route.host}"
        )
        await receive(batch=batch)

    async def _receive(self, batch: bytes) -> None:
        host, life, hushes, picks, frames = msgpack.unpackb(batch, use_list=False)
        if not (self._begun and self._hushes >= hushes):
            async with self._ready:
                await self._ready.wait_for(lambda: self._begun and self._hushes >= hushes)
        try:
            decoding = opened(frames, self._budget)
            is_large = len(batch) > _DECODED_IN_A_THREAD
            outputs = await asyncio.to_thread(lambda: [*decoding]) if is_large else [*decoding]
        except WireError as error:
            self._budget.stop("failure", f"the worker {self._worker.address} refused: {error}")
        except StoppedError as stop:
            self._budget.halt(stop)
        else:
            if life == self._lives[host]:  # or else its sender has been given up for lost
                self._picks.learn(picks)
                for posts, mark, _ in outputs:
                    self._heard[posts[0].stamp.agent] = mark
                    self._deliver_soon(posts)


_HOSTS: dict[tuple[str, int, str], Host] = {}  # with the worker, as several may share a process


async def install(
    run: str, number: int, plugins: Sequence[tuple[bytes, str]], share: bytes, dask_worker: Any
) -> None:
    """`share` comes pickled, since it can name a plug-in that has to be imported first."""
    for text, file in plugins:
        import_source(text, file)
    host = Host(run, number, cloudpickle.loads(share), dask_worker)
    _HOSTS[run, number, dask_worker.address] = host


async def call(run: str, number: int, method: str, *arguments: Any, dask_worker: Any) -> Any:
    host = _HOSTS[run, number, dask_worker.address]
    host.called = time.monotonic()
    return await getattr(host, method)(*arguments)
