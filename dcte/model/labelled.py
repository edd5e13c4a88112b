"""Reads costs and weights that are given by label: rows, dicts, and pandas' series and frames.

pandas is never imported: its objects are known by their module.
"""

import itertools
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from dcte.common.errors import InputError, did_you_mean
from dcte.common.text import shown
from dcte.model.variable import Variable

ValueIndices = tuple[int, ...]
Warn = Callable[[str], None]

COST_COLUMNS = ("cost", "costs", "utility")  # among several other columns, the one that counts


def is_labelled(data: object) -> bool:
    return any(
        kind.__module__.partition(".")[0] == "pandas" and kind.__name__ in ("Series", "DataFrame")
        for kind in type(data).__mro__
    )


def in_domain_order(data: Any, variables: Sequence[Variable], warn: Warn) -> Any:
    """A full table's costs: by label where the labels are the values, and else by position."""
    if _has_a_column_each(data, variables):
        rows = indexed_rows(data, variables)
        check_complete(rows, variables, "use `add_rows` with a `default`")
        return [rows[row] for row in _every_row(variables)]
    axes = list(data.axes)
    costs = _cells(data)
    if sum(axis.nlevels for axis in axes) != len(variables):
        if not all(map(_is_default, axes)):
            warn("its labels are not one for each variable, so the costs are read by position")
        return costs
    order = _variables_of(axes, variables)
    found, taken = [], 0
    for axis in axes:
        own = [variables[place] for place in order[taken : taken + axis.nlevels]]
        taken += axis.nlevels
        if len(axis) != math.prod(len(variable.values) for variable in own):
            _explain_the_length(axis, own)
            return costs  # the caller reports the wrong shape
        places = None if _is_default(axis) and not _holds_values(axis, own) else _places(axis, own)
        if places is None and not _is_default(axis):
            names = " and ".join(shown(variable.name) for variable in own)
            warn(f"its labels are not the values of {names}, so the costs are read by position")
        elif places is None and _places(axis, own) not in (None, list(axis)):
            warn("its index is pandas' default, so the costs are read by position, not by label")
        found.append(range(len(axis)) if places is None else places)
    shape = [len(variables[place].values) for place in order]
    return costs[np.ix_(*found)].reshape(shape).transpose(np.argsort(order))


def _cells(data: Any) -> Any:
    if data.isna().to_numpy().any():
        raise InputError("a cost is missing (NaN): fill it in, with inf to forbid its tuple")
    kinds = {str(kind) for kind in (data.dtypes if data.ndim == 2 else [data.dtype])}
    return data.to_numpy(dtype=object if len(kinds) > 1 else None)  # or whole costs turn float


def _is_default(axis: Any) -> bool:
    """Whether pandas numbered the axis itself."""
    return axis.nlevels == 1 and axis.dtype.kind in "iu" and list(axis) == list(range(len(axis)))


def _holds_values(axis: Any, own: Sequence[Variable]) -> bool:
    """Whether the labels 0, 1, 2 are values: the user listed them or named the axis."""
    return axis.name == own[0].name or type(axis).__name__ != "RangeIndex"


def _variables_of(axes: Sequence[Any], variables: Sequence[Variable]) -> list[int]:
    """The variable of each level of labels: by the levels' names, or else by what fits."""
    names = [variable.name for variable in variables]
    given = list(range(len(variables)))
    levels = [name for axis in axes for name in axis.names]
    named = [name for name in levels if name in names]
    if named and len(set(named)) == len(named) and len(set(names)) == len(names):
        rest = (place for place, name in enumerate(names) if name not in named)
        return [names.index(name) if name in named else next(rest) for name in levels]
    if len(axes) == len(variables) == 2:

        def fitting(order: Sequence[int]) -> int:
            pairs = zip(axes, order, strict=True)
            return sum(
                not _is_default(a) and _places(a, [variables[v]]) is not None for a, v in pairs
            )

        return max(given, given[::-1], key=fitting)
    return given


def _places(axis: Any, own: Sequence[Variable]) -> list[int] | None:
    """Where each tuple of the variables stands on the axis, if the labels are those tuples."""
    finders = [_Finder(variable) for variable in own]
    labels = axis if axis.nlevels > 1 else zip(axis)
    place = {tuple(map(_Finder.get, finders, label)): at for at, label in enumerate(labels)}
    if len(place) != len(axis) or len(place) != math.prod(len(v.values) for v in own):
        return None
    return None if any(None in row for row in place) else [place[r] for r in _every_row(own)]


def _explain_the_length(axis: Any, own: Sequence[Variable]) -> None:
    """If an axis of the wrong length is labelled with values, raise an error naming the fault."""
    labels = list(axis if axis.nlevels > 1 else zip(axis))
    finders = [_Finder(variable) for variable in own]
    if not _is_default(axis) and any(None not in map(_Finder.get, finders, t) for t in labels):
        rows = {tuple(map(_Finder.index, finders, label)) for label in labels}
        check_complete(rows, own, "use `add_rows` with a `default`")
        raise InputError("a label is repeated")


class _Finder:
    """Finds the index of the value that a label stands for, in one variable's domain."""

    def __init__(self, variable: Variable) -> None:
        self._variable = variable
        # A table read from a file often has "9" for 9, or the reverse, and "Day" for "day".
        self._places: dict[object, int] = {}
        self._folded: dict[str, int | None] = {}  # None where values differ only in case

    def get(self, label: object) -> int | None:
        values = self._variable.values
        if isinstance(values, range) and type(label) is int:
            return values.index(label) if label in values else None
        if not self._places:
            self._places = {str(value): index for index, value in enumerate(values)}
            self._places |= {value: index for index, value in enumerate(values)}
        try:
            place = self._places.get(label, self._places.get(str(label)))
        except TypeError:  # a list, say
            return None
        return self._in_any_case(label) if place is None and isinstance(label, str) else place

    def _in_any_case(self, label: str) -> int | None:
        if not self._folded:
            for index, value in enumerate(self._variable.values):
                word = str(value).casefold()
                self._folded[word] = None if word in self._folded else index
        return self._folded.get(label.casefold())

    def index(self, label: object) -> int:
        if (index := self.get(label)) is None:
            hint = did_you_mean(label, self._variable.values[:1000])
            raise InputError(f"{label!r} is not a value of '{self._variable.name}'{hint}")
        return index


def _has_a_column_each(data: Any, variables: Sequence[Variable]) -> bool:
    if data.ndim != 2 or data.columns.nlevels > 1:
        return False
    names = {variable.name for variable in variables}
    if names <= {*data.index.names}:  # as `set_index` leaves it
        return len(data.columns) == 1
    return names <= {*data.columns, *data.index.names} and not names.isdisjoint(data.columns)


def indexed_rows(rows: Any, variables: Sequence[Variable]) -> dict[ValueIndices, Any]:
    """The cost of each tuple of value indices that `rows` lists."""
    finders = [_Finder(variable) for variable in variables]
    listed: dict[ValueIndices, Any] = {}
    for values, cost in _pairs(rows, variables):
        if len(values) != len(variables):
            raise InputError(f"{values!r} is not {len(variables)} values")
        row = tuple(map(_Finder.index, finders, values))
        if listed.setdefault(row, cost) is not cost and listed[row] != cost:
            raise InputError(
                f"the tuple {_shown(row, variables)} has two costs, {listed[row]} and {cost}"
            )
    return listed


def _pairs(rows: Any, variables: Sequence[Variable]) -> Iterable[tuple[tuple[Any, ...], Any]]:
    if is_labelled(rows):
        return _labelled_pairs(rows, variables)
    if isinstance(rows, Mapping):
        return ((key if isinstance(key, tuple) else (key,), cost) for key, cost in rows.items())
    if isinstance(rows, str) or not isinstance(rows, Iterable):
        raise InputError("the rows must be a list, a dict, a Series or a DataFrame")
    return map(_split, rows, itertools.repeat(len(variables)))


def _split(row: Any, arity: int) -> tuple[tuple[Any, ...], Any]:
    cells = () if isinstance(row, str | Mapping) or not isinstance(row, Iterable) else tuple(row)
    if len(cells) != arity + 1:
        raise InputError(f"a row holds {arity} values and a cost, unlike {shown(row)}")
    return cells[:-1], cells[-1]


def _labelled_pairs(data: Any, variables: Sequence[Variable]) -> list[tuple[tuple[Any, ...], Any]]:
    names = [variable.name for variable in variables]
    if _has_a_column_each(data, variables):
        frame = data if {*names} <= {*data.columns} else data.reset_index()
        others = [column for column in frame.columns if column not in names]
        called = [c for c in others if str(c).strip().lower() in COST_COLUMNS]
        if len(called if len(others) > 1 else others) != 1:
            raise InputError("one column must hold the costs: call it 'cost'")
        costs = _cells(frame[(called or others)[0]]).tolist()
        return list(
            zip(zip(*(frame[name].tolist() for name in names), strict=True), costs, strict=True)
        )
    axes = list(data.axes)
    if sum(axis.nlevels for axis in axes) != len(variables):
        wanted = ", ".join(map(shown, names))
        raise InputError(f"it needs a column, or a level of labels, for each of {wanted}")
    places = np.argsort(_variables_of(axes, variables)).tolist()
    labels = itertools.product(*(axis if axis.nlevels > 1 else zip(axis) for axis in axes))
    cells = data.to_numpy(dtype=object).ravel().tolist()
    absent = data.isna().to_numpy().ravel().tolist()  # as `pivot` marks the tuples not listed
    return [
        (tuple(sum(label, ())[place] for place in places), cost)
        for label, cost, gap in zip(labels, cells, absent, strict=True)
        if not gap
    ]


def check_complete(
    rows: Collection[ValueIndices], variables: Sequence[Variable], remedy: str
) -> None:
    for row in _every_row(variables):
        if row not in rows:
            raise InputError(
                f"the tuple {_shown(row, variables)} has no cost: list it, or {remedy}"
            )


def _every_row(variables: Sequence[Variable]) -> Iterable[ValueIndices]:
    return itertools.product(*(range(len(variable.values)) for variable in variables))


def _shown(row: ValueIndices, variables: Sequence[Variable]) -> str:
    return shown(" ".join(str(v.values[index]) for v, index in zip(variables, row, strict=True)))


def weights_of(names: Sequence[str], weights: Any, warn: Warn) -> list[Any]:
    """A weight for each variable: by its name where the weights have names."""
    if weights is None:
        return [1] * len(names)
    if is_labelled(weights) and weights.ndim == 1:
        if any(name in weights.index for name in names):
            if not weights.index.is_unique:
                raise InputError("the weights have a label twice")
            weights = weights.to_dict()
        elif not _is_default(weights.index):
            warn("the weights' labels are not the variables' names, so they are read by position")
    if isinstance(weights, Mapping):
        if missing := [name for name in names if name not in weights]:
            raise InputError(f"{shown(missing[0])} has no weight")
        return [weights[name] for name in names]
    if isinstance(weights, str | set | frozenset) or not isinstance(weights, Iterable):
        raise InputError("the weights must be a list, or a map from the variables' names")
    return list(weights)
