"""OR-Tools CP-SAT on a 0/1 model of any problem: an oracle for tests, and a peer for benchmarks.

`python -m tests.cp_sat FILE SECONDS` prints the answer as JSON.
"""

import itertools
import json
import math
import sys
import time
from collections import Counter, defaultdict
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

import dcte
from dcte.model.constraint import FORBIDDEN
from dcte.model.rule import exact

LARGEST_SUM = 2**60  # CP-SAT refuses a linear expression that could overflow 64 bits
MAX_TABULATED = 100_000  # tuples of a rule whose weights are too far apart for that


class Answer(NamedTuple):
    status: str  # optimal, feasible, infeasible or unknown
    cost: float | None
    bound: float | None  # a lower bound under min, and an upper one under max
    seconds: float  # of the solve alone


class Linear:
    """A constant plus exact multiples of CP-SAT's variables, which are kept by index."""

    def __init__(self):
        self.constant, self.terms = 0, defaultdict(int)

    def add(self, weight, literal):
        if literal.index < 0:  # a negation, which is 1 - x
            self.constant += weight
            self.terms[~literal.index] -= weight
        else:
            self.terms[literal.index] += weight

    def unit(self, limits=()):
        """The largest number that divides every weight, and each limit less the constant."""
        weights = [*self.terms.values(), *(limit - self.constant for limit in limits)]
        common = math.lcm(*(weight.denominator for weight in weights))
        return Fraction(math.gcd(*(int(weight * common) for weight in weights)) or 1, common)


class Encoding:
    """The model, with its costs negated under max. A cost of None forbids."""

    def __init__(self, problem):
        self.model, self.objective = cp_model.CpModel(), Linear()
        self.sign = 1 if problem.objective == "min" else -1
        self.tops = {}  # the largest value of each variable that is not a Boolean
        self.literals = [self.one_of(len(variable.values)) for variable in problem.variables]
        for table in problem.constraints:
            self.add_table(table.scope, *self.rows_of(table))
        for rule in problem.rules:
            self.add_rule(rule)
        # Costs too fine for 64 bits are rounded down, so that the bound still holds.
        self.unit = self.objective.unit()
        self.rounded = self.reach(self.objective) / self.unit > LARGEST_SUM
        if self.rounded:
            self.unit = Fraction(2 * self.reach(self.objective), LARGEST_SUM)
        total = self.in_units(self.objective, self.unit)
        self.model.minimize(total)
        if problem.ub is not None and self.sign * problem.ub < math.inf:
            room = self.sign * exact(problem.ub) - self.objective.constant
            self.model.add(total < clipped(math.ceil(room / self.unit)))

    def boolean(self):
        return self.model.new_bool_var("")

    def one_of(self, size):
        if size == 2:
            second = self.boolean()
            return [~second, second]
        literals = [self.boolean() for _ in range(size)]
        self.model.add_exactly_one(literals)
        return literals

    def reach(self, linear):
        return sum(abs(weight) * self.tops.get(x, 1) for x, weight in linear.terms.items())

    def in_units(self, linear, unit):
        """Its terms as a CP-SAT expression, less the constant."""
        variables = [self.model.get_int_var_from_proto_index(x) for x in linear.terms]
        weights = [weight // unit for weight in linear.terms.values()]
        return cp_model.LinearExpr.weighted_sum(variables, weights)

    def minimised(self, cost):
        return None if cost in (math.inf, FORBIDDEN) else self.sign * exact(cost)

    def rows_of(self, table):
        """A table as costs by tuple and a default, which is its commonest cost where that pays."""
        if table.tuples is not None:
            costs = map(self.minimised, table.costs.tolist())
            rows = dict(zip(map(tuple, table.tuples.tolist()), costs, strict=True))
            return rows, self.minimised(table.default)
        costs = list(map(self.minimised, table.costs.ravel().tolist()))
        counts = Counter(cost for cost in costs if cost is not None)
        usual, count = max(counts.items(), key=lambda c: (c[1], -c[0]), default=(None, 0))
        default = usual if len(counts) == 1 or 2 * count >= len(costs) else None
        return dict(zip(np.ndindex(table.costs.shape), costs, strict=True)), default

    def add_table(self, scope, rows, default):
        columns = [self.literals[x] for x in scope]
        if len(scope) == 1:
            for value, literal in enumerate(columns[0]):
                self.charge(rows.get((value,), default), literal)
        elif default is None:
            self.add_allowed(columns, {row: cost for row, cost in rows.items() if cost is not None})
        else:
            self.objective.constant += default
            for row, cost in rows.items():
                if cost != default:
                    literals = [column[value] for column, value in zip(columns, row, strict=True)]
                    self.add_exception(literals, None if cost is None else cost - default)

    def charge(self, cost, literal):
        if cost is None:
            self.model.add_bool_or([~literal])
        elif cost:
            self.objective.add(cost, literal)

    def add_allowed(self, columns, rows):
        """An indicator for each tuple. Those with a value add up to it, which is a tight LP."""
        chosen = {row: self.boolean() for row in rows}
        self.model.add_exactly_one(chosen.values())
        for row, indicator in chosen.items():
            self.charge(rows[row], indicator)
        for place, column in enumerate(columns):
            supports = defaultdict(list)
            for row, indicator in chosen.items():
                supports[row[place]].append(indicator)
            for value, literal in enumerate(column):
                self.model.add_exactly_one([~literal, *supports[value]])

    def add_exception(self, literals, extra):
        """One tuple that costs `extra` more than its table's default."""
        clause = [~literal for literal in literals]
        if extra is not None:
            indicator = self.boolean()
            self.charge(extra, indicator)
            self.model.add_bool_and(literals).only_enforce_if(indicator)
            clause.append(indicator)
        self.model.add_bool_or(clause)

    def add_rule(self, rule):
        totals = self.totals(rule)
        if not all(self.fits(rule, total) for total in totals):
            self.add_tabulated(rule)
            return
        holds = self.boolean()
        for total in totals:
            if rule.breach:
                self.add_limits(rule, total, holds)
            if rule.each:
                self.add_excess(rule, total)
        self.charge(self.minimised(rule.breach), ~holds)

    def fits(self, rule, total):
        """Whether the total, and any excess, can be stated in 64 bits."""
        limits = charged_limits(rule).values()
        reach = self.reach(total) + sum(abs(limit - total.constant) for limit in limits)
        return reach / total.unit(limits) <= LARGEST_SUM

    def totals(self, rule):
        """The linear expressions that the rule's limits apply to."""
        totals = defaultdict(Linear)
        places = [
            zip(variable.values, self.literals[x], strict=True)
            for x, variable in zip(rule.scope, rule.variables, strict=True)
        ] + [[(constant, None)] for constant in rule.constants]
        for place, choices in enumerate(places):
            for value, literal in choices:
                if rule.kind == "sum":
                    amount = exact(value) if rule.value is None else int(value == rule.value)
                    key, weight = None, exact(rule.weights[place]) * amount
                else:
                    key, weight = value, 1
                if literal is None:
                    totals[key].constant += weight
                elif weight:
                    totals[key].add(weight, literal)
        return [totals[key] for key in ([None] if rule.kind == "sum" else rule.counted_values())]

    def add_limits(self, rule, total, holds):
        unit = total.unit()
        expression = self.in_units(total, unit)
        low, high, shunned = (
            None if limit is None else (exact(limit) - total.constant) / unit
            for limit in (rule.at_least, rule.at_most, rule.other_than)
        )
        allowed = cp_model.Domain(
            cp_model.INT_MIN if low is None else clipped(math.ceil(low)),
            cp_model.INT_MAX if high is None else clipped(math.floor(high)),
        )
        if shunned is not None and shunned.denominator == 1:
            allowed = cp_model.Domain.from_values([clipped(int(shunned))]).complement()
        self.model.add_linear_expression_in_domain(expression, allowed).only_enforce_if(holds)

    def add_excess(self, rule, total):
        """A whole number for each limit, at least as large as the total's distance beyond it."""
        limits = charged_limits(rule)
        unit = total.unit(limits.values())
        expression = self.in_units(total, unit)
        for side, limit in limits.items():
            edge = (limit - total.constant) // unit
            furthest = sum(max(0, side * weight) for weight in total.terms.values()) // unit
            if (top := furthest - side * edge) > 0:
                excess = self.model.new_int_var(0, top, "")
                self.tops[excess.index] = top
                self.model.add(excess >= side * (expression - edge))
                self.objective.add(self.minimised(rule.each) * unit, excess)

    def add_tabulated(self, rule):
        sizes = [len(variable.values) for variable in rule.variables]
        if math.prod(sizes) > MAX_TABULATED:
            raise OverflowError(f"the weights of '{rule.name}' do not fit in 64 bits")
        rows = itertools.product(*map(range, sizes))
        self.add_table(rule.scope, {row: self.minimised(rule.cost_at(row)) for row in rows}, None)


def charged_limits(rule):
    """The limits beyond which each unit costs: the lower under -1, and the upper under 1."""
    sides = {-1: rule.at_least, 1: rule.at_most} if rule.each else {}
    return {side: exact(limit) for side, limit in sides.items() if limit is not None}


def clipped(limit):
    """A limit that fits in 64 bits, and that every total meets or fails as before."""
    return max(-2 * LARGEST_SUM, min(limit, 2 * LARGEST_SUM))


def best_costs(problem, count, seconds=30):
    """Those of the `count` best solutions, as far as each is proved in so many seconds."""
    encoding, solver, costs = Encoding(problem), cp_model.CpSolver(), []
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 8
    while len(costs) < count and solver.solve(encoding.model) == cp_model.OPTIMAL:
        values = [list(map(solver.boolean_value, own)).index(True) for own in encoding.literals]
        costs.append(problem.cost_at(values))
        chosen = (own[value] for own, value in zip(encoding.literals, values, strict=True))
        encoding.model.add_bool_or([~literal for literal in chosen])
    return costs


def cp_sat(problem, seconds=30, workers=8):
    encoding, solver = Encoding(problem), cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = workers
    solver.parameters.absolute_gap_limit = 0  # it compares doubles, which can hide a small gap
    start = time.perf_counter()
    status = solver.solve(encoding.model)
    spent = time.perf_counter() - start
    assert status != cp_model.MODEL_INVALID, encoding.model.validate()
    if status == cp_model.INFEASIBLE:
        return Answer("infeasible", None, None, spent)
    if status == cp_model.UNKNOWN:  # its bound may not have been set yet
        return Answer("unknown", None, None, spent)
    least = solver.response_proto.inner_objective_lower_bound * encoding.unit
    bound = encoding.sign * (least + encoding.objective.constant)
    bound = int(bound) if bound.denominator == 1 else float(bound)
    values = [list(map(solver.boolean_value, own)).index(True) for own in encoding.literals]
    cost = problem.cost_at(values)
    assert cost is not None, "the model allows what the problem forbids"
    if encoding.rounded and problem.ub is not None and encoding.sign * (cost - problem.ub) >= 0:
        return Answer("unknown", None, bound, spent)
    proved = status == cp_model.OPTIMAL
    met = math.isclose(cost, bound, rel_tol=1e-9, abs_tol=1e-9)
    assert met or encoding.rounded or not proved, f"the model's optimum {bound} costs {cost}"
    return Answer("optimal" if proved and met else "feasible", cost, bound, spent)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit("usage: python -m tests.cp_sat FILE SECONDS")
    print(json.dumps(cp_sat(dcte.load(sys.argv[1]), float(sys.argv[2]))._asdict()))
