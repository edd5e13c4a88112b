"""A rule that is read whole has the rule's costs, and a slope towards keeping it."""

import itertools
import random

import pytest

from dcte import Problem
from dcte.common.limits import Budget
from dcte.planning.chains import rule_table
from dcte.planning.instance import Instance
from dcte.tables.rule_table import RuleTable
from dcte.tables.table import INF
from tests.model.random_rules import random_measured_rules, random_rules


def sums(problem):
    instance = Instance(problem, None, False, Budget(), local=True, whole_rules=True)
    assert len(instance.sizes) == len(problem.variables)
    return [table for table in instance.tables if isinstance(table, RuleTable)]


@pytest.mark.parametrize("make", [random_rules, random_measured_rules])
def test_the_ways_to_read_a_tally_agree(make):
    for seed in range(40):
        problem, chance = make(seed, ["count", "sum"])[0], random.Random(seed)
        for table in sums(problem):
            values = dict(zip(table.scope, map(chance.randrange, table.dims), strict=True))
            free = table.scope[:2]
            left = table.given({x: a for x, a in values.items() if x not in free}).as_dense()
            for row in itertools.product(*map(range, left.dims)):
                values |= dict(zip(free, row, strict=True))
                weight = table.graded(free[0], values, INF)[row[0]]
                assert left.at(values) == table.at(values) == min(weight, INF)


def test_a_hard_rule_weighs_more_the_further_it_is_broken():
    problem = Problem()
    for name in "xy":
        problem.add_variable(name, range(4))
    problem.add_sum("cap", ["x", "y"], at_most=3)
    [table] = sums(problem)
    assert table.graded(0, {1: 3}, 300).tolist() == [0, 300, 400, 500]


@pytest.mark.parametrize("rounded", [False, True])
def test_the_cost_follows_from_the_limits_and_stays_within_the_greatest(rounded):
    for seed in range(80):
        problem, _ = random_measured_rules(seed, rounded=rounded)
        instance = Instance(problem, None, True, Budget(), local=True, whole_rules=True)
        for table in (table for table in instance.tables if isinstance(table, RuleTable)):
            low, high, _, cost, _, each = table.limits
            assert not instance.scale.exact or each % instance.scale.grain == 0
            dense = table.as_dense()
            for row in itertools.product(*map(range, table.dims)):
                totals = table.totals.copy()
                for increments, value in zip(table.increments, row, strict=True):
                    totals[increments[value][0]] += increments[value][1]
                excess = sum(max(low - total, total - high, 0) for total in totals)
                assert dense.costs[row] == (excess and min(INF, cost + int(each * excess)))
            assert dense.greatest <= table.greatest < instance.k


@pytest.mark.parametrize("limit", [{"at_most": 1}, {"at_least": 2}, {"at_least": 1, "at_most": 2}])
def test_the_greatest_cost_of_counts_over_one_domain_is_reached(limit):
    problem = Problem()
    for name in "abcde":
        problem.add_variable(name, range(3))
    problem.add_count("rooms", [*"abcde"], penalty=2, penalty_each=3, **limit)
    [table] = sums(problem)
    assert table.greatest == table.as_dense().greatest


@pytest.mark.parametrize(("free", "allowed"), [(None, 0), (0, 4), ([0, 1], 8)])
def test_a_hard_all_different_can_be_read_whole(free, allowed):
    problem = Problem()
    for name in "xyz":
        problem.add_variable(name, range(2))
    problem.add_all_different("apart", [*"xyz"], except_=free)
    table = rule_table(problem.rules[0], INF)
    assert table.as_dense().count == allowed
    assert (table.increments[0][0] == (0, 0)) == (free is not None)


@pytest.mark.parametrize(("ub", "each"), [(0.01, 0.03), (50, 1 / 3), (50, 0.7)])
def test_a_bound_far_below_the_greatest_cost_cuts_off_only_what_it_should(ub, each):
    problem = Problem()
    problem.add_variable("x", [0, 1, 60, 140, 160, 10**17])
    problem.add_sum("cap", ["x"], at_most=0, penalty_each=each)
    instance = Instance(problem, ub, True, Budget(), local=True, whole_rules=True)
    accepted = instance.tables[0].as_dense().costs < instance.k
    assert accepted.tolist() == [each * x < ub for x in problem.variables[0].values]
