"""What the compiled loops share. Importing it does not import Numba.

Numba takes longer to start than most problems take to solve. So it compiles each kernel once, in
a process of its own, and runs only link the machine code that it left in the cache.

A kernel takes arrays, numbers, None and tuples of these. Anything else works, but starts Numba in
every run. A read-only array shares the code of a writable one, so nothing stops a write to it.

Tables reach the loops as addresses, so one signature serves any number of them and none is
copied. Callers keep the arrays alive, and every index is in range by construction.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import numpy as np

from dcte.common.limits import StoppedError
from dcte.common.system import room_left
from dcte.tables import kernel_cache, kernel_worker

Function = TypeVar("Function", bound=Callable[..., Any])
Check = Callable[[], None]

_NUMBA_ADDRESSES = 300_000_000
_INT64 = range(-(2**63), 2**63)
_SCALARS = {bool: "bool", int: "int64", float: "float64", type(None): "none"}


class Kernel:
    """A function that runs as machine code, compiled for each list of argument types."""

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function
        self._by_kinds: dict[tuple[object, ...], Callable[..., Any]] = {}
        self._by_signature: dict[str, Callable[..., Any]] = {}

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.call(lambda: None, *arguments, **named)

    def call(self, check: Check, /, *arguments: Any, **named: Any) -> Any:
        """`check` may raise to end a wait for the compiler."""
        if named or len(arguments) != self.py_func.__code__.co_argcount:
            arguments = self._in_order(arguments, named)
        kinds = _kinds(arguments)
        code = self._by_kinds.get(kinds)
        if code is None:
            code = self._by_kinds[kinds] = self._code(arguments, check)
        return code(*arguments)

    def _in_order(self, arguments: tuple[Any, ...], named: dict[str, Any]) -> tuple[Any, ...]:
        import inspect

        bound = inspect.signature(self.py_func).bind(*arguments, **named)
        bound.apply_defaults()
        return bound.args

    def _code(self, arguments: tuple[Any, ...], check: Check) -> Callable[..., Any]:
        signature = " ".join(map(_type_name, arguments))
        if signature not in self._by_signature:
            linked = None if "?" in signature else self._linked(signature, check)
            self._by_signature[signature] = linked or self._in_this_process()
        return self._by_signature[signature]

    def _linked(self, signature: str, check: Check) -> Callable[..., Any] | None:
        from dcte.tables.kernel_linker import link

        entry = kernel_cache.entry_for(self.py_func, signature)
        code = kernel_cache.read(entry) or kernel_worker.compile_apart(entry, check)
        return code and link(code)

    def _in_this_process(self) -> Callable[..., Any]:
        """The slow way that always works. It also shows what is wrong with a faulty kernel."""
        if room_left() < _NUMBA_ADDRESSES:  # LLVM would end the process
            raise StoppedError("memory", "the process's resource limits leave no room to compile")
        from dcte.tables.kernel_compiler import dispatcher

        return cast(Callable[..., Any], dispatcher(self))


def compiled(function: Function) -> Function:
    return cast(Function, Kernel(function))


def _kinds(arguments: tuple[Any, ...]) -> tuple[object, ...]:
    """Quick to compute, and equal only for arguments of the same types."""
    return tuple(
        [
            (value.dtype, value.ndim, value.flags.num)
            if (kind := type(value)) is np.ndarray
            else value in _INT64
            if kind is int
            else _kinds(value)
            if kind is tuple
            else kind
            for value in arguments
        ]
    )


def _type_name(value: Any) -> str:
    """Such as "int64:2C" for a matrix in C's order. It holds "?" if only Numba can tell."""
    kind = type(value)
    if kind is np.ndarray and value.dtype.kind in "biuf" and value.dtype.isnative:
        layout = "C" if value.flags.c_contiguous else "F" if value.flags.f_contiguous else "A"
        return f"{value.dtype.name}:{value.ndim}{layout}" if value.flags.aligned else "?"
    if kind is tuple:
        return " ".join(["(", *map(_type_name, value), ")"])
    if kind is int and value not in _INT64:
        return "uint64"
    if isinstance(value, np.bool_ | np.integer | np.floating):
        return str(value.dtype.name)
    return _SCALARS.get(kind, "?")


@dataclass(frozen=True)
class Instruction:
    """A machine instruction for use in kernels. `kernel_compiler` defines each."""

    name: str

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError(f"{self.name} works only inside a compiled function")


read64: Callable[[Any, Any], int] = Instruction("read64")  # (address, index)
read32: Callable[[Any, Any], int] = Instruction("read32")  # unsigned
write64: Callable[[Any, int, int], None] = Instruction("write64")  # (address, index, value)
lowest_bit: Callable[[Any], int] = Instruction("lowest_bit")  # the place of a uint64's lowest 1
