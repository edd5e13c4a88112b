"""Real sweeps are killed in mid-run, here and on Dask, and must end as an undisturbed one does."""

import os
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import psutil
import pytest

from dcte.agents.dask.connection import connect
from dcte.sweeps.journal import open_journal
from dcte.sweeps.reader import read_experiment
from tests.support import run_dcte
from tests.sweeps.support import FAULTY, read_csv, repeatable, survivors, write_experiment

pytestmark = pytest.mark.slow

RUNS = 4


@pytest.fixture(scope="module")
def experiment(tmp_path_factory):
    return write_experiment(
        tmp_path_factory.mktemp("resume"),
        problems=[{"generate": "random", "variables": 5, "density": 0.6}],
        seeds=RUNS,
        algorithms=["held"],
        plugins=[FAULTY],
    )


@pytest.fixture(scope="module")
def undisturbed(experiment):
    out = experiment.with_name("undisturbed")
    assert run_dcte("sweep", experiment, "-o", out).returncode == 0
    return out


@pytest.fixture
def holding(tmp_path):
    """The environment in which the third run hangs, and says so through a pipe."""
    os.mkfifo(tmp_path / "pipe")
    return {"HOLD_SEED": "2", "HOLD_PIPE": str(tmp_path / "pipe")}


@contextmanager
def sweep_in_mid_run(experiment, out, holding, *flags):
    """The sweep, once it has kept a run, and the process of the run that hangs."""
    command = [sys.executable, "-m", "dcte", "sweep", experiment, "-o", out, *flags]
    environment = {**os.environ, **holding}
    with subprocess.Popen(
        command, env=environment, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        try:
            assert process.stderr.readline().startswith(f"[1/{RUNS}]")
            with open(holding["HOLD_PIPE"]) as pipe:  # noqa: PTH123
                yield process, psutil.Process(int(pipe.read()))
        finally:
            process.kill()


def assert_resumes(experiment, out, undisturbed, *flags):
    kept = (out / "journal.jsonl").read_bytes().rpartition(b"\n")[0]
    assert 0 < len(kept.splitlines()) < RUNS
    done = run_dcte("sweep", experiment, "-o", out, *flags)
    assert done.returncode == 0, done.stderr
    assert f"resuming: {len(kept.splitlines())} of {RUNS}" in done.stderr
    journal = (out / "journal.jsonl").read_bytes()
    assert journal.startswith(kept)
    assert len(journal.splitlines()) == RUNS
    expected = repeatable(read_csv(undisturbed / "results.csv"))
    assert repeatable(read_csv(out / "results.csv")) == expected


@pytest.mark.parametrize(
    ("sent", "status", "flags"),
    [
        (signal.SIGKILL, -9, ("--jobs", "1")),
        (signal.SIGINT, 130, ("--jobs", "2")),
        (signal.SIGINT, 130, ("--workers", "2")),
    ],
)
def test_a_killed_sweep_leaves_no_process_and_resumes(
    experiment, undisturbed, holding, tmp_path, sent, status, flags
):
    out = tmp_path / "out"
    with sweep_in_mid_run(experiment, out, holding, *flags) as (process, hanging):
        family = psutil.Process(process.pid).children(recursive=True)
        os.killpg(process.pid, sent)
        assert process.wait(60) == status
        assert "Traceback" not in process.stderr.read()
    assert hanging in family
    assert survivors(family) == []
    assert_resumes(experiment, out, undisturbed, *flags)


def test_a_sweep_ends_when_its_last_worker_dies(experiment, undisturbed, holding, tmp_path):
    out = tmp_path / "out"
    with sweep_in_mid_run(experiment, out, holding, "--workers", "1") as (process, hanging):
        [worker] = psutil.Process(process.pid).children()
        worker.kill()
        assert process.wait(60) == 1
        assert "every Dask worker has died" in process.stderr.read()
    assert survivors([hanging]) == []
    assert_resumes(experiment, out, undisturbed)


def test_a_killed_sweep_frees_the_cluster_it_joined(experiment, undisturbed, holding, tmp_path):
    out = tmp_path / "out"
    with connect(1) as client:
        flags = ("--scheduler", client.scheduler.address)
        client.run(lambda: os.environ.update(holding))
        with sweep_in_mid_run(experiment, out, holding, *flags) as (process, hanging):
            process.kill()
        assert survivors([hanging]) == []
        client.run(lambda: os.environ.pop("HOLD_SEED"))
        assert_resumes(experiment, out, undisturbed, *flags)


def test_a_lost_scheduler_ends_the_sweep_in_one_line(experiment, holding, tmp_path):
    with ExitStack() as cluster:
        client = cluster.enter_context(connect(1))
        client.run(lambda: os.environ.update(holding))
        flags = ("--scheduler", client.scheduler.address)
        with sweep_in_mid_run(experiment, tmp_path / "out", holding, *flags) as (process, _):
            cluster.close()
            assert process.wait(60) == 1
            [error] = [line for line in process.stderr if not line.startswith(("[", "warning"))]
    assert error.startswith("error: the Dask scheduler was lost")


def test_a_journal_cut_at_any_byte_keeps_its_whole_lines(experiment, undisturbed, tmp_path):
    whole = (undisturbed / "journal.jsonl").read_bytes()
    (tmp_path / "experiment.json").write_bytes((undisturbed / "experiment.json").read_bytes())
    read = read_experiment(experiment)
    ends = [place for place, byte in enumerate(whole) if byte == ord("\n")]
    for cut in {*range(0, len(whole), 97), *ends, *(end + 1 for end in ends)}:
        (tmp_path / "journal.jsonl").write_bytes(whole[:cut])
        with open_journal(tmp_path, read, extend=False) as journal:
            assert len(journal.outcomes) == whole[:cut].count(b"\n")
        assert (tmp_path / "journal.jsonl").read_bytes() == whole[: whole.rfind(b"\n", 0, cut) + 1]
