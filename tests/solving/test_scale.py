"""Many agents, hubs and long private chains: counts that grow in proportion, and no recursion."""

import sys

import pytest

import dcte
from dcte import Problem
from tests.checks import check_answer, check_tree, toulbar2_optimum
from tests.random_problems import dense_problem, shaped_problem


@pytest.mark.slow
@pytest.mark.parametrize("tree", ["planned", "heaviest", "shortest"])
@pytest.mark.parametrize("shape", ["chain", "star", "tree"])
def test_messages_and_work_grow_in_proportion_to_the_agents(shape, tree):
    few, many = (
        dcte.solve(shaped_problem(shape, count), algorithm="dcte", tree=tree) for count in (50, 400)
    )
    assert many.status == "optimal"
    assert many.totals.messages < 9 * few.totals.messages
    assert sum(a.work for a in many.agents) < 11 * sum(a.work for a in few.agents)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["auto", "dcte", "dpop"])
def test_a_chain_deeper_than_the_recursion_limit(algorithm):
    problem = shaped_problem("chain", sys.getrecursionlimit() + 200, size=2)
    check_answer(problem, dcte.solve(problem, algorithm=algorithm), toulbar2_optimum(problem), True)


@pytest.mark.parametrize("algorithm", ["auto", "dcte", "dimctef", "dpop"])
def test_an_agent_with_200_private_variables_in_a_chain_is_an_easy_problem(algorithm):
    problem = Problem()
    for number in range(202):
        problem.add_variable(f"x{number}", range(3))
    for number in range(201):
        costs = [(number * 7 + cell * cell) % 11 for cell in range(9)]
        owner = "long" if number else "short"
        problem.add_constraint(f"c{number}", [f"x{number}", f"x{number + 1}"], costs, owner)
    result = dcte.solve(problem, algorithm=algorithm)
    check_answer(problem, result, toulbar2_optimum(problem), exact=True)
    assert result.totals.largest_table <= 27


def test_a_probe_crosses_more_private_buckets_than_the_recursion_limit():
    problem = dense_problem(0, 20, 3, 80, agents=1)
    before = "x0"
    for number in range(sys.getrecursionlimit()):
        problem.add_variable(f"y{number}", range(3))
        problem.add_constraint(f"d{number}", [before, f"y{number}"], range(9), "a0")
        before = f"y{number}"
    check_answer(problem, dcte.solve(problem), toulbar2_optimum(problem), exact=True)


@pytest.mark.parametrize("algorithm", ["auto", "dcte", "dimctef", "ctef"])
@pytest.mark.parametrize("tree", ["planned", "heaviest"])
def test_a_hub_that_shares_a_different_variable_with_each_neighbour(algorithm, tree):
    problem = Problem()
    problem.add_variable("centre", range(3), "hub")
    for number in range(70):
        inner, outer = f"in{number}", f"out{number}"
        problem.add_variable(inner, range(3), "hub")
        problem.add_variable(outer, range(3), f"leaf{number}")
        spoke = [(number + cell * 5) % 7 for cell in range(9)]
        problem.add_constraint(f"spoke{number}", ["centre", inner], spoke, "hub")
        problem.add_constraint(f"rim{number}", [inner, outer], spoke[::-1], f"leaf{number}")
    result = dcte.solve(problem, algorithm=algorithm, tree=tree, jitter=0.01)
    check_answer(problem, result, toulbar2_optimum(problem), exact=True)
    check_tree(problem, result.tree)
    assert result.totals.largest_table <= 256


def ladder_hub(rungs):
    """The hub's own functions have width 3, and each rung is shared with one leaf."""
    problem = Problem()
    for number in range(rungs):
        problem.add_variable(f"x{number}", range(2))
        problem.add_constraint(f"leaf{number}", [f"x{number}"], [number % 3, 1], f"leaf{number}")
        for other in range(max(0, number - 3), number):
            scope = [f"x{other}", f"x{number}"]
            problem.add_constraint(f"c{other}_{number}", scope, [1, 0, other % 2, 2], "hub")
    return problem


@pytest.mark.parametrize("options", [{"algorithm": "dcte"}, {"algorithm": "dmcte", "r": 3}])
def test_a_hub_with_a_wide_network_of_its_own_does_not_redo_it_for_each_neighbour(options):
    few, many = (dcte.solve(ladder_hub(rungs), **options) for rungs in (40, 160))
    check_answer(ladder_hub(160), many, dcte.solve(ladder_hub(160)).cost, "r" not in options)
    assert sum(a.work for a in many.agents) < 8 * sum(a.work for a in few.agents)


def test_functions_wider_than_r_do_not_pile_up_along_a_chain():
    def tuples(count):
        problem = shaped_problem("chain", count, size=2)
        for name in "abc":
            problem.add_variable(name, range(2), "a0")
        for number in range(count):
            problem.add_constraint(f"wide{number}", list("abc"), range(8), f"a{number}")
        return dcte.solve(problem, algorithm="dmcte", r=2).totals.tuples

    assert tuples(80) < 5 * tuples(20)
