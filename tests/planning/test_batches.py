"""Constraints that are scaled together get the tables that they would get alone."""

import math
import random

import pytest

from dcte import Problem
from dcte.common.limits import Budget, StoppedError
from dcte.planning import batches
from dcte.planning.instance import Instance


def mixed_problem(seed):
    chance = random.Random(seed)
    problem = Problem(objective=chance.choice(["min", "max"]))
    worst = math.inf if problem.objective == "min" else -math.inf
    unit = chance.choice([1, 0.25, math.pi, 2**50])
    names = list("abcdefgh")
    for name in names:
        problem.add_variable(name, range(3))
    for number in range(12):
        costs = [chance.choice([worst, 1, -4 * unit, 0, 9 * unit]) for _ in range(9)]
        if chance.random() < 0.5:
            problem.add_constraint(f"c{number}", chance.sample(names, 2), costs)
        else:
            scope = chance.sample(names, chance.randint(0, 8))
            rows = {tuple(chance.choices(range(3), k=len(scope))): c for c in costs[: number % 5]}
            problem.add_rows(f"c{number}", scope, rows, costs[-1])
    return problem


@pytest.mark.parametrize("ub", [None, 20])
def test_the_size_of_a_batch_changes_nothing(ub, monkeypatch):
    def tables(seed):
        instance = Instance(mixed_problem(seed), ub, True, Budget())
        return instance.k, instance.scale, [(t.scope, t.rows()) for t in instance.tables]

    together = list(map(tables, range(12)))
    monkeypatch.setattr(batches, "_BATCH_MEMBERS", 1)
    assert list(map(tables, range(12))) == together


def test_many_small_tables_count_against_the_memory_limit():
    problem = Problem()
    problem.add_variable("x", range(1000))
    for number in range(600):
        problem.add_rows(f"c{number}", ["x"], {(0,): 1}, 0)
    with pytest.raises(StoppedError, match="do not fit"):
        Instance(problem, None, False, Budget(memory_limit=1))
