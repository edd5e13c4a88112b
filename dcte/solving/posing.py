"""The problem as the options pose it: with values fixed, a start, and a price on leaving that.

Each becomes part of the problem, so every algorithm heeds it: a starting value, or a table on one
variable, called `fix[x]` or `change[x]`.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dcte.common.errors import InputError, did_you_mean
from dcte.common.text import csv_cell, first_few, printable, shown
from dcte.formats.assignments import Given, read_assignment
from dcte.model.constraint import Constraint, Number, stored_costs
from dcte.model.options import Options
from dcte.model.problem import Problem
from dcte.model.result import Values
from dcte.model.variable import DomainValue, Variable

_ADDED = re.compile(r"(fix|change)\[.*\]_*", re.DOTALL)


class Posed(NamedTuple):
    problem: Problem
    start: Values | None = None  # it may hold values that are no longer allowed
    fixed: Mapping[int, int] = {}

    def moved(self, assignment: Values | None) -> list[str]:
        start = self.start or {}
        return [x for x, value in (assignment or {}).items() if start.get(x, value) != value]

    def conditioned(self) -> Problem:
        """The same, with the fixed variables taken out of other tables, which narrows a tree."""
        if not self.fixed:
            return self.problem
        tables = (_given(table, self.fixed) for table in self.problem.constraints)
        return self.problem.with_constraints([*tables, *self.problem.rules])


def is_added(function: str) -> bool:
    return bool(_ADDED.fullmatch(function))


def posed(problem: Problem, fixed: Values, start: Values | None, change_cost: Number = 0) -> Posed:
    """Names that the problem lacks are passed over, since another step may have them."""
    if not (fixed or start):
        return Posed(problem, start)
    result = problem.with_constraints(problem.all_constraints)
    names = {constraint.name for constraint in problem.all_constraints}
    sign = 1 if problem.objective == "min" else -1
    holders = _holders(problem)
    indices = {}

    def add(kind: str, x: int, index: int | None, otherwise: Number) -> None:
        name = f"{kind}[{problem.variables[x].name}]"
        while name in names:
            name += "_"
        costs = np.full(len(problem.variables[x].values), sign * otherwise)
        if index is not None:
            costs[index] = 0
        result.insert(
            Constraint(name, (x,), stored_costs(costs, problem.objective), owner=holders[x])
        )

    for x, variable in enumerate(problem.variables):
        name, initial = variable.name, variable.initial
        if start and name in start:
            initial = _place(variable, Given(start[name]))
            if change_cost:
                add("change", x, initial, change_cost)
        if name in fixed:
            initial = indices[x] = problem.value_index(name, fixed[name])
            add("fix", x, initial, math.inf)
        if initial != variable.initial:
            result.variables[x] = replace(variable, initial=initial)
    return Posed(result, start, indices)


def _holders(problem: Problem) -> list[str | None]:
    """Who owns a table that is added on a variable. That must not change the agents or the tree."""
    constraints = problem.all_constraints
    if not constraints or any(constraint.owner is None for constraint in constraints):
        return [None] * len(problem.variables)
    rank = {agent: place for place, agent in enumerate(problem.agents)}
    first: dict[int, str | None] = {}
    for constraint in sorted(constraints, key=lambda constraint: -rank[constraint.owner or ""]):
        first.update(dict.fromkeys(constraint.scope, constraint.owner))
    variables = enumerate(problem.variables)
    return [variable.owner or first.get(x, problem.agents[0]) for x, variable in variables]


def _given(table: Constraint, fixed: Mapping[int, int]) -> Constraint:
    if len(table.scope) < 2 or fixed.keys().isdisjoint(table.scope):
        return table
    free = [place for place, x in enumerate(table.scope) if x not in fixed]
    scope = tuple(table.scope[place] for place in free)
    if table.tuples is None:
        index = tuple(fixed.get(x, slice(None)) for x in table.scope)
        return replace(table, scope=scope, costs=np.array(table.costs[index], order="C"))
    held = [place for place, x in enumerate(table.scope) if x in fixed]
    rows = (table.tuples[:, held] == [fixed[table.scope[place]] for place in held]).all(axis=1)
    return replace(table, scope=scope, costs=table.costs[rows], tuples=table.tuples[rows][:, free])


def fixed_values(given: Mapping[str, Any] | Sequence[str], steps: Sequence[Problem]) -> Values:
    """`--fix`, checked against the problem at each of its steps."""
    known = {variable.name for problem in steps for variable in problem.variables}
    pairs = (
        [(name, Given(value)) for name, value in given.items()]
        if isinstance(given, Mapping)
        else [_split(text, known) for text in given]
    )
    fixed: Values = {}
    for name, value in pairs:
        if name not in known:
            raise InputError(f"--fix: unknown variable {shown(name)}{did_you_mean(name, known)}")
        for step, problem in enumerate(steps):
            for variable in (v for v in problem.variables if v.name == name):
                if (index := _place(variable, value)) is None:
                    hint = did_you_mean(value.value, variable.values[:1000])
                    cause = f"{shown(value.value)} is not a value of {shown(name)}"
                    raise InputError(f"--fix: {cause}{f' after step {step}' * bool(step)}{hint}")
                if fixed.setdefault(name, variable.values[index]) != variable.values[index]:
                    raise InputError(f"--fix gives {shown(name)} two values")
    return fixed


def _split(text: str, names: set[str]) -> tuple[str, Given]:
    """At the first = that follows a variable's name, since both sides may hold one."""
    cuts = [found.start() for found in re.finditer("=", text)]
    cut = next((cut for cut in cuts if text[:cut].strip() in names), cuts[0])
    return text[:cut].strip(), Given(text[cut + 1 :].strip(), bare=True)


def start_of(options: Options, problem: Problem) -> tuple[Values | None, list[str]]:
    """The values of `--start`, or for `--change-cost` the file's own, and what to warn of."""
    source, variables = options.start, problem.variables
    if source is None:
        initial = {v.name: v.values[v.initial] for v in variables if v.initial is not None}
        return (initial or None) if options.change_cost is not None else None, []
    file = source if isinstance(source, Path) else None
    if isinstance(source, Path):
        given = read_assignment(source, problem)
    else:
        given = {name: Given(value) for name, value in source.items()}
    start: Values = {}
    new, invalid = [], []
    for variable in variables:
        name = variable.name
        value = given.pop(name, None) or given.pop(str(csv_cell(name)), None)
        if value is None:
            new.append(name)
        elif (index := _place(variable, value)) is None:
            start[name] = value.value
            invalid.append(f"{name}={printable(value.value)}")
        else:
            start[name] = variable.values[index]
    if given and not start:
        raise InputError(f"the start names none of the variables: {_few(list(given))}", file)
    doubts = [
        (list(given), "the start has names that are no variables, which are ignored"),
        (new, "the start has no value for these variables, which are free"),
        (invalid, "the start has values that are not in their domains, which will move"),
    ]
    place = f"{file}: " if file else ""
    return start, [f"{place}{text}: {_few(names)}" for names, text in doubts if names]


def _few(names: Sequence[str]) -> str:
    return first_few(names, 10, shown)


def _place(variable: Variable, given: Given) -> int | None:
    """Where the value is in the variable's domain. Text may be a cell that `--csv` wrote."""
    from dcte.formats.scenario.scalars import plain_value

    readings = [value := given.value]
    if isinstance(value, str):
        plain, decimal = plain_value(value), plain_value(value.replace(",", "."))
        readings = [plain, value] if given.bare and str(plain) == value else [value, plain]
        # A decimal comma, as some spreadsheets save. In 1,000 it may group thousands instead.
        readings += [decimal] * (isinstance(decimal, float) and bool(decimal % 1))
    values = variable.values
    if isinstance(values, range):
        whole = (int(each) for each in readings if not isinstance(each, str) and each % 1 == 0)
        return next((values.index(each) for each in whole if each in values), None)
    places = _places(tuple(values))
    return next((places[each] for each in readings if each in places), None)


@lru_cache(maxsize=64)
def _places(values: tuple[DomainValue, ...]) -> dict[object, int]:
    cells = {csv_cell(value): place for place, value in enumerate(values)}
    return cells | {value: place for place, value in enumerate(values)}
