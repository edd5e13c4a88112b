"""What a log says of the problem: its names and scopes, and what each change did to them."""

import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple

from dcte.model.constraint import Constraint
from dcte.model.problem import Problem
from dcte.model.rule import Rule

_LISTED_VALUES = 100


class Outlined(NamedTuple):
    problem: Problem
    agents: Sequence[str]
    owners: Sequence[str]  # of the variables, unless the agents were never settled

    def outline(self) -> dict[str, Any]:
        return {
            "name": self.problem.name,
            "objective": self.problem.objective,
            "fingerprint": _fingerprint(self.problem),
            "variables": [self._variable(x) for x in range(len(self.problem.variables))],
            "constraints": [self._constraint(each) for each in self.problem.all_constraints],
        }

    def since(self, before: "Outlined") -> dict[str, Any]:
        """What was added or replaced, as in the outline, and the names of what was removed."""
        variables = {v.name: (v.values, v.owner) for v in before.problem.variables}
        constraints = {c.name: before._content(c) for c in before.problem.all_constraints}
        agents, staying = set(before.agents), set(self.agents)
        return {
            "variables": [
                self._variable(x)
                for x, v in enumerate(self.problem.variables)
                if variables.pop(v.name, None) != (v.values, v.owner)
            ],
            "constraints": [
                self._constraint(each)
                for each in self.problem.all_constraints
                if constraints.pop(each.name, None) != self._content(each)
            ],
            "agents": [agent for agent in self.agents if agent not in agents],
            "removed": {
                "variables": list(variables),
                "constraints": list(constraints),
                "agents": [agent for agent in before.agents if agent not in staying],
            },
        }

    def _variable(self, index: int) -> dict[str, Any]:
        variable = self.problem.variables[index]
        size = len(variable.values)
        listed = {"values": list(variable.values)} if size <= _LISTED_VALUES else {}
        owner = {"owner": self.owners[index]} if self.owners else {}
        return {"name": variable.name, "size": size, **listed, **owner}

    def _constraint(self, constraint: Constraint | Rule) -> dict[str, Any]:
        names = [self.problem.variables[x].name for x in constraint.scope]
        owner = {} if constraint.owner is None else {"owner": constraint.owner}
        return {"name": constraint.name, "variables": names, **owner}

    def _content(self, constraint: Constraint | Rule) -> tuple[object, ...]:
        stated = self._constraint(constraint)
        if isinstance(constraint, Rule):
            kind, _, *terms = constraint.terms
            return stated, kind, terms
        arrays = (array for array in (constraint.costs, constraint.tuples) if array is not None)
        return stated, constraint.default, [hash(array.tobytes()) for array in arrays]


def _fingerprint(problem: Problem) -> str:
    digest = hashlib.sha256(problem.objective.encode())
    digest.update(ascii([(v.name, v.values) for v in problem.variables]).encode())
    for constraint in problem.constraints:
        digest.update(ascii((constraint.scope, constraint.default)).encode())
        for array in (constraint.costs, constraint.tuples):
            digest.update(b"" if array is None else array.tobytes())
    for rule in problem.rules:
        digest.update(ascii(rule.terms).encode())
    return digest.hexdigest()[:16]
