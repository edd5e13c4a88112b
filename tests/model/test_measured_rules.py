"""`penalty_each`, `except` and a sum's `value` cost what they say, however they are solved."""

import itertools
import math

import numpy as np
import pytest

import dcte
from dcte import InputError, Problem
from dcte.common.limits import Budget
from dcte.model import lowering
from dcte.model.registry import BUILT_IN
from dcte.planning.instance import Instance
from tests.model.random_rules import KINDS, optimum, random_measured_rules


def near(cost):
    return None if cost is None else pytest.approx(cost, abs=1e-9)


def over(values, count, objective="min"):
    problem, names = Problem(objective=objective), [f"x{number}" for number in range(count)]
    for name in names:
        problem.add_variable(name, values)
    return problem, names


@pytest.mark.parametrize("kind", KINDS[1:])
@pytest.mark.parametrize("form", ["joint chain", "chain a value", "whole"])
def test_every_assignment_costs_what_the_rule_says(kind, form, monkeypatch):
    for seed in range(100):
        monkeypatch.setattr(lowering, "_SMALL_TABLE", 4096 * (seed % 2))
        problem, costs = random_measured_rules(seed, [kind], rounded=seed % 3 == 0)
        local, whole = form != "joint chain", form == "whole"
        instance = Instance(problem, None, seed % 5 < 2, Budget(), local, whole)
        every = itertools.product(*(range(len(v.values)) for v in problem.variables))
        for indices, cost in zip(every, costs.values(), strict=True):
            assert problem.cost_at(indices) == near(cost), seed
            values = instance.settled(dict(enumerate(indices)))
            total, scale = sum(table.at(values) for table in instance.tables), instance.scale
            found = scale.shown(scale.total(total)) if total < instance.k else None
            assert found == (cost if scale.exact else near(cost)), seed


@pytest.mark.parametrize("algorithm", BUILT_IN)
def test_each_algorithm_prices_them_and_a_complete_one_finds_the_optimum(algorithm):
    local = BUILT_IN[algorithm].family == "Local"
    bounded = algorithm in ("dmcte", "dmctef", "mcte", "mctef")
    options = {"rounds": 15} if local else {"r": 3} if bounded or algorithm == "mb-dpop" else {}
    for seed in range(300, 316):
        problem, costs = random_measured_rules(seed, rounded=seed % 4 == 0)
        result = dcte.solve(problem, algorithm=algorithm, threads=1, **options)
        if result.assignment is not None:
            assert result.cost == near(costs[tuple(result.assignment.values())]), seed
        proved = result.status in ("optimal", "infeasible")
        assert proved or local or bounded, seed
        assert not proved or result.cost == near(optimum(problem, costs)), seed


@pytest.mark.parametrize("algorithm", ["dsa", "mgm", "mgm2"])
def test_local_search_follows_the_slope_of_the_excess(algorithm):
    problem, names = over(["ana", "bo"], 12)
    problem.add_count("few", names, value="ana", at_most=1, penalty_each=2)
    assert dcte.solve(problem, algorithm=algorithm, rounds=40, threads=1).cost == 0


@pytest.mark.parametrize(("penalty", "states"), [(None, 4), (5, 5)])
@pytest.mark.parametrize("limit", [{"at_most": 3}, {"at_least": 57}])
def test_the_states_beyond_a_limit_are_one(limit, penalty, states):
    problem, names = over("ab", 60)
    problem.add_count("few", names, value="a", penalty=penalty, penalty_each=2, **limit)
    assert max(Instance(problem, None, False, Budget()).sizes) == states


def test_too_many_variables_for_the_values_can_take_an_excepted_one():
    problem, names = over(["idle", "mop", "cook"], 6, "max")
    for name in names:
        problem.add_constraint(f"worth of {name}", [name], [0, 1, 2])
    problem.add_all_different("one each", names, except_="idle")
    assert dcte.solve(problem, threads=1).cost == 3


def test_except_is_one_value_or_several_under_either_name():
    problem, names = over(range(3), 3)
    for number, given in enumerate([[1], {1}, range(1, 2), np.int64(1), np.array([1, 1])]):
        problem.add_all_different(f"rule {number}", names, except_=given)
    problem.add_all_different("by keyword", names, **{"except": 1})
    assert {repr(rule.excepted) for rule in problem.rules} == {"(1,)"}
    with pytest.raises(TypeError, match="unexpected keyword argument 'exept'"):
        problem.add_all_different("c", names, exept=1)
    with pytest.raises(InputError, match=r"constraint 'c': give .* not both"):
        problem.add_all_different("c", names, except_=1, **{"except": 1})
    with pytest.raises(InputError, match="constraint 'c': 'except' is a value or a list"):
        problem.add_all_different("c", names, except_=[None])


def test_an_explanation_and_a_summary_show_the_penalties():
    problem, names = over(["rover"], 2, "max")
    limit = {"at_most": 5, "penalty": 1, "penalty_each": 2}
    problem.add_sum("battery", names, "ana", value="rover", weights=[4, 2.5], **limit)
    found = dcte.explain(problem, threads=1)
    assert [(c.name, c.cost) for c in found.constraints] == [("battery", -4)]
    assert "sum, penalty 1, penalty_each 2" in problem._repr_html_()
    problem.ub = -3
    assert dcte.explain(problem, threads=1).conflict == ["battery"]


def test_only_the_rules_that_use_them_have_them_in_their_fingerprint():
    problem, names = over(range(3), 2)
    for number, keys in enumerate([{}, {"except_": 0}, {"penalty": 0}, {"penalty_each": 1}]):
        problem.add_all_different(f"rule {number}", names, **keys)
    terms = [rule.terms for rule in problem.rules]
    assert terms[0] == ("all_different", (0, 1), math.inf, (None, 1, None), None, (), ())
    assert len(set(terms)) == 4
