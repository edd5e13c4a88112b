"""A stand-in for Dask in this process, whose workers die at a chosen step. The hosts are real."""

import asyncio
import random
import threading
from contextlib import contextmanager, nullcontext
from types import SimpleNamespace

from dcte.agents.dask import engine, host, watch
from dcte.agents.dask import launch as cluster_run
from dcte.agents.dask.remote import WorkerMemory


class Pretence:
    """`deaths` gives, for a step, how many workers die then. A step is the start or the end of a
    batch, or with `calls` of one of the command's calls too, whose number depends on timing."""

    status = "running"

    def __init__(self, workers, deaths, seed, calls):
        self.steps = self.died = 0
        self._calls = calls
        self.loop = asyncio.new_event_loop()
        self._deaths, self._random = deaths, random.Random(seed)
        self._workers = {f"w{n}": self._worker(f"w{n}") for n in range(workers)}

    def nthreads(self):
        return dict.fromkeys(list(self._workers), 1)

    def run(self, function, *arguments, workers):
        [address] = workers
        calling = self._at(address, lambda w: function(*arguments, dask_worker=w), self._calls)
        return {address: asyncio.run_coroutine_threadsafe(calling, self.loop).result()}

    def _worker(self, address):
        cluster = self

        class Rpc:
            def __init__(self, target):
                self.target = target

            def __getattr__(self, name):
                async def call(batch):  # a batch that has left arrives, though its sender dies
                    going = cluster._at(self.target, lambda worker: worker.handlers[name](batch))
                    task = asyncio.ensure_future(going)
                    task.add_done_callback(lambda done: done.cancelled() or done.exception())
                    await asyncio.shield(task)

                return call

        return SimpleNamespace(address=address, handlers={}, rpc=Rpc)

    async def _at(self, address, call, is_step=True):
        answer = None
        for is_going in (True, False):
            await asyncio.sleep(self._random.choice([0, 0, 0, 0.001, 0.003]))
            if is_step:
                await self._step()
            if address not in self._workers:
                raise OSError("the worker is dead")
            if is_going:
                answer = await call(self._workers[address])
        return answer

    async def _step(self):
        self.steps += 1
        count = min(self._deaths.get(self.steps, 0), len(self._workers) - 1)
        victims = self._random.sample(sorted(self._workers), count)
        self.died += count
        for address in victims:
            del self._workers[address]
        await asyncio.gather(*(h.end() for key, h in host._HOSTS.items() if key[2] in victims))


@contextmanager
def pretending(monkeypatch, workers=4, deaths=None, seed=0, calls=False):
    cluster = Pretence(workers, deaths or {}, seed, calls)
    memories = dict.fromkeys(cluster.nthreads(), WorkerMemory(10**10, None))
    monkeypatch.setattr(cluster_run, "connect", lambda *_, **__: nullcontext(cluster))
    monkeypatch.setattr(cluster_run, "survey", lambda _: memories)
    monkeypatch.setattr(engine, "occupying", lambda *_: nullcontext(lambda _: None))
    monkeypatch.setattr(host, "_POLL_SECONDS", 0.004)
    monkeypatch.setattr(watch, "_ASKING_SECONDS", 0.01)
    thread = threading.Thread(target=cluster.loop.run_forever, daemon=True)
    thread.start()

    async def close():
        await asyncio.gather(*(each.end() for each in list(host._HOSTS.values())))
        tasks = asyncio.all_tasks() - {asyncio.current_task()}
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    try:
        yield cluster
    finally:
        asyncio.run_coroutine_threadsafe(close(), cluster.loop).result()
        cluster.loop.call_soon_threadsafe(cluster.loop.stop)
        thread.join()
        cluster.loop.close()
