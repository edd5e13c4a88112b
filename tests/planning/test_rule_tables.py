"""A rule that is read whole has the rule's costs, and a slope towards keeping it."""

import itertools
import random

from dcte import Problem
from dcte.common.limits import Budget
from dcte.planning.instance import Instance
from dcte.tables.rule_table import RuleTable
from dcte.tables.table import INF
from tests.model.random_rules import random_rules


def sums(problem):
    instance = Instance(problem, None, False, Budget(), local=True, whole_rules=True)
    assert len(instance.sizes) == len(problem.variables)
    return [table for table in instance.tables if isinstance(table, RuleTable)]


def test_the_ways_to_read_a_tally_agree():
    for seed in range(40):
        problem, chance = random_rules(seed, ["count", "sum"])[0], random.Random(seed)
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
