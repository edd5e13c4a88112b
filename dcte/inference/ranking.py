"""One agent's part in listing the N best solutions, once the costs below its buckets are exact.

A *row* is a partial solution, from the root down, at the cost of its best completion. A bucket's
best value leaves that cost as it is, and any other adds a *rise*. So the N best solutions extend
the N best rows, and no other row need be kept.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from dcte.common.limits import Budget
from dcte.inference.buckets import BucketNode, Buckets
from dcte.tables import keys as packing
from dcte.tables.keys import Ints
from dcte.tables.table import INF, Table

_BLOCK = 2**19  # tuples that are priced at a time
_BYTES_A_PAIR = 120  # while the best are chosen from them


class Variants(NamedTuple):
    """The completions of some given rows, other than each one's best."""

    rows: Ints
    rises: Ints


class _Choices(NamedTuple):
    """Ways of going on from the present rows."""

    origin: Ints  # the row that each extends
    choice: Ints  # a variable's value, or the number of a child's completion
    costs: Ints


class Ranking:
    """Extends the `given` tuples of the separator. The first rows stay their best completions."""

    def __init__(self, buckets: Buckets, given: Table, count: int, k: int) -> None:
        given = given.as_sparse()
        self._buckets, self._calculator = buckets, buckets.calculator
        self._given, self._count = given, count
        self._columns = given.columns()  # of the variables that are still needed
        self.costs = given.costs
        self.k = k  # a new row must cost less: it falls once there are `count`
        self._source = np.arange(given.count)  # the given row that each extends
        self._asked_as = self._source  # each one's place when the children were asked
        self._groups: dict[int, tuple[Ints, int]] = {}  # each such row's tuple of a separator
        # For each variable, then each child: the origin and the choice of every row after it.
        self._trail: list[tuple[BucketNode, Ints, Ints]] = []

    def extend(self) -> None:
        """Through all the agent's own buckets."""
        nodes = [*self._buckets.buckets.values(), *self._buckets.children.values()]
        last_use = {x: place for place, node in enumerate(nodes) for x in node.context}
        for place, (variable, node) in enumerate(self._buckets.buckets.items()):
            best, others = np.empty(len(self.costs), dtype=np.int64), _no_choices()
            for first, rises in self._rises(variable, node):
                rows = np.arange(first, first + len(rises))
                best[rows] = rises.argmin(axis=1)
                rises[rows - first, best[rows]] = INF
                origin, value = np.nonzero(rises < self.k - self.costs[rows, None])
                found = _Choices(
                    rows[origin], value, self.costs[rows[origin]] + rises[origin, value]
                )
                others = _cheapest(_joined(others, found), self._count)
            origin, values = self._advance(node, best, others)
            live = (item for item in self._columns.items() if last_use.get(item[0], -1) > place)
            self._columns = {x: column[origin] for x, column in live} | {variable: values}
        self._asked_as = np.arange(len(self.costs))

    def _rises(self, variable: int, node: BucketNode) -> Iterator[tuple[int, Ints]]:
        """For a block of rows at a time: what each value adds to each row."""
        size = self._buckets.sizes[variable]
        stride = max(1, _BLOCK // size)
        for first in range(0, len(self.costs), stride):
            self._calculator.budget.check()
            block = slice(first, first + stride)
            columns = {x: self._columns[x][block, None] for x in node.context}
            columns[variable] = np.arange(size)
            totals = np.zeros((len(self.costs[block]), size), dtype=np.int64)
            self._calculator.budget.check_memory(8 * totals.nbytes)
            for table in node.costs:
                totals = np.minimum(totals + table.at_each(columns), INF)
            self._calculator.work += totals.size * len(node.costs)
            yield first, np.where(totals < INF, totals - totals.min(axis=1, keepdims=True), INF)

    def leads(self, child: int) -> Table:
        """The rows' distinct tuples of a child's separator, each at the cost of its best row."""
        scope = self._buckets.children[child].context
        dims = self._buckets.dims(scope)
        every = packing.pack([self._columns[x] for x in scope], dims, len(self.costs))
        keys, least = packing.least_per_key(every, self.costs)
        self._groups[child] = packing.find(keys, every), len(keys)
        return Table(scope, dims, least, keys)

    def merge(self, child: int, variants: Variants) -> None:
        """Take in a child's answer to its `leads`. Its best completions are numbered first."""
        tuples, leads = self._groups.pop(child)
        group = tuples[self._asked_as]
        budget = self._calculator.budget
        origin, variant = promising_pairs(group, self.costs, *variants, self._count, budget)
        self._calculator.work += len(origin)
        others = _Choices(origin, leads + variant, self.costs[origin] + variants.rises[variant])
        below = _Choices(*(part[others.costs < self.k] for part in others))
        origin, _ = self._advance(self._buckets.children[child], group, below)
        self._asked_as = self._asked_as[origin]

    def _advance(self, node: BucketNode, best: Ints, others: _Choices) -> tuple[Ints, Ints]:
        """Each row goes on with its `best` choice, and the cheapest of the `others` join them."""
        rows = _joined(_Choices(np.arange(len(best)), best, self.costs), others)
        if len(rows.costs) >= self._count:
            ranked = np.argsort(rows.costs, kind="stable")[: self._count]
            self.k = min(self.k, int(rows.costs[ranked[-1]]))
            kept = np.union1d(ranked, np.arange(self._given.count))
            rows = _Choices(*(part[kept] for part in rows))
        self._calculator.budget.check_memory(32 * len(rows.costs))
        self.costs, self._source = rows.costs, self._source[rows.origin]
        self._trail.append((node, rows.origin, rows.choice))
        return rows.origin, rows.choice

    def variants(self) -> Variants:
        """The rows after the given ones' best completions."""
        given = self._given
        source = self._source[given.count :]
        return Variants(source, self.costs[given.count :] - given.costs[source])

    def trace(self, rows: Ints) -> tuple[Mapping[int, Ints], Mapping[int, Ints]]:
        """For these rows: the values of all variables, and the completions of each child."""
        values, completions = {}, {}
        for node, origin, choice in reversed(self._trail):
            if node.variable is not None:
                values[node.variable] = choice[rows]
            elif node.child is not None:
                completions[node.child] = choice[rows]
            rows = origin[rows]
        return values | {
            x: column[rows] for x, column in self._given.columns().items()
        }, completions


def promising_pairs(
    groups: Ints, costs: Ints, other_groups: Ints, other_costs: Ints, count: int, budget: Budget
) -> tuple[Ints, Ints]:
    """Places in two lists, of the pairs in one group whose sum may be among the `count` least.

    The i-th cheapest of a group in one list, with its j-th in the other, is behind i * j pairs.
    """
    ours, theirs = np.lexsort((costs, groups)), np.lexsort((other_costs, other_groups))
    group, partners = groups[ours], other_groups[theirs]
    rank = np.arange(len(group)) - np.searchsorted(group, group)
    first, end = np.searchsorted(partners, group), np.searchsorted(partners, group, "right")
    tried = np.minimum(end - first, count // (rank + 1))
    budget.check()
    budget.check_memory(_BYTES_A_PAIR * int(tried.sum()))
    offsets = np.repeat(first - tried.cumsum() + tried, tried)
    return np.repeat(ours, tried), theirs[offsets + np.arange(len(offsets))]


def _no_choices() -> _Choices:
    return _Choices(*np.zeros((3, 0), dtype=np.int64))


def _joined(first: _Choices, second: _Choices) -> _Choices:
    return _Choices(*map(np.concatenate, zip(first, second, strict=True)))


def _cheapest(choices: _Choices, count: int) -> _Choices:
    if len(choices.costs) <= count:
        return choices
    kept = np.argsort(choices.costs, kind="stable")[:count]
    return _Choices(*(part[kept] for part in choices))
