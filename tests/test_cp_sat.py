"""The CP-SAT oracle agrees with brute force."""

import json
import math
import subprocess
import sys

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
