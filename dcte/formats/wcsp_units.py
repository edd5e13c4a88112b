"""The sense, units and `ub` of a converted .wcsp, kept in its name, which other solvers ignore."""

import math
import re
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from dcte.formats.building import usable_bound
from dcte.formats.labels import restored_bound
from dcte.model.constraint import Number, Objective, forbidden_in, stored_cost
from dcte.model.problem import Problem

_STAND_IN = re.compile(r"(.*)@dcte,top=([0-9]{1,40}),ub=(\S+)")
_TAGGED = re.compile(r"(.*)@dcte,(min|max),scale=1(0{0,15}),shift=([0-9]{1,30})")


@dataclass(frozen=True)
class Units:
    """The file's total is the user's, negated under max, times `scale`, plus `shift`."""

    objective: Objective = "min"
    scale: int = 1
    shift: int = 0

    def tag(self) -> str:
        return f"@dcte,{self.objective},scale={self.scale},shift={self.shift}"

    def formula(self) -> str:
        """The user's total, from a total T of the file."""
        shifted = f"T - {self.shift}" if self.shift else "T"
        if self.objective == "max":
            shifted = f"{self.shift} - T" if self.shift else "-T"
        if self.scale == 1:
            return shifted
        return f"({shifted}) / {self.scale}" if self.shift else f"{shifted} / {self.scale}"

    def unscaled(self, cost: Number) -> Number:
        exact = Fraction(cost) / self.scale * (1 if self.objective == "min" else -1)
        return int(exact) if exact.denominator == 1 else float(exact)


def as_converted(problem: Problem, bound: Number) -> Problem:
    """The problem as it was before `convert` wrote it, if its name says that it differed."""
    found = _STAND_IN.fullmatch(problem.name)
    if found:
        problem.name = found[1]
    problem = _in_original_units(problem, bound)
    if found and int(found[2]) == bound:  # or else someone has since set a bound of their own
        problem.ub = restored_bound(found[3])
    return problem


def _in_original_units(problem: Problem, bound: Number) -> Problem:
    found = _TAGGED.fullmatch(problem.name)
    if found is None:
        return problem
    units = Units("min" if found[2] == "min" else "max", 10 ** len(found[3]), int(found[4]))
    ub = None if math.isinf(bound) else usable_bound(units.unscaled(bound - units.shift))
    original = Problem(found[1], objective=units.objective, ub=ub)
    for variable in problem.variables:
        original.add_variable(variable.name, variable.values)
    sign = 1 if units.objective == "min" else -1
    for constraint in problem.constraints:
        barred = forbidden_in(constraint.costs)
        if units.scale == 1:
            costs = np.where(barred, constraint.costs, sign * constraint.costs)
        else:
            costs = np.where(barred, np.inf, sign * constraint.costs / units.scale)
        default = constraint.default
        default = default if default == math.inf else units.unscaled(default)
        original.insert(replace(constraint, costs=costs, default=default))
    if units.shift:
        constant = stored_cost(units.unscaled(-units.shift), units.objective)
        original.add_constraint("shift", [], [constant])
    original.places = problem.places
    original.warnings = [
        *problem.warnings,
        f"costs are in the units it was converted from: {units.formula()}, for toulbar2's total T",
    ]
    return original
