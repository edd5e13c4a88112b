"""What the values chosen so far forbid further down, where all non-unary constraints are hard.

A literal is one value of one variable, and a nogood is a tuple of literals that cannot all hold.
Once its first literals hold, the rest is a tail: a shorter nogood for the subtree below. A state
is a set of tails, with a bit for each.
"""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dcte.inference.buckets import BucketNode, Buckets
from dcte.tables.keys import WORD_BITS, Ints
from dcte.tables.table import INF, Table

MAX_DOMAIN = 256  # a literal is variable * MAX_DOMAIN + value
_MAX_ARITY = 6

Nogood = tuple[int, ...]


def count_tails(tables: Iterable[Table]) -> int:
    """An upper bound on the number of tails, or INF if these functions do not suit states."""
    total = 0
    for table in tables:
        if max(table.dims, default=0) > MAX_DOMAIN or len(table.scope) > _MAX_ARITY:
            return INF
        if len(table.scope) > 1:
            if table.keys is not None or table.greatest:
                return INF
            total += (table.size - table.count) * (len(table.scope) - 1)
    return total


def nogoods_of(tables: Iterable[Table]) -> list[Nogood]:
    """The nogoods of the non-unary functions, less those subsumed by a binary one."""
    found: dict[Nogood, None] = {}
    for table in tables:
        if len(table.scope) > 1:
            columns = zip(table.scope, np.nonzero(table.costs), strict=True)
            literals = [[x * MAX_DOMAIN + a for a in values.tolist()] for x, values in columns]
            found.update(dict.fromkeys(zip(*literals, strict=True)))
    pairs = itertools.combinations
    return [g for g in found if len(g) == 2 or found.keys().isdisjoint(pairs(g, 2))]


class Transition(NamedTuple):
    """What giving one variable a value does to a state."""

    fixed: Ints  # a row for each value: its cost, the bit that forbids it or -1, the bits it sets
    chained: Ints  # a row for each tail that it shortens: the value, its bit, the bits it sets


class Tails:
    """One agent's numbering of tails: by their first variable, then those of each child."""

    def __init__(
        self, buckets: Buckets, own: Sequence[Nogood], heard: Mapping[int, Sequence[Nogood]]
    ) -> None:
        by_node: dict[BucketNode, dict[Nogood, None]] = {
            node: {} for node in (*buckets.buckets.values(), *buckets.children.values())
        }
        self._starting: dict[int, list[Nogood]] = {}  # the tails that each literal activates
        rising: dict[Nogood, list[Nogood]] = {}  # by the tail that the separator leaves of them
        shared = set(buckets.top.context)
        sources = [(buckets.top, own), *((buckets.children[c], sent) for c, sent in heard.items())]
        for source, nogoods in sources:
            for nogood in nogoods:
                above = sum([literal // MAX_DOMAIN in shared for literal in nogood])
                if above:
                    rising.setdefault(nogood[above:], []).append(nogood)
                else:
                    self._starting.setdefault(nogood[0], []).append(nogood[1:])
                for place in range(max(1, above), len(nogood)):
                    node = buckets.buckets.get(nogood[place] // MAX_DOMAIN, source)
                    by_node[node][nogood[place:]] = None
                    if node is source:  # the rest is the child's to deal with
                        break
        self._by_node = by_node
        self._bit = {t: bit for bit, t in enumerate(itertools.chain(*by_node.values()))}
        self.words = len(self._bit) // WORD_BITS + 1
        # The parent numbers its tails in the order in which these nogoods bring them up.
        given = [tail for tail in self._bit if tail in rising]
        self.rising = [nogood for tail in (*given, ()) for nogood in rising.get(tail, ())]
        self.given = np.array([self._bit[tail] for tail in given], dtype=np.int64)
        self.first = {
            node: self._bit[next(iter(tails))] for node, tails in by_node.items() if tails
        }
        # Forbidding a literal also sets the longer tails that contain it. They are subsumed, and
        # must not distinguish two states.
        self._sets = {tail: 1 << bit for tail, bit in self._bit.items()}
        for tail, bit in self._bit.items():
            for literal in tail:
                if (literal,) in self._sets:
                    self._sets[literal,] |= 1 << bit
        self._within: dict[BucketNode, int] = {}
        for node in reversed(by_node):
            here = (1 << len(by_node[node])) - 1 << self.first.get(node, 0)
            self._within[node] = here + sum(self._within[below] for below in node.below)

    def within(self, node: BucketNode) -> list[int]:
        """The bits that bear on the node's subtree."""
        return self._words(self._within[node])

    def _words(self, bits: int) -> list[int]:
        return [bits >> WORD_BITS * word & (1 << WORD_BITS) - 1 for word in range(self.words)]

    def transition(self, node: BucketNode, costs: Sequence[int]) -> Transition:
        assert node.variable is not None
        fixed = []
        for value, cost in enumerate(costs):
            literal, bits = node.variable * MAX_DOMAIN + value, 0
            for tail in self._starting.get(literal, ()):
                bits |= self._sets[tail]
            fixed.append([cost, self._bit.get((literal,), -1), *self._words(bits)])
        chained = [
            [tail[0] % MAX_DOMAIN, self._bit[tail], *self._words(self._sets[tail[1:]])]
            for tail in self._by_node[node]
            if tail[1:]
        ]
        arrays = (np.array(rows, dtype=np.int64) for rows in (fixed, chained))
        return Transition(*(array.reshape(-1, 2 + self.words) for array in arrays))
