"""A result's marginals, solutions and steps in a few rows, for a terminal or a notebook's cell."""

import itertools
from collections.abc import Sequence

from dcte.common.text import counted, first_few, shortened
from dcte.common.units import show_bytes, show_cost, show_count
from dcte.model.result import Marginal, RunResult, Solution, StepOutcome

Rows = tuple[list[str], list[list[object]], range]  # headings, cells, and the columns of numbers

_VARIABLES = 40
_VALUES = 8
_SOLUTIONS = 20
_STEPS = 30
_NAMES = 6
_REST = "--json has all"


def facts(result: RunResult) -> list[tuple[str, str]]:
    lines = []
    if result.changes is not None:
        steps = counted(len(result.changes), "step")
        lines.append(
            ("changes", f"{steps}: the answer is the last one's, and the totals are of all")
        )
    if result.moved is not None and result.assignment:
        names = f": {_names(result.moved)}" if result.moved else ""
        lines.append(("moved", f"{len(result.moved):,} of {len(result.assignment):,}{names}"))
    if result.solutions is not None:
        proof = "none was missed" if result.solutions_complete else "some may be missing"
        lines.append(("solutions", f"{len(result.solutions):,}, and {proof}"))
    return lines


def listings(result: RunResult) -> list[Rows]:
    found = []
    if result.before_changes:
        found.append(_steps([result.before_changes, *(result.changes or ())]))
    if result.solutions:
        found.append(_solutions(result.solutions))
    if result.marginals and result.status != "infeasible":
        found.append(_marginals(result.marginals, result.objective))
    return found


def _names(names: Sequence[str]) -> str:
    return first_few(names, _NAMES, shortened)


def _steps(steps: Sequence[StepOutcome]) -> Rows:
    rows: list[list[object]] = [
        [
            f"{step.step} {shortened(step.name or '', 30)}".strip() if step.step else "at first",
            step.status,
            step.tree,
            show_cost(step.cost, "-"),
            show_count(len(step.moved)),
            show_count(step.messages),
            show_bytes(step.bytes),
        ]
        for step in steps
    ]
    if len(rows) > _STEPS + 1:
        rows[_STEPS // 2 : -_STEPS // 2] = [["…", *[""] * 6]]
    return ["step", "status", "tree", "cost", "moved", "messages", "bytes"], rows, range(3, 7)


def _solutions(solutions: Sequence[Solution]) -> Rows:
    best = solutions[0].assignment
    rows: list[list[object]] = []
    for rank, solution in enumerate(solutions[:_SOLUTIONS], 1):
        values = solution.assignment.items()
        other = [f"{shortened(x)}={shortened(value)}" for x, value in values if value != best[x]]
        rows.append([rank, show_cost(solution.cost), first_few(other, _NAMES)])
    if len(solutions) > _SOLUTIONS:
        rows.append(["…", "", f"{len(solutions) - _SOLUTIONS:,} more ({_REST}, and so has --csv)"])
    return ["solution", "cost", "where it differs from the first"], rows, range(2)


def _marginals(marginals: Sequence[Marginal], objective: str) -> Rows:
    def merit(marginal: Marginal) -> tuple[float, ...]:
        sign = 1 if objective == "min" else -1
        ends = (marginal.lower_bound, marginal.upper_bound)[::sign]
        return tuple(float("inf") if end is None else sign * end for end in ends)

    rows: list[list[object]] = []
    for variable, group in itertools.groupby(marginals, lambda marginal: marginal.variable):
        if len(rows) == _VARIABLES:
            rows.append(["…", f"({_REST})"])
            break
        choices = [f"{shortened(m.value)}: {total_of(m)}" for m in sorted(group, key=merit)]
        rows.append([shortened(variable), first_few(choices, _VALUES)])
    return ["variable", "the best total with each value"], rows, range(0)


def total_of(marginal: Marginal) -> str:
    lower, upper = marginal.lower_bound, marginal.upper_bound
    if not marginal.possible:
        return "impossible"
    if lower == upper:
        return show_cost(lower)
    if lower is None or upper is None:
        return f"at most {show_cost(upper)}" if lower is None else f"at least {show_cost(lower)}"
    return f"{show_cost(lower)} to {show_cost(upper)}"
