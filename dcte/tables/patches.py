"""A table as its difference from an earlier one that has the same tuples.

A change far below an edge mostly adds to its CF a constant, or a function of a few variables.
"""

from typing import NamedTuple

import numpy as np

from dcte.tables.keys import Ints
from dcte.tables.table import INF, Table


class Difference(NamedTuple):
    """Each tuple has risen by `least`, and then by its cost in `unusual`, or else by `usual`."""

    least: int
    usual: int = 0
    unusual: Table | None = None


def difference(new: Table, old: Table) -> Difference | None:
    """None if they do not hold the same tuples."""
    if sorted(zip(new.scope, new.dims, strict=True)) != sorted(
        zip(old.scope, old.dims, strict=True)
    ):
        return None
    if new.count != old.count:
        return None
    held, before = new.costs < INF, old.beside(new)
    if (held != (before < INF)).any():
        return None
    rises = new.costs - before
    least = int(rises[held].min()) if new.count else 0
    rises = np.where(held, rises - least, INF)
    if not rises[held].any():
        return Difference(least)
    if int(rises[held].max()) >= INF:
        return None
    scope, dims = new.scope, new.dims
    if new.keys is None:
        scope, rises = _on_fewer_variables(scope, rises)
        dims = rises.shape
    amounts, counts = np.unique(rises[rises < INF], return_counts=True)
    usual = int(amounts[counts.argmax()])
    rest = rises != usual
    if new.keys is None:
        return Difference(least, usual, Table(scope, dims, np.where(rest, rises, INF)))
    return Difference(least, usual, Table(scope, dims, rises[rest], new.keys[rest]))


def _on_fewer_variables(scope: tuple[int, ...], costs: Ints) -> tuple[tuple[int, ...], Ints]:
    """Without those that no finite cost depends on."""
    for axis in reversed(range(len(scope))):
        low = costs.min(axis=axis, keepdims=True)
        if ((costs == low) | (costs == INF)).all():
            scope, costs = scope[:axis] + scope[axis + 1 :], low.squeeze(axis)
    return scope, costs


def patched(old: Table, change: Difference) -> Table:
    rises = np.asarray(change.usual)
    if change.unusual:
        listed = change.unusual.beside(old)
        rises = np.where(listed < INF, listed, change.usual)
    costs = np.where(old.costs < INF, old.costs + change.least + rises, INF)
    return Table(old.scope, old.dims, costs, old.keys)
