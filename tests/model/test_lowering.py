"""Rules as small functions cost what the rules do, and stay small."""

import itertools
import random

import pytest

import dcte
from dcte import InputError, Problem
from dcte.common.limits import Budget
from dcte.model import automata, lowering
from dcte.model.lowering import without_rules
from dcte.planning.instance import Instance
from tests.model.random_rules import KINDS, optimum, random_rules


@pytest.fixture(params=["as it is", "as if large"])
def any_size(request, monkeypatch):
    """Small problems can be checked in full, so they are sent down the large ones' paths too."""
    if request.param == "as if large":
        monkeypatch.setattr(lowering, "_SMALL_TABLE", 0)
        monkeypatch.setattr(automata, "_FEW_SUMS", 0)


@pytest.mark.parametrize("kind", KINDS)
def test_every_assignment_costs_what_the_rule_says(kind, any_size):
    for seed in range(60):
        problem, costs = random_rules(seed, [kind])
        instance = Instance(problem, None, False, Budget(), seed % 3 > 0, seed % 3 > 1)
        every = itertools.product(*(range(len(v.values)) for v in problem.variables))
        for indices, cost in zip(every, costs.values(), strict=True):
            assert problem.cost_at(indices) == cost
            values = instance.settled(dict(enumerate(indices)))
            total = sum(table.at(values) for table in instance.tables)
            scale = instance.scale
            assert (scale.shown(scale.total(total)) if total < instance.k else None) == cost, seed


@pytest.mark.parametrize("algorithm", ["auto", "dcte", "dimctef", "dpop"])
def test_exact_algorithms_find_the_optimum(algorithm, any_size):
    for seed in range(100, 125):
        problem, costs = random_rules(seed)
        result, best = dcte.solve(problem, algorithm=algorithm, threads=1), optimum(problem, costs)
        assert (result.status, result.cost) == ("infeasible" if best is None else "optimal", best)
        assert best is None or problem.cost(result.assignment) == best


def test_a_problem_without_its_rules_has_the_same_optimum(any_size):
    for seed in range(200, 240):
        problem, costs = random_rules(seed)
        plain = without_rules(problem)
        assert not plain.rules
        assert dcte.solve(plain, algorithm="dcte", threads=1).cost == optimum(problem, costs)


def knapsack(weights, capacity):
    problem, chance = Problem(objective="max"), random.Random(1)
    names = [f"item{number}" for number in range(len(weights))]
    worths = [chance.randint(1, 100) for _ in names]
    for name, worth in zip(names, worths, strict=True):
        problem.add_variable(name, [0, 1])
        problem.add_constraint(f"worth of {name}", [name], [0, worth])
    problem.add_sum("capacity", names, weights=weights, at_most=capacity)
    return problem, worths


def test_a_knapsack_of_40_items_is_proved():
    chance = random.Random(0)
    weights = [chance.randint(1, 100) for _ in range(40)]
    problem, worths = knapsack(weights, capacity := sum(weights) // 2)
    best = [0] * (capacity + 1)
    for weight, worth in zip(weights, worths, strict=True):
        best = [max(b, best[c - weight] + worth) if c >= weight else b for c, b in enumerate(best)]
    result = dcte.solve(problem, threads=1)
    assert (result.status, result.cost) == ("optimal", best[-1])


def test_a_weighted_assignment_of_10_is_proved():
    problem, chance = Problem(), random.Random(0)
    names = [f"worker{number}" for number in range(10)]
    best = {frozenset(): 0}
    for name in names:
        costs = [chance.randint(1, 100) for _ in range(10)]
        problem.add_variable(name, range(10))
        problem.add_constraint(f"wage of {name}", [name], costs)
        options = [(c + costs[j], t | {j}) for t, c in best.items() for j in {*range(10)} - t]
        best = {taken: cost for cost, taken in sorted(options, key=lambda option: -option[0])}
    problem.add_all_different("one job each", names)
    result = dcte.solve(problem, threads=1)
    assert (result.status, [result.cost]) == ("optimal", list(best.values()))


@pytest.mark.parametrize(("ties", "widest"), [(0, 1107), (6, 3)])
def test_all_counts_share_one_chain_unless_other_constraints_would_widen_it(ties, widest):
    problem, names = Problem(), [f"meeting{number}" for number in range(12)]
    for name in names:
        problem.add_variable(name, range(8))
    problem.add_count("rooms", names, at_most=2)
    for number in range(ties):
        problem.add_all_different(f"tie{number}", [names[number], names[-1 - number]])
    assert max(Instance(problem, None, False, Budget()).sizes[12:]) == widest


def test_the_functions_of_a_count_grow_in_proportion_to_its_variables():
    def entries(count):
        problem = Problem()
        for number in range(count):
            problem.add_variable(f"x{number}", "abc")
        problem.add_count("few", [v.name for v in problem.variables], value="a", at_most=5)
        return sum(len(c.costs) for c in without_rules(problem).constraints)

    assert entries(1000) < 11 * entries(100) < 11 * 100 * 6 * 3


@pytest.mark.parametrize("limit", [{"at_most": 2}, {"at_least": 3}])
def test_too_many_or_too_few_variables_for_the_values_need_no_search(limit):
    problem = Problem()
    for number in range(41):
        problem.add_variable(f"meeting{number}", range(20))
    problem.add_count("rooms", [variable.name for variable in problem.variables], **limit)
    [constant] = without_rules(problem).constraints
    assert (constant.scope, dcte.solve(problem).status) == ((), "infeasible")


def test_a_sum_beyond_the_limit_says_what_to_do(monkeypatch):
    monkeypatch.setattr(lowering, "MAX_TRANSITIONS", 10_000)
    chance = random.Random(0)
    problem, _ = knapsack([chance.random() for _ in range(40)], 10)
    with pytest.raises(InputError, match=r"constraint 'capacity': .* round the weights"):
        dcte.solve(problem, algorithm="dpop")
