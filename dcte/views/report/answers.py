"""A result's marginals, solutions and steps as the page stores them. See assets/answers.js."""

from decimal import Decimal
from itertools import groupby
from typing import Any

from dcte.common.text import printable
from dcte.common.units import show_cost
from dcte.logs.settings import as_text
from dcte.model.events import LoggedResult
from dcte.model.result import Marginal, Solution, StepOutcome, UserCost
from dcte.views.report.shapes import NameTable

MAX_CHOICES = 20_000
MAX_SOLUTIONS = 1000
MAX_NAMES = 20  # of the variables that differ in one solution, or that moved in one step


def cost_text(cost: float | None) -> str | None:
    """Costs reach the page as text: JavaScript would round a whole one above 2^53."""
    return None if cost is None else str(cost)


def answers(outcome: LoggedResult, objective: str, names: NameTable) -> dict[str, Any]:
    has_choices = outcome.marginals and outcome.status != "infeasible"
    return {
        "moved": None if outcome.moved is None else _few(outcome.moved, names),
        "choices": _choices(outcome, objective, names) if has_choices else None,
        "solutions": None if outcome.solutions is None else _solutions(outcome, names),
    }


def step_outcome(step: StepOutcome, names: NameTable) -> dict[str, Any]:
    return {
        **step.model_dump(include={"status", "tree", "messages", "bytes"}),
        "reason": step.reason and printable(step.reason),
        "cost": cost_text(step.cost),
        "moved": _few(step.moved, names),
    }


def _few(variables: list[str], names: NameTable) -> dict[str, Any]:
    return {"count": len(variables), "first": names.each(variables[:MAX_NAMES])}


def _choices(outcome: LoggedResult, objective: str, names: NameTable) -> dict[str, Any]:
    """The first variables in the problem's order, each with its best values first."""
    marginals, chosen = outcome.marginals or [], outcome.assignment or {}
    sign = 1 if objective == "min" else -1

    def merit(marginal: Marginal) -> list[float]:
        ends = (marginal.lower_bound, marginal.upper_bound)[::sign]
        return [not marginal.possible, *(float("inf") if e is None else sign * e for e in ends)]

    def excess(total: UserCost) -> str | None:
        if total is None or outcome.cost is None:
            return None
        exact = sign * (Decimal(str(total)) - Decimal(str(outcome.cost)))  # 0.3 - 0.1 is 0.2
        return show_cost(int(exact) if exact.is_finite() and exact == int(exact) else float(exact))

    rows: list[list[Any]] = []
    for variable, group in groupby(marginals, lambda marginal: marginal.variable):
        if len(rows) == MAX_CHOICES:
            break
        for each in sorted(group, key=merit)[: MAX_CHOICES - len(rows)]:
            bounds = each.lower_bound, each.upper_bound
            rows.append(
                [
                    *names.each((variable, as_text(each.value))),
                    chosen.get(variable) == each.value,
                    each.possible,
                    [*map(cost_text, bounds)],
                    [*map(excess, bounds[::sign])],
                ]
            )
    return {"count": len(marginals), "rows": rows}


def _solutions(outcome: LoggedResult, names: NameTable) -> dict[str, Any]:
    solutions = outcome.solutions or []

    def row(solution: Solution) -> list[Any]:
        best = solutions[0].assignment
        other = [(x, value) for x, value in solution.assignment.items() if value != best.get(x)]
        shown = [names.each((x, as_text(value))) for x, value in other[:MAX_NAMES]]
        return [cost_text(solution.cost), len(other), shown]

    return {
        "count": len(solutions),
        "complete": bool(outcome.solutions_complete),
        "rows": [row(solution) for solution in solutions[:MAX_SOLUTIONS]],
    }
