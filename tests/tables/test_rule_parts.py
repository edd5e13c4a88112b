"""The parts of a rule cost what the rule does, or no more where a sum is rounded."""

import itertools
import random

import pytest

from dcte import Problem
from dcte.planning.chains import rule_table
from dcte.tables.rule_parts import parts_of, turn
from dcte.tables.table import INF


def is_kept(parts, values):
    totals = [0] * len(parts[0].shape.totals)
    for x, (which, amounts) in (item for part in parts for item in part.terms.items()):
        if amounts[values[x]]:
            totals[which[values[x]]] += amounts[values[x]]
    limits = parts[0].shape.totals
    return all(t.low <= total <= t.high for t, total in zip(limits, totals, strict=True))


def one_sum(chance, largest):
    problem, names = Problem(), list("abcde")
    for name in names:
        problem.add_variable(name, [0, 1, 2])
    weights = [chance.randint(-largest, largest) for _ in names]
    total = sum(weight * chance.randrange(3) for weight in weights)
    problem.add_sum("exactly", names, weights=weights, at_least=total, at_most=total)
    return rule_table(problem.rules[0], INF)


@pytest.mark.parametrize(("largest", "exact"), [(9, True), (10**9, True), (10**16, False)])
def test_the_parts_allow_all_that_the_rule_allows(largest, exact):
    for seed in range(20):
        rule = one_sum(random.Random(seed), largest)
        parts = [part for _, part in parts_of(rule, 0, [0, 1, 1, 2, 0])]
        for values in itertools.product(range(3), repeat=5):
            allowed = rule.at(dict(enumerate(values))) == 0
            assert is_kept(parts, values) == allowed or not (exact or allowed)


def test_only_the_holder_is_told_of_other_members_variables():
    owners = [3, 1, 1, 2, 3]
    parts = dict(parts_of(one_sum(random.Random(0), 9), 0, owners))
    holder = min(parts, key=turn)
    for member, part in parts.items():
        assert {owners[x] for x in part.terms} == {member}
        assert (part.whole is not None) == bool(part.members) == (member == holder)
        assert parts[part.after].before == member
