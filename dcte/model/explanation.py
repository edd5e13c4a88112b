"""What `explain` returns."""

import json
from collections.abc import Sequence
from typing import Any, Literal

from pydantic import Field

from dcte.common.columns import aligned
from dcte.common.limits import StoppedBy
from dcte.common.text import first_few, printable
from dcte.common.units import show_cost
from dcte.model.result import Record, Status, UserCost, Values

_ROWS = 20
_LISTED = 4


class Involved(Record):
    """A constraint that is in the conflict, or that adds to the solution's total."""

    name: str
    owner: str | None
    agents: list[str]  # its owner, or else the owners of its variables
    file: str | None
    line: int | None
    variables: list[str]
    cost: UserCost = None
    best: UserCost = None  # the best cost that the constraint can have on its own


class Payment(Record):
    agent: str | None  # None stands for the constraints that belong to no agent
    cost: int | float


class Explanation(Record):
    status: Status
    stopped_by: StoppedBy | None
    reason: str | None  # why the solution may not be optimal or the conflict minimal
    objective: Literal["min", "max"]
    cost: UserCost = None
    assignment: Values | None = None
    conflict: list[str] | None = None
    minimal: bool | None = None  # whether each constraint of the conflict was shown to be needed
    ub: UserCost = None  # the bound, if the conflict depends on it
    constraints: list[Involved] = Field(default_factory=list)
    agents: list[Payment] = Field(default_factory=list)

    def to_json(self) -> str:
        return json.dumps(self.model_dump(mode="json"))

    def __repr__(self) -> str:
        found = (
            f"cost {self.cost}" if self.conflict is None else f"{len(self.conflict)} in conflict"
        )
        return f"<Explanation {self.status}: {found}>"

    def __str__(self) -> str:
        blocks = ["\n".join(map(printable, self.sentences()))]
        blocks += ["\n".join(aligned(rows, numeric)) for rows, numeric in self.tables()]
        return "\n\n".join(blocks)

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        """What a notebook shows."""
        printer.text(str(self))

    def sentences(self) -> list[str]:
        if self.conflict is not None:
            return ["infeasible", *self._of_the_conflict(len(self.conflict))]
        if self.assignment is None:
            return [f"{self.status}: there is nothing to explain, since {self.reason}"]
        lines = [f"{self.status}, {self._measure} {show_cost(self.cost)}"]
        if self.status != "optimal":
            lines.append(
                f"This is the best solution found, and may not be the best: {self.reason}."
            )
        if not self.constraints:
            lines.append("No constraint adds anything to the total.")
        if len(self.constraints) > _ROWS or len(self.agents) > _ROWS:
            lines.append(f"Below are the first {_ROWS}. The JSON lists them all.")
        return lines

    def _of_the_conflict(self, count: int) -> list[str]:
        beaten = f"a total {'below' if self.objective == 'min' else 'above'} {self.ub}"
        if not count:
            return [f"Even with every constraint at its best, there is no {beaten[2:]}."]
        if self.ub is not None:
            these = "This constraint allows" if count == 1 else f"These {count:,} constraints allow"
            first = f"{these} no {beaten[2:]}, whatever the others give."
        elif count == 1:
            first = "This constraint can never hold."
        else:
            first = f"These {count:,} constraints cannot all hold."
        if not self.minimal:
            return [first, f"The set may not be minimal: {self.reason}."]
        return [first] if count == 1 else [first, "Without any one of them, the rest can."]

    @property
    def _measure(self) -> str:
        return "cost" if self.objective == "min" else "utility"

    def tables(self) -> list[tuple[list[Sequence[object]], range]]:
        """Each table's rows, headings first, and which of its columns are numbers."""
        if not self.constraints:
            return []
        if self.conflict is not None:
            rows = [
                (c.name, _few(c.agents), _place(c), _few(c.variables)) for c in self.constraints
            ]
            return [([("constraint", "owner", "line", "variables"), *rows], range(0))]
        values = self.assignment or {}
        paying: list[Sequence[object]] = [
            (
                c.name,
                show_cost(c.cost),
                show_cost(c.best),
                _few(c.agents),
                _place(c),
                _few([f"{v}={printable(values[v])}" for v in c.variables]),
            )
            for c in self.constraints[:_ROWS]
        ]
        heads = ("constraint", self._measure, "at best", "owner", "line", "values")
        tables = [([heads, *paying], range(1, 3))]
        if any(share.agent is not None for share in self.agents):
            shares = [(s.agent or "(no agent)", show_cost(s.cost)) for s in self.agents]
            tables.append(([("agent", self._measure), *shares[:_ROWS]], range(1, 2)))
        return tables


def _few(names: Sequence[str]) -> str:
    return first_few(names, _LISTED) or "-"


def _place(constraint: Involved) -> str:
    parts = [part for part in (constraint.file, constraint.line) if part is not None]
    return ":".join(map(str, parts)) or "-"
