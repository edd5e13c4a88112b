"""Applying a change that is built in code."""

import copy
import itertools
import math
import pickle

import pytest

from dcte.common.errors import InputError
from dcte.model.change import Change, changed
from dcte.model.problem import Problem
from tests.formats.scenario.support import contents


def base():
    problem = Problem("base", ub=100)
    problem.add_variable("x", [0, 1, 2], "ana", initial=2)
    problem.add_variable("y", [0, 1, 2], "bo")
    problem.add_variable("z", [0, 1], "bo")
    problem.add_constraint("own", ["x"], [3, 2, 1])
    problem.add_constraint("xy", ["x", "y"], lambda x, y: 10 * x + y)
    problem.add_rows("yz", ["y", "z"], {(0, 1): 5, (2, 0): 7}, default=1, owner="ana")
    problem.add_sum("load", ["x", "y", "z"], weights=[1, 2, 3], at_most=2, penalty_each=1)
    return problem


def part(**domains):
    problem = Problem()
    for name, values in domains.items():
        problem.add_variable(name, values)
    return problem


def names(items):
    return [item.name for item in items]


def assignments(problem):
    for values in itertools.product(*(variable.values for variable in problem.variables)):
        yield dict(zip(names(problem.variables), values, strict=True))


def test_what_is_replaced_keeps_its_place_and_the_rest_is_shared():
    problem, new = base(), part(w=[0], x=range(3))
    problem.run, problem.places["xy"], problem.places["own"] = {"seed": 1}, ("f", 3), ("f", 2)
    problem.warnings, problem.changes = ["old"], [Change(new)]
    new.add_constraint("fresh", ["w"], [4])
    new.add_constraint("own", ["x"], [0, 0, 9])
    before = contents(problem), contents(new)
    after = changed(problem, Change(new))
    assert (contents(problem), contents(new)) == before
    assert names(after.constraints) == ["own", "xy", "yz", "fresh"]
    assert after.variables[:3] == problem.variables
    assert after.constraints[1:3] == problem.constraints[1:] and after.rules == problem.rules
    assert (after.name, after.ub, after.run) == ("base", 100, {"seed": 1})
    assert (after.places, after.warnings, after.changes) == ({"xy": ("f", 3)}, [], [])
    assert after.cost({"x": 2, "y": 0, "z": 0, "w": 0}) == 9 + 20 + 1 + 4
    assert changed(problem, Change(Problem(objective="max", ub=5))).ub == 5


def test_a_variable_takes_its_tables_and_leaves_its_rules():
    problem = base()
    after = changed(problem, Change(Problem(), ("x",)))
    assert names(after.all_constraints) == ["yz", "load"]
    assert after.constraints[0].costs is problem.constraints[2].costs
    assert after.rules[0].weights == (2, 3)
    assert after.cost({"y": 2, "z": 1}) == 1 + 5
    assert after.warnings == ["what is removed takes with it the constraint 'xy'"]


def test_an_agent_takes_what_it_owns_unless_that_gets_a_new_owner():
    after = changed(base(), Change(Problem(), ("ana",)))
    assert after.warnings == [
        "what is removed takes with it the variable 'x' and the constraints 'xy', 'yz'"
    ]
    assert (after.agents, names(after.all_constraints)) == (["bo"], ["load"])
    heir = Problem()
    heir.add_variable("x", [0, 1, 2], "cy")
    after = changed(base(), Change(heir, ("ana",)))
    assert (after.agents, names(after.constraints)) == (["bo", "cy"], ["own", "xy"])
    assert after.rules[0].variables[0].owner == "cy"


def test_removal_comes_before_additions():
    after = changed(base(), Change(part(x=["a"]), ("x",)))
    assert (names(after.variables), after.variables[-1].owner) == (["y", "z", "x"], None)
    assert names(after.rules[0].variables) == ["y", "z"]


def test_costs_stay_with_their_values():
    problem = base()
    after = changed(problem, Change(part(x=[2, 0], y=[2, 1], z=[1, 0])))
    assert after.variables[0].initial == 0
    for assignment in assignments(after):
        assert after.cost(assignment) == problem.cost(assignment)
    grown = changed(problem, Change(part(z=[5, 0, 1])))
    assert grown.cost({"x": 0, "y": 0, "z": 5}) == 3 + 1 + 13


@pytest.mark.parametrize("change", [Change(part(x=["b"])), Change(Problem(), ("x",))])
def test_a_rule_outlives_the_value_that_it_names(change):
    problem = part(x=["a", "b"], y=["b", "c"], z=["b", "c"])
    problem.add_count("some", ["x", "y"], value="a", at_least=1, penalty=3)
    problem.add_sum("few", ["x", "y"], value="a", weights=[4, 5], at_most=0, penalty=20)
    problem.add_all_different("apart", ["x", "y", "z"], except_="a", penalty=100)
    after = changed(problem, change)
    assert after.cost({"x": "b", "y": "c", "z": "c"}) == 103
    back = changed(after, Change(part(y=["a"], z=["a"])))
    assert back.cost({"x": "b", "y": "a", "z": "a"}) == 20


def test_a_rule_may_lose_all_its_variables():
    problem = part(x=[0, 1], y=[0])
    problem.add_count("one", ["x"], value=1, at_least=1)
    assert changed(problem, Change(Problem(), ("x",))).rules[0].cost_at([]) == math.inf


def maximised():
    problem = Problem(objective="max")
    problem.add_constraint("k", [], [1])
    return problem


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (Change(Problem(), ("loda",)), r"cannot remove 'loda'.*did you mean 'load'"),
        (Change(Problem(), {"agents": ["x"]}), "there is no such agent"),
        (Change(Problem(), {"agent": ["bo"]}), "did you mean 'agents'"),
        (Change(Problem(), (3,)), "takes names, not 3"),
        (Change(Problem(), ("ana", "bo")), "no variable would be left"),
        (Change(part(x=[0, 1, 2]), ("ana",)), "'x' is removed with its agent 'ana'"),
        (Change(part(x=[0, 7])), "constraint 'own': .* new value '7' of 'x': restate"),
        (Change(part(z=["a"])), "constraint 'load': a sum adds numbers"),
        (Change(maximised()), "objective is max, but the problem's is min"),
        (Change({}), "is a dcte.Problem, not dict"),
    ],
)
def test_mistakes(change, cause):
    with pytest.raises(InputError, match=cause):
        changed(base(), change)


def test_a_name_of_two_kinds_needs_its_kind():
    problem = base()
    problem.add_agent("x")
    with pytest.raises(InputError, match=r"`remove: \{variables: \[x\]\}`"):
        changed(problem, Change(Problem(), ("x",)))
    after = changed(problem, Change(Problem(), {"variables": ["x"]}))
    assert "x" in after.agents and "x" not in names(after.variables)


def test_copies_have_their_own_changes():
    problem = base()
    problem.changes.append(Change(part(w=[0]), ("xy",), "one"))
    copies = pickle.loads(pickle.dumps(problem)), copy.deepcopy(problem)
    for other in (*copies, problem.with_constraints(problem.all_constraints)):
        after = changed(other, other.changes.pop())
        assert contents(after) == contents(changed(problem, problem.changes[0]))
