"""Reads a batch of a .wcsp's functions with a few NumPy calls, if all are plain integer tables.

Anything else, every mistake included, is left to the reader that takes one number at a time.
"""

from collections import deque
from dataclasses import fields
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dcte.common.errors import InputError
from dcte.common.reading_limit import make_room
from dcte.formats.numbers import NumberStream
from dcte.formats.storing import TableStore
from dcte.model.constraint import Constraint
from dcte.tables.keys import Ints


class BatchReader:
    """The fast path. It declines shared tables, decimals, and a variable twice in one scope."""

    def __init__(self, stream: NumberStream, sizes: list[int], store: TableStore) -> None:
        self._stream, self._store = stream, store
        self._sizes = np.array(sizes, dtype=np.int64)
        self.starts: list[int] = []  # of the functions last read
        self._indices = np.arange(len(sizes)).astype(object)  # one int object for all its scopes

    def read(self, indices: range) -> list[Constraint] | None:
        """The functions with these indices, which come next in the stream."""
        numbers = self._stream.numbers
        walked = _walk(numbers, self._stream.position, len(indices))
        if walked is None:
            return None
        starts, end = walked
        make_room(40 * (end - self._stream.position))
        arities = numbers[starts]
        columns = np.empty((4, len(starts)), dtype=object)  # scopes, costs, rows and defaults
        try:
            for members in _groups(np.stack([arities, numbers[starts + arities + 2]])):
                self._fill(columns, members, starts[members])
        except InputError:
            return None
        self._stream.position, self.starts = end, starts.tolist()
        return _constraints([f"f{index}" for index in indices], *columns.tolist())

    def _fill(self, columns: NDArray[Any], members: Ints, starts: Ints) -> None:
        """For functions with the same arity and number of tuples."""
        numbers = self._stream.numbers
        arity = int(numbers[starts[0]])
        count = int(numbers[starts[0] + arity + 2])
        scopes = _stretches(numbers, starts + 1, arity)
        in_range = scopes.min(initial=0) >= 0 and scopes.max(initial=-1) < len(self._sizes)
        if not in_range or (np.diff(np.sort(scopes)) == 0).any():
            raise InputError("not plain")
        tuples = zip(*self._indices[scopes.T].tolist(), strict=True) if arity else repeat(())
        columns[0, members] = np.fromiter(tuples, dtype=object, count=len(members))
        shapes = self._sizes[scopes]
        for alike in _groups(shapes.T):
            block = _stretches(numbers, starts[alike] + arity + 3, count * (arity + 1))
            block = block.reshape(len(alike), count, arity + 1)
            defaults = numbers[starts[alike] + arity + 1].tolist()
            shape = tuple(shapes[alike[0]].tolist())
            stored = self._store.listed(block[..., arity], block[..., :arity], defaults, shape)
            for column, parts in enumerate(zip(*stored, strict=True), 1):
                columns[column, members[alike]] = _objects(parts)


def _constraints(*columns: list[Any]) -> list[Constraint]:
    """`map(Constraint, *columns)`, a field at a time: a frozen class's own way is far slower."""
    made = list(map(object.__new__, repeat(Constraint, len(columns[0]))))
    for place, field in enumerate(fields(Constraint)):
        values = columns[place] if place < len(columns) else repeat(field.default)
        deque(map(getattr(Constraint, field.name).__set__, made, values), maxlen=0)
    return made


def _walk(numbers: NDArray[Any], position: int, functions: int) -> tuple[Ints, int] | None:
    """Where each function starts, and where the last ends."""
    if numbers.dtype != np.int64:
        return None
    view, starts = numbers.data, []
    try:
        for _ in range(functions):
            arity = view[position]
            count = view[position + arity + 2]
            if arity < 0 or count < 0:  # a shared table
                return None
            starts.append(position)
            position += arity + 3 + count * (arity + 1)
    except IndexError:
        return None
    return (np.array(starts), position) if position <= len(numbers) else None


def _groups(keys: Ints) -> list[Ints]:
    """The places of the columns of `keys` that are equal."""
    if (keys == keys[:, :1]).all():
        return [np.arange(keys.shape[1])]
    order = np.lexsort(keys)
    return np.split(order, np.flatnonzero(np.diff(keys[:, order]).any(axis=0)) + 1)


def _stretches(numbers: Ints, starts: Ints, length: int) -> Ints:
    if len(starts) == 1:
        return numbers[None, starts[0] : starts[0] + length]
    return numbers.take(starts[:, None] + np.arange(length))


def _objects(items: Any) -> NDArray[Any]:
    """NumPy would otherwise look inside tuples and arrays."""
    return np.fromiter(items, dtype=object, count=len(items))
