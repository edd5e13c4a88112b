"""Marginals and lists of solutions, against brute force."""

import random
from dataclasses import replace

import pytest

from dcte.protocols.tuning import RELEASED
from tests.agents.faults.trials import random_faults
from tests.checks import check_answer
from tests.model.random_rules import random_measured_rules, random_rules
from tests.protocols.auto.rules.problems import crossing_problem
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


@pytest.mark.parametrize("seed", seeds(3000, 30, 300))
def test_where_rules_stay_whole_the_line_answers(seed):
    chance = random.Random(seed)
    problem = [
        lambda: crossing_problem(seed, 7, 4, 5, sizes=(2, 3), planted=seed % 4 > 0),
        lambda: random_rules(seed)[0],
        lambda: random_measured_rules(seed, rounded=seed % 2 == 0)[0],
    ][seed % 3]()
    if seed % 10 == 0:  # weights of so many digits are rounded
        names = [v.name for v in problem.variables[:4]]
        weights = [10**13 + chance.randint(0, 3) for _ in names]
        value = problem.variables[0].values[0]
        problem.add_sum("huge", names, value=value, weights=weights, at_most=2 * 10**13 + 2)
    limit = chance.choice([{}, {}, {"max_tuples": 4}, {"max_bytes": 60_000}, {"loss": 0.2}])
    options = asked(seed, local_search=True, algorithm="auto", **limit)
    tuning = replace(
        RELEASED,
        most_transitions=-1,
        transitions_a_term=-1,
        first_line_width=chance.choice([1, 3, 64]),
        first_rounds=chance.choice([1, 10]),
        first_free=3,
    )
    result = solve_tuned(problem, tuning, **options)
    check(problem, result, options, exact=not result.reason)
    rounded = seed % 10 == 0 or any(rule.each for rule in problem.rules)
    assert not result.reason or rounded or limit.keys() & {"max_tuples", "max_bytes"}
