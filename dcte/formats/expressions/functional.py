"""XCSP's functional expressions, such as ne(abs(sub(X0,X1)),2), over whole numbers.

Values are float64 arrays, exact below 2**53 and refused from there on. NaN marks a division by
zero, which forbids its tuple unless `if`, `and` or `or` does not need that operand.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dcte.common.errors import InputError, did_you_mean
from dcte.common.reading_limit import make_room
from dcte.common.text import counted, shown

MAX_NESTING = 1000
LARGEST = 2**53
_CHUNK = 1 << 14

FloatArray = NDArray[np.float64]
Operation = Callable[..., Any]


def _power(base: FloatArray, exponent: FloatArray) -> FloatArray:
    rough = np.where((base == 0) & (exponent < 0), np.nan, np.trunc(np.power(base, exponent)))
    small = (np.abs(rough) < LARGEST) & (exponent >= 0) & (exponent < 64) & ~np.isnan(base)
    whole = [np.where(small, each, 0).astype(np.int64) for each in (base, exponent)]
    return np.where(np.isnan(base + exponent), np.nan, np.where(small, np.power(*whole), rough))


def _test(compare: Operation) -> Operation:
    return lambda a, b: np.where(np.isnan(a + b), np.nan, compare(a, b))


def _true(a: FloatArray) -> FloatArray:
    return np.abs(np.sign(a))


_UNARY: dict[str, Operation] = {"neg": np.negative, "abs": np.abs, "not": lambda a: 1 - _true(a)}
_BINARY: dict[str, Operation] = {
    "sub": np.subtract,
    "div": lambda a, b: (a - np.fmod(a, b)) / b,  # towards zero, as in Java
    "mod": np.fmod,
    "pow": _power,
    "eq": _test(np.equal),
    "ne": _test(np.not_equal),
    "ge": _test(np.greater_equal),
    "gt": _test(np.greater),
    "le": _test(np.less_equal),
    "lt": _test(np.less),
    "xor": lambda a, b: np.abs(_true(a) - _true(b)),
    "iff": lambda a, b: 1 - np.abs(_true(a) - _true(b)),
}
_CHAINED: dict[str, Operation] = {  # these take two operands or more
    "add": np.add,
    "mul": np.multiply,
    "min": np.minimum,
    "max": np.maximum,
    "and": lambda a, b: np.where((a == 0) | (b == 0), 0.0, _true(a) * _true(b)),
    "or": lambda a, b: np.where((np.abs(a) > 0) | (np.abs(b) > 0), 1.0, a + b),
}
_OPERATIONS: dict[str, tuple[Operation, int]] = {
    **{name: (operation, 1) for name, operation in _UNARY.items()},
    **{name: (operation, 2) for name, operation in (_BINARY | _CHAINED).items()},
    "if": (lambda c, a, b: np.where(np.isnan(c), np.nan, np.where(c != 0, a, b)), 3),
}
_CONNECTIVES = {_OPERATIONS[name][0] for name in ("not", "and", "or", "xor", "iff")}
_TESTS = {_OPERATIONS[name][0] for name in ("eq", "ne", "ge", "gt", "le", "lt")}
_TOKEN = re.compile(r"([^\s(),]++)\s*+(\()?|[(),]")
_CONSTANTS = {"true": 1, "false": 0}

# An operation, a parameter's position or a constant.
Instruction = tuple[Operation, int] | int | float


@dataclass
class _Call:
    name: str
    operands: int = 0


class _Truth(float):
    """The constant true or false."""


def constant(word: str) -> float | None:
    """The number that `word` spells, if it spells one."""
    if word.lower() in _CONSTANTS:
        return _Truth(_CONSTANTS[word.lower()])
    if not re.fullmatch(r"[+-]?[0-9]+", word):
        return None
    if abs(float(word)) >= LARGEST:
        raise InputError(f"{shown(word)} would overflow: expressions stay below 2^53")
    return float(word)


def compile_expression(text: str, parameters: Sequence[str]) -> list[Instruction]:
    """The steps of a stack machine, so that no depth of nesting overflows Python's stack."""
    position = {name: place for place, name in enumerate(parameters)}
    steps: list[Instruction] = []
    calls: list[_Call] = []
    wants_operand = True
    for token in _TOKEN.finditer(text):
        word = token[1]
        if wants_operand != (word is not None) or (word is None and (token[0] == "(" or not calls)):
            raise InputError(f"the expression has {shown(token[0].strip())} out of place")
        if word is None:
            wants_operand = token[0] == ","
            _end_operand(calls, steps, last=not wants_operand)
        elif token[2]:
            if word.lower() not in _OPERATIONS:
                raise InputError(f"unknown operator {shown(word)}{did_you_mean(word, _OPERATIONS)}")
            calls.append(_Call(word.lower()))
            if len(calls) > MAX_NESTING:
                raise InputError(f"the expression nests more than {MAX_NESTING:,} deep, the limit")
        else:
            step = position[word] if word in position else constant(word)
            if step is None:
                raise InputError(f"unknown parameter {shown(word)}{did_you_mean(word, parameters)}")
            steps.append(step)
            wants_operand = False
    if calls or wants_operand:
        raise InputError("the expression is not complete")
    return steps


def _end_operand(calls: list[_Call], steps: list[Instruction], last: bool) -> None:
    call = calls[-1]
    call.operands += 1
    operation, arity = _OPERATIONS[call.name]
    if call.operands == arity or (call.operands > arity and call.name in _CHAINED):
        steps.append((operation, arity))
    elif call.operands > arity or last:
        raise InputError(f"'{call.name}' takes {counted(arity, 'operand')}")
    if last:
        calls.pop()


def truths_in(steps: Sequence[Instruction]) -> tuple[bool, bool]:
    """Whether an expression gives a boolean, and whether it uses a number as a boolean."""
    stack: list[bool] = []
    tests_a_number = False
    for step in steps:
        if not isinstance(step, tuple):
            stack.append(isinstance(step, _Truth))
            continue
        operation, arity = step
        operands, is_choice = stack[-arity:], operation is _OPERATIONS["if"][0]
        tested = operands[:1] if is_choice else operands if operation in _CONNECTIVES else []
        tests_a_number |= not all(tested)
        stack[-arity:] = [all(operands[1:]) if is_choice else operation in _CONNECTIVES | _TESTS]
    return stack[0], tests_a_number


def tabulate(
    steps: Sequence[Instruction], arguments: Sequence[int | float], domains: Sequence[FloatArray]
) -> FloatArray:
    """The value for each tuple, last variable fastest. An int argument is a place in `domains`."""
    size = math.prod(map(len, domains))
    make_room(8 * size)
    table = np.empty(size)
    for start in range(0, size, _CHUNK):
        rest = np.arange(start, min(size, start + _CHUNK))
        columns: list[FloatArray] = []
        for domain in reversed(domains):
            rest, indices = np.divmod(rest, len(domain))
            columns.insert(0, domain[indices])
        values = [columns[a] if isinstance(a, int) else np.float64(a) for a in arguments]
        table[start : start + _CHUNK] = _evaluate(steps, values)
    return table


def _evaluate(steps: Sequence[Instruction], values: Sequence[Any]) -> Any:
    stack: list[Any] = []
    with np.errstate(all="ignore"):
        for step in steps:
            if isinstance(step, tuple):
                operation, arity = step
                stack[-arity:] = [operation(*stack[-arity:])]
                if (np.abs(stack[-1]) >= LARGEST).any():
                    raise InputError("a value would overflow: expressions stay below 2^53")
            else:
                stack.append(values[step] if isinstance(step, int) else np.float64(step))
    return stack[0]
