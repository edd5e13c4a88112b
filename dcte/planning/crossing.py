"""Whether a cluster tree can help with a problem's rules, judged without building their chains.

A tree must carry the state of every chain that crosses a separator, so the sizes of those states
multiply. They are estimated from domains, weights and limits, in two ways, and the lesser counts:
along the order of declaration, which the chains follow, and along an elimination order.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dcte.common.limits import Budget, step_check
from dcte.inference.ordering import min_degree
from dcte.inference.prices import is_priceable
from dcte.model.constraint import Constraint, forbidden_in
from dcte.model.problem import Problem
from dcte.model.rule import Rule
from dcte.model.totals import whole_sum
from dcte.planning.chains import worth_chaining

_MOST_BITS = 200  # of a state: anything this large is out of reach
_TINY_BITS = 6  # a rule with so few tuples is no more to a tree than a table is
_SMALL_BITS = 16  # and one with so few is estimated as a table

Bits = NDArray[np.float64]  # the logarithms of sizes


class Crossing(NamedTuple):
    transitions: float = 0  # in all the chains
    terms: int = 0  # the values of all the rules' variables
    tuples: float = 0  # that an exact pass would build for the rules' sake
    all_tuples: float = 0  # and for the tables' too


def crossing(problem: Problem, budget: Budget) -> Crossing:
    sizes = np.array([len(variable.values) for variable in problem.variables], dtype=float)
    bits = np.log2(sizes)
    chains: list[tuple[list[int], Bits]] = []  # each rule's variables, and the states between them
    transitions, terms = 0.0, 0
    for rule in filter(lambda rule: rule.scope, problem.rules):
        budget.check()
        scope = sorted(rule.scope)
        states = np.minimum(_state_bits(rule), bits[scope].cumsum())[:-1].clip(max=_MOST_BITS)
        chains.append((scope, states))
        # A chain for each value is built where a joint one would be large.
        counts = len(rule.counted_values()) if rule.kind != "sum" else 1
        built = (2**states).clip(max=counts * len(scope)) if counts > 1 else 2**states
        transitions, terms = transitions + built @ sizes[scope[1:]], terms + sizes[scope].sum()
    all_tuples = _by_elimination(problem, chains, bits.tolist(), budget)
    tuples = min(all_tuples, _as_declared(chains, bits))
    return Crossing(float(transitions), int(terms), tuples, all_tuples)


def tables_need_a_tree(problem: Problem, few_cycles: int) -> bool:
    """Whether prices would do badly on the tables: many cycles of costs, or one too large."""
    joining = [table for table in problem.constraints if len(table.scope) > 1]
    if not all(_has_prices(table, problem) for table in joining):
        return True
    if sum(len(table.scope) - 1 for table in joining) - len(problem.variables) < few_cycles:
        return False
    scopes = {t.scope for t in joining if np.any((t.costs != 0) & ~forbidden_in(t.costs))}
    return sum(len(scope) - 1 for scope in scopes) - len(problem.variables) >= few_cycles


def _has_prices(table: Constraint, problem: Problem) -> bool:
    dims = [len(problem.variables[x].values) for x in table.scope]
    size = math.prod(dims)
    if table.tuples is None:
        return is_priceable(size, size)
    if table.default == math.inf:
        return is_priceable(size, len(table.tuples))
    return is_priceable(size, size) and not worth_chaining(dims, len(table.tuples))


def _as_declared(chains: Sequence[tuple[list[int], Bits]], bits: Bits) -> float:
    rises = np.zeros(len(bits) + 1)  # in the bits of all open states, at each variable
    for scope, states in chains:
        if len(scope) > 2 or bits[scope].sum() > _TINY_BITS:
            rises[np.add(scope, 1)] += np.diff(states, prepend=0, append=0)
    open = np.minimum(rises.cumsum()[:-1], bits.cumsum() - bits).clip(0, _MOST_BITS)
    return float((2**open - 1) @ 2**bits)


def _by_elimination(
    problem: Problem, chains: Sequence[tuple[list[int], Bits]], bits: list[float], budget: Budget
) -> float:
    """The tables count here too, since they can tie rules together."""
    scopes: list[Sequence[int]] = [table.scope for table in problem.constraints]
    for scope, states in chains:
        if sum(bits[x] for x in scope) <= _SMALL_BITS:
            scopes.append(scope)
            continue
        added = range(len(bits), len(bits) + len(states))
        bits += states.tolist()
        scopes += [(x, *added[max(0, place - 1) : place + 1]) for place, x in enumerate(scope)]
    steps, rest = min_degree(scopes, range(len(bits)), step_check(budget))
    widths = (bits[step.variable] + sum(bits[x] for x in step.neighbours) for step in steps)
    return math.inf if rest else sum(2 ** min(width, _MOST_BITS) for width in widths)


def _state_bits(rule: Rule) -> float:
    """Of the largest state in the rule's chain."""
    if rule.kind == "sum":
        parts, low, high, _ = whole_sum(rule)
        least, most = sum(map(min, parts)), sum(map(max, parts))
        unit = math.gcd(*(amount - part[0] for part in parts for amount in part)) or 1
        upward = (high if high < most else low) - least
        downward = most - (low if low > least else high)
        return math.log2(max(0, min(upward, downward)) // unit + 2)
    low, high = rule.count_limits()
    count = len(rule.scope)
    states = max(1, min(high if high < count else low, count - (low or high)) + 1)
    return len(rule.counted_values()) * math.log2(states)
