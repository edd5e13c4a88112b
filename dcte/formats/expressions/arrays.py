"""NumPy's arithmetic, only where it equals Python's. Each function gives None where it may not.

An array holds booleans, whole numbers below 2**62, floats, or else Python objects.
"""

import ast
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dcte.formats.expressions.operations import ORDERINGS

Array = NDArray[Any]

EXACT_IN_FLOAT = 2**53
_WHOLE_LIMIT = 2**62
_BITWISE: dict[type, Any] = {
    ast.BitAnd: np.bitwise_and,
    ast.BitOr: np.bitwise_or,
    ast.BitXor: np.bitwise_xor,
}
_ARITHMETIC: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.true_divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.remainder,
    ast.Pow: np.power,
}


def array_of(values: Sequence[Any]) -> Array:
    """A flat array from which `tolist` gives back the same values, of the same types."""
    kinds = set(map(type, values))
    if kinds == {int} and max(max(values), -min(values)) < _WHOLE_LIMIT:
        return np.array(values, dtype=np.int64)
    if kinds in ({float}, {bool}):
        return np.array(values)
    return np.fromiter(values, dtype=object, count=len(values))


def magnitude(whole: Array) -> int:
    return max(int(whole.max()), -int(whole.min()))


def truth(values: Array) -> Array:
    return values.astype(bool, copy=False)


def select(mask: Array, chosen: Array, other: Array) -> Array:
    """As `np.where`, but integers are not promoted to floats."""
    if chosen.dtype != other.dtype:
        chosen, other = chosen.astype(object), other.astype(object)
    return np.where(mask, chosen, other)


def _counted(values: Array) -> Array:
    return values.astype(np.int64) if values.dtype == bool else values


def _fit_floats(*operands: Array) -> bool:
    return all(a.dtype.kind == "f" or magnitude(a) <= EXACT_IN_FLOAT for a in operands)


def binary(kind: type, left: Array, right: Array, active: Array) -> Array | None:
    kinds = left.dtype.kind + right.dtype.kind
    if "O" in kinds:
        return None
    if kind in ORDERINGS:
        exact = "f" not in kinds or _fit_floats(left, right)
        return np.asarray(ORDERINGS[kind](left, right)) if exact else None
    if kind in _BITWISE:
        return None if "f" in kinds else np.asarray(_BITWISE[kind](left, right))
    if kind not in _ARITHMETIC:
        return None
    left, right = _counted(left), _counted(right)
    if kind in (ast.Div, ast.FloorDiv, ast.Mod) and (zero := right == 0).any():
        if (zero & active).any():
            return None
        right = np.where(zero, 1, right)
    if not (_floats_agree if "f" in kinds else _wholes_agree)(kind, left, right):
        return None
    return np.asarray(_ARITHMETIC[kind](left, right))


def _floats_agree(kind: type, left: Array, right: Array) -> bool:
    if kind in (ast.FloorDiv, ast.Mod):
        return bool(np.isfinite(left).all() and np.isfinite(right).all())
    return kind is not ast.Pow  # NumPy's power can differ from C's in the last bit


def _wholes_agree(kind: type, left: Array, right: Array) -> bool:
    a, b = magnitude(left), magnitude(right)
    if kind is ast.Div:
        return max(a, b) <= EXACT_IN_FLOAT
    if kind is ast.Pow:
        return b < 64 and int(right.min()) >= 0 and bool(a**b < _WHOLE_LIMIT)
    return (a * b if kind is ast.Mult else a + b) < _WHOLE_LIMIT


def unary(name: str, values: Array) -> Array | None:
    """`name` is an operator's class name or a function of one number."""
    if name in ("Not", "bool"):
        return np.asarray(~truth(values)) if name == "Not" else truth(values)
    if values.dtype == object:
        return None
    values = _counted(values)
    if name in ("USub", "UAdd", "abs"):
        return np.asarray({"USub": np.negative, "UAdd": np.positive, "abs": np.abs}[name](values))
    if name == "float":
        return values.astype(np.float64)
    if name == "math.sqrt" and (values >= 0).all():
        return np.asarray(np.sqrt(values))
    if name in _ROUNDINGS and values.dtype.kind == "i":
        return values
    if name in _ROUNDINGS and (np.abs(values) < _WHOLE_LIMIT).all():
        return np.asarray(_ROUNDINGS[name](values)).astype(np.int64)
    return None


_ROUNDINGS: dict[str, Any] = {
    "round": np.rint,
    "int": np.trunc,
    "math.floor": np.floor,
    "math.ceil": np.ceil,
}
ONE_NUMBER_FUNCTIONS = frozenset(("abs", "bool", "float", "math.sqrt", *_ROUNDINGS))
