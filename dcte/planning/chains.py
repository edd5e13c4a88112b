"""Constraints that are too wide for one table.

One given as a default and a few exceptions becomes a chain of small functions. A rule, for an
algorithm that can read it whole, becomes a `RuleTable`.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from dcte.model.constraint import Constraint, one_cost
from dcte.model.rule import Rule, exact
from dcte.model.totals import excess_costs, whole_sum
from dcte.planning.scaling import Scale
from dcte.tables.keys import Ints
from dcte.tables.rule_table import Increment, RuleLimits, RuleTable
from dcte.tables.table import INF, Table

_SMALL_TABLE = 4096
_SMALL_NARROW_TABLE = 2**16  # up to arity 3 a chain makes no tree narrower


def chain_size(dims: Sequence[int], exceptions: int) -> int:
    """The most tuples that the chain can take."""
    size, prefixes = 0, 1
    for domain in dims:
        size += (prefixes + 1) * domain
        prefixes = min(prefixes * domain, exceptions)
    return size


def worth_chaining(dims: Sequence[int], exceptions: int) -> bool:
    small = _SMALL_NARROW_TABLE if len(dims) <= 3 else _SMALL_TABLE
    return len(dims) > 32 or math.prod(dims) > max(small, 8 * chain_size(dims, exceptions))


def chain(
    scope: Sequence[int],
    dims: Sequence[int],
    rows: NDArray[np.int32],
    costs: Ints,
    default: int,
    new_state: Callable[[int, int], int],
) -> list[Table]:
    """Functions whose least sum over the states is the table.

    `new_state(size, variable)` makes a state variable that follows `variable`.
    """
    places = sorted(range(len(scope)), key=scope.__getitem__)
    pieces = []
    before: list[int] = []  # the state variable so far: none at the start
    states, state_of = 1, np.zeros(len(rows), dtype=np.int64)
    for place in places:
        variable, size = scope[place], dims[place]
        cells = state_of * size + rows[:, place]
        shape = [states] * len(before) + [size]
        if place == places[-1]:
            last = np.full(states * size, default, dtype=np.int64)
            last[cells] = costs
            pieces.append(Table.dense([*before, variable], last.reshape(shape)))
            break
        prefixes, inverse = np.unique(cells, return_inverse=True)
        following = np.zeros(states * size, dtype=np.int64)
        following[prefixes] = np.arange(1, len(prefixes) + 1)
        after = new_state(len(prefixes) + 1, variable)
        moves = np.column_stack([*np.indices(shape).reshape(len(shape), -1), following])
        free = np.zeros(len(moves), dtype=np.int64)
        piece = [*before, variable, after], [*shape, len(prefixes) + 1]
        pieces.append(Table.from_rows(*piece, moves, free))
        before, states, state_of = [after], len(prefixes) + 1, inverse + 1
    return pieces


def reads_whole(rule: Rule) -> bool:
    """A hard `all_different` is better as its pairs, which local search can repair singly."""
    by_pairs = rule.kind == "all_different" and rule.breach == math.inf and not rule.constants
    return bool(rule.scope) and not by_pairs


def stand_in(rule: Rule) -> Constraint:
    """The costs that the scale and k must allow for, as a constraint on no variables.

    Under `penalty_each` they are a list: the `breach`, one step's cost, 0, and last the greatest.
    Before the greatest come those of half its excess, a quarter, and so on. So if `ub` rules out
    the greatest, one that is left is still above any acceptable cost.
    """
    if not rule.each:
        return Constraint(rule.name, (), one_cost(rule.breach), owner=rule.owner)
    most = rule_table(rule, 0).greatest_excess()
    halves = [-(-most >> shift) for shift in range(most.bit_length(), -1, -1)]
    steps = np.array([0, 1, 0, *halves], dtype=object)
    breaks = np.array([True, False, False, *map(bool, halves)])
    costs = excess_costs(steps, _step_cost(rule), breaks, rule.breach)
    return Constraint(rule.name, (), costs, owner=rule.owner)


def scaled_rule_table(rule: Rule, scaled: Table, scale: Scale) -> RuleTable:
    """`scaled` is the rule's `stand_in`, on the agents' scale."""
    if not rule.each:
        return rule_table(rule, scaled.least)
    cost, step, *_, greatest = scaled.costs.tolist()
    table, each = rule_table(rule, cost), abs(_step_cost(rule)) * scale.factor
    if scale.exact:  # but a step that `ub` rules out had no say in the scale
        each = Fraction(step if step < INF else math.ceil(each / scale.grain) * scale.grain)
    elif greatest < INF and (most := table.greatest_excess()):
        each = min(each, Fraction(greatest - cost, most))  # k allows for `greatest` as rounded
    table.limits = table.limits._replace(each=each)
    return table


def _step_cost(rule: Rule) -> Fraction:
    """What one whole step of excess costs, in the user's units and sense."""
    return Fraction(exact(rule.each), whole_sum(rule).unit if rule.kind == "sum" else 1)


def rule_table(rule: Rule, cost: int, each: Fraction = Fraction(0)) -> RuleTable:
    """`cost` is that of breaking the rule and `each` of a step of excess, on the agents' scale."""
    increments: list[list[Increment]]
    if rule.kind == "sum":
        parts, low, high, _ = whole_sum(rule)
        increments = [[(0, amount) for amount in part] for part in parts]
        stride = max(1, *(max(part) - min(part) for part in parts))
        limits = RuleLimits(low, high, rule.other_than is not None, cost, stride, each)
        return RuleTable(rule.scope, increments, [0], limits)
    counted = {value: (total, 1) for total, value in enumerate(rule.counted_values())}
    by_domain = {
        values: [counted.get(value, (0, 0)) for value in values]
        for values in {variable.values for variable in rule.variables}
    }
    increments = [by_domain[variable.values] for variable in rule.variables]
    totals = [rule.constants.count(value) for value in counted] or [0]  # all may be excepted
    limits = RuleLimits(*rule.count_limits(), False, cost, 1, each)
    return RuleTable(rule.scope, increments, totals, limits)
