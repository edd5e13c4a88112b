"""Cost tables over the valuation S(k): whole costs from 0, where k and above is INF."""

import math
import threading
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from dcte.tables import keys as packing
from dcte.tables.keys import Ints

# Twice INF fits in 64 bits, so `min(a + b, INF)` never wraps.
INF = 2**62 - 1
MAX_DENSE_ARITY = 32
# Below this size a full array is cheaper than keys, however empty it is.
_ALWAYS_DENSE = 1024

Scope = tuple[int, ...]


class _Lookups(threading.local):
    """Counts calls of `Table.at`, which knows no agent. The runtime charges the running one."""

    count = 0


LOOKUPS = _Lookups()


class Table:
    """An immutable cost function on the variables of `scope`, whose domain sizes are `dims`.

    Dense (`keys` is None): `costs` has one axis a variable, with INF where there is no tuple.
    Sparse: `keys` holds the sorted tuples below the bound, and `costs` one cost each.
    """

    __slots__ = ("_count", "_greatest", "_least", "costs", "dims", "keys", "scope")

    def __init__(
        self, scope: Scope, dims: tuple[int, ...], costs: Ints, keys: Ints | None = None
    ) -> None:
        self.scope = scope
        self.dims = dims
        self.costs = costs
        self.keys = keys
        self._count: int | None = None if keys is None else len(keys)
        self._least: int | None = None
        self._greatest: int | None = None

    @classmethod
    def dense(cls, scope: Sequence[int], costs: object) -> "Table":
        array = np.asarray(costs, dtype=np.int64, order="C")
        return cls(tuple(scope), array.shape, array)

    @classmethod
    def constant(cls, cost: int) -> "Table":
        return cls.dense((), min(cost, INF))

    @classmethod
    def from_rows(
        cls, scope: Sequence[int], dims: Sequence[int], rows: NDArray[np.integer], costs: Ints
    ) -> "Table":
        """A table that holds only `rows`, each a tuple of value indices."""
        kept = costs < INF
        keys = packing.pack(list(rows[kept].T), tuple(dims), int(kept.sum()))
        keys, costs = packing.least_per_key(keys, costs[kept])
        return cls(tuple(scope), tuple(dims), costs, keys).compact()

    def __repr__(self) -> str:
        return f"<Table on {self.scope}: {self.count} of {self.size} tuples>"

    @property
    def size(self) -> int:
        """The tuples it would hold if none were forbidden or filtered."""
        return math.prod(self.dims)

    @property
    def count(self) -> int:
        """The tuples below the bound."""
        if self._count is None:
            self._count = int(np.count_nonzero(self.costs < INF))
        return self._count

    @property
    def least(self) -> int:
        if self._least is None:
            self._least = int(self.costs.min(initial=INF))
        return self._least

    @property
    def greatest(self) -> int:
        """The greatest cost below the bound."""
        if self._greatest is None:
            full = self.count == self.costs.size
            stored = self.costs if full else self.costs[self.costs < INF]
            self._greatest = int(stored.max(initial=0))
        return self._greatest

    @property
    def nbytes(self) -> int:
        return self.costs.nbytes + (0 if self.keys is None else self.keys.nbytes)

    def cells(self) -> Ints:
        """Where the tuples below the bound lie in a full table."""
        if self.keys is None:
            return np.flatnonzero(self.costs < INF)
        cells = np.zeros(self.count, dtype=np.int64)
        for place, size in enumerate(self.dims):
            cells *= size
            cells += packing.column(self.keys, self.dims, place)
        return cells

    def as_dense(self) -> "Table":
        if self.keys is None:
            return self
        costs = np.full(self.size, INF, dtype=np.int64)
        costs[self.cells()] = self.costs
        return Table(self.scope, self.dims, costs.reshape(self.dims))

    def stored(self) -> tuple[Ints, Ints]:
        """The sorted keys of the tuples below the bound, and their costs."""
        if self.keys is not None:
            return self.keys, self.costs
        cells = self.cells()
        return packing.from_cells(cells, self.dims), self.costs.reshape(-1)[cells]

    def as_sparse(self) -> "Table":
        keys, costs = self.stored()
        return Table(self.scope, self.dims, costs, keys)

    def compact(self) -> "Table":
        """Dense or sparse, whichever suits its fill. Two thresholds avoid switching to and fro."""
        if len(self.scope) > MAX_DENSE_ARITY:
            return self.as_sparse()
        size = self.size
        if size <= _ALWAYS_DENSE or size <= 2 * self.count:
            return self.as_dense()
        return self.as_sparse() if size > 16 * self.count else self

    def lowered(self, amount: int) -> "Table":
        """Every cost less `amount`, which must be at most the least."""
        if not amount:
            return self
        costs = np.asarray(self.costs - amount)
        if self.count < costs.size:
            np.putmask(costs, self.costs == INF, INF)
        return Table(self.scope, self.dims, costs, self.keys)

    def reordered(self, scope: Scope) -> "Table":
        if scope == self.scope:
            return self
        places = [self.scope.index(variable) for variable in scope]
        if self.keys is None:
            return Table.dense(scope, self.costs.transpose(places))
        keys, costs = packing.least_per_key(
            packing.select(self.keys, self.dims, places), self.costs
        )
        return Table(scope, tuple(self.dims[place] for place in places), costs, keys)

    def given(self, values: Mapping[int, int]) -> "Table":
        """The function that is left once the variables in `values` are fixed."""
        free = [place for place, variable in enumerate(self.scope) if variable not in values]
        if len(free) == len(self.scope):
            return self
        scope = tuple(self.scope[place] for place in free)
        if self.keys is None:
            index = tuple(values.get(variable, slice(None)) for variable in self.scope)
            return Table.dense(scope, self.costs[index])
        fields = packing.layout(self.dims)
        masks, wanted = [0] * fields.words, [0] * fields.words
        for variable, word, shift, mask in zip(self.scope, *fields[1:], strict=True):
            if variable in values:
                masks[word] |= mask << shift
                wanted[word] |= values[variable] << shift
        match = ((self.keys & np.array(masks)) == np.array(wanted)).all(axis=1)
        keys = packing.select(self.keys[match], self.dims, free)
        return Table(scope, tuple(self.dims[p] for p in free), self.costs[match], keys).compact()

    def at(self, values: Mapping[int, int]) -> int:
        """The cost once every variable is fixed."""
        LOOKUPS.count += 1
        if self.keys is None:
            return int(self.costs[tuple(values[variable] for variable in self.scope)])
        return self.given(values).least

    def at_each(self, columns: Mapping[int, Ints]) -> Ints:
        """The costs of many tuples. The columns of values are broadcast against each other."""
        index = tuple([columns[variable] for variable in self.scope])
        if self.keys is None:
            return np.asarray(self.costs[index])
        shape = np.broadcast_shapes(*(column.shape for column in index))
        flat = [np.broadcast_to(column, shape).ravel() for column in index]
        places = packing.find(self.keys, packing.pack(flat, self.dims, math.prod(shape)))
        costs = self.costs[places] if len(self.costs) else INF
        return np.where(places < 0, INF, costs).reshape(shape)

    def columns(self) -> dict[int, Ints]:
        """The values of a sparse table's tuples, by variable."""
        assert self.keys is not None
        return {x: packing.column(self.keys, self.dims, p) for p, x in enumerate(self.scope)}

    def beside(self, wider: "Table") -> Ints:
        """Its cost for each of `wider`'s stored costs, in an array that broadcasts against them."""
        if wider.keys is not None:
            return self.at_each(wider.columns())
        places = [self.scope.index(x) for x in wider.scope if x in self.scope]
        shape = [
            size if x in self.scope else 1 for x, size in zip(wider.scope, wider.dims, strict=True)
        ]
        return self.as_dense().costs.transpose(places).reshape(shape)

    def minus(self, other: "Table") -> "Table":
        """Less a function on some of its variables, which is nowhere the greater."""
        costs = np.asarray(self.costs - other.beside(self))
        if self.count < costs.size:
            np.putmask(costs, self.costs == INF, INF)
        return Table(self.scope, self.dims, costs, self.keys)

    def rows(self) -> list[tuple[tuple[int, ...], int]]:
        """Each stored tuple of value indices, with its cost."""
        keys, costs = self.stored()
        columns = [packing.column(keys, self.dims, p).tolist() for p in range(len(self.dims))]
        tuples = zip(*columns, strict=True) if columns else [()] * len(costs)
        return list(zip(tuples, costs.tolist(), strict=True))
