"""A problem in a few lines, for a terminal or a notebook."""

from collections.abc import Sequence
from typing import NamedTuple

from dcte.common.text import counted, first_few, html_block, html_table, html_text, shortened
from dcte.model.constraint import Constraint, Number, Objective
from dcte.model.rule import Rule
from dcte.model.variable import Variable

_LISTED = 6  # items of a list
_ROWS = 12  # of a table


class ProblemSummary(NamedTuple):
    name: str
    objective: Objective
    ub: Number | None
    variables: Sequence[Variable]
    constraints: Sequence[Constraint | Rule]
    agents: Sequence[str]

    def text(self) -> str:
        lists = {
            "variable": [variable.name for variable in self.variables],
            "constraint": [constraint.name for constraint in self.constraints],
            "agent": self.agents,
        }
        lines = [f"  {counted(len(n), what)}: {_few(n)}" for what, n in lists.items() if n]
        return "\n".join([self._title(), *lines])

    def html(self) -> str:
        variables = [
            (shortened(variable.name), _few(variable.values), shortened(variable.owner or ""))
            for variable in self.variables[:_ROWS]
        ]
        functions = [
            (
                shortened(constraint.name),
                _kind(constraint),
                _few([self.variables[v].name for v in constraint.scope]),
                shortened(constraint.owner or ""),
            )
            for constraint in self.constraints[:_ROWS]
        ]
        return html_block(
            f"<p><b>{html_text(self._title())}</b></p>",
            _table(("variable", "values", "owner"), variables, len(self.variables)),
            _table(("constraint", "kind", "variables", "owner"), functions, len(self.constraints)),
        )

    def _title(self) -> str:
        verb, better = ("minimise", "below") if self.objective == "min" else ("maximise", "above")
        bound = "" if self.ub is None else f", {better} {self.ub}"
        return f"{shortened(self.name)}: {verb}{bound}"


def _kind(constraint: Constraint | Rule) -> str:
    if isinstance(constraint, Constraint):
        return "table"
    penalties = constraint.penalties
    return ", ".join([constraint.kind, *(f"{key} {cost}" for key, cost in penalties.items())])


def _table(heads: Sequence[str], rows: Sequence[Sequence[str]], count: int) -> str:
    shown = f", the first {len(rows)} shown" if count > len(rows) else ""
    return f"<p>{counted(count, heads[0])}{shown}</p>{html_table(heads, rows) if rows else ''}"


def _few(items: Sequence[object]) -> str:
    return first_few(items, _LISTED, shortened)
