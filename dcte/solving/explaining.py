"""`explain`: why a problem has no solution, or else who pays for the one that it has."""

import math
from collections import defaultdict
from fractions import Fraction
from typing import Any

from dcte.common.files import StrPath
from dcte.common.limits import StoppedError
from dcte.model.constraint import Number
from dcte.model.explanation import Explanation, Involved, Payment
from dcte.model.options import Trait, options_with
from dcte.model.problem import Problem
from dcte.model.result import RunResult
from dcte.model.rule import exact
from dcte.solving.api import new_run
from dcte.solving.conflicts import AnyConstraint, ConflictSearch, best_cost, gains, hard_parts
from dcte.solving.run import Run, complete


def explain(problem: Problem | StrPath, **options: Any) -> Explanation:
    """Solve with the options of `solve`, and explain the outcome.

    An infeasible problem gets a minimal set of constraints that conflict. The limits hold for all
    the runs that this takes together; if one cuts the search short, `minimal` is False.
    """
    run = new_run(problem, options)
    run.warn(run.warnings)
    result = complete(run)
    run.warn(run.outputs.errors)
    outcome = result.model_dump(include={"status", "stopped_by", "reason", "objective"})
    if result.assignment is not None:
        paid = _payments(run.problem, result.assignment)
        return Explanation(**outcome, cost=result.cost, assignment=result.assignment, **paid)
    return Explanation(**outcome | _Inquiry(run, result).findings())


class _Inquiry:
    """Runs `auto` on parts of the problem, within what the first run left of the limits."""

    def __init__(self, run: Run, result: RunResult) -> None:
        self._run, self._problem = run, run.problem
        self._bytes = result.totals.bytes
        self._result = result
        ub = run.problem.ub if run.options.ub is None else run.options.ub
        self._ub = None if ub == (math.inf if result.objective == "min" else -math.inf) else ub
        # The smallest set so far that is known to be infeasible, and whether that relies on `ub`.
        self._search: ConflictSearch | None = None
        self._needs_bound = self._ub is not None

    def findings(self) -> dict[str, Any]:
        if self._result.stopped_by and self._result.status != "infeasible":
            return {}
        stopped_by, reason = None, None
        try:
            self._narrow()
            if self._search and (doubt := self._search.undecided):
                stopped_by, reason = doubt.stopped_by, doubt.reason
        except StoppedError as stop:
            stopped_by, reason = stop.limit, stop.reason
        except KeyboardInterrupt:
            stopped_by, reason = "interrupt", "the search was interrupted"
        if self._search is None:
            return {"stopped_by": stopped_by, "reason": reason} if stopped_by else {}
        involved = [_involved(self._problem, member) for member in self._search.members]
        involved.sort(key=lambda c: (c.file or "", c.line or 0))
        return {
            "status": "infeasible",
            "stopped_by": stopped_by,
            "reason": reason,
            "conflict": [constraint.name for constraint in involved],
            "minimal": reason is None,
            "ub": self._ub if self._needs_bound else None,
            "constraints": involved,
        }

    def _narrow(self) -> None:
        """Find a minimal conflict: among the hard constraints if possible, or else under `ub`."""
        problem, ub = self._problem, self._ub
        hard = ConflictSearch(problem, hard_parts(problem), self._solve)
        helpers = {} if ub is None else gains(problem)
        whole = ConflictSearch(problem, problem.all_constraints, self._solve, ub, helpers)
        if self._result.status == "infeasible":
            self._search = hard if ub is None else whole
        if self._search is not hard and hard.solved(hard.members).status == "infeasible":
            self._search, self._needs_bound = hard, False
        if self._search is None and ub is not None:  # a local algorithm proves nothing
            self._search = whole if whole.solved(whole.members).status == "infeasible" else None
        if self._search is None:
            return
        self._search.shrink()
        if self._search is hard and ub is not None and not helpers:  # with `ub`, fewer may conflict
            names = {member.name for member in hard.members}
            whole.members = [member for member in whole.members if member.name in names]
            self._search = whole
            try:
                whole.shrink()
            finally:
                self._needs_bound = len(whole.members) < len(names)

    def _solve(self, part: Problem) -> RunResult:
        options, budget = self._run.options, self._run.budget
        budget.check()
        limits = options.model_dump(include=set(options_with(Trait.EACH_RUN)))
        if options.time_limit is not None:
            limits["time_limit"] = max(1e-3, options.time_limit - self._run.elapsed())
        if options.max_bytes is not None:
            limits["max_bytes"] = max(1, options.max_bytes - self._bytes)
        result = complete(Run(part, limits))
        self._bytes += result.totals.bytes
        if result.stopped_by in ("interrupt", "bytes"):
            cause = "was interrupted" if result.stopped_by == "interrupt" else "ran out of bytes"
            budget.stop(result.stopped_by, f"the search {cause}")
        if result.stopped_by == "interrupt" or result.status == "unknown":
            budget.check()
        return result


def _involved(problem: Problem, member: AnyConstraint, **costs: Number | None) -> Involved:
    variables = [problem.variables[v] for v in member.scope]
    owners = [v.owner for v in variables] if member.owner is None else [member.owner]
    file, line = problem.place_of(member.name)
    return Involved(
        name=member.name,
        owner=member.owner,
        agents=[owner for owner in dict.fromkeys(owners) if owner is not None],
        file=file,
        line=line,
        variables=[variable.name for variable in variables],
        **costs,
    )


def _payments(problem: Problem, assignment: dict[str, Any]) -> dict[str, Any]:
    """A constraint with no owner is shared equally by the owners of its variables."""
    indices = [problem.value_index(v.name, assignment[v.name]) for v in problem.variables]
    constraints = []
    shares: dict[str | None, Fraction] = defaultdict(Fraction)
    for member in problem.all_constraints:
        cost = member.cost_at([indices[variable] for variable in member.scope])
        # Under max, a constraint that gives nothing may be just where utility is lost.
        best = best_cost(problem, member) if cost or problem.objective == "max" else 0
        if cost or best:
            constraints.append(involved := _involved(problem, member, cost=cost, best=best))
            payers: list[str | None] = [*involved.agents] or [None]
            for agent in payers:
                shares[agent] += Fraction(exact(cost), len(payers))
    constraints.sort(key=lambda constraint: -abs(constraint.cost or 0))
    agents = [
        Payment(agent=agent, cost=int(cost) if cost.denominator == 1 else float(cost))
        for agent, cost in sorted(shares.items(), key=lambda share: -abs(share[1]))
    ]
    return {"constraints": constraints, "agents": agents}
