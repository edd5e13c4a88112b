"""Min-sum diffusion: moving costs between the functions on a variable, with every total kept."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from dcte.tables.calculator import Calculator
from dcte.tables.keys import Ints
from dcte.tables.table import INF, Scope, Table

_MAX_SHIFTED_SIZE = 2**16
_CEILING = 2**61  # stands for INF, with room above it for what is added


class Diffusion:
    """One agent's part. `pool` has a slot for each value of each of its variables.

    A round takes costs out of the functions into the pool. The agents add up their pools, and
    each function on a variable is given an equal share of the sum.
    """

    def __init__(
        self, calculator: Calculator, tables: Sequence[Table], sizes: Mapping[int, int], k: int
    ) -> None:
        self._calculator = calculator
        self._sizes = sizes
        self._k = k
        variables = list(calculator.rank)
        ends = list(itertools.accumulate(sizes[variable] for variable in variables))
        self._start = {v: end - sizes[v] for v, end in zip(variables, ends, strict=True)}
        self.pool = np.zeros(ends[-1] if ends else 0, dtype=np.int64)
        self.sharers = np.zeros_like(self.pool)  # the functions that take a share of each slot
        self._untouched: list[Table] = []
        by_shape: dict[tuple[int, ...], list[Table]] = {}
        for table in tables:
            if not table.scope or table.keys is not None or table.size > _MAX_SHIFTED_SIZE:
                self._untouched.append(table)
            elif len(table.scope) == 1:
                self.add(self.slots(table.scope), table.costs)
            else:
                by_shape.setdefault(table.dims, []).append(table)
        calculator.budget.check_memory(3 * sum(table.nbytes for table in tables))
        # Functions of one shape are stacked, so that one NumPy call moves them all.
        self._stacks: list[tuple[list[Table], Ints, list[Ints]]] = []
        for dims, group in by_shape.items():
            slots = []
            for axis, size in enumerate(dims):
                starts = np.array([self._start[table.scope[axis]] for table in group])
                shape = [len(group), *(size if a == axis else 1 for a in range(len(dims)))]
                slots.append((starts[:, None] + np.arange(size)).reshape(shape))
                np.add.at(self.sharers, slots[-1], 1)
            stack = np.minimum(np.stack([table.costs for table in group]), _CEILING)
            self._stacks.append((group, stack, slots))
        self._most_moved = min(k, _CEILING // max(1, len(tables)))

    def slots(self, scope: Scope) -> Ints:
        ranges = (range(self._start[v], self._start[v] + self._sizes[v]) for v in scope)
        return np.fromiter(itertools.chain.from_iterable(ranges), dtype=np.int64)

    def add(self, slots: Ints, costs: Ints) -> None:
        self.pool[slots] = np.minimum(self.pool[slots] + costs, self._k)

    def take(self) -> None:
        """Move each function's least costs into the pool, split evenly among its variables."""
        for _, stack, slots in self._stacks:
            axes = range(1, stack.ndim)
            moves = [
                stack.min(axis=tuple(a for a in axes if a != axis), keepdims=True) // len(axes)
                for axis in axes
            ]
            for moved, places in zip(moves, slots, strict=True):
                np.minimum(moved, self._most_moved, out=moved)
                stack -= moved
                np.add.at(self.pool, places, moved)
            self._calculator.work += stack.size * len(axes)
        np.minimum(self.pool, self._k, out=self.pool)

    def share_out(self, given: Ints) -> Ints:
        """Give each function its shares, and return the share of every slot.

        The first slots, those of the separator, were sent to the parent, which returned `given`.
        """
        self.pool[: len(given)] = 0
        shares = self.pool // np.maximum(self.sharers, 1)
        self.pool -= shares * self.sharers
        shares[: len(given)] = given
        for _, stack, slots in self._stacks:
            for places in slots:
                stack += shares[places]
                np.minimum(stack, _CEILING, out=stack)
        return shares

    def tables(self) -> list[Table]:
        """The functions as they stand, and what is left in the pool as unary ones."""
        tables = list(self._untouched)
        for group, stack, _ in self._stacks:
            for table, costs in zip(group, stack, strict=True):
                dead = (costs >= self._k) | (table.costs == INF)
                tables.append(Table(table.scope, table.dims, np.where(dead, INF, costs)))
        for variable, start in self._start.items():
            left = self.pool[start : start + self._sizes[variable]]
            if left.any():
                tables.append(Table.dense((variable,), np.where(left >= self._k, INF, left)))
        return tables
