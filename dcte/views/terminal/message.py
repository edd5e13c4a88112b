"""One message in full, as text for the terminal."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from dcte.common.columns import aligned, wrapped
from dcte.common.text import counted, printable
from dcte.common.units import show_bytes, show_count
from dcte.logs.names import source_title
from dcte.logs.settings import plain
from dcte.model.events import Derivation, LoggedMessage, nontrivial_filters
from dcte.views.narration.sentence import Sentence, cost

_NEGATED = "Agents minimise, so costs here are negated utilities, raised until none is below 0."


def in_full(
    message: LoggedMessage, told: Sentence, objective: str, width: int | None
) -> Iterator[str]:
    has_costs = "functions" in message or re.search("cost|beat", told.wording)
    notes = [told.text(message), *([_NEGATED] if objective == "max" and has_costs else [])]
    for text in _lines(message, notes, width):
        yield from wrapped(text, width, 2)


def _lines(message: LoggedMessage, notes: list[str], width: int | None) -> Iterator[str]:
    route = printable(f"{message['type']} from {message['from']} to {message['to']}")
    step = f", step {message['step']}" if message.get("step") else ""
    yield f"message {message['seq']}: {route}, iteration {message['iteration']}{step}"
    yield from notes
    left, arrived = message["time"] * 1000, message["arrival"] * 1000
    sent = "sent again" if message.get("resent") else "sent"
    fate = "lost, but due" if message.get("lost") else "arrived"
    yield f"{show_bytes(message['bytes'])}, {sent} at {left:.3f} ms, {fate} at {arrived:.3f} ms"
    if "unfiltered" in message:
        yield _carried(message["tuples"], message["unfiltered"])
    for key, value in message.get("body", {}).items():
        if isinstance(value, dict) and value:
            yield f"{printable(key)}:"
            yield from aligned((("", k, "=", plain(v)) for k, v in value.items()), ())
        else:
            yield printable(f"{key}: {plain(value)}")
    functions, workings = message.get("functions", []), message.get("working", [])
    for place, function in enumerate(functions):
        if place < len(workings):
            yield from _working(workings[place], message["to"], width)
        scope = function["scope"]
        title = f"table on ({', '.join(scope)})" if scope else "constant"
        sizes = _carried(function["tuples"], function["unfiltered"])
        title = f"{'sent ' if workings else ''}{title}: {sizes}"
        yield from _table(title, scope, ["cost"], function.get("rows", []), width)
    for working in workings[len(functions) :]:
        yield from _working(working, message["to"], width)
    if any("rows" not in function and function["tuples"] for function in functions):
        yield ""
        yield "The log has no rows for these tables: solve with --log-tables to keep them."


def _working(working: Derivation, receiver: str, width: int | None) -> Iterator[str]:
    for source in working["inputs"]:
        title = f"summed: {source_title(source)} on ({', '.join(source['scope'])})"
        yield from _table(title, source["scope"], ["cost"], source["rows"], width)
    for source in nontrivial_filters(working):
        scope = ", ".join(source["scope"]) or "no variable"
        title = f"filter on ({scope}): the least that {receiver}'s side adds"
        yield from _table(title, source["scope"], ["cost"], source["rows"], width)
    if dropped := working["dropped"]:
        title = (
            f"filtered out of the sum: {counted(len(dropped), 'tuple')} whose bound "
            f"(cost plus filters) reaches {cost(working['k'])}"
        )
        yield from _table(title, working["scope"], ["cost", "bound"], dropped, width)


def _table(
    title: str, scope: Sequence[str], costs: list[str], rows: list[list[Any]], width: int | None
) -> Iterator[str]:
    yield ""
    yield printable(title)
    if rows:
        shown = ([*row[: len(scope)], *map(cost, row[len(scope) :])] for row in rows)
        right = range(len(scope), len(scope) + len(costs))
        for text in aligned([[*scope, *costs], *shown], right, width and width - 2, keys=0):
            yield f"  {text}".rstrip()


def _carried(tuples: int, unfiltered: int) -> str:
    return f"{counted(tuples, 'tuple')} carried, {show_count(unfiltered)} unfiltered"
