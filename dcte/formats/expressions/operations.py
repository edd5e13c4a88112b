"""The operators, functions and methods that an expression may use: Python's own, with bounds."""

import ast
import functools
import math
import operator
from collections.abc import Callable, Iterable
from typing import Any

from dcte.common.errors import InputError

MAX_INTEGER_BITS = 4096
MAX_VALUE_ITEMS = 100_000
_MAX_VALUE_DEPTH = 20

_SEQUENCES = (str, list, tuple)
_VIEWS: tuple[object, ...] = ({}.keys(), {}.values(), {}.items())
_COLLECTIONS = frozenset((list, tuple, set, *map(type, _VIEWS)))


class LimitError(InputError):
    """An expression asks for more work or memory than a scenario may take."""


def integer_too_large() -> LimitError:
    return LimitError(f"it makes a number of more than {MAX_INTEGER_BITS} bits, the limit")


def _value_too_large() -> LimitError:
    return LimitError(f"it makes a list or text of more than {MAX_VALUE_ITEMS:,} items, the limit")


def weight(value: Any, depth: int = 0) -> int:
    """The work of comparing, hashing or copying `value`. Refuses one that is too large."""
    kind = type(value)
    if kind is int:
        if value.bit_length() > MAX_INTEGER_BITS:
            raise integer_too_large()
        return 1 if value.bit_length() <= 60 else 100  # large integers' hashes can collide
    total = 1
    if kind is str:
        total += len(value)
    elif kind is range:
        total += len(value[: MAX_VALUE_ITEMS + 1]) * max(weight(value.start), weight(value.stop))
    elif kind is slice:
        total += weight((value.start, value.stop, value.step))
    elif kind is dict or kind in _COLLECTIONS:
        if depth > _MAX_VALUE_DEPTH:
            raise LimitError(f"it nests lists more than {_MAX_VALUE_DEPTH} deep, the limit")
        for item in value.items() if kind is dict else value:
            total += weight(item, depth + 1)
            if total > MAX_VALUE_ITEMS:
                break
    if total > MAX_VALUE_ITEMS:
        raise _value_too_large()
    return total


def _multiply(left: Any, right: Any) -> Any:
    if type(left) in _SEQUENCES or type(right) in _SEQUENCES:
        items, times = (left, right) if type(left) in _SEQUENCES else (right, left)
        if isinstance(times, int) and len(items) * times > MAX_VALUE_ITEMS:
            raise _value_too_large()
    return left * right


def repeat_in_place(items: list[Any], times: Any) -> list[Any]:
    items[:] = _multiply(items, times)
    return items


def _power(base: Any, exponent: Any) -> Any:
    whole = isinstance(base, int) and isinstance(exponent, int)
    if whole and exponent > 0 and max(base.bit_length() - 1, 0) * exponent > MAX_INTEGER_BITS:
        raise integer_too_large()
    return base**exponent


def _shift_left(number: Any, places: Any) -> Any:
    if number and isinstance(places, int) and places > MAX_INTEGER_BITS:
        raise integer_too_large()
    return number << places


def _remainder(left: Any, right: Any) -> Any:
    if isinstance(left, str):
        raise TypeError("'%' is applied to a word")
    return left % right


def _round(number: Any, ndigits: Any = None) -> Any:
    if isinstance(number, int) and isinstance(ndigits, int):
        ndigits = max(ndigits, -MAX_INTEGER_BITS // 3)  # the same result, without 10**-ndigits
    return round(number, ndigits)


def _sum(items: Iterable[Any], /, start: Any = 0) -> Any:
    if not isinstance(start, int | float):
        raise TypeError("sum() adds numbers only")
    return sum(items, start)


def _product(items: Iterable[Any], /, *, start: Any = 1) -> Any:
    for item in items:
        start = _multiply(start, item)
        weight(start)
    return start


def _on_small_numbers(function: Callable[..., int]) -> Callable[..., int]:
    def bounded(*numbers: Any) -> int:
        if any(number > MAX_INTEGER_BITS for number in numbers):
            raise LimitError(f"{function.__name__}() gets more than {MAX_INTEGER_BITS}, the limit")
        return function(*numbers)

    return bounded


BINARY: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: _multiply,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: _remainder,
    ast.Pow: _power,
    ast.LShift: _shift_left,
    ast.RShift: operator.rshift,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
}
UNARY: dict[type, Callable[[Any], Any]] = {
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Not: operator.not_,
    ast.Invert: lambda number: ~(int(number) if isinstance(number, bool) else number),
}
ORDERINGS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
COMPARISONS: dict[type, Callable[[Any, Any], Any]] = {
    **ORDERINGS,
    ast.In: lambda item, items: item in items,
    ast.NotIn: lambda item, items: item not in items,
    ast.Is: operator.is_,
    ast.IsNot: operator.is_not,
}

_BUILTINS: tuple[Callable[..., Any], ...] = (
    *(abs, all, any, bin, bool, dict, divmod, enumerate, float, int, len, list, max, min),
    *(ord, chr, range, reversed, set, sorted, str, tuple, zip),
)
_MATH = (
    *("acos", "asin", "atan", "atan2", "ceil", "copysign", "cos", "cosh", "degrees", "dist", "erf"),
    *("exp", "fabs", "floor", "fmod", "fsum", "gcd", "hypot", "isclose", "isfinite", "isinf"),
    *("isqrt", "log", "log10", "log1p", "log2", "pow", "radians", "sin", "sinh", "sqrt", "tan"),
    *("tanh", "trunc"),
)
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{function.__name__: function for function in _BUILTINS},
    "pow": _power,
    "round": _round,
    "sum": _sum,
    **{f"math.{name}": getattr(math, name) for name in _MATH},
    **{f"math.{f.__name__}": _on_small_numbers(f) for f in (math.comb, math.factorial, math.perm)},
    "math.prod": _product,
}
# The steps that a call costs, where it is much dearer than an addition.
DEAR_FUNCTIONS = {"math.comb": 100, "math.factorial": 100, "math.perm": 100}
CONSTANTS = {f"math.{name}": getattr(math, name) for name in ("e", "inf", "pi", "tau")}
CONSTANTS["inf"] = math.inf

MUTATING_METHODS = frozenset(("add", "append", "discard", "extend", "pop", "remove", "sort"))
METHODS = MUTATING_METHODS | {
    *("copy", "count", "get", "index", "items", "keys", "values"),
    *("difference", "intersection", "isdisjoint", "issubset", "union"),
    *("endswith", "find", "isdigit", "lower", "lstrip", "rstrip", "split", "startswith", "strip"),
    *("join", "replace", "upper"),
}


def method_of(holder: Any, name: str) -> Any:
    if type(holder) not in (str, list, tuple, set, dict, range):
        raise TypeError(f"{type(holder).__name__} has no method '{name}'")
    if type(holder) is str and name in _GROWING_METHODS:
        return functools.partial(_GROWING_METHODS[name], holder)
    return getattr(holder, name)


def _join(separator: str, items: Iterable[str], /) -> str:
    parts = list(items)
    if len(separator) * len(parts) > MAX_VALUE_ITEMS:
        raise _value_too_large()
    return separator.join(parts)


def _replace(text: str, old: str, new: str, count: int = -1, /) -> str:
    if text.count(old) * len(new) > MAX_VALUE_ITEMS:
        raise _value_too_large()
    return text.replace(old, new, count)


# Their result can be the product of their arguments in size, so it is checked before it is made.
_GROWING_METHODS: dict[str, Callable[..., str]] = {"join": _join, "replace": _replace}
