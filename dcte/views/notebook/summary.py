"""A result or a plan in a few lines, as text or as HTML. Neither grows with the problem."""

import html
import itertools
from collections.abc import Iterable, Sequence
from typing import Any

from dcte.common.text import printable
from dcte.common.units import show_bytes, show_count
from dcte.model.result import Result, UserCost

_VALUES_IN_TEXT = 8
_VALUES_IN_HTML = 24
_LONGEST_NAME = 40
_LONGEST_REASON = 400
# The two classes keep a notebook from setting a name with dollar signs as mathematics.
_OPENING = '<div class="tex2jax_ignore mathjax_ignore">'


def show_cost(cost: UserCost) -> str:
    if cost is None:
        return "?"
    return str(cost) if isinstance(cost, int) else f"{cost:.12g}"


def summary_text(result: Result) -> str:
    lines = _facts(result)
    if result.assignment:
        lines.insert(0, ("values", _values(result, _VALUES_IN_TEXT)))
    return "\n".join([_title(result), *(f"  {label}: {text}" for label, text in lines)])


def summary_html(result: Result) -> str:
    parts = [f"<p><b>{as_text(_title(result))}</b></p>", table((), _facts(result))]
    if result.assignment:
        owners = {name: load.agent for load in result.agents for name in load.values}
        first = itertools.islice(result.assignment.items(), _VALUES_IN_HTML)
        rows = [(_cut(name), _cut(value), _cut(owners.get(name, ""))) for name, value in first]
        parts.append(table(("variable", "value", "agent"), rows))
        if (more := len(result.assignment) - len(rows)) > 0:
            parts.append(f"<p>and {more:,} more, in <code>.assignment</code></p>")
    return f"{_OPENING}{''.join(parts)}</div>"


def plan_text(plan: Any) -> str:
    """`plan` is what `dcte.plan` returns."""
    return "\n".join(f"{label}: {text}" for label, text in _plan_facts(plan))


def plan_html(plan: Any) -> str:
    largest = sorted(plan.messages, key=lambda message: -message.tuples)[:_VALUES_IN_TEXT]
    rows = [
        (_cut(m.sender), _cut(m.receiver), _cut(", ".join(m.separator)), show_count(m.tuples))
        for m in largest
    ]
    heads = ("largest messages, from", "to", "variables", "tuples")
    return f"{_OPENING}{table((), _plan_facts(plan))}{table(heads, rows) if rows else ''}</div>"


def _plan_facts(plan: Any) -> list[tuple[str, str]]:
    widest = max((len(edge.separator) for edge in plan.tree.edges), default=0)
    sent = f"{len(plan.messages):,} messages, {show_count(plan.tuples)} tuples"
    return [
        ("tree", f"{plan.tree.formation}, {len(plan.tree.clusters):,} agents"),
        ("widest separator", str(widest)),
        ("an exact pass", f"{sent}, {show_bytes(plan.memory)}"),
        ("fits the limits", f"no: {_cut(plan.reason, _LONGEST_REASON)}" if plan.reason else "yes"),
    ]


def table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def row(tag: str, cells: Sequence[object]) -> str:
        spelt = (f'<{tag} style="text-align:left">{as_text(cell)}</{tag}>' for cell in cells)
        return f"<tr>{''.join(spelt)}</tr>" if cells else ""

    return f"<table>{row('th', heads)}{''.join(row('td', cells) for cells in rows)}</table>"


def as_text(value: object) -> str:
    return html.escape(printable(value)).replace("$", "<span>$</span>")


def _title(result: Result) -> str:
    measure = "cost" if result.objective == "min" else "utility"
    found = "" if result.cost is None else f", {measure} {show_cost(result.cost)}"
    return f"{result.status}{found}"


def _facts(result: Result) -> list[tuple[str, str]]:
    totals = result.totals
    facts = []
    bounds = result.lower_bound, result.upper_bound
    if result.status in ("feasible", "unknown") and bounds != (None, None):
        facts.append(("bounds", " to ".join(map(show_cost, bounds))))
    if result.reason:
        facts.append(("why", _cut(result.reason, _LONGEST_REASON)))
    if result.status == "infeasible":
        facts.append(("next", "dcte.explain(problem) names the constraints that conflict"))
    agents = f"{len(result.agents):,} agent{'s' * (len(result.agents) != 1)}"
    sent = f"{show_count(totals.messages)} messages, {show_count(totals.tuples)} tuples"
    return [
        *facts,
        ("run", f"{_cut(result.algorithm)}, {agents}, {totals.seconds:.2f} s"),
        ("sent", f"{sent}, {show_bytes(totals.bytes)}"),
    ]


def _values(result: Result, most: int) -> str:
    assignment = result.assignment or {}
    first = itertools.islice(assignment.items(), most)
    more = f" and {len(assignment) - most:,} more" if len(assignment) > most else ""
    return ", ".join(f"{_cut(name)}={_cut(value)}" for name, value in first) + more


def _cut(item: object, longest: int = _LONGEST_NAME) -> str:
    text = printable(item)
    return text if len(text) <= longest else f"{text[: longest - 3]}..."
