"""One agent's part of a probe along a line: a beam search that takes the variables in one order.

A row of the beam stands for the values so far. Its key holds only what the rest depends on: the
*state* of each constraint that has begun and not ended, which is a rule's total or the part of a
table's index so far. Of rows with one key, the cheapest is enough.

Each row has a lower bound on every solution that extends it. For that, the prices first shift the
costs: a variable shares out its reduced costs among its constraints. Then, from the last variable
to the first, each constraint works out the least that it must still pay from each state. The
bounds are valid for any prices, and exact at the end of the line.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dcte.common.limits import Budget
from dcte.inference.line_paths import Arcs
from dcte.inference.prices import Buyer, LocalProblem, PriceScale
from dcte.tables.kernels.cache import kernels
from dcte.tables.kernels.fields import DEAD, INSIDE, LINEAR, LISTED, OUTSIDE, WORD_BITS
from dcte.tables.keys import Ints
from dcte.tables.rule_parts import RulePart, RuleShape, Total
from dcte.tables.table import Table

_NEVER = (0, -1)  # a range with no state in it
_HEAD = 5  # numbers before the costs, in a packed `_Open`
_BYTES_A_TIE = 600
_TOTALS = 2**24  # more than any rule has
_FLAG = _TOTALS - 1


class _Tie(NamedTuple):
    """A table, or one total of a rule, as one of its variables sees it."""

    name: int  # the same for all its variables
    amounts: Ints  # what each value adds to its state
    paid: Ints  # and pays it
    source: Table | tuple[RuleShape, Total, int]  # with the total's price


class _Open(NamedTuple):
    """A constraint of which some variables come later, and some perhaps earlier."""

    place: int  # of its state's lowest bit in a key
    left: int  # how many of its variables come earlier
    least: int  # that the later ones add
    most: int
    first: int  # the state of `costs[0]`
    costs: Ints  # still to pay

    def packed(self) -> bytes:
        return np.array(self[:_HEAD], dtype=np.int64).tobytes() + self.costs.tobytes()

    @classmethod
    def unpacked(cls, data: bytes) -> "_Open":
        numbers = np.frombuffer(data, dtype=np.int64)
        place, left, least, most, first = numbers[:_HEAD].tolist()
        return cls(place, left, least, most, first, numbers[_HEAD:])


@dataclass
class Outlook:
    """What goes from the end of the line to its start."""

    open: dict[int, bytes] = field(default_factory=dict)
    used: list[int] = field(default_factory=lambda: [0])  # the bits of each word of a key
    bound: int = 0  # on the later variables, and the constraints that have no earlier one

    def reserve(self, bits: int) -> int:
        for word, used in enumerate([*self.used, 0]):
            room = free = ~used & (1 << WORD_BITS) - 1
            for shift in range(1, bits if free else 0):
                room &= free >> shift
            if room:
                shift = (room & -room).bit_length() - 1
                self.used[word : word + 1] = [used | ((1 << bits) - 1) << shift]
                return word * WORD_BITS + shift
        raise AssertionError("a state fits in a word")


class Rows(NamedTuple):
    """What goes from the start of the line to its end."""

    keys: Ints
    bounds: Ints
    cut: int  # the least bound of the rows that were dropped for want of room


class _Step(NamedTuple):
    values: Ints  # those that are left
    costs: Ints
    links: Ints
    cells: Ints  # of a matrix with a row for each value and a column for each link
    amounts: Ints  # in those cells. The others have 0.
    closed: dict[int, int]  # the bits that are free after it, by word
    listed: list[Ints]  # the links hold only their addresses


class LineProbe:
    """One probe. It needs every table on two or more variables to have prices."""

    def __init__(
        self, known: LocalProblem, buyer: Buyer, scale: PriceScale, cells: int, budget: Budget
    ) -> None:
        """A total that would list more than `cells` costs is guided by its price alone."""
        self._buyer, self._scale, self._cells, self._budget = buyer, scale, cells, budget
        self._loops = kernels("line", budget)
        self._regrets = buyer.regrets()
        self._prices = buyer.prices.astype(np.int64)
        self._rules: dict[int, list[RulePart]] = defaultdict(list)
        self._tables: dict[int, list[tuple[int, Table]]] = defaultdict(list)
        for part in known.rules:
            for x in part.terms:
                self._rules[x].append(part)
        for number, x in buyer.table_prices:
            self._tables[x].append((number, known.tables[number]))
        self._steps: dict[int, _Step] = {}
        self._trails: dict[int, tuple[Ints, np.ndarray]] = {}
        self.retains = False  # whether to keep `arcs`
        self.arcs: dict[int, Arcs] = {}
        self.work = self.memory = self.peak = 0

    def look_back(self, x: int, outlook: Outlook, held: int | None = None) -> None:
        """Put `x` before the variables that `outlook` covers. It may be `held` at one value."""
        self._budget.check()
        span, ties = self._buyer.spans[x], self._ties(x)
        values = np.flatnonzero(self._buyer.costs[span] < DEAD)
        values = values if held is None else values[values == held]
        if not len(values):  # then there is no better solution
            values, outlook.bound = np.zeros(1, dtype=np.int64), DEAD
        own = self._buyer.costs[span][values]
        amounts = np.array([tie.amounts[values] for tie in ties], dtype=np.int64)
        amounts = amounts.reshape(len(ties), len(values))
        shares = self._shares(ties, amounts, self._regrets[span][values])
        rest, links = own.copy(), []
        listed: list[Ints] = []
        closed: dict[int, int] = defaultdict(int)
        freed: list[tuple[int, int]] = []
        for tie, added, share in zip(ties, amounts, shares, strict=True):
            costs = share - tie.paid[values]
            rest -= costs
            links.append(self._link(tie, added, costs, outlook, closed, freed, listed))
        for word, bits in freed:
            outlook.used[word] &= ~bits
        least = int(rest.min())
        if outlook.bound < DEAD:
            outlook.bound = min(DEAD, outlook.bound + least)
        table = np.array(links, dtype=np.int64).reshape(len(ties), -1 if ties else 1)
        cells = np.flatnonzero(amounts.T)
        self._steps[x] = _Step(
            values, own - least, table, cells, amounts.T.flat[cells], closed, listed
        )

    def _ties(self, x: int) -> list[_Tie]:
        """A rule's totals are side by side."""
        buyer, prices, ties = self._buyer, self._prices, list[_Tie]()
        size = buyer.spans[x].stop - buyer.spans[x].start
        count = len(self._tables[x]) + sum(min(size, len(p.shape.totals)) for p in self._rules[x])
        self._budget.check_memory(count * (_BYTES_A_TIE + 64 * size))
        self.work += count * size // 4
        self.memory += count * _BYTES_A_TIE
        for part in self._rules[x]:
            ties += _rule_ties(part, x, prices[buyer.rule_prices[part.shape.number] :])
        for number, table in self._tables[x]:
            ties.append(_table_tie(number, table, x, prices[buyer.table_prices[number, x] :]))
        return ties

    def _shares(self, ties: list[_Tie], amounts: Ints, regrets: Ints) -> Ints:
        """A value's regret goes, in equal parts, to the constraints that can look ahead with it."""
        takes = np.array([self._is_listed(tie) for tie in ties], dtype=np.int64)[:, None]
        several = [not isinstance(t.source, Table) and len(t.source[0].totals) > 1 for t in ties]
        takes = takes * np.where(np.array(several, dtype=bool)[:, None], amounts > 0, True)
        return np.asarray(takes * (regrets // np.maximum(1, takes.sum(axis=0))))

    def _is_listed(self, tie: _Tie) -> bool:
        if isinstance(tie.source, Table):
            return True
        shape, total, _ = tie.source
        return total.takers * self._top(shape, total) <= self._cells

    def _is_hard(self, shape: RuleShape) -> bool:
        return shape.cost >= self._scale.k and not shape.outside

    def _top(self, shape: RuleShape, total: Total) -> int:
        """The greatest state that a listed total can have, once safe ones are merged."""
        if total.high >= total.most and not shape.outside:
            return min(total.low, total.most)
        return max(0, total.high) if self._is_hard(shape) else total.most

    def _link(
        self,
        tie: _Tie,
        amounts: Ints,
        costs: Ints,
        outlook: Outlook,
        closed: dict[int, int],
        freed: list[tuple[int, int]],
        listed: list[Ints],
    ) -> list[int]:
        source, is_listed = tie.source, self._is_listed(tie)
        if isinstance(source, Table):
            top, variables = source.size - 1, len(source.scope)
        else:
            top = self._top(*source[:2]) if is_listed else source[1].most
            variables = source[1].takers
        bits = max(1, top.bit_length())
        after, ends = self._opened(tie.name, bits, variables, outlook, closed)
        if ends and isinstance(source, Table):
            after = after._replace(costs=self._scale.of_all(source.as_dense().costs.reshape(-1)))
        later = self._gauge(tie, after, top, ends)
        added = amounts.tolist()
        before = _Open(
            after.place,
            after.left - 1,
            after.least + min(added),
            after.most + max(added),
            0,
            costs[:0],
        )
        first, last = self._window(tie, before, top)
        if is_listed:
            before = before._replace(
                first=first, costs=np.empty(max(0, last - first + 1), np.int64)
            )
            self._budget.check_memory(3 * before.costs.nbytes)
            self._loops.step_back(np.array([later]), amounts, costs, first, before.costs)
            self.work += len(before.costs) * len(amounts)
            self.memory += 2 * before.costs.nbytes
            listed += [before.costs, after.costs]
        earlier = self._gauge(tie, before, top, False)
        self._keep(tie.name, bits, before, outlook, freed)
        if not before.left:
            start = DEAD
            if first <= last:
                start = int(before.costs[0]) if is_listed else -earlier[-3] * earlier[-2]
            outlook.bound = DEAD if DEAD in (start, outlook.bound) else outlook.bound + start
        flag = self._flag(tie, outlook, closed, freed)
        return [*divmod(after.place, WORD_BITS), (1 << bits) - 1, *flag, *earlier, *later]

    def _flag(
        self, tie: _Tie, outlook: Outlook, closed: dict[int, int], freed: list[tuple[int, int]]
    ) -> tuple[int, int]:
        """For a flat cost that several totals share: the bit that says it is paid, and the cost."""
        if isinstance(tie.source, Table) or not self._has_flag(shape := tie.source[0]):
            return -1, 0
        name = tie.name | _FLAG
        takers = sum(total.takers for total in shape.totals)
        flag, _ = self._opened(name, 1, takers, outlook, closed)
        self._keep(name, 1, flag._replace(left=flag.left - 1), outlook, freed)
        return flag.place, self._scale.of(shape.cost)

    def _has_flag(self, shape: RuleShape) -> bool:
        return len(shape.totals) > 1 and 0 < shape.cost < self._scale.k

    @staticmethod
    def _opened(
        name: int, bits: int, variables: int, outlook: Outlook, closed: dict[int, int]
    ) -> tuple[_Open, bool]:
        """The constraint as the later variables left it, and whether there are none."""
        if name in outlook.open:
            return _Open.unpacked(outlook.open.pop(name)), False
        place = outlook.reserve(bits)
        closed[place // WORD_BITS] |= ((1 << bits) - 1) << place % WORD_BITS
        return _Open(place, variables, 0, 0, 0, np.zeros(0, dtype=np.int64)), True

    @staticmethod
    def _keep(
        name: int, bits: int, before: _Open, outlook: Outlook, freed: list[tuple[int, int]]
    ) -> None:
        if before.left:
            outlook.open[name] = before.packed()
        else:
            freed.append((before.place // WORD_BITS, ((1 << bits) - 1) << before.place % WORD_BITS))

    def _window(self, tie: _Tie, rest: _Open, top: int) -> tuple[int, int]:
        """The states that a row can be in, with `rest` to come."""
        first, last = 0, top if rest.left else 0
        if isinstance(tie.source, Table):
            return first, min(last, top - rest.most)
        shape, total, _ = tie.source
        if self._is_hard(shape):
            first, last = max(0, total.low - rest.most), min(last, total.high - rest.least)
        return first, min(last, total.most - rest.most)

    def _gauge(self, tie: _Tie, rest: _Open, top: int, ends: bool) -> list[int]:
        first, last = self._window(tie, rest, top)
        address = rest.costs.ctypes.data
        if isinstance(tie.source, Table):
            return [LISTED, first, last, *_NEVER, *_NEVER, address, 0, 0]
        shape, total, price = tie.source
        unbroken = total.low - rest.most, total.high - rest.least
        if ends:
            flat = 0 if self._has_flag(shape) else self._scale.of(shape.cost)
            each = self._scale.of(shape.each)
            steps = (
                0 if DEAD in (flat, each) else self._scale.reaching(self._scale.k) // max(1, each)
            )
            kind = OUTSIDE if shape.outside else INSIDE
            return [
                kind,
                *_NEVER,
                *_NEVER,
                *unbroken,
                flat,
                each,
                steps if each or not steps else DEAD,
            ]
        if not self._is_listed(tie):
            limit = total.high if price > 0 else total.low
            return [LINEAR, first, last, *_NEVER, *unbroken, price, limit, 0]
        safe = _NEVER if shape.outside else (max(0, total.low - rest.least), total.high - rest.most)
        return [LISTED, first, last, *safe, *unbroken, address, 0, 0]

    def extend(self, x: int, rows: Rows, width: int, ceiling: int) -> Rows:
        """The best `width` extensions of `rows` by `x` whose bounds are below `ceiling`."""
        step, cut = self._steps.pop(x), rows.cut
        count, words = rows.keys.shape
        needed = 24 * count * len(step.values) + 8 * min(width, count * len(step.values)) * (
            3 * words + 6
        )
        self._budget.check()
        self._budget.check_memory(needed)
        amounts = np.zeros((len(step.values), len(step.links)), dtype=np.int64)
        amounts.flat[step.cells] = step.amounts
        extended = np.empty((count, len(step.values)), dtype=np.int64)
        self._loops.weigh(step.links, amounts, step.costs, rows.keys, rows.bounds, extended)
        bounds = extended.reshape(-1)
        chosen = np.flatnonzero(bounds < ceiling)
        if len(chosen) > width:
            hopeful = bounds[chosen]
            dropped = int(np.partition(hopeful, width)[width])
            kept = hopeful < dropped
            kept[np.flatnonzero(hopeful == dropped)[: width - np.count_nonzero(kept)]] = True
            chosen, cut = chosen[kept], min(cut, dropped)
        closed = np.zeros(words, dtype=np.int64)
        closed[list(step.closed)] = list(step.closed.values())
        keys = np.empty((len(chosen), words), dtype=np.int64)
        self.work += count * (len(step.links) + len(step.values)) + len(chosen) * (
            len(step.links) + words + 8
        )
        cells = chosen.copy() if self.retains else chosen[:0]
        merged = np.empty_like(cells)
        count = self._loops.extend(
            step.links, amounts, closed, rows.keys, bounds, chosen, keys, merged
        )
        if self.retains:
            self._budget.check_memory(8 * cells.nbytes)
            earlier, places = np.divmod(cells, len(step.values))
            ends = (part.astype(np.int32) for part in (earlier, step.values[places], merged))
            rises = bounds[cells] - bounds[chosen[merged]]
            self.arcs[x] = Arcs._make((*ends, rises, len(rows.bounds)))
            self.memory += self.arcs[x].nbytes
        self._trails[x] = step.values, chosen[:count].astype(np.min_scalar_type(len(bounds)))
        self.memory += self._trails[x][1].nbytes
        self.peak = max(self.peak, needed)
        return Rows(keys[:count], bounds[chosen[:count]], cut)

    def trace_back(self, x: int, row: int) -> tuple[int, int]:
        """The value of `x` in a row that it extended, and the row before."""
        values, cells = self._trails[x]
        earlier, place = divmod(int(cells[row]), len(values))
        return int(values[place]), earlier


def _rule_ties(part: RulePart, x: int, prices: Ints) -> Iterator[_Tie]:
    """`prices` starts with the rule's."""
    shape, (totals, amounts) = part.shape, part.terms[x]
    touched = set(totals[amounts > 0].tolist())
    if part.whole and x == min(part.terms):  # it pays for any total that nothing can add to
        touched.update(index for index, total in enumerate(shape.totals) if not total.most)
    for index in sorted(touched):
        price, added = int(prices[index]), amounts * (totals == index)
        name = (2 * shape.number + 1) * _TOTALS + index
        yield _Tie(name, added, price * added, (shape, shape.totals[index], price))


def _table_tie(number: int, table: Table, x: int, prices: Ints) -> _Tie:
    """`prices` starts with those of `x` in the table."""
    place = table.scope.index(x)
    size, stride = table.dims[place], math.prod(table.dims[place + 1 :])
    return _Tie(2 * number * _TOTALS, stride * np.arange(size), prices[:size], table)
