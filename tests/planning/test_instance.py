"""From the user's costs to the agents' and back: decimals, huge costs and wide tables."""

import math
import random

import numpy as np
import pytest

import dcte
from dcte import Problem
from tests.checks import check_answer
from tests.support import brute_force


def pairs(costs, objective="min", ub=None):
    """A chain of binary variables, with four costs for each link."""
    problem = Problem(objective=objective, ub=ub)
    for number in range(len(costs) + 1):
        problem.add_variable(f"x{number}", [0, 1])
    for number, table in enumerate(costs):
        problem.add_constraint(f"c{number}", [f"x{number}", f"x{number + 1}"], table)
    return problem


def test_short_decimals_are_exact():
    result = dcte.solve(pairs([[0.1, 9, 9, 9], [0.2, 9, 9, 9]]))
    assert (result.cost, result.lower_bound, result.upper_bound) == (0.3, 0.3, 0.3)


@pytest.mark.parametrize(("ub", "status"), [(0.3, "infeasible"), (0.31, "optimal")])
def test_a_total_at_the_bound_is_unacceptable(ub, status):
    assert dcte.solve(pairs([[0.1, 9, 9, 9], [0.2, 9, 9, 9]]), ub=ub).status == status
    gains = pairs([[-0.1, -9, -9, -9], [-0.2, -9, -9, -9]], "max")
    assert dcte.solve(gains, ub=-ub).status == status


@pytest.mark.parametrize("algorithm", ["auto", "dcte", "dimctef"])
def test_costs_beyond_a_float_stay_exact(algorithm):
    big = 2**60
    result = dcte.solve(
        pairs([[big + 2, big + 1, big + 3, big + 2], [5, 4, 3, 9]]), algorithm=algorithm
    )
    assert (result.status, result.cost, result.lower_bound) == ("optimal", big + 4, big + 4)


def test_totals_that_would_overflow_are_refused_unless_a_bound_caps_them():
    costs = [[1, 2**61, 2**61, 2**61]] * 3
    with pytest.raises(dcte.InputError, match="overflow"):
        dcte.solve(pairs(costs))
    assert dcte.solve(pairs(costs, ub=2**61)).cost == 3


@pytest.mark.parametrize("objective", ["min", "max"])
@pytest.mark.parametrize("unit", [1e-14, 1, 1e9])
def test_rounded_costs_keep_the_bounds_valid(objective, unit):
    for seed in range(10):
        chance = random.Random(seed)
        problem = pairs([[chance.gauss(0, unit) for _ in range(4)] for _ in range(5)], objective)
        result, optimum = dcte.solve(problem), brute_force(problem)
        assert (result.status, result.cost) == ("optimal", optimum)
        assert result.lower_bound <= optimum <= result.upper_bound


def test_a_tiny_gap_is_no_proof():
    problem = pairs([[math.pi * 1e-13 * cost for cost in (0, 1, 1, 0)]] * 2)
    problem.add_constraint("odd", ["x0", "x2"], [math.e * 1e-13 * cost for cost in (1, 0, 0, 1)])
    problem.add_agent("idle")
    result = dcte.solve(problem, algorithm="dmcte", r=1)
    assert result.status != "optimal" or result.cost == brute_force(problem)


def test_where_rounding_hides_the_optimum_it_is_not_claimed_until_a_bound_sharpens_it():
    problem = pairs([[math.pi, 3.0, 1e18, 1e18], [math.e, 2.5, 2.75, 1e18]])
    coarse = dcte.solve(problem)
    assert (coarse.status, "rounded" in coarse.reason) == ("feasible", True)
    assert coarse.lower_bound <= brute_force(problem) <= coarse.upper_bound
    check_answer(problem, dcte.solve(problem, ub=100), brute_force(problem), exact=True)


@pytest.mark.parametrize("owner", [None, "a"])
@pytest.mark.parametrize("algorithm", ["auto", "dcte", "dimctef", "dpop"])
def test_a_clause_of_40_literals_is_never_expanded(algorithm, owner):
    problem = Problem()
    names = [f"x{number}" for number in range(40)]
    for number, name in enumerate(names):
        problem.add_variable(name, [0, 1])
        problem.add_constraint(f"price {name}", [name], [0, 50 - number], owner)
    problem.add_rows("clause", names, {(0,) * 40: 100}, default=0, owner=owner)
    result = dcte.solve(problem, algorithm=algorithm)
    assert (result.status, result.cost, result.assignment["x39"]) == ("optimal", 11, 1)
    assert list(result.assignment) == names
    assert result.totals.largest_table < 1000


@pytest.mark.parametrize("seed", range(12))
def test_a_chained_table_costs_what_the_table_does(seed):
    chance = random.Random(seed)
    problem = Problem(objective=("min", "max")[seed % 2])
    names = [f"x{number}" for number in range(8)]
    for name in names:
        problem.add_variable(name, range(3))
        problem.add_constraint(f"u{name}", [name], [chance.randint(0, 3) for _ in range(3)])
    rows = {tuple(chance.choices(range(3), k=8)): chance.randint(-15, 15) for _ in range(6)}
    problem.add_rows("wide", chance.sample(names, 8), rows, default=chance.randint(-3, 3))
    result = dcte.solve(problem, algorithm=("auto", "dcte", "dimctef")[seed % 3])
    assert any("wide[1/8]" in cluster.psi for cluster in result.tree.clusters)
    check_answer(problem, result, brute_force(problem), exact=True)


@pytest.mark.parametrize("algorithm", ["auto", "dcte", "dimctef", "dpop"])
def test_a_separator_wider_than_64_bits_with_domains_over_256(algorithm):
    problem, chance = Problem(), np.random.default_rng(0)
    names = [f"x{number}" for number in range(9)]
    for name in names:
        problem.add_variable(name, range(300))
    rows = chance.integers(0, 300, (30, 9))
    first, second = chance.integers(0, 100, (2, 20))
    problem.add_indexed_rows("left", names, rows[:20], first, math.inf, "a")
    problem.add_indexed_rows("right", names, rows[10:], second, math.inf, "b")
    result = dcte.solve(problem, algorithm=algorithm)
    assert (result.status, result.cost) == ("optimal", (first[10:] + second[:10]).min())


def test_problems_with_nothing_in_them():
    assert (dcte.solve(Problem()).status, dcte.solve(Problem()).cost) == ("optimal", 0)
    lone = Problem()
    lone.add_variable("x", ["only"])
    assert dcte.solve(lone, algorithm="dcte").assignment == {"x": "only"}


def test_tiny_costs_beside_a_huge_one_give_no_false_proof():
    problem = Problem()
    problem.add_variable("x", range(3))
    problem.add_constraint("c", ["x"], [9e-10, 1e-10, 1e9])
    coarse, sharp = dcte.solve(problem), dcte.solve(problem, ub=1)
    assert coarse.status == "feasible" or coarse.cost == 1e-10
    assert (sharp.status, sharp.cost) == ("optimal", 1e-10)
