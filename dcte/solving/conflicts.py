"""Shrinks a set of constraints that cannot all hold, by solving without some of them."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from dcte.model.constraint import FORBIDDEN, Constraint, Number, forbidden_in
from dcte.model.problem import Problem
from dcte.model.result import RunResult
from dcte.model.rule import Rule

AnyConstraint = Constraint | Rule

_VALUES_TRIED = 64  # of a variable, when a solution is varied


def best_cost(problem: Problem, member: AnyConstraint) -> Number | None:
    """A constraint's best cost on its own, or None if it allows no tuple. A rule's is 0."""
    if isinstance(member, Rule):
        return 0
    best = min if problem.objective == "min" else max
    allowed = member.costs[~forbidden_in(member.costs)]
    costs = [allowed.min().item(), allowed.max().item()] if allowed.size else []
    size = math.prod(len(problem.variables[v].values) for v in member.scope)
    if member.tuples is not None and len(member.tuples) < size and member.default != math.inf:
        costs.append(member.default)
    return best(costs, default=None)


def hard_parts(problem: Problem) -> list[AnyConstraint]:
    """The constraints that forbid something, with every other cost made 0."""
    parts: list[AnyConstraint] = []
    for table in problem.constraints:
        forbidden = forbidden_in(table.costs)
        forbids_the_rest = table.tuples is not None and table.default == math.inf
        if forbids_the_rest or forbidden.any():
            costs = np.where(forbidden, FORBIDDEN, 0)
            parts.append(replace(table, costs=costs, default=math.inf if forbids_the_rest else 0))
    return parts + [rule for rule in problem.rules if rule.breach == math.inf]


def gains(problem: Problem) -> dict[str, Number]:
    """The best cost of each constraint that can improve the total."""
    sign = 1 if problem.objective == "min" else -1
    bests = ((table.name, best_cost(problem, table)) for table in problem.constraints)
    return {name: best for name, best in bests if best is not None and sign * best < 0}


class ConflictSearch:
    """Shrinks `members`, an unsatisfiable set of constraints, to a minimal one by deletion.

    A constraint that is left out still gives its gain, if it is in `gains`. Otherwise leaving it
    out could make the bound `ub` harder to beat, and no set would be minimal.
    """

    def __init__(
        self,
        problem: Problem,
        members: Sequence[AnyConstraint],
        solve: Callable[[Problem], RunResult],
        ub: Number | None = None,
        gains: dict[str, Number] | None = None,
    ) -> None:
        self.members = list(members)
        self.undecided: RunResult | None = None  # the run that left a member in doubt, if one did
        self._problem = problem
        self._solve = solve
        self._ub = ub
        self._gains = gains or {}
        self._needed: set[AnyConstraint] = set()

    def solved(self, members: Sequence[AnyConstraint]) -> RunResult:
        """A run on these constraints and their variables alone, with no owners."""
        whole = self._problem
        part = Problem(objective=whole.objective, ub=self._ub)
        used = sorted({variable for member in members for variable in member.scope})
        place = {variable: index for index, variable in enumerate(used)}
        for variable in used:
            part.add_variable(whole.variables[variable].name, whole.variables[variable].values)
        for member in members:
            part.insert(replace(member, scope=tuple(place[v] for v in member.scope), owner=None))
        for name in sorted(self._gains.keys() - {member.name for member in members}):
            part.insert(Constraint(name, (), np.array(self._gains[name])))
        return self._solve(part)

    def shrink(self) -> None:
        """Try deleting blocks of members, halving the block size down to one."""
        size = len(self.members)
        while size:
            size = (size + 1) // 2
            doubtful = [member for member in self.members if member not in self._needed]
            for start in range(0, len(doubtful), size):
                if dropped := set(doubtful[start : start + size]) - self._needed:
                    self._try_without(dropped, final=size == 1)
            size = size if size > 1 else 0

    def _try_without(self, dropped: set[AnyConstraint], final: bool) -> None:
        rest = [member for member in self.members if member not in dropped]
        result = self.solved(rest)
        if result.status == "infeasible":
            self.members = rest
        elif result.assignment is None:
            self.undecided = result if final else self.undecided
        elif self._ub is None:
            values = [0] * len(self._problem.variables)
            for name, value in result.assignment.items():
                values[self._problem.variable_index(name)] = self._problem.value_index(name, value)
            first, *others = [m for m in self.members if m in dropped and _breaks(values, m)]
            if others:
                self._try_without({first}, final=False)
            else:
                self._learn_from(values, first)
        elif len(dropped) == 1:
            self._needed |= dropped

    def _learn_from(self, values: list[int], needed: AnyConstraint) -> None:
        """A member is needed if an assignment breaks it alone.

        Changing one value often breaks just one other member instead, which is then needed too
        (model rotation). That spares a run for each link of a long chain.
        """
        touching = defaultdict(list)
        for member in self.members:
            for variable in member.scope:
                touching[variable].append(member)
        self._needed.add(needed)
        pending = [(values, needed)]
        while pending:
            values, member = pending.pop()
            for variable in member.scope:
                if self._needed.issuperset(touching[variable]):
                    continue
                varied = values.copy()
                for value in range(
                    min(_VALUES_TRIED, len(self._problem.variables[variable].values))
                ):
                    varied[variable] = value
                    broken = [other for other in touching[variable] if _breaks(varied, other)]
                    if len(broken) == 1 and broken[0] not in self._needed:
                        self._needed.add(broken[0])
                        pending.append((varied.copy(), broken[0]))


def _breaks(values: Sequence[int], member: AnyConstraint) -> bool:
    return member.cost_at([values[variable] for variable in member.scope]) == math.inf
