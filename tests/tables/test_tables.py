"""Every kernel against the definition of sum, filter and project."""

import itertools
import random

import numpy as np
import pytest

from dcte.common.limits import Budget, StoppedError
from dcte.tables import calculator, dense, sparse
from dcte.tables.calculator import Calculator
from dcte.tables.kernels.cache import kernels
from dcte.tables.table import INF, Table


def random_table(chance, sizes, gaps):
    scope = sorted(chance.sample(range(len(sizes)), chance.randint(0, min(4, len(sizes)))))
    shape = [sizes[v] for v in scope]
    cells = int(np.prod(shape))
    costs = [
        INF if scope and chance.random() < gaps else chance.randint(0, 9) for _ in range(cells)
    ]
    table = Table.dense(scope, np.reshape(costs, shape))
    return table.as_sparse() if scope and chance.random() < 0.5 else table


def by_definition(tables, filters, keep, k, sizes):
    joint = sorted({v for table in tables for v in table.scope})
    scope = [v for v in joint if v in keep]
    costs = [(table.scope, dict(table.rows())) for table in tables]
    least = {}
    for row in itertools.product(*(range(sizes[v]) for v in joint)):
        values = dict(zip(joint, row, strict=True))
        cost = sum(rows.get(tuple(values[v] for v in on), INF) for on, rows in costs)
        key = tuple(values[v] for v in scope)
        least[key] = min(cost, least.get(key, INF))
    return [
        (key, cost)
        for key, cost in sorted(least.items())
        if cost + sum(f.given(dict(zip(scope, key, strict=True))).least for f in filters) < k
    ]


@pytest.fixture(params=["numpy", "blocked", "depth-first"])
def kernel(request, monkeypatch):
    """Sends even tiny tables to the named kernel, in slices small enough to be resumed."""
    if request.param == "blocked":
        kernels("dense", Budget())
        monkeypatch.setattr(dense, "_NUMPY_ONCE_LOADED", 1)
        monkeypatch.setattr(dense, "_BLOCK", 4)
        monkeypatch.setattr(dense, "_WORTH_LINING_UP", 60)
        monkeypatch.setattr(dense, "_LINED_UP_SIZE", 30)
        monkeypatch.setattr(dense, "_SLICE", 16)
    if request.param == "depth-first":
        monkeypatch.setattr(calculator, "NUMPY_SIZE", 1)
        monkeypatch.setattr(calculator, "_SPARSE_PENALTY", 0)
        monkeypatch.setattr(sparse, "_CHUNK", 3)
        monkeypatch.setattr(sparse, "_SLICE", 5)


def test_kernels_agree_with_the_definition(kernel):
    budget = Budget(threads=2)
    for seed in range(300):
        chance = random.Random(seed)
        sizes = [chance.randint(1, 3) for _ in range(chance.randint(1, 7))]
        gaps = chance.choice([0, 0.1, 0.5])
        tables = [random_table(chance, sizes, gaps) for _ in range(chance.randint(1, 5))]
        filters = [random_table(chance, sizes, gaps) for _ in range(chance.randint(0, 3))]
        keep = {v for v in range(len(sizes)) if chance.random() < 0.6}
        k = chance.choice([INF, 15, 25, 40])
        result = Calculator(budget, range(7)).combine(tables, keep, k, filters)
        assert result.rows() == by_definition(tables, filters, keep, k, sizes), seed
    budget.close()


def test_sums_saturate_and_never_wrap(kernel):
    tables = [Table.dense([0, 1], [[INF - 1, INF], [1, 2**60]])] * 5
    assert Calculator(Budget(), [0, 1]).combine(tables, {0, 1}).rows() == [((1, 0), 5)]


def test_a_scope_wider_than_64_bits():
    count = 100
    equal = [Table.dense([v, v + 1], np.where(np.eye(3), [1, 2, 3], INF)) for v in range(count - 1)]
    algebra = Calculator(Budget(), range(count))
    result = algebra.combine(equal, set(range(1, count)))
    assert result.rows() == [((v,) * 99, 99 * (v + 1)) for v in range(3)]
    assert algebra.combine([result, equal[0]], {0, 99}).rows()[2] == ((2, 2), 300)
    assert algebra.project(result, {50}).rows() == [((0,), 99), ((1,), 198), ((2,), 297)]


def test_a_domain_of_more_than_256_values():
    size = 70_000
    values = np.arange(size)
    mirror = Table.from_rows([0, 1], [size, size], np.stack([values, values[::-1]], 1), values)
    result = Calculator(Budget(), [0, 1]).combine([mirror, Table.dense([1], 2 * values)], {1})
    assert (result.costs == size - 1 + values).all()


def test_sparse_tables_store_only_tuples_below_k():
    steep = [Table.dense([v], [0, 5, 5, 5]) for v in range(20)]
    result = Calculator(Budget(), range(20)).combine(steep, set(range(20)), k=6)
    assert len(result.costs) == len(result.keys) == 1 + 20 * 3


@pytest.mark.parametrize(
    ("limits", "limit"),
    [
        ({"max_tuples": 1000}, "tuples"),
        ({"memory_limit": 1}, "memory"),
        ({"time_limit": 0}, "time"),
    ],
)
def test_limits_stop_a_kernel_that_would_never_end(limits, limit):
    free = [Table.dense([v], [0, 1]) for v in range(60)]
    with pytest.raises(StoppedError) as stopped:
        Calculator(Budget(**limits), range(60)).combine(free, set(range(60)))
    assert stopped.value.limit == limit
