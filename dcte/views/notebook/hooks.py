"""What `solve` tells the notebook's displays: that a run is going, and where a result came from."""

import sys
import threading
import weakref
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from dcte.model.options import Options
from dcte.model.problem import Problem
from dcte.model.result import RunResult

QUICK_SECONDS = 10
_PAUSE_SECONDS = 0.5  # between two updates, and before the first

FileStamp = tuple[int, int]


@dataclass(frozen=True)
class Origin:
    problem: "weakref.ref[Problem]"  # a list of results must not keep every problem in memory
    options: Options
    log: tuple[Path, FileStamp] | None

    def intact_log(self) -> Path | None:
        """The run's log, unless a later run has written over it."""
        return self.log[0] if self.log and _stamp(self.log[0]) == self.log[1] else None


# By `id(result)`. Kept outside the results, so that they compare, copy and pickle as plain records.
_origins: dict[int, Origin] = {}
_recent: deque[Problem] = deque(maxlen=4)  # kept alive so that a report can solve them again


def remember(result: RunResult, problem: Problem, options: Options) -> None:
    path = options.log and options.log.absolute()
    stamp = path and _stamp(path)
    log = (path, stamp) if path and stamp else None
    _origins[id(result)] = Origin(weakref.ref(problem), options, log)
    if is_repeatable(result, options):
        _recent.append(problem)
    weakref.finalize(result, _origins.pop, id(result), None)


def is_repeatable(result: RunResult, options: Options) -> bool:
    """Whether the run was quick, and its end did not depend on the clock or the machine."""
    quick = result.totals.seconds <= QUICK_SECONDS
    return quick and result.stopped_by in (None, "tuples", "bytes") and options.engine == "local"


def origin_of(result: RunResult) -> Origin | None:
    return _origins.get(id(result))


def _stamp(path: Path) -> FileStamp | None:
    with suppress(OSError):
        if path.is_file():
            return path.stat().st_mtime_ns, path.stat().st_size
    return None


@contextmanager
def watching(progress: Callable[[], str]) -> Iterator[None]:
    """In a notebook, keep a line of progress under the cell while the block lasts."""
    ipython = sys.modules.get("IPython")
    if not hasattr(ipython and ipython.get_ipython(), "kernel"):
        yield
        return
    from IPython.display import DisplayHandle

    line, done, shown = DisplayHandle(), threading.Event(), False

    def watch() -> None:
        nonlocal shown
        while not done.wait(_PAUSE_SECONDS):
            (line.update if shown else line.display)({"text/plain": progress()}, raw=True)
            shown = True

    thread = threading.Thread(target=watch, name="dcte-progress", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        if shown:
            line.update({"text/plain": ""}, raw=True)
