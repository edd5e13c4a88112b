"""A message made of mini-clusters is a lower bound on all that could still be optimal."""

import itertools
import random

import pytest

from dcte.common.limits import Budget
from dcte.inference.miniclusters import Recipe, mini_clusters
from dcte.inference.partition import SumLimit
from dcte.tables.calculator import Calculator
from dcte.tables.table import Table


@pytest.mark.parametrize("seed", range(60))
def test_no_tuple_below_k_is_dropped_or_overpriced(seed):
    chance, kept = random.Random(seed), (0, 1, 2, 3)
    tables = [
        Table.dense((x, 4), [[chance.randint(0, 30) for _ in range(3)] for _ in range(3)])
        for x in kept
    ]
    exact = {
        row: min(sum(t.at(dict(enumerate((*row, last)))) for t in tables) for last in range(3))
        for row in itertools.product(range(3), repeat=len(kept))
    }
    k = min(exact.values()) + chance.choice([1, 3, 10])
    recipe = Recipe(SumLimit(arity=2), matching=seed % 4 > 0, two_sided=seed % 2 > 0)
    sent = mini_clusters(Calculator(Budget(), range(5)), tables, set(kept), k, recipe)
    assert len(sent) == len(kept)
    for row, cost in exact.items():
        assert cost >= k or sum(table.at(dict(enumerate(row))) for table in sent) <= cost
