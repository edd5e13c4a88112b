"""This process and its machine: memory, cores, the garbage collector, plug-ins and child processes.

Memory and cores are those that the process may use, given its cgroups and its resource limits.
"""

import ctypes
import gc
import itertools
import math
import mmap
import os
import re
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import Any, NamedTuple, cast

PROC = Path("/proc/self")
_UNLIMITED = 2**62
_ARENA_MAX = -8  # the name of a setting of glibc's
# Threads' stacks and the allocator's arenas take address space that no check accounts for.
_SPARE_ADDRESSES = 32_000_000

_YOUNG_OBJECTS = 100_000

SOURCES: dict[str, tuple[bytes, str]] = {}  # by module name: the text, and the file it came from


class ForkSafeLock:
    """A reentrant lock that is free in a forked child, whichever thread held it in the parent."""

    def __init__(self) -> None:
        self._renew()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._renew)

    def _renew(self) -> None:
        self._lock = threading.RLock()

    def __enter__(self) -> None:
        self._lock.acquire()

    def __exit__(self, *_: object) -> None:
        with suppress(RuntimeError):  # this thread forked while it held the lock
            self._lock.release()


_importing = ForkSafeLock()
_filter_numbers = itertools.count()


@contextmanager
def ignoring_warnings(message: str = "", module: str = "") -> Iterator[None]:
    """Add one narrow filter, and then take only that one away.

    `warnings.catch_warnings` would put back a copy of the whole list, and so undo or make
    permanent what other threads did meanwhile.
    """
    unique = f"(?#{next(_filter_numbers)}){message}"  # an equal filter would be replaced
    warnings.filterwarnings("ignore", unique, module=module)
    filters = cast(list[Any], warnings.filters)
    try:
        yield
    finally:
        for ours in [f for f in filters if getattr(f[1], "pattern", "") == unique]:
            filters.remove(ours)


class Usage(NamedTuple):
    resident: int
    addresses: int  # what `ulimit -v` limits
    data: int  # what `ulimit -d` limits


def memory_in_use() -> Usage:
    try:
        with open("/proc/self/statm", "rb", buffering=0) as file:  # noqa: PTH123
            pages = file.read(200).split()
    except OSError:
        import psutil

        used = psutil.Process().memory_info()
        return Usage(used.rss, used.vms, used.rss)
    return Usage(*(int(pages[column]) * mmap.PAGESIZE for column in (1, 0, 5)))


def room_left(data: bool = True) -> int:
    """The bytes by which the process can grow before `ulimit -v`, or `-d`, refuses them."""
    if sys.platform != "linux":  # other systems do not enforce them
        return _UNLIMITED
    import resource

    addresses = resource.getrlimit(resource.RLIMIT_AS)[0]
    private = resource.getrlimit(resource.RLIMIT_DATA)[0] if data else -1
    if addresses < 0 and private < 0:
        return _UNLIMITED
    used = memory_in_use()
    limits = ((addresses, used.addresses), (private, used.data))
    return min(limit - taken for limit, taken in limits if limit >= 0) - _SPARE_ADDRESSES


def save_addresses() -> None:
    """Under `ulimit -v`, keep glibc from reserving 64 MB for each thread that is started."""
    if room_left(data=False) < _UNLIMITED:
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).mallopt(_ARENA_MAX, 1)


def default_memory_limit() -> int:
    """Half of the machine's memory or of the cgroup's, within the process's resource limits."""
    limits = [_physical_memory()]
    for folder in _cgroup_folders("memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            limits += _numbers(folder / name)
    return min(min(limits) // 2, memory_in_use().resident + max(0, room_left()) * 3 // 4)


def available_cores() -> int:
    """The cores that the process may run on, or its cgroup's quota of time if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [cores or 1]
    for folder in _cgroup_folders("cpu"):
        old = _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        for quota in (_numbers(folder / "cpu.max"), old):
            if len(quota) == 2:
                limits.append(math.ceil(quota[0] / quota[1]))
    return min(limits)


def _physical_memory() -> int:
    with suppress(AttributeError, ValueError, OSError):
        return os.sysconf("SC_PHYS_PAGES") * mmap.PAGESIZE
    import psutil

    return int(psutil.virtual_memory().total)


def _numbers(path: Path) -> list[int]:
    """The positive numbers in a file. "max" and -1 mean no limit."""
    return [int(word) for word in _text(path).split() if word.isdigit() and int(word)]


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape")
    except OSError:
        return ""


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """The process's cgroup and all those above it, whose limits bind it too."""
    groups = {}
    for line in _text(PROC / "cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    for line in _text(PROC / "mountinfo").splitlines() if groups else ():
        mount, _, system = line.partition(" - ")
        kind, options = system.partition(" ")[0], system.rpartition(" ")[2].split(",")
        if kind in groups and (kind == "cgroup2" or controller in options):
            root, top = map(_unescaped, mount.split()[3:5])
            # A container sees its own cgroup as the top, under the host's name or none.
            inside = groups[kind].is_relative_to(root) and ".." not in groups[kind].parts
            steps = groups[kind].relative_to(root).parts if inside else ()
            yield from (Path(top, *steps[:depth]) for depth in range(len(steps) + 1))


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda found: chr(int(found[1], 8)), field)


@contextmanager
def fewer_collections() -> Iterator[None]:
    """Collect garbage less often: at the usual rate it rescans every agent, and frees nothing."""
    usual = gc.get_threshold()
    if 0 < usual[0] < _YOUNG_OBJECTS:
        gc.set_threshold(_YOUNG_OBJECTS, *usual[1:])
    try:
        yield
    finally:
        if 0 < usual[0] < _YOUNG_OBJECTS:
            gc.set_threshold(*usual)


@contextmanager
def no_collections() -> Iterator[None]:
    """Turn the garbage collector off, for work that makes no reference cycles."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def import_source(text: bytes, file: str) -> None:
    """Run `text` as a module, once. The same text gets the same name in every process."""
    name = f"dcte_plugin_{sha256(text).hexdigest()[:12]}"
    with _importing:  # or another thread would find the module before it has run
        if name in sys.modules:
            return
        sys.modules[name] = module = ModuleType(name)
        module.__file__ = file
        try:
            exec(compile(text, file, "exec"), module.__dict__)
        except BaseException:
            del sys.modules[name]
            raise
        SOURCES[name] = text, file


def python_command(function: Callable[..., object], *arguments: str) -> list[str]:
    """The command for a child process that imports as this one does, and calls `function`.

    The working folder comes last on its path, if at all, so a `json.py` there is not run.
    """
    if getattr(sys, "frozen", False) or not sys.executable:
        raise OSError("this program has no Python interpreter to start")
    path, here = list(map(str, sys.path)), Path.cwd().resolve()
    if here != Path(__file__).resolve().parents[2]:  # or else dcte itself is imported from there
        path.sort(key=lambda folder: Path(folder).resolve() == here)
    call = f"import_module({function.__module__!r}).{function.__name__}(*sys.argv[1:])"
    code = f"import sys; sys.path[:] = {path!a}; from importlib import import_module; {call}"
    return [sys.executable, "-P", "-c", code, *arguments]
