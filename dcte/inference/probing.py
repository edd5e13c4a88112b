"""A probe: the exact pass as a beam search, from the top down on only the most promising tuples.

Each tuple of a context carries a bound on every solution through it: the exact cost of all
that the probe has passed, plus the mini-bucket bounds of all that it has not. A bucket extends
the tuples by its variable, drops those whose bound reaches k, and keeps the `width` best. What
comes back up is the cost of a real assignment. No solution was missed that costs less than the
*cut*, which is the least bound of any tuple dropped to stay within the width.
"""

from collections.abc import Generator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from dcte.inference.buckets import BucketNode, Buckets
from dcte.inference.partition import SumLimit, by_content
from dcte.tables import keys as packing
from dcte.tables.beam import BeamWidth, extend, grouped, would_load
from dcte.tables.calculator import domain_sizes
from dcte.tables.keys import Ints
from dcte.tables.table import INF, Scope, Table

_LONG_STEP = 2**15  # tuples
_MAX_MERGED_SIZE = 2**14  # small enough to stay in the cache


@dataclass(slots=True)
class _Asked:
    """A child that is working on `rows`, while the probe goes on elsewhere."""

    child: int
    rows: Table
    group: NDArray[np.int32]  # the row of each of the frame's live tuples


@dataclass(slots=True)
class _ProbeFrame:
    """The live tuples of one node, while the probe is in the nodes below it."""

    node: BucketNode
    scope: Scope
    keys: Ints
    bounds: Ints  # while a node below is probed: how far each lies above its group's least
    origin: NDArray[np.int32] | None  # the row of the context that each tuple extends
    contexts: int
    group: NDArray[np.int32] | None = None
    visited: int = 0
    asked: list[_Asked] = field(default_factory=list)

    @property
    def nbytes(self) -> int:
        return self.keys.nbytes + 16 * len(self.bounds)


class Probe:
    """One agent's part of one probe."""

    def __init__(
        self, buckets: Buckets, k: int, width: BeamWidth, counting: bool, merge_from_rows: int
    ) -> None:
        self._merge_from_rows = merge_from_rows
        self._buckets = buckets
        self._calculator = buckets.calculator
        self._k = k
        self._width = width
        self._counting = counting
        self.cut = width.useful  # the least bound dropped to stay within the width
        self.filtered = self.no_room = 0  # the tuples dropped, if it is `counting`
        self.sorting = 0  # the part of its work that went on sorting and grouping
        self.held = 0  # bytes that must be kept at present
        self.peak = 0

    def run(
        self, rows: Table, at_once: bool = False
    ) -> Generator[tuple[int | None, list[Table]], Table | None, Table]:
        """Returns `rows` with this subtree's exact costs in place of its bounds.

        Yields a child and a list from which to pop its rows, and expects that child's answer.
        Before a long step it yields no child.

        With `at_once` it expects no answer yet. When the child's siblings are done, it yields the
        child again with no rows, and expects the answer then.
        """
        assert rows.keys is not None
        stack = [
            _ProbeFrame(self._buckets.top, rows.scope, rows.keys, rows.costs, None, rows.count)
        ]
        del rows
        while True:
            frame = stack[-1]
            below = self._next_below(frame)
            if len(frame.bounds) > _LONG_STEP or self._loads_kernels(frame, below):
                yield None, []
            if below is None and frame.asked:
                self._absorb_late(frame, (yield frame.asked[0].child, []))
            elif below is None:
                stack.pop()
                if not stack:
                    dims = self._buckets.dims(frame.scope)
                    return Table(frame.scope, dims, frame.bounds, frame.keys)
                self._absorb(stack[-1], self._close(frame))
            elif below.child is None:
                stack.append(self._open(below, self._descend(frame, below)))
            elif at_once:
                yield below.child, [self._ask(frame, below)]
            else:
                asked = [self._descend(frame, below)]
                keys = asked[0].stored()[0]
                self.hold(keys.nbytes)
                answer = yield below.child, asked
                assert answer is not None
                self.hold(-keys.nbytes)
                self._absorb(frame, _aligned(keys, answer))
                del keys, answer

    def _loads_kernels(self, frame: _ProbeFrame, below: BucketNode | None) -> bool:
        if below is None or below.variable is None:
            return False
        return would_load(len(frame.bounds) * self._buckets.sizes[below.variable])

    def hold(self, more: int) -> None:
        self.held += more
        self.peak = max(self.peak, self.held)

    def _next_below(self, frame: _ProbeFrame) -> BucketNode | None:
        """The next subtree to probe. One whose bound is exact is skipped."""
        while len(frame.bounds) and frame.visited < len(frame.node.below):
            frame.visited += 1
            if not frame.node.below[frame.visited - 1].exact:
                return frame.node.below[frame.visited - 1]
        return None

    def _descend(self, frame: _ProbeFrame, below: BucketNode) -> Table:
        """The frame's tuples projected onto the context of `below`."""
        dims = self._buckets.dims(below.context)
        self.hold(frame.nbytes if frame.node.variable is not None else 0)
        if below.context == frame.scope:
            rows = Table(below.context, dims, frame.bounds, frame.keys)
            frame.group, frame.bounds = None, np.broadcast_to(np.int64(0), len(frame.bounds))
            return rows
        place_of = {variable: place for place, variable in enumerate(frame.scope)}
        places = [place_of[variable] for variable in below.context]
        self._calculator.work += len(frame.bounds)
        self._charge_sorting(len(frame.bounds) * len(frame.bounds).bit_length())
        keys, least, frame.group, frame.bounds = grouped(
            frame.keys,
            self._buckets.dims(frame.scope),
            places,
            frame.bounds,
            self._calculator.budget,
        )
        return Table(below.context, dims, least, keys)

    def _ask(self, frame: _ProbeFrame, below: BucketNode) -> Table:
        """As `_descend`, but the frame keeps its bounds for the siblings."""
        assert below.child is not None
        bounds, held = frame.bounds, self.held
        rows = self._descend(frame, below)
        group = np.arange(len(bounds), dtype=np.int32) if frame.group is None else frame.group
        frame.asked.append(_Asked(below.child, rows, group))
        frame.bounds, frame.group, self.held = bounds, None, held
        return rows

    def _absorb_late(self, frame: _ProbeFrame, answer: Table | None) -> None:
        """Each tuple gains what its row gained in the first child that was asked."""
        assert answer is not None
        asked = frame.asked.pop(0)
        keys, least = asked.rows.stored()
        frame.group, frame.bounds = asked.group, frame.bounds - least.take(asked.group)
        self.hold(frame.nbytes if frame.node.variable is not None else 0)
        self._absorb(frame, _aligned(keys, answer))

    def _open(self, node: BucketNode, rows: Table) -> _ProbeFrame:
        """Extend `rows` by the bucket's variable, and keep the best."""
        assert node.variable is not None
        size = self._buckets.sizes[node.variable]
        plus, minus = (self._fewer(tables, rows.count) for tables in (node.tables, node.sent))
        self._calculator.work += rows.count * (size * len(plus) + len(minus))
        budget = self._calculator.budget
        width = self._width._replace(useful=self.cut)
        beam = extend(
            rows, node.variable, size, plus, minus, self._k, width, budget, self._counting
        )
        self.no_room += beam.no_room
        self.filtered += rows.count * size - beam.rows.count - beam.no_room
        self._charge_sorting(rows.count * size if beam.cut < INF else 0)
        self._calculator.built(beam.rows)
        self.cut = min(self.cut, beam.cut)
        keys, bounds = beam.rows.stored()
        return _ProbeFrame(node, beam.rows.scope, keys, bounds, beam.origin, rows.count)

    def _charge_sorting(self, steps: int) -> None:
        self.sorting += steps
        self._calculator.work += steps

    def _fewer(self, tables: list[Table], rows: int) -> list[Table]:
        """The same sum in fewer tables, where that costs far less than the look-ups it saves."""
        if rows < self._merge_from_rows:
            return tables
        size = min(rows // 8, _MAX_MERGED_SIZE)
        small = [table for table in tables if table.keys is None and table.size <= size]
        fewer = [table for table in tables if table.keys is not None or table.size > size]
        keep = domain_sizes(small)
        for members in by_content(small, keep, SumLimit(size=size)) if small else ():
            fewer.append(self._calculator.combine(members, keep).as_dense())
        return fewer

    def _absorb(self, frame: _ProbeFrame, answers: Ints) -> None:
        """Take in the new bound of each group, and drop the tuples that it lifts to k."""
        self.hold(-frame.nbytes if frame.node.variable is not None else 0)
        self._calculator.budget.check_memory(2 * frame.nbytes)
        if frame.group is not None:
            answers = answers.take(frame.group)
        # A tuple whose group came back with no cost was counted where that was dropped.
        reached = int(np.count_nonzero(answers < INF)) if self._counting else 0
        if frame.group is not None:
            answers += frame.bounds
        alive = np.flatnonzero(answers < self._k)
        self.filtered += reached - len(alive)
        frame.group, frame.bounds = None, answers
        if len(alive) < len(answers):
            frame.keys, frame.bounds = frame.keys.take(alive, axis=0), answers.take(alive)
            frame.origin = None if frame.origin is None else frame.origin.take(alive)
            for asked in frame.asked:
                asked.group = asked.group.take(alive)

    def _close(self, frame: _ProbeFrame) -> Ints:
        """The best cost for each row of the context. The value that gives it is remembered."""
        assert frame.origin is not None
        answers = np.full(frame.contexts, INF, dtype=np.int64)
        self._charge_sorting(len(frame.bounds))
        np.minimum.at(answers, frame.origin, frame.bounds)
        best = np.flatnonzero(answers.take(frame.origin) == frame.bounds)
        best = best[packing.run_heads(frame.origin.take(best)[:, None])]
        frame.node.chosen = frame.keys.take(best, axis=0)
        self.hold(frame.node.chosen.nbytes)
        if self._buckets.retains:
            dims = self._buckets.dims(frame.scope)
            frame.node.kept = Table(frame.scope, dims, frame.bounds, frame.keys)
            self.hold(frame.node.kept.nbytes)
        return answers


def _aligned(keys: Ints, answer: Table) -> Ints:
    """The answer's cost for each of `keys`: INF for those that it left out."""
    found, costs = answer.stored()
    if len(found) == len(keys):
        return costs
    answers = np.full(len(keys), INF, dtype=np.int64)
    answers[packing.find(keys, found)] = costs
    return answers
