"""Every solution of a small problem, and what marginals and lists must then be."""

import itertools
import math
import random
from dataclasses import replace

import pytest

from dcte.protocols.tuning import RELEASED
from tests.model.random_rules import random_measured_rules, random_rules
from tests.protocols.auto.rules.problems import crossing_problem
from tests.protocols.auto.test_deep_paths import TINY
from tests.random_problems import awkward_problem, dense_problem

CLOSE = 1e-9


def small_problem(seed):
    """Ties, `max`, bounds, hard and soft rules of every kind, and costs that must be rounded."""
    chance = random.Random(seed)
    problem = [
        lambda: awkward_problem(seed),
        lambda: dense_problem(seed, 7, 3, 15, chance.choice([0, 0.15]), chance.choice([0, 4]), 5),
        lambda: crossing_problem(seed, 6, 3, 5, sizes=(2, 3), planted=seed % 4 > 0),
        lambda: random_rules(seed)[0],
        lambda: random_measured_rules(seed)[0],
    ][seed % 5]()
    if seed % 7 == 0:
        first = problem.variables[0]
        problem.add_constraint("thirds", [first.name], [n / 3 for n in range(len(first.values))])
        problem.ub = None
    return problem


def tuning_for(seed):
    """Half the runs take the paths of problems whose exact tables are too large."""
    chance = random.Random(seed)
    if chance.random() < 0.4:
        return RELEASED
    return replace(
        TINY,
        few_cycles=chance.choice([0, 99]),
        first_size=chance.choice([2, 9]),
        first_width=chance.choice([1, 4, 32]),
        at_once_width=chance.choice([0, 10**6]),
        exact_tuple_bytes=chance.choice([32, 10**15]),
        most_crossing=chance.choice([-1, 2**26, 2**26]),
        kept_tuples=chance.choice([-1, 8, 2**22]),
        least_search_work=0,
    )


def every_solution(problem):
    """The cost of each, by its values, from the best to the worst."""
    sign = 1 if problem.objective == "min" else -1
    bound = math.inf if problem.ub is None else sign * problem.ub
    found = {}
    for indices in itertools.product(*(range(len(v.values)) for v in problem.variables)):
        if (cost := problem.cost_at(indices)) is not None and sign * cost < bound:
            found[tuple(v.values[a] for v, a in zip(problem.variables, indices, strict=True))] = (
                cost
            )
    return dict(sorted(found.items(), key=lambda solution: sign * solution[1]))


def check_marginals(problem, result, solutions, exact):
    choices = [(x, v, a) for x, v in enumerate(problem.variables) for a in v.values]
    assert [(m.variable, m.value) for m in result.marginals] == [(v.name, a) for _, v, a in choices]
    for marginal, (x, _, value) in zip(result.marginals, choices, strict=True):
        best = next((cost for row, cost in solutions.items() if row[x] == value), None)
        lower, upper = marginal.lower_bound, marginal.upper_bound
        if best is None:
            assert (upper if problem.objective == "min" else lower) is None
            assert not (exact and marginal.possible)
            continue
        assert marginal.possible
        assert lower is None or lower <= best + CLOSE
        assert upper is None or upper >= best - CLOSE
        if exact:
            assert lower == upper == pytest.approx(best, abs=CLOSE)


def check_solutions(result, solutions, count=None, within=None):
    rows = [tuple(each.assignment.values()) for each in result.solutions]
    costs = [each.cost for each in result.solutions]
    assert len(set(rows)) == len(rows) <= (count or math.inf)
    assert costs == pytest.approx([solutions[row] for row in rows], abs=CLOSE)
    assert costs == sorted(costs, reverse=result.objective == "max")
    assert (
        [result.cost, result.assignment] == [*dict(result.solutions[0]).values()]
        if rows
        else (result.cost is None)
    )
    if result.solutions_complete:
        due = list(solutions.values())[:count]
        due = [cost for cost in due if within is None or abs(cost - due[0]) <= within + CLOSE]
        assert costs == pytest.approx(due, abs=CLOSE)
