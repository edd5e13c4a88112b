"""All the solutions that a probe along a line kept, as paths through its rows.

Rows with one key are merged, and the probe goes on with the cheapest. If it *retains* the others,
each is an *arc* into that row, with a *rise*: how much more it costs. A solution costs the best
one's cost plus the rises on its path, and every row can be reached with no rise. So, from the end
of the line back, the N best solutions extend the N best paths.
"""

from typing import NamedTuple

import numpy as np

from dcte.common.limits import Budget
from dcte.inference.ranking import promising_pairs
from dcte.tables.kernels.fields import DEAD
from dcte.tables.keys import Ints


class Paths(NamedTuple):
    """From some rows to the end of the line, the cheapest first."""

    rows: Ints
    rises: Ints


class Arcs(NamedTuple):
    """The ways in which one variable extended the rows."""

    earlier: Ints  # the row before
    values: Ints
    later: Ints
    rises: Ints
    rows: int  # how many there were before

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in self[:4])

    def lengthen(
        self, paths: Paths, count: int, most: int, budget: Budget
    ) -> tuple[Paths, Ints, Ints]:
        """The `count` best that rise by less than `most`, with each one's value and old place."""
        path, arc = promising_pairs(paths.rows, paths.rises, self.later, self.rises, count, budget)
        rises = paths.rises[path] + self.rises[arc]
        best = np.argsort(rises, kind="stable")[:count]
        best = best[rises[best] < most]
        earlier = self.earlier[arc[best]].astype(np.int64)
        return Paths(earlier, rises[best]), self.values[arc[best]].astype(np.int64), path[best]

    def least_rises(self, onward: Ints, size: int) -> tuple[Ints, Ints]:
        """Given the least rise from each later row: that from each earlier, and with each value."""
        through = np.minimum(onward[self.later] + self.rises, DEAD)
        by_row, by_value = np.full(self.rows, DEAD), np.full(size, DEAD)
        np.minimum.at(by_row, self.earlier, through)
        np.minimum.at(by_value, self.values, through)
        return by_row, by_value
