"""Marginals and lists of solutions, against brute force."""

import random

import pytest

from tests.agents.faults.trials import random_faults
from tests.checks import check_answer
from tests.protocols.questions.oracle import (
    check_marginals,
    check_solutions,
    every_solution,
    small_problem,
    tuning_for,
)
from tests.support import solve_tuned


def seeds(first, quick, slow):
    later = range(first + quick, first + slow)
    return [*range(first, first + quick), *(pytest.param(n, marks=pytest.mark.slow) for n in later)]


def asked(seed, **more):
    chance = random.Random(f"options {seed}")
    options = {
        "algorithm": chance.choice(["auto", "auto", "auto", "auto", "dcte", "dpop"]),
        "split": chance.choice(["variables", "clusters"]),
        "solutions": chance.choice([None, 1, 2, 5, 20, "all"]),
        "within": chance.choice([None, None, 0, 2, 7.5]),
        "marginals": chance.random() < 0.5,
        "seed": seed,
        "threads": 1,
    }
    if options["algorithm"] == "auto":
        options["local_search"] = chance.random() < 0.3
    if options["algorithm"] == "dpop":
        options |= {"marginals": False, "solutions": options["solutions"] or 3}
    elif options["solutions"] is None and options["within"] is None:
        options["marginals"] = True
    return options | more


def check(problem, result, options, exact):
    solutions = every_solution(problem)
    check_answer(problem, result, next(iter(solutions.values()), None), exact)
    if options["marginals"]:
        check_marginals(problem, result, solutions, exact)
    if result.solutions is not None:
        count = None if options["solutions"] == "all" else options["solutions"]
        check_solutions(result, solutions, count, options["within"])
        assert result.solutions_complete or not exact


@pytest.mark.parametrize("seed", seeds(0, 70, 500))
def test_with_no_limit_the_answers_are_exact(seed):
    problem, options = small_problem(seed), asked(seed)
    check(problem, solve_tuned(problem, tuning_for(seed), **options), options, exact=True)


@pytest.mark.parametrize("seed", seeds(1000, 30, 200))
def test_under_a_limit_all_that_is_claimed_is_true(seed):
    chance = random.Random(seed)
    limit = chance.choice(
        [
            {"max_tuples": chance.choice([3, 6, 12])},
            {"max_bytes": chance.randint(100, 9000)},
            {"r": 2},
        ]
    )
    problem, options = small_problem(seed), asked(seed, **limit)
    result = solve_tuned(problem, tuning_for(seed), **options)
    check(problem, result, options, exact=not (result.stopped_by or result.reason))
    assert result.totals.bytes <= limit.get("max_bytes", result.totals.bytes)


@pytest.mark.parametrize("seed", seeds(2000, 12, 80))
def test_faults_change_no_answer(seed):
    problem, options, tuning = small_problem(seed), asked(seed), tuning_for(seed)
    calm = solve_tuned(problem, tuning, **options)
    agents = [load.agent for load in calm.agents]
    faults = random_faults(random.Random(seed), agents, calm.totals.simulated_time)
    check(problem, solve_tuned(problem, tuning, **options, **faults), options, exact=True)
