"""The exact pass from the top down, on states rather than tuples. See `nogoods.py`.

This is a relaxed decision diagram. Tuples that forbid the same further down have the same best
extension, so they share one state. Where nothing but one subtree is left to visit, a state is also
dropped if another forbids less and costs no more. If over `width` states remain, the costliest are
merged into states that forbid only what they have in common. The result is then a lower bound.
"""

from collections.abc import Generator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dcte.inference.buckets import BucketNode, Buckets
from dcte.inference.nogoods import Tails
from dcte.tables import keys as packing
from dcte.tables.kernels.cache import kernels
from dcte.tables.keys import WORD_BITS, Ints
from dcte.tables.table import INF, Table

_LONG_STEP = 2**13  # states
_SORTING_WORK = 16  # look-ups that a state is charged for being packed, sorted and grouped


class States(NamedTuple):
    """Distinct states, each with the least cost of reaching it."""

    rows: Table  # its variables are the bits in which the states differ
    common: tuple[int, ...]  # the bits that all have
    alone: bool  # no other subtree is left to visit, so only the best of them matters

    def renumbered(self, bits: Ints) -> "States":
        rows = Table(
            tuple(bits[list(self.rows.scope)].tolist()), self.rows.dims, *self.rows.stored()[::-1]
        )
        return States(rows, tuple(bits[list(self.common)].tolist()), self.alone)


@dataclass(slots=True)
class _StateFrame:
    """The states of one node, while the pass is in the nodes below it."""

    node: BucketNode
    alone: bool
    contexts: int
    states: Ints
    costs: Ints  # while a node below is visited: how far each lies above its group's least
    origins: Ints
    values: Ints
    groups: list[Ints] = field(default_factory=list)  # its state in each node below, so far

    def keep(self, rows: Ints) -> None:
        self.states, self.costs = self.states.take(rows, axis=0), self.costs.take(rows)
        self.origins, self.values = self.origins.take(rows), self.values.take(rows)
        self.groups = [group.take(rows) for group in self.groups]


class StatePass:
    """One agent's part of one pass."""

    def __init__(
        self,
        buckets: Buckets,
        tails: Tails,
        unary: Mapping[int, Ints],
        k: int,
        width: int,
        dominance_tries: int,
    ) -> None:
        self._buckets, self._tails, self._unary = buckets, tails, unary
        self._calculator, self._budget = buckets.calculator, buckets.calculator.budget
        self._loops = kernels("states", self._budget)
        self._group_rows = kernels("beam", self._budget).group_rows
        self._k, self._width, self._dominance_tries = k, width, dominance_tries
        # By node: the states that have a best extension, its value, and its states below.
        self._best: dict[BucketNode, tuple[Ints, Ints, list[Ints]]] = {}
        self.exact = True
        self.memory = 0  # bytes allocated, not counting what is freed

    def run(self, given: States) -> Generator[tuple[int, States] | None, Ints | None, Ints]:
        """Returns each state's cost with this subtree's added.

        Yields a child and its states, and expects their costs. Before a long step it yields None.
        """
        states, count = self._unpacked(given.renumbered(self._tails.given)), given.rows.count
        numbers = np.arange(count)
        stack = [
            _StateFrame(
                self._buckets.top, given.alone, count, states, given.rows.costs, numbers, numbers
            )
        ]
        while True:
            frame = stack[-1]
            if len(frame.costs) > _LONG_STEP:
                yield None
            if not len(frame.costs) or len(frame.groups) == len(frame.node.below):
                costs = self._close(stack.pop())
                if not stack:
                    return costs
                self._absorb(stack[-1], costs)
                continue
            below = frame.node.below[len(frame.groups)]
            asked = self._descend(frame, below)
            if below.child is None:
                stack.append(self._open(below, asked))
            else:
                first = self._tails.first.get(below, 0)
                answer = yield (
                    below.child,
                    asked.renumbered(np.arange(-first, WORD_BITS * self._tails.words)),
                )
                assert answer is not None
                self._absorb(frame, answer)

    def decode(self, state: int) -> tuple[dict[int, int], dict[int, int]]:
        """The best values from one of the given states, and each child's state."""
        values, children = {}, {}
        waiting = [(self._buckets.top, state)]
        for node, context in waiting:
            if node.child is not None:
                children[node.child] = context
                continue
            contexts, chosen, groups = self._best[node]
            row = int(np.searchsorted(contexts, context))
            if node.variable is not None:
                values[node.variable] = int(chosen[row])
            waiting += zip(node.below, (int(group[row]) for group in groups), strict=True)
        return values, children

    def _unpacked(self, given: States) -> Ints:
        keys, bits, words = given.rows.stored()[0], given.rows.scope, self._tails.words
        common = np.zeros(words, dtype=np.int64)
        for bit in given.common:
            common[bit // WORD_BITS] |= 1 << bit % WORD_BITS
        states = np.tile(common, (len(keys), 1))
        places = np.zeros(WORD_BITS * keys.shape[1], dtype=np.int64)
        places[_key_places(len(bits))] = bits
        self._loops.move_bits(keys, np.full(keys.shape[1], -1), places, states)
        return states

    def _open(self, node: BucketNode, given: States) -> _StateFrame:
        assert node.variable is not None
        transition, count = (
            self._tails.transition(node, self._unary[node.variable].tolist()),
            given.rows.count,
        )
        room, words = count * len(transition.fixed), self._tails.words
        self._calculator.work += room * words + count * len(transition.chained)
        with self._budget.room(8 * (room + count) * (words + 3)):
            out, about = np.empty((room, words), np.int64), np.empty((3, room), np.int64)
            found = self._loops.extend_states(
                self._unpacked(given), given.rows.costs, *transition, self._k, out, about
            )
        return _StateFrame(node, given.alone, count, out[:found], *about[:, :found])

    def _descend(self, frame: _StateFrame, below: BucketNode) -> States:
        """The frame's states as the subtree of `below` sees them."""
        within = np.array(self._tails.within(below), dtype=np.int64)
        common = np.bitwise_and.reduce(frame.states, axis=0) & within
        differing = np.bitwise_or.reduce(frame.states, axis=0) & within & ~common
        bits = _bits(differing)
        places = np.zeros(WORD_BITS * len(within), dtype=np.int64)
        places[bits] = _key_places(len(bits))
        dims, last = (2,) * len(bits), len(frame.groups) + 1 == len(frame.node.below)
        words = packing.layout(dims).words
        with self._budget.room(len(frame.costs) * (48 * words + 96)):
            keys = np.zeros((len(frame.costs), words), dtype=np.int64)
            self._loops.move_bits(frame.states, differing, places, keys)
            if last:
                frame.states = np.zeros((len(keys), 0), dtype=np.int64)
            keys, least, group, frame.costs = self._grouped(keys, frame.costs)
            frame.groups.append(group)
            alone = (frame.alone and last) or len(keys) == 1
            if frame.alone and last:
                kept = self._undominated(keys, least)
                rows = np.empty(len(keys), dtype=np.int64)
                best = np.flatnonzero(frame.costs == 0)[::-1]
                rows[group.take(best)] = best
                frame.keep(rows.take(kept))
                keys, least = keys.take(kept, axis=0), least.take(kept)
                frame.groups[-1] = np.arange(len(kept))
            if len(keys) > self._width:
                keys, least, merged, above = self._grouped(self._relaxed(keys, least), least)
                frame.costs = frame.costs + above.take(frame.groups[-1])
                frame.groups[-1] = merged.take(frame.groups[-1])
        self.memory += len(frame.costs) * (32 + frame.states.itemsize * frame.states.shape[1])
        rows_below = self._calculator.built(Table(tuple(bits.tolist()), dims, least, keys))
        return States(rows_below, tuple(_bits(common).tolist()), alone)

    def _grouped(self, keys: Ints, costs: Ints) -> tuple[Ints, Ints, Ints, Ints]:
        """The distinct keys, their least costs, each row's key, and its cost above that least."""
        self._calculator.work += _SORTING_WORK * keys.size
        return self._group_rows(keys, packing.sorting(keys), costs)  # type: ignore[no-any-return]

    def _undominated(self, keys: Ints, costs: Ints) -> Ints:
        tree = np.empty((2 << (len(keys) - 1).bit_length(), keys.shape[1] + 1), dtype=np.int64)
        dominated = np.zeros(len(keys), dtype=np.int64)
        self._calculator.work += self._loops.mark_dominated(
            keys, costs, self._dominance_tries, tree, dominated
        )
        return np.flatnonzero(dominated == 0)

    def _relaxed(self, keys: Ints, costs: Ints) -> Ints:
        """The keys, with the costliest replaced by what each run of neighbours has in common."""
        self.exact = False
        spared = self._width // 2
        rest = np.sort(np.argsort(costs, kind="stable")[spared:])
        starts = np.arange(self._width - spared) * len(rest) // (self._width - spared)
        common = np.bitwise_and.reduceat(keys.take(rest, axis=0), starts, axis=0)
        keys[rest] = np.repeat(common, np.diff(starts, append=len(rest)), axis=0)
        return keys

    def _absorb(self, frame: _StateFrame, answers: Ints) -> None:
        frame.costs = answers.take(frame.groups[-1]) + frame.costs
        alive = np.flatnonzero(frame.costs < self._k)
        if len(alive) < len(frame.costs):
            frame.keep(alive)

    def _close(self, frame: _StateFrame) -> Ints:
        """The best cost from each state that the node was given."""
        if frame.alone and len(frame.costs):
            frame.keep(np.array([frame.costs.argmin()]))
        costs = np.full(frame.contexts, INF, dtype=np.int64)
        np.minimum.at(costs, frame.origins, frame.costs)
        best = np.flatnonzero(costs.take(frame.origins) == frame.costs)
        frame.keep(best[np.unique(frame.origins.take(best), return_index=True)[1]])
        self._best[frame.node] = frame.origins, frame.values, frame.groups
        return costs


def _bits(words: Ints) -> Ints:
    return np.flatnonzero(words[:, None] >> np.arange(WORD_BITS) & 1)


def _key_places(count: int) -> Ints:
    """Where a table's keys have each of `count` two-valued variables."""
    word, place = np.divmod(np.arange(count), WORD_BITS)
    return np.asarray(word * WORD_BITS + WORD_BITS - 1 - place)
