"""What kernels are written with. Import it only from a module of kernels.

A kernel's annotations are its signature, so it is compiled, or read from the cache, as soon as its
module is imported. Its helpers must therefore come before it. Arrays must be contiguous.

Tables reach the loops as addresses, so that one signature serves any number of them and none is
copied. Callers keep those arrays alive, and every index is in range by construction.
"""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar, cast, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic
from numpy.typing import NDArray

Loop = TypeVar("Loop", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy"}
_SCALARS = {int: numba.int64, float: numba.float64}


def reads(dtype: str, axes: int = 1) -> Any:
    """Numba's type for an array that a kernel only reads. A writable one may be passed too."""
    return numba.types.Array(getattr(numba.types, dtype), axes, "C", readonly=True)


def writes(dtype: str, axes: int = 1) -> Any:
    return numba.types.Array(getattr(numba.types, dtype), axes, "C")


Vector = Annotated[NDArray[np.int64], reads("int64")]
Matrix = Annotated[NDArray[np.int64], reads("int64", 2)]
OutVector = Annotated[NDArray[np.int64], writes("int64")]
OutMatrix = Annotated[NDArray[np.int64], writes("int64", 2)]


def kernel(function: Loop) -> Loop:
    """A loop that Python calls."""
    hints = get_type_hints(function, include_extras=True)
    del hints["return"]
    types = tuple(_SCALARS.get(hint) or hint.__metadata__[0] for hint in hints.values())
    cache = bool(numba.config.CACHE_DIR)  # which `cache.py` sets while it imports the module
    return cast(Loop, numba.njit([types], cache=cache, **_OPTIONS)(function))


def helper(function: Loop) -> Loop:
    """A function that only kernels call. It is compiled into each of them."""
    return cast(Loop, numba.njit(**_OPTIONS)(function))


def _reader(bits: int) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = builder.inttoptr(arguments[0], ir.IntType(bits).as_pointer())
        value = builder.load(builder.gep(array, [arguments[1]]))
        return value if bits == 64 else builder.zext(value, ir.IntType(64))

    def read(typing_context: Any, address: Any, index: Any) -> Any:
        return numba.int64(numba.int64, numba.int64), generate

    return read


def _write(typing_context: Any, address: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = builder.inttoptr(arguments[0], ir.IntType(64).as_pointer())
        builder.store(arguments[2], builder.gep(array, [arguments[1]]))

    return numba.void(numba.int64, numba.int64, numba.int64), generate


def _lowest_bit(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.Constant(ir.IntType(1), 0))

    return numba.int64(numba.uint64), generate


# Single machine instructions, through Numba's extension API.
read64: Callable[[Any, Any], int] = intrinsic(_reader(64))  # (address, index)
read32: Callable[[Any, Any], int] = intrinsic(_reader(32))  # unsigned
write64: Callable[[Any, int, int], None] = intrinsic(_write)  # (address, index, value)
lowest_bit: Callable[[Any], int] = intrinsic(_lowest_bit)  # the place of a uint64's lowest 1
