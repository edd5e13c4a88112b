"""The CP-SAT oracle agrees with brute force."""

import json
import math
import random
import subprocess
import sys
from dataclasses import replace

import pytest

import dcte
from tests.cp_sat import cp_sat
from tests.model.random_rules import optimum, random_rules
from tests.random_problems import awkward_problem
from tests.support import PAPER_EXAMPLE, ROOT, brute_force


def check(problem, best):
    answer = cp_sat(problem, workers=1)
    if best is None:
        assert answer[:3] == ("infeasible", None, None)
    else:
        assert answer[:3] == ("optimal", pytest.approx(best), pytest.approx(best))


def test_tables():
    for seed in range(150):
        problem = awkward_problem(seed, max_variables=5)
        check(problem, brute_force(problem))


def test_rules():
    for seed in range(200):
        problem, costs = random_rules(seed)
        check(problem, optimum(problem, costs))


def test_weighed_values_exceptions_constants_and_penalties_by_the_unit():
    for seed in range(300):
        problem, _ = random_rules(seed, kinds=("all_different", "count"))
        chance = random.Random(seed)
        sign = 1 if problem.objective == "min" else -1
        rules = []
        for rule in problem.rules:
            some = chance.choice(rule.variables[0].values)
            changes = {"constants": chance.choice([(), (some,)])}
            if rule.kind == "all_different":
                changes["excepted"] = chance.choice([(), (some,)])
            elif chance.random() < 0.7:
                weights = chance.choices([2, -4, 0.3], k=len(rule.scope + changes["constants"]))
                changes |= {"kind": "sum", "weights": tuple(weights), "at_least": -0.25}
                changes["value"] = chance.choice([None, some])
            if rule.breach != math.inf:
                changes["each"] = sign * chance.choice([0, 1, 0.5])
            rules.append(replace(rule, **changes))
        problem = problem.with_constraints([*problem.constraints, *rules])
        check(problem, brute_force(problem))


def test_costs_too_fine_for_64_bits():
    problem = dcte.Problem(objective="max")
    for number in range(1, 4):
        problem.add_variable(f"x{number}", range(3))
        problem.add_constraint(f"c{number}", [f"x{number}"], [math.pi**number, 1e-7 / 3, 999.9])
    problem.add_all_different("apart", ["x1", "x2", "x3"])
    check(problem, brute_force(problem))


def test_the_command_prints_json():
    command = [sys.executable, "-m", "tests.cp_sat", PAPER_EXAMPLE, "10"]
    answer = json.loads(subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout)
    assert (answer["status"], answer["cost"]) == ("optimal", brute_force(dcte.load(PAPER_EXAMPLE)))
