"""Loads the compiled loops on first need. Small problems never pay for them."""

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from typing import Any

from dcte.common.limits import Budget

_LINKER_BYTES = 60_000_000
_LINKER_ADDRESSES = 200_000_000  # LLVM's library is mapped whole, and little of it is read
_PATIENCE = 0.15  # the share of a time limit that may pass while an optional loop compiles


class StillCompilingError(Exception):
    """An optional loop is not worth more of the time limit. It goes on compiling."""


def kernels_loaded() -> bool:
    return "dcte.tables.compiling" in sys.modules


def kernels(package_module: str, budget: Budget, *, optional: bool = False) -> Any:
    """A module of compiled loops, such as "tables.dense_loops".

    A loop that is not in the cache is compiled at its first call, which heeds `budget`.
    An `optional` one raises StillCompilingError rather than use up a short time limit.
    """
    if "dcte.tables.kernel_linker" not in sys.modules:
        budget.check_memory(_LINKER_BYTES, _LINKER_ADDRESSES)
    return _Loops(
        _module(package_module), partial(_impatient, budget) if optional else budget.check
    )


def _impatient(budget: Budget) -> None:
    budget.check()
    if budget.time_limit is not None and budget.elapsed() > _PATIENCE * budget.time_limit:
        raise StillCompilingError


@cache
def _module(package_module: str) -> Any:
    return import_module(f"dcte.{package_module}")


class _Loops:
    def __init__(self, module: Any, check: Callable[[], None]) -> None:
        self._module, self._check = module, check

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._module, name)
        if hasattr(member, "py_func") and hasattr(member, "call"):
            member = partial(member.call, self._check)
        setattr(self, name, member)
        return member


def warm_up(each: Callable[[int, int], None] | None = None) -> int:
    """Compile the loops that the cache lacks, so that no run waits. Returns how many there were.

    `each` is told how many are done, and of how many.
    """
    from dcte.tables import kernel_cache, kernel_worker
    from dcte.tables.kernel_signatures import SIGNATURES

    entries = []
    for module, name, signature in (line.split(maxsplit=2) for line in SIGNATURES):
        with suppress(ImportError, AttributeError):  # a line that is out of date costs nothing
            function = getattr(import_module(module), name).py_func
            entries.append(kernel_cache.entry_for(function, signature))
    missing = [entry for entry in entries if kernel_cache.read(entry) is None]
    for done, entry in enumerate(missing):
        if each:
            each(done, len(missing))
        kernel_worker.compile_apart(entry, lambda: None)
    return len(missing)


def compilations() -> int:
    """How many loops this process has had to wait for. A timed run should see no change."""
    worker = sys.modules.get("dcte.tables.kernel_worker")
    return int(worker.compilations()) if worker else 0
