"""Adds a file's tables to a Problem, and records their lines. A shared table is stored once."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dcte.common.errors import InputError
from dcte.common.reading_limit import make_room
from dcte.common.text import shown
from dcte.common.units import show_count
from dcte.formats.storing import Dims, Stored, TableStore
from dcte.model.constraint import MAX_COST, Constraint, Number
from dcte.model.problem import Problem

MAX_VARIABLES = 1_000_000
_ARITHMETIC = (">=", ">", "<=", "<", "=", "==", "disj", "sdisj")

_LONGEST_TEXT = 8_000_000  # a file's text is kept, to find constraints' lines, up to this length


@dataclass(slots=True, eq=False)
class RawTable:
    """Costs as the file gave them: flat and full, or one for each of `rows` of value indices.

    `place` is what the reader needs to find the line again. `default` is None if none was given.
    """

    place: int
    costs: NDArray[Any]
    rows: NDArray[Any] | None = None
    default: Number | None = None


def check_variable_count(count: int) -> None:
    if count > MAX_VARIABLES:
        raise InputError(
            f"{show_count(count)} variables are more than {MAX_VARIABLES:,}, the limit"
        )


def unsupported_function(keyword: str) -> str:
    """Why a function that toulbar2 gives by a keyword is refused."""
    kind = "arithmetic" if keyword.lower() in _ARITHMETIC else "global cost"
    return f"the {kind} function {shown(keyword)} is not supported: use tables"


def usable_bound(bound: Number) -> Number | None:
    """The file's global bound, or None if it is beyond MAX_COST and so excludes nothing."""
    return bound if abs(bound) <= MAX_COST else None


def distinct_names(wanted: Iterable[str]) -> list[str]:
    """The same names, with a number added to each repeat."""
    names = list(wanted)
    taken = set(names)
    if len(taken) < len(names):
        repeats: dict[str, int] = {}
        for place, name in enumerate(names):
            if name in repeats:
                while names[place] in taken:
                    repeats[name] += 1
                    names[place] = f"{name}_{repeats[name]}"
                taken.add(names[place])
            else:
                repeats[name] = 1
    return names


class TableBuilder:
    """Collects constraints, for a problem that has all its variables; `finish` adds them."""

    def __init__(self, problem: Problem, line_of: Callable[[int], int]) -> None:
        self._problem = problem
        self._line_of = line_of
        self._sizes = [len(variable.values) for variable in problem.variables]
        self._names: list[str] = []
        self._uses: list[tuple[Dims, tuple[RawTable, Dims], str | None]] = []

    def shape(self, scope: Iterable[int]) -> Dims:
        return tuple([self._sizes[variable] for variable in scope])

    def add(self, name: str, scope: Dims, table: RawTable, owner: str | None = None) -> None:
        make_room()
        self._names.append(name)
        self._uses.append((scope, (table, self.shape(scope)), owner))

    def finish(self, ceiling: Number | None = None) -> None:
        """A cost as bad as `ceiling`, or worse, forbids its tuple."""
        store = TableStore(self._problem.objective, ceiling, len(self._uses))
        groups = defaultdict(list)
        for table, shape in dict.fromkeys(key for _, key, _ in self._uses):
            make_room()
            groups[shape, len(table.costs), table.costs.dtype, table.rows is None].append(table)
        stored: dict[tuple[RawTable, Dims], Stored] = {}
        for (shape, *_), tables in groups.items():
            keys = [(table, shape) for table in tables]
            stored.update(zip(keys, self._store_or_bisect(store, tables, shape), strict=True))
        diagonals: dict[tuple[RawTable, Dims, Dims], Stored] = {}
        for name, (scope, key, owner) in zip(distinct_names(self._names), self._uses, strict=True):
            parts = stored[key]
            if len(set(scope)) < len(scope):
                axis = {variable: place for place, variable in enumerate(dict.fromkeys(scope))}
                axes = tuple(axis[variable] for variable in scope)
                if (*key, axes) not in diagonals:
                    diagonals[*key, axes] = _diagonal(parts, axes)
                scope, parts = tuple(axis), diagonals[*key, axes]
            self._problem.insert(Constraint(name, scope, *parts, owner))
        self._names, self._uses = [], []

    def _store_or_bisect(
        self, store: TableStore, tables: list[RawTable], shape: Dims
    ) -> list[Stored]:
        """Store the tables together. On an error, bisect to name the one at fault."""
        try:
            return _stored(store, tables, shape)
        except InputError as error:
            if len(tables) > 1:
                half = len(tables) // 2
                first = self._store_or_bisect(store, tables[:half], shape)
                return first + self._store_or_bisect(store, tables[half:], shape)
            user = next(n for n, use in enumerate(self._uses) if use[1] == (tables[0], shape))
            cause = f"constraint '{self._names[user]}': {error.cause}"
            raise InputError(cause, line=self._line_of(tables[0].place)) from None


def _stored(store: TableStore, tables: list[RawTable], shape: Dims) -> list[Stored]:
    rows = tables[0].rows
    make_room(len(tables) * (tables[0].costs.nbytes + (0 if rows is None else rows.nbytes)))
    costs = np.array([table.costs for table in tables])
    if rows is None:
        return store.full(costs, shape)
    defaults = [table.default for table in tables]
    return store.listed(costs, np.array([table.rows for table in tables]), defaults, shape)


def _diagonal(parts: Stored, axes: Dims) -> Stored:
    """What is left of a table whose columns with the same number in `axes` are one variable."""
    costs, rows, default = parts
    firsts = [axes.index(axis) for axis in range(max(axes) + 1)]
    if rows is None:
        grid = np.indices([costs.shape[first] for first in firsts], sparse=True)
        return costs[tuple(grid[axis] for axis in axes)], None, default
    agree = (rows == rows[:, [firsts[axis] for axis in axes]]).all(axis=1)
    return costs[agree], np.ascontiguousarray(rows[agree][:, firsts]), default


class _Places(dict[str, tuple[str | None, int]]):
    """Each constraint's file and line, worked out from `pending` at the first `get`."""

    pending: tuple[list[str], Sequence[int], str, bool] | None = None

    def get(self, name: str, default: Any = None, /) -> Any:
        if self.pending:
            names, spots, text, in_words = self.pending
            lines = text.split("\n")
            ends = np.cumsum([len(line.split()) if in_words else len(line) + 1 for line in lines])
            numbers = (np.searchsorted(ends, spots, side="right") + 1).tolist()
            self.update((n, (None, number)) for n, number in zip(names, numbers, strict=True))
            self.pending = None
        return super().get(name, default)


def wants_places(text: str) -> bool:
    return len(text) <= _LONGEST_TEXT


def note_places(problem: Problem, spots: Sequence[int], text: str, *, in_words: bool) -> None:
    """`spots` says where each constraint starts in `text`, counted in words or characters."""
    if wants_places(text):
        problem.places = places = _Places()
        places.pending = [c.name for c in problem.constraints], spots, text, in_words
