"""A result or a plan in a few lines, as text or as HTML. Neither grows with the problem."""

import itertools
from typing import Any

from dcte.common.text import counted, first_few, html_block, html_table, html_text, shortened
from dcte.common.units import show_bytes, show_cost, show_count
from dcte.model.result import RunResult
from dcte.views.answers import facts as answer_facts
from dcte.views.answers import listings

_VALUES_IN_TEXT = 8
_VALUES_IN_HTML = 24
_LONGEST_REASON = 400


def summary_text(result: RunResult) -> str:
    lines = _facts(result)
    if result.assignment:
        lines.insert(0, ("values", _values(result, _VALUES_IN_TEXT)))
    return "\n".join([_title(result), *(f"  {label}: {text}" for label, text in lines)])


def summary_html(result: RunResult) -> str:
    parts = [f"<p><b>{html_text(_title(result))}</b></p>", html_table((), _facts(result))]
    if result.assignment:
        owners = {name: load.agent for load in result.agents for name in load.values}
        first = itertools.islice(result.assignment.items(), _VALUES_IN_HTML)
        rows = [
            (shortened(name), shortened(value), shortened(owners.get(name, "")))
            for name, value in first
        ]
        parts.append(html_table(("variable", "value", "agent"), rows))
        if (more := len(result.assignment) - len(rows)) > 0:
            parts.append(f"<p>and {more:,} more, in <code>.assignment</code></p>")
    parts += [html_table(heads, rows) for heads, rows, _ in listings(result) if rows]
    return html_block(*parts)


def plan_text(plan: Any) -> str:
    """`plan` is what `dcte.plan` returns."""
    return "\n".join(f"{label}: {text}" for label, text in _plan_facts(plan))


def plan_html(plan: Any) -> str:
    largest = sorted(plan.messages, key=lambda message: -message.tuples)[:_VALUES_IN_TEXT]
    rows = [
        (
            shortened(m.sender),
            shortened(m.receiver),
            shortened(", ".join(m.separator)),
            show_count(m.tuples),
        )
        for m in largest
    ]
    heads = ("largest messages, from", "to", "variables", "tuples")
    return html_block(html_table((), _plan_facts(plan)), html_table(heads, rows) if rows else "")


def _plan_facts(plan: Any) -> list[tuple[str, str]]:
    widest = max((len(edge.separator) for edge in plan.tree.edges), default=0)
    sent = f"{len(plan.messages):,} messages, {show_count(plan.tuples)} tuples"
    return [
        ("tree", f"{plan.tree.formation}, {len(plan.tree.clusters):,} agents"),
        ("widest separator", str(widest)),
        ("an exact pass", f"{sent}, {show_bytes(plan.memory)}"),
        (
            "fits the limits",
            f"no: {shortened(plan.reason, _LONGEST_REASON)}" if plan.reason else "yes",
        ),
    ]


def _title(result: RunResult) -> str:
    measure = "cost" if result.objective == "min" else "utility"
    found = "" if result.cost is None else f", {measure} {show_cost(result.cost)}"
    return f"{result.status}{found}"


def _facts(result: RunResult) -> list[tuple[str, str]]:
    totals = result.totals
    facts = answer_facts(result)
    bounds = result.lower_bound, result.upper_bound
    if result.status in ("feasible", "unknown") and bounds != (None, None):
        facts.append(("bounds", " to ".join(map(show_cost, bounds))))
    if result.reason:
        facts.append(("why", shortened(result.reason, _LONGEST_REASON)))
    if result.status == "infeasible":
        facts.append(("next", "dcte.explain(problem) names the constraints that conflict"))
    agents = counted(len(result.agents), "agent")
    sent = f"{show_count(totals.messages)} messages, {show_count(totals.tuples)} tuples"
    return [
        *facts,
        ("run", f"{shortened(result.algorithm)}, {agents}, {totals.seconds:.2f} s"),
        ("sent", f"{sent}, {show_bytes(totals.bytes)}"),
    ]


def _values(result: RunResult, most: int) -> str:
    pairs = (result.assignment or {}).items()
    return first_few([f"{shortened(name)}={shortened(value)}" for name, value in pairs], most)
