"""`solve` and `solve_async`."""

import asyncio
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from os import PathLike
from typing import Any

from dcte.common.errors import InputError
from dcte.common.files import StrPath
from dcte.common.system import default_memory_limit
from dcte.model.options import parse_options
from dcte.model.problem import Problem
from dcte.model.result import Result
from dcte.solving.run import Run
from dcte.views.notebook.hooks import remember, watching

_LOAD_KEYWORDS = ("format", "encoding", "evidence", "allow_python")


def solve(problem: Problem | StrPath, **options: Any) -> Result:
    """Solve a problem, or the file at a path, with the options of `dcte solve`.

    A limit or Ctrl-C gives the best so far, with `stopped_by` set. Bad input raises InputError.
    """
    run = _run(problem, options)
    with watching(run.progress):
        result = complete(run)
    return _handed_over(run, result)


async def solve_async(problem: Problem | StrPath, **options: Any) -> Result:
    """As `solve`, with the agents as tasks of the caller's event loop."""
    run = _run(problem, options)
    with watching(run.progress):
        result = await run.finish()
    return _handed_over(run, result)


def _handed_over(run: Run, result: Result) -> Result:
    run.warn_of_outputs(depth=4)
    remember(result, run.problem, run.options)
    return result


def complete(run: Run) -> Result:
    with _interruptible(run):
        try:
            asyncio.get_running_loop()
        except RuntimeError:
            pass
        else:  # a notebook's loop is running here, so the agents get a loop of their own
            with ThreadPoolExecutor(1, "dcte") as thread:
                return thread.submit(asyncio.run, run.finish()).result()
        return asyncio.run(run.finish())


def _run(problem: Problem | StrPath, options: dict[str, Any]) -> Run:
    if isinstance(problem, Problem):
        return Run(problem, options)
    if not isinstance(problem, str | PathLike):
        raise InputError("expected a Problem or one path: for several files, pass dcte.load(a, b)")
    from dcte.formats.loading import load

    reading = {name: options.pop(name) for name in _LOAD_KEYWORDS if name in options}
    limit = parse_options({"memory_limit": options.get("memory_limit")}).memory_limit
    read = partial(load, problem, memory_limit=limit or default_memory_limit(), **reading)
    return Run.reading(read, str(problem), options)


@contextmanager
def _interruptible(run: Run) -> Iterator[None]:
    """The first Ctrl-C stops the run with the best so far. A second one raises as usual."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return

    def interrupt(*_: object) -> None:
        run.budget.stop("interrupt", "the run was interrupted")
        signal.signal(signal.SIGINT, usual)

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
