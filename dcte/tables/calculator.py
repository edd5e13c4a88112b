"""One agent's table algebra: picks a kernel, keeps to the budget and counts the work."""

import math
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from dcte.common.limits import Budget
from dcte.tables import keys as packing
from dcte.tables.dense import NUMPY_SIZE, spread, sum_and_project
from dcte.tables.sparse import sum_filter_project
from dcte.tables.table import INF, MAX_DENSE_ARITY, Scope, Table

# A tuple costs the depth-first kernel about this many times what it costs the dense one.
_SPARSE_PENALTY = 30


class Calculator:
    """Every table that it takes or returns has its scope in the order set by `arrange`."""

    __slots__ = ("budget", "largest", "rank", "recent", "work")

    def __init__(self, budget: Budget, order: Iterable[int] = ()) -> None:
        self.budget = budget
        self.work = 0  # cost look-ups
        self.largest = 0  # tuples in the largest table built
        self.recent = 0  # the same, since the runtime last reset it
        self.arrange(order)

    def arrange(self, order: Iterable[int]) -> None:
        self.rank = {variable: place for place, variable in enumerate(order)}

    def ordered(self, variables: Iterable[int]) -> Scope:
        return tuple(sorted(variables, key=self.rank.__getitem__))

    def aligned(self, table: Table) -> Table:
        scope = self.ordered(table.scope)
        if scope != table.scope:
            self.budget.check_memory(4 * table.nbytes if table.keys is not None else table.nbytes)
        return table.reordered(scope)

    def built(self, table: Table) -> Table:
        """Account for a new table."""
        self.budget.check_tuples(table.count)
        self.largest = max(self.largest, table.count)
        self.recent = max(self.recent, table.count)
        return table

    def project(self, table: Table, keep: Collection[int]) -> Table:
        """The least cost for each tuple of the variables in `keep`."""
        places = [place for place, variable in enumerate(table.scope) if variable in keep]
        if len(places) == len(table.scope):
            return table
        self.work += table.costs.size
        if not places:
            return Table.constant(table.least)
        scope = tuple(table.scope[place] for place in places)
        dims = tuple(table.dims[place] for place in places)
        if table.keys is None:
            with self.budget.room(9 * math.prod(dims)):
                costs = sum_and_project([table], table.scope, table.dims, keep, self.budget)
            return Table(scope, dims, costs)
        with self.budget.room(4 * table.nbytes):
            selected = packing.select(table.keys, table.dims, places)
            keys, costs = packing.least_per_key(selected, table.costs)
            return Table(scope, dims, costs, keys).compact()

    def combine(
        self,
        tables: Sequence[Table],
        keep: Collection[int],
        k: int = INF,
        filters: Iterable[Table] = (),
    ) -> Table:
        """Sum `tables`, project onto `keep`, and drop the tuples that reach k with `filters` added.

        The sum of `filters` is a lower bound of whatever the result will be added to. Each is
        projected onto the result's scope.
        """
        tables = tables or [Table.constant(0)]
        sizes = domain_sizes(tables)
        joint = self.ordered(sizes)
        scope = tuple(variable for variable in joint if variable in keep)
        dims = tuple(sizes[variable] for variable in scope)
        kept, bounds = set(scope), []
        for table in filters:
            if kept.isdisjoint(table.scope):
                k -= table.least
            else:
                bounds.append(self.project(table, kept))
        joint_dims = [sizes[variable] for variable in joint]
        size, out_size = math.prod(joint_dims), math.prod(dims)
        small = size <= NUMPY_SIZE and len(joint) <= MAX_DENSE_ARITY
        if k <= 0 or (not small and sum(t.least for t in (*tables, *bounds)) >= k):
            nothing = np.zeros((0, packing.layout(dims).words), dtype=np.int64)
            return Table(scope, dims, np.zeros(0, dtype=np.int64), nothing).compact()
        if small or self._suits_dense([*tables, *bounds], joint, size, out_size):
            # Counted first: the runtime lets other agents go on up to this one's clock.
            self.work += size * len(tables) + out_size * len(bounds)
            result = self._dense(tables, bounds, joint, joint_dims, scope, k)
        else:
            result = sum_filter_project(
                tables, bounds, joint, joint_dims, kept, k, self.budget, self._count
            )
        self.built(result)
        if out_size < 16 * result.count and result.keys is None:
            return result
        with self.budget.room(48 * result.count):
            return result.compact()

    def best(self, tables: Sequence[Table]) -> tuple[int, dict[int, int]]:
        """The least sum of a few small tables, and the first values that give it."""
        sizes = domain_sizes(tables)
        joint = self.ordered(sizes)
        total = np.zeros([sizes[variable] for variable in joint], dtype=np.int64)
        for table in tables:
            total += spread(table.as_dense(), joint)
            np.minimum(total, INF, out=total)
        self.work += total.size * len(tables)
        cell = int(total.argmin())
        cost, values = int(total.flat[cell]), {}
        for variable in reversed(joint):
            cell, values[variable] = divmod(cell, sizes[variable])
        return cost, values

    def _count(self, look_ups: int) -> None:
        self.work += look_ups

    def _suits_dense(self, tables: Sequence[Table], joint: Scope, size: int, out_size: int) -> bool:
        """Whether the sum is full enough. Missing tuples coincide far more than by chance."""
        expanded = max([out_size, *(t.size for t in tables if t.keys is not None)])
        if len(joint) > MAX_DENSE_ARITY or 32 * expanded > self.budget.memory_limit:
            return False
        if out_size > 4 * (self.budget.max_tuples or out_size):
            return False
        fills = [table.count / table.size for table in tables]
        return min(*fills, math.sqrt(math.prod(fills))) * _SPARSE_PENALTY >= 1

    def _dense(
        self,
        tables: Sequence[Table],
        bounds: Sequence[Table],
        joint: Scope,
        joint_dims: Sequence[int],
        scope: Scope,
        k: int,
    ) -> Table:
        out_size = math.prod(d for v, d in zip(joint, joint_dims, strict=True) if v in scope)
        expanded = sum(t.size + 3 * t.count for t in (*tables, *bounds) if t.keys is not None)
        with self.budget.room(8 * expanded + (17 if bounds else 9) * out_size):
            summed = [table.as_dense() for table in tables]
            costs = total = sum_and_project(summed, joint, joint_dims, scope, self.budget)
            if bounds:
                summed = [Table(scope, costs.shape, costs), *(t.as_dense() for t in bounds)]
                total = sum_and_project(summed, scope, costs.shape, scope, self.budget)
            if k < INF or bounds:
                np.putmask(costs, total >= k, INF)
            return Table(scope, costs.shape, costs)


def domain_sizes(tables: Iterable[Table]) -> dict[int, int]:
    """The variables of `tables`, with the size of each one's domain."""
    sizes: dict[int, int] = {}
    for table in tables:
        sizes.update(zip(table.scope, table.dims, strict=True))
    return sizes
