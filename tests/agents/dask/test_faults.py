"""What goes wrong on a real cluster. Its scheduler is a process of its own, and has no dcte."""

import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager

import dask.config
import psutil
import pytest
from distributed import Client

import dcte
from dcte import InputError
from dcte.agents.dask.watch import ClusterLostError
from dcte.solving.run import Run, complete
from dcte.sweeps.reader import read_experiment
from dcte.sweeps.sweep import SweepObserver, run_sweep
from tests.random_problems import dense_problem, shaped_problem
from tests.support import PAPER_EXAMPLE
from tests.sweeps.support import write_experiment

pytestmark = pytest.mark.slow

SCHEDULER = """
import asyncio, sys
sys.modules["dcte"] = None
from distributed import Scheduler

async def main():
    async with Scheduler(host="127.0.0.1", dashboard=False, dashboard_address="127.0.0.1:0") as s:
        print(s.address, flush=True)
        await s.finished()
asyncio.run(main())
"""
WORKER = """
import asyncio, sys
from distributed import Worker

async def main():
    options = {"nthreads": 1, "memory_limit": sys.argv[2], "dashboard_address": "127.0.0.1:0"}
    async with Worker(sys.argv[1], host="127.0.0.1", dashboard=False, **options) as worker:
        await worker.finished()
asyncio.run(main())
"""
ENDLESS = {"algorithm": "dsa", "rounds": 10**8}


@pytest.fixture(scope="module")
def client():
    with ExitStack() as stack:

        def start(*arguments):
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
            process = subprocess.Popen([sys.executable, "-c", *arguments], **pipes)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        scheduler = start(SCHEDULER)
        address = scheduler.stdout.readline().strip()
        for memory in ("1GB", "2GB", "2GB"):
            start(WORKER, address, memory)
        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(3, timeout=120)
        client.scheduler_process = scheduler
        yield client


def solved_while(client, problem, action, **options):
    """The result of a run, with `action(run)` called once it has finished an iteration."""
    run = Run(problem, {"scheduler": client.scheduler.address, "time_limit": 60, **options})
    outcome, over = [], threading.Event()

    def act():
        while not (re.search(r"bounds \S+ to \d", run.progress())):
            if over.wait(0.005):
                return
        outcome.append(action(run))

    actor = threading.Thread(target=act)
    actor.start()
    try:
        result = complete(run)
    finally:
        over.set()
        actor.join()
    return result, *outcome


@contextmanager
def silenced(client):
    try:
        yield lambda *_: client.scheduler_process.send_signal(signal.SIGSTOP)
    finally:
        client.scheduler_process.send_signal(signal.SIGCONT)


def test_a_silent_scheduler_cannot_outlast_a_limit(client):
    with silenced(client) as silence:

        def act(run):
            silence()
            run.budget.time_limit = run.budget.elapsed() + 0.5

        result, _ = solved_while(client, dcte.load(PAPER_EXAMPLE), act, **ENDLESS)
        assert (result.status, result.stopped_by) == ("feasible", "time")
        unstarted = dcte.solve(PAPER_EXAMPLE, scheduler=client.scheduler.address, time_limit=0.5)
        assert unstarted.stopped_by == "time"


def test_a_silent_scheduler_does_not_keep_the_command_from_ending(client):
    reading, writing = os.pipe()
    options = ["-a", "dsa", "--rounds", "100000000", "--log", f"/dev/fd/{writing}", "--json"]
    command = [sys.executable, "-m", "dcte", "solve", PAPER_EXAMPLE, *options]
    command += ["--scheduler", client.scheduler.address]
    with (
        silenced(client) as silence,
        subprocess.Popen(command, pass_fds=[writing], stdout=subprocess.PIPE) as process,
        os.fdopen(reading, encoding="utf-8") as log,
    ):
        os.close(writing)
        next(line for line in log if json.loads(line)["event"] == "values")
        silence()
        process.terminate()
        log.read()
        output, _ = process.communicate(timeout=30)
    assert (process.returncode, json.loads(output)["status"]) == (143, "feasible")


def test_a_sweep_needs_no_dcte_on_the_scheduler_and_gives_up_a_silent_one(client, tmp_path):
    experiment = read_experiment(write_experiment(tmp_path, seeds=4))
    with silenced(client) as silence, dask.config.set({"distributed.comm.timeouts.connect": "2s"}):
        observer = SweepObserver()
        observer.ran = silence
        with pytest.raises(ClusterLostError, match="has not answered for 4 s"):
            run_sweep(experiment, tmp_path, scheduler=client.scheduler.address, observer=observer)
    assert '"status":"optimal"' in (tmp_path / "journal.jsonl").read_text()


def test_dask_takes_a_running_solve_for_busy(client):
    def look(run):
        ask = "(s.check_idle(), s.check_idle(), s.workers_to_close(), s.adaptive_target())"
        time.sleep(0.3)
        try:
            return client.run_on_scheduler(lambda dask_scheduler: eval(ask, {"s": dask_scheduler}))
        finally:
            run.budget.stop("interrupt", "enough")

    _, seen = solved_while(client, shaped_problem("chain", 12), look, **ENDLESS)
    assert seen == (None, None, [], 3)
    deadline = time.monotonic() + 30
    while any(client.run(lambda dask_worker: len(dask_worker.state.tasks)).values()):
        assert time.monotonic() < deadline, "the workers were not freed"
        time.sleep(0.1)


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        ("sys.modules['dcte'] = None", "cannot import dcte .ModuleNotFoundError"),
        ("dcte.__version__ = '0.1.0'", f"has dcte 0.1.0, and this is {dcte.__version__}"),
    ],
)
def test_a_worker_without_this_dcte_is_named_and_left_alive(client, tmp_path, harm, cause):
    workers, address = client.nthreads(), client.scheduler.address
    unfit = [min(workers)]
    client.run(exec, f"import dcte, sys; sys.kept = dcte; {harm}", {}, workers=unfit)
    try:
        with pytest.raises(InputError, match=f"the worker {unfit[0]} {cause}"):
            dcte.solve(PAPER_EXAMPLE, scheduler=address)
        with pytest.raises(InputError, match=f"the worker {unfit[0]} {cause}"):
            run_sweep(read_experiment(write_experiment(tmp_path)), tmp_path, scheduler=address)
    finally:
        mend = f"sys.modules['dcte'] = sys.kept; sys.kept.__version__ = {dcte.__version__!r}"
        client.run(exec, f"import sys; {mend}", {}, workers=unfit)
    assert client.nthreads() == workers


@pytest.mark.parametrize(("asked", "held"), [(None, "750.0 MB"), ("9GB", "800.0 MB")])
def test_a_workers_memory_limit_is_heeded(client, tmp_path, asked, held):
    (tmp_path / "hoard.py").write_text(
        "from dcte.plugin import register\n"
        "@register('hoard', tree=None)\n"
        "def hoard(agent):\n"
        "    agent.calculator.budget.check_memory(900_000_000)\n"
        "    yield from ()\n"
    )
    options = {"algorithm": "hoard", "plugins": [tmp_path / "hoard.py"], "memory_limit": asked}
    result = dcte.solve(PAPER_EXAMPLE, scheduler=client.scheduler.address, **options)
    assert result.stopped_by == "memory"
    assert f"do not fit in {held}, which is what the smallest Dask worker can give" in result.reason


def test_a_cluster_is_encrypted_where_dask_requires_it():
    with dask.config.set({"distributed.comm.require-encryption": True}):
        assert dcte.solve(PAPER_EXAMPLE, workers=2).cost == 20


@pytest.mark.parametrize(
    ("scheme", "settings", "cause"),
    [
        ("tls", {}, "needs certificates: set ca-file"),
        ("tls", {"tls.ca-file": "absent.pem", "tls.client.cert": "b.pem"}, "absent.pem.*No such"),
        ("tls", {"tls.ca-file": __file__, "tls.client.cert": __file__}, "one is not valid"),
        ("tcp", {"require-encryption": True}, "give the scheduler's tls:// address"),
    ],
)
def test_what_tls_lacks_is_explained(client, scheme, settings, cause):
    settings = {f"distributed.comm.{key}": value for key, value in settings.items()}
    with dask.config.set(settings), pytest.raises(InputError, match=cause):
        dcte.solve(PAPER_EXAMPLE, scheduler=client.scheduler.address.replace("tcp", scheme))


def test_the_optimum_is_reached_though_a_worker_is_killed(client):
    """It comes last, as the cluster is then a worker short."""
    problem, options = dense_problem(3, 20, 3, 60, agents=20), {"algorithm": "dimctef"}
    pids = client.run(os.getpid)
    victim = psutil.Process(pids[min(pids)])
    result, _ = solved_while(client, problem, lambda _: victim.kill(), recover=True, **options)
    local = dcte.solve(problem, **options)
    assert (result.status, result.cost) == ("optimal", local.cost)
    assert result.assignment == local.assignment
    assert result.totals.resent > 0
