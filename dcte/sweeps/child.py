"""The process that makes runs. `runner.py` starts it, and writes it one job a line.

It answers with lines of JSON: `pid`, `solving` once the problem is loaded, `outcome`, and `exit`.
On Linux it forks for each job, so every run starts from a clean process without paying for the
imports again. Elsewhere it makes one run and ends.
"""

import json
import os
import platform
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import psutil

from dcte.common.errors import InputError
from dcte.common.version import VERSION
from dcte.formats.loading import load
from dcte.generators import generate
from dcte.model.options import ENGINE, Trait, options_in, options_with
from dcte.model.problem import Problem
from dcte.solving.api import solve
from dcte.sweeps.experiment import Row, failure, file_digest
from dcte.sweeps.measures import measured
from dcte.tables.kernels.cache import compilations, warm_up

_VERSIONS = {
    "dcte_version": VERSION,
    "python_version": platform.python_version(),
    "numpy_version": version("numpy"),
    "numba_version": version("numba"),
    "platform": f"{platform.system()} {platform.machine()}",
}
_NO_MORE_JOBS = 97


def serve() -> None:
    answers = os.dup(1)
    os.dup2(2, 1)  # what a plug-in prints must not pass for an answer
    jobs = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def say(**message: Any) -> None:
        with open(answers, "w", closefd=False) as stream:
            stream.write(json.dumps(message) + "\n")

    if sys.platform != "linux":
        _one_job(jobs, say)
    while True:
        pid = os.fork()
        if pid == 0:
            _one_job(jobs, say)
        status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        if status == _NO_MORE_JOBS:
            return
        say(exit=status)


def _one_job(jobs: int, say: Callable[..., None]) -> None:
    """Never returns."""

    def end_with_parent() -> None:
        with suppress(OSError):
            os.read(jobs, 1)  # nothing is sent during a run, so this waits for the pipe to close
        os._exit(_NO_MORE_JOBS)

    with open(jobs, "rb", closefd=False) as stream:
        line = stream.readline()
    if not line.endswith(b"\n"):
        os._exit(_NO_MORE_JOBS)
    threading.Thread(target=end_with_parent, daemon=True).start()
    say(pid=os.getpid(), known=_VERSIONS)
    try:
        outcome = _run(json.loads(line), say)
    except InputError as error:
        outcome = failure(str(error))
    except MemoryError:
        outcome = failure("the machine ran out of memory", "memory")
    except BaseException as error:
        outcome = failure(f"{type(error).__name__}: {error}")
    say(outcome={**outcome, "peak_memory": _peak_memory()})
    os._exit(0)


def _run(job: Row, say: Callable[..., None]) -> Row:
    if job.get("warm_up"):
        return {"compiled": warm_up()}
    if job["dcte"] != VERSION:  # it was upgraded under a running sweep
        raise InputError(f"the sweep runs dcte {job['dcte']}, and this process {VERSION}")
    for path, digest in job["inputs"].items():
        if file_digest(path) != digest:
            raise InputError("its content is not what the sweep started with", path)
    problem = _problem(job)
    # A sweep distributes whole runs, so the scenario's engine options are dropped.
    problem.run = {k: v for k, v in problem.run.items() if k not in options_in(ENGINE)}
    # The scenario's options are left to `solve`, which drops those the algorithm does not take.
    options = {k: v for k, v in job["defaults"].items() if k not in problem.run} | job["options"]
    say(
        solving=True,
        known={
            "objective": problem.objective,
            "problem_variables": len(problem.variables),
            "problem_constraints": len(problem.all_constraints),
            "settings": json.dumps(problem.run | options, sort_keys=True, default=str),
            "warnings": problem.warnings,
            "sources": _other_sources(problem, job),
        },
    )
    return {**measured(solve(problem, **{**options, **job["extras"]})), "compiled": compilations()}


def _problem(job: Row) -> Problem:
    if "file" in job:
        settings = dict(job["settings"])
        return load(job["file"], *settings.pop("with", ()), **settings)
    return generate(job["family"], seed=job["seed"], **job["settings"])


def _other_sources(problem: Problem, job: Row) -> dict[str, str]:
    """The digests of the files that the problem's file read or names, by their path from it."""
    named = [problem.run.get(option) for option in options_with(Trait.READS)]
    known = {Path(path).resolve() for path in job["inputs"]}
    return {
        os.path.relpath(source, Path(job["file"]).parent): file_digest(source)
        for source in map(Path, [*problem.sources, *(n for n in named if isinstance(n, str))])
        if source.is_file() and source.resolve() not in known
    }


def _peak_memory() -> int:
    if sys.platform == "win32":
        return int(psutil.Process().memory_info().peak_wset)
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024
