"""Shifting within one agent, against every total."""

import numpy as np
import pytest

from dcte.common.limits import Budget
from dcte.inference.shifting import Push, Shifter
from dcte.tables.calculator import Calculator
from dcte.tables.dense import spread
from dcte.tables.table import INF, Table


def totals_below(k, tables, sizes):
    joint = tuple(sizes)
    total = np.zeros(list(sizes.values()), dtype=np.int64)
    for table in tables:
        total = np.minimum(total + spread(table.as_dense(), joint), INF)
    return dict(Table.dense(joint, np.where(total < k, total, INF)).rows())


@pytest.mark.parametrize("unit", [256, 2**49])
def test_every_total_below_k_is_kept_and_hopeless_values_go(unit):
    removed = 0
    for seed in range(40):
        chance = np.random.default_rng(seed)
        sizes = dict(enumerate(chance.integers(1, 5, 5).tolist()))
        tables = []
        for arity in chance.integers(0, 4, 12):
            scope = sorted(chance.permutation(5)[:arity].tolist())
            costs = chance.integers(0, 30, [sizes[x] for x in scope])
            table = Table.dense(scope, np.where((costs == 29) & (arity > 1), INF, costs * unit))
            tables.append(table.as_sparse() if arity and chance.random() < 0.2 else table)
        least = min(totals_below(INF, tables, sizes).values(), default=0)
        k = least + int(chance.integers(0, 30)) * unit
        expected = totals_below(k, tables, sizes)
        shifter = Shifter(Calculator(Budget(), sizes), tables, sizes, ())
        push = Push(0.0, 0)
        for _ in range(1 + seed % 8):
            shifter.up(k, push)
            assert 0 <= min(k, shifter.floor) <= least
            push = Push(0.95, min(k, shifter.floor) // (2 * shifter.ends + 1))
            shifter.down((), k - shifter.floor)
        shifted = [*shifter.tables(), Table.constant(shifter.floor)]
        assert all(table.least >= 0 for table in shifted)
        assert totals_below(k, shifted, sizes) == expected
        removed += bool(INF in shifter.shares and expected)
    assert removed > 10
