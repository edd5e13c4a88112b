"""Fills a function's table block by block, within the scenario's allowance of work."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from dcte.common.errors import InputError
from dcte.common.reading_limit import make_room
from dcte.common.text import printable, shown
from dcte.formats.expressions.arrays import EXACT_IN_FLOAT, Array, array_of, magnitude
from dcte.formats.expressions.interpreter import Interpreter
from dcte.formats.expressions.operations import LimitError
from dcte.formats.expressions.syntax import Program
from dcte.formats.expressions.vectorised import BlockRun, NotVectorisable
from dcte.model.constraint import MAX_COST, Number, Objective, checked_cost
from dcte.model.rule import not_a_condition
from dcte.model.variable import DomainValue

MAX_STEPS = 100_000_000  # for all the functions of a scenario
BLOCK_SIZE = 2**16
VECTORISE_FROM = 48  # entries; below, NumPy's overhead outweighs its speed

_STEPS_BEFORE_FORECAST = 2_000_000
_PYTHON_ERRORS = (
    *(ArithmeticError, AttributeError, LookupError, NameError, RuntimeError, SyntaxError),
    *(TypeError, ValueError),
)
Block = tuple[slice, ...]


class TooMuchWork(Exception):
    """The scenario's functions need over MAX_STEPS in all. A LimitError is about one tuple."""


class Tabulation:
    """`axes` holds the values of each name that varies; `constants`, those that do not."""

    def __init__(
        self,
        code: Program | Callable[..., Any],
        axes: Mapping[str, Sequence[DomainValue]],
        constants: Mapping[str, Any],
        objective: Objective,
        steps_left: float,
        is_condition: bool = False,
    ) -> None:
        self.only_booleans = True  # whether each result so far was true or false
        self._is_condition = is_condition
        self._code = code
        self._interpreter = Interpreter(code) if isinstance(code, Program) else None
        self._axes = axes
        self._constants = constants
        self._objective = objective
        self._steps_left = steps_left
        self._shape = tuple(map(len, axes.values()))
        self._size = math.prod(self._shape)
        self._done = 0

    @property
    def steps(self) -> int:
        return self._interpreter.steps if self._interpreter else 0

    def costs(self) -> Array:
        """Flat, with the last name fastest."""
        parts = []
        vectorise = self._size >= VECTORISE_FROM
        for block in _blocks(self._shape):
            make_room()
            axes = {
                name: v[part] for (name, v), part in zip(self._axes.items(), block, strict=True)
            }
            costs = self._at_once(axes) if vectorise else None
            vectorise = costs is not None
            parts.append(self._one_by_one(axes) if costs is None else costs)
        make_room(2 * sum(part.nbytes for part in parts))
        if len({part.dtype for part in parts}) > 1:
            parts = _of_one_type(parts)
        return np.concatenate(parts)

    def _advance(self, entries: int) -> None:
        self._done += entries
        self._forecast(self._done)

    def _forecast(self, done: int, to_come: int = 0) -> None:
        """Refuse as soon as the pace so far shows that the table is out of reach."""
        steps = self.steps
        if steps > _STEPS_BEFORE_FORECAST:
            steps = (steps + to_come) * self._size // done
        if steps > self._steps_left:
            raise TooMuchWork

    def _one_by_one(self, axes: Mapping[str, Sequence[DomainValue]]) -> Array:
        costs = []
        for values in itertools.product(*axes.values()):
            make_room()
            names = dict(zip(axes, values, strict=True))
            try:
                costs.append(self._checked(self._run(names)))
            except _PYTHON_ERRORS as error:
                raise _failure(error, {**self._constants, **names}) from None
            self._advance(1)
        return _compact(costs)

    def _run(self, names: dict[str, Any]) -> Any:
        if self._interpreter:
            return self._interpreter.run({**self._constants, **names})
        assert callable(self._code)
        return self._code(**self._constants, **names)

    def _checked(self, cost: Any) -> Number:
        self.only_booleans &= isinstance(cost, bool | np.bool_)
        if self._is_condition:
            if not isinstance(cost, int | float | np.generic) or cost not in (0, 1):
                raise not_a_condition(cost)
            return int(cost == 1)
        if type(cost) in (int, float):
            return checked_cost(cost, self._objective)
        if cost is None:
            raise InputError("the function returns no cost")
        if isinstance(cost, str | list | tuple | set | dict):
            found = (
                f"the word {shown(cost)}" if isinstance(cost, str) else f"a {type(cost).__name__}"
            )
            raise InputError(f"a cost must be a number, not {found}")
        return checked_cost(cost, self._objective)

    def _at_once(self, axes: Mapping[str, Sequence[DomainValue]]) -> Array | None:
        """The block's costs by NumPy. None leaves it to the interpreter, which reports errors."""
        if not isinstance(self._code, Program) or self._interpreter is None:
            return None
        shape = tuple(map(len, axes.values()))
        inputs = {name: array_of([value]).reshape(()) for name, value in self._constants.items()}
        for axis, (name, values) in enumerate(axes.items()):
            lengths = [-1 if other == axis else 1 for other in range(len(shape))]
            inputs[name] = array_of(values).reshape(lengths)
        table = np.zeros(shape, dtype=np.int64)

        def deliver(active: Array, costs: Array) -> None:
            nonlocal table
            if costs.dtype == object:
                chosen = np.broadcast_to(active, shape)
                found = np.broadcast_to(costs, shape)[chosen].tolist()
                self._charge(len(found))
                table, listed = _of_one_type([table, _compact([*map(self._checked, found)])])
                table[chosen] = listed
                return
            self.only_booleans &= costs.dtype == bool
            costs = np.where(active, costs, 0)
            finite = costs[costs != (math.inf if self._objective == "min" else -math.inf)]
            if not (np.abs(finite) < MAX_COST).all():
                raise NotVectorisable
            table, costs = _of_one_type([table, costs])
            np.copyto(table, costs, where=active)

        done_after = self._done + table.size

        def check_work(to_come: int) -> None:
            self._forecast(done_after, to_come)

        try:
            BlockRun(self._code, self._interpreter, inputs, check_work).run(deliver)
        except (NotVectorisable, *_PYTHON_ERRORS):
            return None
        self._charge(table.size if table.dtype == object else 0)
        self._advance(table.size)
        return table.ravel()

    def _charge(self, steps: int) -> None:
        assert self._interpreter
        self._interpreter.steps += steps


def _blocks(shape: tuple[int, ...]) -> Iterator[Block]:
    """Contiguous slices of the flat table, in order, of at most BLOCK_SIZE entries."""
    room, cuts = BLOCK_SIZE, []
    for size in reversed(shape):
        width = max(1, min(size, room))
        cuts.append([slice(start, start + width) for start in range(0, size, width)])
        room //= size
    return itertools.product(*reversed(cuts))


def _compact(costs: list[Number]) -> Array:
    """Floats, unless that would round a large whole cost."""
    found = array_of(costs)
    if found.dtype == object and all(type(c) is float or abs(c) <= EXACT_IN_FLOAT for c in costs):
        return found.astype(np.float64)
    return found


def _of_one_type(parts: list[Array]) -> list[Array]:
    kinds = {part.dtype.kind for part in parts}
    if len(kinds) == 1:
        return parts
    large = any(part.dtype.kind == "i" and magnitude(part) > EXACT_IN_FLOAT for part in parts)
    common = object if large or "O" in kinds else np.float64
    return [part.astype(common, copy=False) for part in parts]


def _failure(error: Exception, names: Mapping[str, Any]) -> InputError:
    if isinstance(error, LimitError):
        cause = f"the function is refused: {error.cause}"
    elif isinstance(error, InputError):
        cause = error.cause
    elif isinstance(error, KeyError):
        cause = f"the function fails: there is no key {shown(error.args[0])}"
    else:
        cause = f"the function fails: {str(error.args[-1] if error.args else error)[:200]}"
    known = [(name, value) for name, value in names.items() if "." not in name and name != "inf"]
    where = ", ".join(f"{name} = {printable(value)[:40]}" for name, value in known[:12])
    return InputError(f"{cause} (at {where})" if where else cause)
