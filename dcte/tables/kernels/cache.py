"""Loads a module of kernels from Numba's cache, which a child process fills.

Compiling takes seconds and cannot be interrupted, so the run's own process only waits for it, and
heeds its limits and Ctrl-C meanwhile. A child that is left behind finishes for the next run.

Each module has a folder of its own, named after all that its machine code depends on. The folder
appears whole or not at all, and holds a checksum, since damaged code would crash the process.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from typing import Any

from dcte.common.errors import InputError
from dcte.common.limits import Budget, StoppedError
from dcte.common.system import ForkSafeLock, python_command, room_left

MODULES = ("orders", "beam", "dense", "sparse", "shifting", "states", "annealing", "prices", "line")

_HERE = Path(__file__).parent
_CHECKSUM = "checksum"
_CHILD_ENVIRONMENT = {"NUMBA_DISABLE_JIT": "0", "OPENBLAS_NUM_THREADS": "1"}
_POLL_SECONDS = 0.02
_NUMBA_BYTES = 120_000_000  # resident, once it has loaded a kernel
_NUMBA_ADDRESSES = 300_000_000  # LLVM's library is mapped whole, and ends the process if it cannot

_loaded: dict[str, Any] = {}
_cached: dict[str, bool] = {}  # as first seen by this process
_compiled: set[str] = set()  # the modules that this process had to wait for
_children: "dict[Path, subprocess.Popen[bytes]]" = {}  # by the folder that each is filling
_lock = ForkSafeLock()


def _after_fork() -> None:
    """The parent's children are not ours to wait for."""
    for child in _children.values():
        child.poll()  # finds that it is no child of ours, so no warning says that it still runs
    _children.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def kernels(name: str, budget: Budget) -> Any:
    """One of `MODULES`. Raises StoppedError if a limit is reached while it is compiled."""
    if name not in _loaded:
        if "numba" not in sys.modules:
            try:
                budget.check_memory(_NUMBA_BYTES, _NUMBA_ADDRESSES)
            except StoppedError as stop:
                raise StoppedError("memory", f"to load the compiled loops, {stop.reason}") from None
        with _cache_root() as root:
            folder = root and root / _folder_name(name)
            if not (folder and (_is_intact(folder) or _copied_in(folder))):
                _compiled.add(name)
                if not (folder and _compile_in_child(name, folder, budget.check)):
                    folder = None  # the last resort is to compile here, where no limit can act
                    if room_left() < _NUMBA_ADDRESSES:
                        raise StoppedError("memory", "resource limits leave no room to compile")
            _loaded[name] = _imported(name, folder)
    return _loaded[name]


def is_loaded(name: str) -> bool:
    return name in _loaded


def is_at_hand(name: str) -> bool:
    """Whether the module is loaded, or cached with Numba imported. Even small work then uses it."""
    if name in _loaded or not _loaded:
        return name in _loaded
    if name not in _cached:
        with _cache_root() as root:
            _cached[name] = root is not None and _is_intact(root / _folder_name(name))
    return _cached[name]


def compilations() -> int:
    """How many modules this process has had to wait for. A timed run should see no change."""
    return len(_compiled)


def warm_up(each: Callable[[int, int], None] | None = None) -> int:
    """Compile the modules that the cache lacks, so that no run waits. Returns how many there were.

    `each` is told how many are done, and of how many. Raises InputError if they cannot be stored.
    """
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    roots = list(_roots())[: 1 if chosen else None]
    root = next(filter(_is_writable, roots), None)
    if root is None:
        advice = "set NUMBA_CACHE_DIR to a folder that can be written"
        raise InputError(f"cannot store compiled loops there: {advice}", chosen or roots[-1])
    folders = {name: root / _folder_name(name) for name in MODULES}
    missing = [name for name, folder in folders.items() if not _is_intact(folder)]
    for done, name in enumerate(missing):
        if each:
            each(done, len(missing))
        if not _compile_in_child(name, folders[name], lambda: None):
            raise InputError(f"the loops of '{name}' could not be compiled and stored", root)
    return len(missing)


def _roots() -> Iterator[Path]:
    """The places for the cache, in Numba's own order of preference."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "dcte").absolute()
    yield _HERE / "__pycache__"
    with suppress(RuntimeError):  # there is no home folder
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "dcte")


def _is_writable(folder: Path) -> bool:
    """Numba does not even read a cache that it could not write."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@contextmanager
def _cache_root() -> Iterator[Path | None]:
    """The first place that can be written, or else a folder that lasts as long as the block."""
    with ExitStack() as stack:
        root = next(filter(_is_writable, _roots()), None)
        with suppress(OSError):
            temporary = partial(tempfile.TemporaryDirectory, ignore_cleanup_errors=True)
            root = root or Path(stack.enter_context(temporary()))
        yield root


def _copied_in(folder: Path) -> bool:
    """Copy a module from a cache that cannot be written, such as one in a container's image."""
    for source in (root / folder.name for root in _roots() if not _is_writable(root)):
        if _is_intact(source):
            with suppress(OSError), _drafted(folder) as draft:
                for file in source.glob("*/*"):
                    (copy := draft / file.relative_to(source)).parent.mkdir(exist_ok=True)
                    shutil.copyfile(file, copy)
    return _is_intact(folder)


@contextmanager
def _drafted(folder: Path) -> Iterator[Path]:
    """A folder to fill, which then gets its checksum and takes the place of `folder`."""
    draft = folder.with_name(f"{folder.name}.{os.getpid()}-{threading.get_ident()}.part")
    try:
        draft.mkdir()
        yield draft
        (draft / _CHECKSUM).write_bytes(_checksum(draft))
        shutil.rmtree(folder, ignore_errors=True)
        draft.rename(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _processor_settings() -> dict[str, str]:
    """Numba's settings that choose the processor, as the child's environment must give them."""
    import numba

    config = numba.config
    values = config.CPU_NAME, config.CPU_FEATURES, int(bool(config.ENABLE_AVX))
    names = "NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX"
    return {
        name: str(value) for name, value in zip(names, values, strict=True) if value is not None
    }


def _folder_name(name: str) -> str:
    """It changes whenever Numba would take the cache for stale, and compile in this process."""
    import llvmlite.binding
    import numba
    import numpy

    source = _HERE / f"{name}.py"
    settings = _processor_settings()
    parts: list[object] = [sys.version, numba.__version__, numpy.__version__, settings]
    parts += [source, source.stat().st_mtime, source.read_bytes()]
    parts += [(_HERE / shared).read_bytes() for shared in ("jit.py", "fields.py")]
    with suppress(RuntimeError):  # LLVM cannot list every processor's features
        parts.append(llvmlite.binding.get_host_cpu_name())
        parts.append(llvmlite.binding.get_host_cpu_features().flatten())
    return f"{name}-{sha256(repr(parts).encode()).hexdigest()[:16]}"


def _checksum(folder: Path) -> bytes:
    digest = sha256()
    for file in sorted(folder.glob("*/*")):  # Numba makes a folder of its own inside
        digest.update(os.fsencode(file.relative_to(folder)) + file.read_bytes())
    return digest.hexdigest().encode()


def _is_intact(folder: Path) -> bool:
    try:
        return (folder / _CHECKSUM).read_bytes() == _checksum(folder)
    except OSError:
        return False


def _imported(name: str, folder: Path | None) -> Any:
    """Import the module with Numba's cache in `folder`, and leave Numba's settings as they were."""
    import numba

    config = numba.config
    with _lock:
        usual = config.CACHE_DIR, config.DISABLE_JIT
        # Kernels read raw addresses, so they cannot run as plain Python.
        config.CACHE_DIR, config.DISABLE_JIT = str(folder or ""), False
        try:
            return import_module(f"{__package__}.{name}")
        finally:
            config.CACHE_DIR, config.DISABLE_JIT = usual


def _compile_in_child(name: str, folder: Path, check: Callable[[], None]) -> bool:
    """Whether the folder was filled. `check` may raise to end the wait."""
    with _lock:
        child = _children.get(folder)
        if child is None or child.poll() is not None:
            try:
                child = _children[folder] = subprocess.Popen(
                    python_command(fill, name, str(folder)),
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    env={**os.environ, **_processor_settings(), **_CHILD_ENVIRONMENT},
                    start_new_session=True,  # out of reach of the terminal's Ctrl-C
                )
            except OSError:
                return False
    while child.poll() is None:
        try:
            check()
        except StoppedError as stop:
            if stop.limit != "time":
                raise
            advice = "while inner loops were compiled, which `dcte warm-up` does ahead"
            raise StoppedError("time", f"{stop.reason} {advice}") from None
        time.sleep(_POLL_SECONDS)
    return _is_intact(folder)


def fill(name: str, path: str) -> None:
    """What the child process does."""
    folder = Path(path)
    # Processes that start together need the same kernels, and one can compile for all.
    with suppress(ImportError, OSError):
        import fcntl

        fcntl.flock(os.open(folder.parent, os.O_RDONLY), fcntl.LOCK_EX)
    if not _is_intact(folder):
        with _drafted(folder) as draft:
            _imported(name, draft)
