"""One agent's part of a lower bound from prices, by dual decomposition (Lagrangian relaxation).

Each total of a rule has one price, which its holder sets. Owners pay it on whatever their values
add to the total, and the rule pays it back on its limit. Likewise a table has a price for each
value of its variables, which the owners pay and the table pays back. A value's own cost, with all
that it pays, is its *reduced cost*.

Now let every variable and every table choose for itself. The sum of what they pay is a lower
bound, whatever the prices, since a solution is never paid back less than it pays. Good prices make
those choices agree. To find them the choices are made *soft*: nearly cheapest values get a share.

Costs here are on a scale of their own, fine enough for prices to be whole numbers.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dcte.common.limits import Budget, checked_items
from dcte.tables.kernels.cache import kernels
from dcte.tables.kernels.fields import DEAD, DUAL_COLUMNS, DUAL_GIVEN
from dcte.tables.keys import Ints
from dcte.tables.rule_parts import RulePart, RuleShape, Total
from dcte.tables.table import INF, Table

_SMALL_TABLE, _LARGEST_TABLE, _LEAST_FILL = 2**14, 2**20, 1 / 16
_K_BITS, _MOST_K_BITS = 46, 52  # of k on the prices' scale: with more, prices have less room
_ALL_PAYMENTS = 2**57  # prices are capped, so that all that is ever paid stays below this

Floats = NDArray[np.float32]


class PriceScale(NamedTuple):
    """The agents' costs times 2 to the power of `shift`. Below 0 they are rounded down."""

    shift: int
    k: int  # on the agents' scale

    @classmethod
    def for_costs(cls, ceiling: int, k: int) -> "PriceScale":
        """`ceiling` is the run's first k. Costs are rounded only if k itself is still huge."""
        return cls(max(_K_BITS - ceiling.bit_length(), min(0, _MOST_K_BITS - k.bit_length())), k)

    def of(self, cost: int | Fraction) -> int:
        return DEAD if cost >= self.k else math.floor(cost * Fraction(2) ** self.shift)

    def of_all(self, costs: Ints) -> Ints:
        kept = np.minimum(costs, self.k)
        scaled = kept << self.shift if self.shift >= 0 else kept >> -self.shift
        return np.where(costs >= self.k, DEAD, scaled)

    def bound(self, lower: int) -> int:
        """The least whole cost that is no less than `lower`, on the agents' scale."""
        return max(0, min(self.k, math.ceil(lower / Fraction(2) ** self.shift)))

    def bounds(self, lower: Ints) -> Ints:
        """As `bound`, but INF from k on."""
        below = np.clip(lower, 0, self.reaching(self.k))
        whole = -(-below >> self.shift) if self.shift >= 0 else below << -self.shift
        return np.where(whole < self.k, whole, INF)

    def reaching(self, k: int) -> int:
        """The least cost whose `bound` is k or more."""
        return math.floor((k - 1) * Fraction(2) ** self.shift) + 1


class LocalProblem(NamedTuple):
    """What an agent knows of the constraints on its variables."""

    me: int
    sizes: Mapping[int, int]  # of its own variables, in order
    tables: Mapping[int, Table]  # by number, in order
    owners: Mapping[int, int]
    rules: Sequence[RulePart]


def is_priceable(size: int, allowed: int) -> bool:
    """Prices read every tuple of a table. One that is too large counts as its least cost."""
    return size <= _SMALL_TABLE or _LEAST_FILL * size <= allowed <= size <= _LARGEST_TABLE


def has_prices(table: Table) -> bool:
    return len(table.scope) > 1 and is_priceable(table.size, table.costs.size)


class Buyer:
    """An agent as the owner of variables. `prices` lists its holders' prices, one after another."""

    def __init__(self, known: LocalProblem, scale: PriceScale, budget: Budget) -> None:
        self._respond = kernels("prices", budget).respond
        self.ends = np.cumsum(list(known.sizes.values()), dtype=np.int64)
        self.spans = {
            x: slice(end - size, end)
            for (x, size), end in zip(known.sizes.items(), self.ends.tolist(), strict=True)
        }
        own = np.zeros(sum(known.sizes.values()), dtype=np.int64)
        rules: dict[int, list[RulePart]] = defaultdict(list)
        tables: dict[int, list[int]] = defaultdict(list)
        for part in known.rules:
            rules[part.shape.holder].append(part)
        for number, table in checked_items(known.tables.items(), budget, 300):
            if len(table.scope) == 1:
                span = self.spans[table.scope[0]]
                own[span] = np.minimum(own[span] + table.as_dense().costs, INF)
            elif has_prices(table):
                tables[known.owners[table.scope[0]]].append(number)
        self.costs = scale.of_all(own)
        self.holders: dict[int, slice] = {}
        self.rule_prices: dict[int, int] = {}  # the first of each rule's
        self.table_prices: dict[tuple[int, int], int] = {}  # likewise, by table and variable
        self._of_rules: list[int] = []  # the places of their prices
        entries: list[tuple[int, int, int]] = []
        count = 0
        for holder in sorted({*rules, *tables}):
            first = count
            for part in rules[holder]:
                self.rule_prices[part.shape.number] = count
                for x, terms in part.terms.items():
                    steps = enumerate(
                        zip(*map(np.ndarray.tolist, terms), strict=True), self.spans[x].start
                    )
                    entries += [
                        (value, count + t, amount) for value, (t, amount) in steps if amount
                    ]
                self._of_rules += range(count, count + len(part.shape.totals))
                count += len(part.shape.totals)
            for number in checked_items(tables[holder], budget, 300):
                for x in filter(self.spans.__contains__, known.tables[number].scope):
                    self.table_prices[number, x], start = count, self.spans[x].start
                    entries += [(start + a, count + a, 1) for a in range(known.sizes[x])]
                    count += known.sizes[x]
            self.holders[holder] = slice(4 * first, 4 * count)  # in bytes
        self._entries = np.array(entries, dtype=np.int64).reshape(-1, 3)
        self.work = len(own) + len(entries)
        self.prices: Floats = np.zeros(count, dtype=np.float32)
        self.reduced = self.costs.copy()
        self._demand = np.zeros(count, dtype=np.float32)

    def respond(self, prices: Floats, softness: float) -> tuple[int, bytes]:
        """Its share of the bound at these prices, and the demand for each."""
        self.prices = prices
        share: int = self._respond(
            self.costs, self.ends, self._entries, prices, softness, self.reduced, self._demand
        )
        return share, self._demand.tobytes()

    def regrets(self) -> Ints:
        """By how much each value would raise the bound."""
        if not len(self.ends):
            return self.reduced
        sizes = np.diff(self.ends, prepend=0)
        least = np.minimum.reduceat(self.reduced, self.ends - sizes).repeat(sizes)
        return np.where(self.costs < DEAD, self.reduced - least, DEAD)

    def remove(self, gap: int) -> None:
        """Forbid the values that would raise the bound by `gap` or more."""
        self.costs = np.where(self.regrets() >= gap, DEAD, self.costs)

    def guide(self) -> NDArray[np.float64]:
        """What each value pays the rules."""
        paid = np.zeros(len(self.costs))
        values, prices, amounts = self._entries.T
        of_rules = np.zeros(len(self.prices))
        of_rules[self._of_rules] = self.prices[self._of_rules]
        np.add.at(paid, values, of_rules[prices] * amounts)
        return paid


class Seller:
    """An agent as the holder of rules, and of the tables whose first variable it owns."""

    def __init__(self, known: LocalProblem, scale: PriceScale, terms: int, budget: Budget) -> None:
        """`terms` is how many prices and tables' variables all agents have."""
        self._adjust = kernels("prices", budget).adjust
        cap = _ALL_PAYMENTS // max(1, terms)
        buyers: dict[int, list[int]] = defaultdict(list)
        rows: list[tuple[float, ...]] = []
        limits: list[tuple[int, int]] = []
        self.constant = 0
        for part in filter(lambda part: part.whole, known.rules):
            shape = part.shape
            for member in part.members:
                buyers[member] += range(len(rows), len(rows) + len(shape.totals))
            for total in shape.totals:
                limits.append((total.low, total.high))
                rows.append((*limits[-1], *_price_range(shape, total, scale, cap), shape.step))
        plan: list[int] = []
        costs, end, self._largest = [np.zeros(0, dtype=np.int64)], 0, 0
        for table in checked_items(known.tables.values(), budget, 300):
            if len(table.scope) == 1 or (table.scope and known.owners[table.scope[0]] != known.me):
                continue
            if not has_prices(table):
                self.constant += scale.of(table.least)
                continue
            budget.check_memory(32 * table.size)
            costs.append(table.as_dense().costs.reshape(-1))
            plan += [end, table.size, len(table.scope)]
            end, self._largest = end + table.size, max(self._largest, table.size)
            for x, size in zip(table.scope, table.dims, strict=True):
                plan += [len(rows), size]
                buyers[known.owners[x]] += range(len(rows), len(rows) + size)
                rows += [(0, 0, -cap / 2, cap / 2, 1)] * size
        self._tables, self._costs = (
            np.array(plan, dtype=np.int64),
            scale.of_all(np.concatenate(costs)),
        )
        self._limits = np.array(limits, dtype=np.int64).reshape(-1, 2)
        self._duals = np.zeros((len(rows), DUAL_COLUMNS))
        self._duals[:, :DUAL_GIVEN] = np.array(rows).reshape(-1, DUAL_GIVEN)
        self._prices = np.zeros(len(rows), dtype=np.float32)
        self.buyers: dict[int, slice] = {}  # in bytes
        places: list[int] = []
        for buyer in sorted(buyers):
            self.buyers[buyer] = slice(4 * len(places), 4 * (len(places) + len(buyers[buyer])))
            places += buyers[buyer]
        self._places = np.array(places, dtype=np.int64)
        self.work = len(places) + 4 * len(self._costs)

    def prices(self) -> bytes:
        """Those of each buyer, one after another."""
        return self._prices[self._places].tobytes()

    def adjust(self, demand: Floats, softness: float) -> int:
        """Move the prices. Returns its share of the bound at the old ones."""
        share: int = self._adjust(
            self._tables, self._costs, self._largest, self._limits, demand, self._places, softness,
            self._duals, self._prices,
        )  # fmt: skip
        return share


def price_terms(known: LocalProblem) -> int:
    """This agent's share of `Seller`'s `terms`."""
    held = sum(len(part.shape.totals) for part in known.rules if part.whole)
    return held + sum(
        x in known.sizes for t in known.tables.values() if len(t.scope) > 1 for x in t.scope
    )


def _price_range(shape: RuleShape, total: Total, scale: PriceScale, cap: int) -> Iterable[float]:
    """A price never charges more for passing a limit than the rule does."""
    cap //= max(total.most, total.low, -total.high, 1)
    ends = []
    for excess in (total.low, total.most - total.high):  # the most, below and above
        flat = scale.of(shape.cost) if len(shape.totals) == 1 or shape.cost == INF else 0
        most = 0 if shape.outside or excess <= 0 else cap
        if most and flat < DEAD:
            most = min(cap, scale.of(shape.each) + flat // excess)
        rounded = np.float32(most)
        ends.append(
            float(rounded if int(rounded) <= most else np.nextafter(rounded, np.float32(0)))
        )
    return -ends[0], ends[1]
