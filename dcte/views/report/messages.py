"""A kept message as the page stores it. assets/run.js names the columns."""

from typing import Any

from dcte.logs.names import source_title
from dcte.logs.settings import as_text
from dcte.model.events import Derivation, SourceTable, forms_tree, nontrivial_filters
from dcte.views.narration.sentence import cost
from dcte.views.report.excerpt import MAX_ROWS, KeptMessage
from dcte.views.report.shapes import NameTable


def message_row(kept: KeptMessage, names: NameTable, last_step: int) -> list[Any]:
    message = kept.message
    tables = [
        [names.each(scope), tuples, unfiltered, rows and _cells(rows, len(scope))]
        for scope, tuples, unfiltered, rows in kept.tables
    ]
    marks = forms_tree(message), message.get("lost", False), message.get("resent", False)
    return [
        message["seq"],
        round(message["time"], 9),
        round(message["arrival"], 9),
        *names.each((message["from"], message["to"], message["type"])),
        message["iteration"],
        message["tuples"],
        message.get("unfiltered"),
        message["bytes"],
        names(kept.stage),
        kept.bytes_so_far,
        kept.field_count,
        [names.each(field) for field in kept.fields],
        kept.table_count,
        tables,
        sum(mark << bit for bit, mark in enumerate(marks)),
        names.each((kept.sentence.wording, *kept.sentence.parts)),
        kept.working_count,
        [_working(working, names) for working in kept.working],
        min(message.get("step", 0), last_step),
    ]


def _working(working: Derivation, names: NameTable) -> list[Any]:
    def table(scope: list[str], rows: list[list[Any]]) -> list[Any]:
        return [names.each(scope), len(rows), _cells(rows[:MAX_ROWS], len(scope))]

    def source(table_of: SourceTable) -> list[Any]:
        return [*table(table_of["scope"], table_of["rows"]), names(source_title(table_of))]

    return [
        list(map(source, working["inputs"])),
        list(map(source, nontrivial_filters(working))),
        table(working["scope"], working["dropped"]),
        None if working["k"] is None else cost(working["k"]),
    ]


def _cells(rows: list[list[Any]], arity: int) -> list[list[int | str]]:
    """Large numbers go as text: JavaScript would round a whole cost above 2^53."""
    return [
        [
            cell
            if type(cell) is int and abs(cell) < 2**53
            else (as_text if place < arity else cost)(cell)
            for place, cell in enumerate(row)
        ]
        for row in rows
    ]
