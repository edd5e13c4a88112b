"""Whether a cluster tree can help with a problem's rules, judged without building their chains.

A tree must carry the state of every chain that crosses a separator, so the sizes of those states
multiply. Chains read their variables in the order of declaration. The estimate is therefore that of
one pass in that order, and it sees only scopes, domains, weights and limits.
"""

import math
from typing import NamedTuple

import numpy as np

from dcte.common.limits import Budget
from dcte.model.constraint import Constraint, forbidden_in
from dcte.model.problem import Problem
from dcte.model.rule import Rule
from dcte.model.totals import whole_sum

_MOST_BITS = 200  # of a state: anything this large is out of reach
_TINY_TABLE = 64  # a rule this small is no more to a tree than a table is


class Crossing(NamedTuple):
    transitions: float = 0  # in all the chains
    tuples: float = 0  # that an exact pass would build for the rules' sake


def crossing(problem: Problem, budget: Budget) -> Crossing:
    sizes = np.array([len(variable.values) for variable in problem.variables], dtype=float)
    rises = np.zeros(len(sizes) + 1)  # in the bits of all open states, at each variable
    transitions = 0.0
    for rule in problem.rules:
        budget.check()
        if not rule.scope:
            continue
        scope = np.array(sorted(rule.scope))
        bits = np.minimum(_state_bits(rule), np.log2(sizes[scope]).cumsum())[:-1]
        parts = len(rule.counted_values()) if rule.kind != "sum" else 1
        # A chain for each value is built where a joint one would be large.
        states = np.minimum(2 ** np.minimum(bits, _MOST_BITS), parts * len(scope))
        transitions += float((states if parts > 1 else 2**bits) @ sizes[scope[1:]])
        if len(scope) > 2 or sizes[scope].prod() > _TINY_TABLE:
            rises[scope + 1] += np.diff(bits, prepend=0, append=0)
    bits = np.minimum(rises.cumsum()[:-1], np.log2(sizes).cumsum() - np.log2(sizes))
    tuples = float((2 ** np.minimum(bits, _MOST_BITS) - 1) @ sizes)
    return Crossing(transitions, max(0.0, tuples))


def soft_cycles(problem: Problem) -> int:
    """Roughly how many independent cycles the tables with costs make. Prices are weak on those."""
    scopes = {c.scope for c in problem.constraints if len(c.scope) > 1 and _has_costs(c)}
    return sum(len(scope) - 1 for scope in scopes) - len(problem.variables) + 1


def _has_costs(table: Constraint) -> bool:
    return bool(np.any((table.costs != 0) & ~forbidden_in(table.costs)))


def _state_bits(rule: Rule) -> float:
    """Of the largest state in the rule's chain."""
    if rule.kind == "sum":
        parts, low, high, _ = whole_sum(rule)
        least, most = sum(map(min, parts)), sum(map(max, parts))
        unit = math.gcd(*(amount - part[0] for part in parts for amount in part)) or 1
        upward = (high if high < most else low) - least
        downward = most - (low if low > least else high)
        return min(_MOST_BITS, math.log2(max(0, min(upward, downward)) // unit + 2))
    low, high = rule.count_limits()
    count = len(rule.scope)
    states = max(1, min(high if high < count else low, count - (low or high)) + 1)
    return len(rule.counted_values()) * math.log2(states)
