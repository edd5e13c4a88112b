"""Writes toulbar2's .wcsp, which has only numbered variables and whole costs to minimise."""

import re
from collections.abc import Iterator

from dcte.common.text import first_few
from dcte.formats.fixed_point import FixedPoint
from dcte.formats.wcsp_units import Units
from dcte.formats.writing import as_listing, is_numbered, left_out
from dcte.model.problem import Problem


def write_wcsp(problem: Problem, notes: list[str]) -> Iterator[str]:
    """The file's lines. What changed is added to `notes`."""
    fixed = FixedPoint(problem)
    units = Units(problem.objective, 10**fixed.decimals, -sum(fixed.floors))
    name = re.sub(r"[^\w.-]+", "_", problem.name) or "problem"
    if units != Units():
        name += units.tag()
        notes.append(
            ".wcsp only minimises whole costs from 0 up: a total T in another solver is "
            f"{units.formula()} in this problem's units, to which dcte reads the file back"
        )
    bound = fixed.bound + units.shift
    if meant := fixed.meant_bound():
        name += f"@dcte,top={bound},ub={meant}"
    notes += [*fixed.notes, *_renumbered(problem), *left_out(problem, ".wcsp", agents=True)]

    sizes = [len(variable.values) for variable in problem.variables]
    yield f"{name} {len(sizes)} {max(sizes, default=0)} {len(problem.constraints)} {bound}"
    yield " ".join(map(str, sizes))
    for constraint, floor in zip(problem.constraints, fixed.floors, strict=True):
        rows, costs, default = as_listing(constraint)
        scope = constraint.scope
        opening = [len(scope), *scope, *fixed.written(default, floor, bound), len(rows)]
        yield " ".join(map(str, opening))
        for row, cost in zip(rows.tolist(), fixed.written(costs, floor, bound), strict=True):
            yield f"{' '.join(map(str, row))} {cost}"


def _renumbered(problem: Problem) -> Iterator[str]:
    variables = problem.variables
    if renamed := [f"{v.name} is x{n}" for n, v in enumerate(variables) if v.name != f"x{n}"]:
        names = first_few(renamed)
        yield f".wcsp has no names, so variables and constraints go by position: {names}"
    if changed := [v.name for v in variables if not is_numbered(v.values)]:
        yield f"values are numbered from 0, in the order of their domain, for {first_few(changed)}"
