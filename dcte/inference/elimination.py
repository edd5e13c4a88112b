"""Variable elimination inside one agent, so that its work follows its width and not its size."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from dcte.inference.ordering import elimination_order
from dcte.inference.partition import EXACT, SumLimit, first_fit
from dcte.tables.calculator import Calculator, domain_sizes
from dcte.tables.dense import NUMPY_SIZE
from dcte.tables.table import INF, MAX_DENSE_ARITY, Scope, Table

# Up to this many tuples, building the whole sum is quicker than finding an elimination order.
SMALL_SUM = 4096
_SMALL_FOLD = 256

_FEW_NEIGHBOURS = 16


def marginal(
    calculator: Calculator,
    tables: Sequence[Table],
    keep: Collection[int],
    k: int,
    filters: Sequence[Table] = (),
) -> Table:
    """The filtered sum of `tables`, projected onto `keep`."""
    sizes = domain_sizes(tables)
    if not _small(sizes):
        tables = _eliminate(calculator, tables, keep, k, filters, EXACT, fuse_last=True)[0]
    return calculator.combine(tables, keep, k, filters)


def least_total(calculator: Calculator, tables: Sequence[Table], k: int, limit: SumLimit) -> int:
    """The least sum, or a lower bound on it where `limit` forces a split. INF from k up."""
    if not _small(domain_sizes(tables)):
        tables = _eliminate(calculator, tables, (), k, (), limit)[0]
    total = calculator.best(tables)[0]
    return total if total < k else INF


def best_values(
    calculator: Calculator, tables: Sequence[Table], k: int, limit: SumLimit = EXACT
) -> dict[int, int]:
    """Values for the variables of `tables`: the best ones, unless `limit` forces a split."""
    if _small(domain_sizes(tables)):
        return calculator.best(tables)[1]
    values: dict[int, int] = {}
    for bucket in reversed(_eliminate(calculator, tables, (), k, (), limit)[1]):
        bound = k
        # Each value fixed shrinks the rest, so this costs about as much as its first step.
        while not _small(free := domain_sizes(bucket := [t.given(values) for t in bucket])):
            first = calculator.ordered(free)[0]
            if len(free) == 1:
                break
            cost, chosen = calculator.best([calculator.combine(bucket, (first,), bound)])
            values[first] = chosen.get(first, 0)
            bound = cost + 1 if cost < INF else 0
        values.update(calculator.best(bucket)[1])
    return values


def merged(calculator: Calculator, tables: Iterable[Table], k: int) -> list[Table]:
    """The same sum, with one function for each scope."""
    by_scope: dict[Scope, list[Table]] = {}
    for table in tables:
        by_scope.setdefault(table.scope, []).append(table)
    return [
        group[0] if len(group) == 1 else calculator.combine(group, scope, k)
        for scope, group in by_scope.items()
    ]


def folded(
    calculator: Calculator, tables: Iterable[Table], keep: Collection[int], k: int, limit: SumLimit
) -> list[Table]:
    """The projection onto `keep` as far as it is cheap: a variable stays if its elimination
    would leave a large table. It is exact, unless `limit` forces a split."""
    pool = _Pool(merged(calculator, tables, k))
    small = min(_SMALL_FOLD, calculator.budget.max_tuples or _SMALL_FOLD)
    for variable in _order(calculator, list(pool.tables.values()), pool.sizes, keep):
        bucket = pool.on([variable])
        joint = domain_sizes(bucket)
        others = joint.keys() - {variable}
        size = math.prod(joint[other] for other in others)
        if any(len(others) <= len(t.scope) and size <= t.size for t in bucket):
            pool.replace(bucket, [calculator.combine(bucket, others, k)])
        elif size <= small:
            classes = first_fit(bucket, others, limit)
            pool.replace(bucket, [calculator.combine(members, others, k) for members in classes])
    return merged(calculator, pool.tables.values(), k)


def _small(sizes: Mapping[int, int]) -> bool:
    return len(sizes) <= MAX_DENSE_ARITY and math.prod(sizes.values()) <= SMALL_SUM


class _Pool:
    """Tables, found by variable, in the order they came."""

    def __init__(self, tables: Sequence[Table]) -> None:
        self.sizes = domain_sizes(tables)
        self.tables: dict[int, Table] = {}
        self.holding: dict[int, dict[int, Table]] = {variable: {} for variable in self.sizes}
        self._numbers: dict[int, list[int]] = {}  # one table may be in the pool twice
        self._added = 0
        self.replace([], tables)

    def on(self, variables: Iterable[int], crowded: float = math.inf) -> list[Table]:
        """The tables on any of `variables`, leaving out the variables in over `crowded` tables."""
        found: dict[int, Table] = {}
        for variable in variables:
            if len(self.holding[variable]) <= crowded:
                found.update(self.holding[variable])
        return [found[number] for number in sorted(found)]

    def replace(self, old: Iterable[Table], new: Iterable[Table]) -> None:
        for table in old:
            number = self._numbers[id(table)].pop()
            del self.tables[number]
            for variable in table.scope:
                del self.holding[variable][number]
        for table in new:
            self._added += 1
            self._numbers.setdefault(id(table), []).append(self._added)
            self.tables[self._added] = table
            for variable in table.scope:
                self.holding[variable][self._added] = table


def _eliminate(
    calculator: Calculator,
    tables: Sequence[Table],
    keep: Collection[int],
    k: int,
    filters: Sequence[Table],
    limit: SumLimit,
    fuse_last: bool = False,
) -> tuple[list[Table], list[list[Table]]]:
    """The tables left on `keep`, and each bucket in turn.

    With `fuse_last`, a bucket that holds every table is left for the caller to sum.
    """
    pool, buckets = _Pool(tables), []
    constants = sum(not table.scope for table in tables)
    for variable in _order(calculator, tables, pool.sizes, keep):
        bucket = pool.on([variable])
        if not bucket:
            continue
        calculator.budget.check()
        joint = domain_sizes(bucket)
        others = joint.keys() - {variable}
        size = math.prod(joint[other] for other in others)
        cheap = _small(joint) and size <= (calculator.budget.max_tuples or size)
        if not (cheap or limit.allows(joint, others, joint)):
            classes = first_fit(bucket, others, limit)
            pool.replace(bucket, [calculator.combine(members, others, k) for members in classes])
            buckets.append(bucket)
            continue
        bounds: list[Table] = []
        if math.prod(joint.values()) > NUMPY_SIZE:  # worth pruning with all that is known
            near = pool.on(joint, crowded=1000)
            inside = [t for t in near if variable not in t.scope and joint.keys() >= set(t.scope)]
            bounds = [*filters, *(t for t in near if not joint.keys() >= set(t.scope))]
            bucket += inside
        if fuse_last and len(bucket) + constants >= len(pool.tables):
            break
        pool.replace(bucket, [])
        others = {other for other in joint if other in keep or pool.holding[other]}
        pool.replace([], [calculator.combine(bucket, others, k, bounds)])
        buckets.append(bucket)
    return list(pool.tables.values()), buckets


def _order(
    calculator: Calculator, tables: Sequence[Table], sizes: Mapping[int, int], keep: Collection[int]
) -> Sequence[int]:
    dropped = calculator.ordered(variable for variable in sizes if variable not in keep)
    if any(set(table.scope).issuperset(dropped) for table in tables):
        return dropped[::-1]
    return elimination_order([t.scope for t in tables], sizes, dropped, calculator.budget.check)


def inputs_for(
    calculator: Calculator,
    own: Sequence[Table],
    received: Mapping[int, Sequence[Table]],
    separators: Mapping[int, Scope],
    targets: Collection[int],
    k: int,
    limit: SumLimit,
) -> Iterator[tuple[int, list[Table]]]:
    """Each target, with `own` and what every other neighbour sent.

    An agent with many neighbours halves them recursively, and projects each half's functions once
    for all targets in the other. What a target gets never depends on the other targets.
    """
    waiting = [(sorted(separators), list(own))]
    while waiting:
        neighbours, shared = waiting.pop()
        if len(neighbours) <= (_FEW_NEIGHBOURS if len(neighbours) == len(separators) else 1):
            for target in neighbours:
                if target in targets:
                    others = (t for other in neighbours if other != target for t in received[other])
                    yield target, [*shared, *others]
            continue
        middle = len(neighbours) // 2
        halves = neighbours[middle:], neighbours[:middle]
        for half, rest in (halves, halves[::-1]):
            if any(neighbour in targets for neighbour in half):
                keep = {variable for neighbour in half for variable in separators[neighbour]}
                tables = [*shared, *(table for other in rest for table in received[other])]
                waiting.append((half, folded(calculator, tables, keep, k, limit)))
