"""Messages, faults and changes for the terminal: a line of text or a row of CSV each."""

import csv
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice

from dcte.common.columns import GAP, abridged_names, line, liner, span, width_of, widths_of, wrapped
from dcte.common.text import csv_cell, printable
from dcte.common.units import show_count
from dcte.logs.reader import Log
from dcte.logs.settings import plain
from dcte.model.events import ChangeLine, Entry, FaultLine, fields_of, stage_of
from dcte.views.narration.narrator import aside_sentence

_HEADINGS = ("seq", "time (ms)", "from", "to", "type", "iteration", "tuples", "unfiltered", "bytes")
_SHORT_HEADINGS = ("seq", "ms", "from", "to", "type", "iter", "tuples", "of", "bytes")
_NUMERIC = (0, 1, 5, 6, 7, 8)
_CONTENT_WIDTH = 48
_LEAST_CONTENT = 12  # with less room, the content goes on a line of its own
_WIDEST_NAME = 24  # a longer name pushes its own line out, not the whole column
_PAGE = 200  # lines that are measured together; a log can have millions

_MESSAGE_COLUMNS = (
    *("seq", "time", "arrival", "from", "to", "type"),
    *("iteration", "tuples", "unfiltered", "bytes"),
)


def listing(log: Log, events: Iterable[Entry], width: int | None) -> Iterator[str]:
    """A heading, then the lines. A column widens when a later page needs it to."""
    narrow = width is not None and width < 110
    headings = _SHORT_HEADINGS if narrow else _HEADINGS
    widths = widths_of([headings])
    rows = (_row(event, 6 if narrow else 32) for event in events)
    first = True
    while (page := list(islice(rows, _PAGE))) or first:
        blank = [""] * (len(headings) - 2)
        cells = (
            r[0] if isinstance(r, tuple) else ["", _milliseconds(r.time), *blank] for r in page
        )
        needed = widths_of(chain([headings], cells))
        widths = [max(old, min(new, _WIDEST_NAME)) for old, new in zip(widths, needed, strict=True)]
        start_of = liner(widths, _NUMERIC)
        if first:
            yield from _lines(start_of(headings), "", ["content"], widths, width)
        for row in page:
            if not isinstance(row, tuple):
                start = line(["", _milliseconds(row.time)], widths[:2], _NUMERIC)
                text = f"{start}{GAP}{row.event.upper()}: {aside_sentence(log, row)}"
                yield from wrapped(text, width, len(start + GAP))
            else:
                yield from _lines(start_of(row[0]), row[1], row[2], widths, width)
        first = False


def _row(
    event: Entry, scope_width: int
) -> tuple[list[str], str, list[str]] | FaultLine | ChangeLine:
    if not isinstance(event, dict):
        return event
    cells = [
        str(event["seq"]),
        _milliseconds(event["time"]),
        printable(event["from"]),
        printable(event["to"]),
        printable(event["type"]),
        str(event["iteration"]),
        show_count(event["tuples"]),
        show_count(event["unfiltered"]) if "unfiltered" in event else "-",
        show_count(event["bytes"]),
    ]
    marks = ("RESENT " if event.get("resent", False) else "") + (
        "LOST " if event.get("lost", False) else ""
    )
    parts = [f"({abridged_names(f['scope'], scope_width)})" for f in event.get("functions", [])]
    if not parts:
        parts = [f"{name}={plain(value)}" for name, value in fields_of(event)]
    elif stage := stage_of(event):
        marks += f"{printable(stage)}: "
    return cells, marks, [printable(part[: 2 * _CONTENT_WIDTH]) for part in parts]


def _lines(
    start: str, marks: str, parts: list[str], widths: list[int], width: int | None
) -> list[str]:
    room = (
        _CONTENT_WIDTH if width is None else width - max(width_of(start), span(widths)) - len(GAP)
    )
    if width is None or room >= max(_LEAST_CONTENT, len(marks) + 1):
        return [f"{start}{GAP}{_content(marks, parts, min(room, _CONTENT_WIDTH))}".rstrip()]
    indent = widths[0] + len(GAP)
    content = _content(marks, parts, min(width - indent, _CONTENT_WIDTH))
    return wrapped(start, width, indent) + ([" " * indent + content] if content else [])


def _content(marks: str, parts: list[str], room: int) -> str:
    """Whole words only, and an ellipsis where some are left out."""
    text = (marks + abridged_names(parts, room - len(marks))).rstrip()
    if width_of(text) <= room:
        return text
    start = wrapped(text, room - 1)[0]
    return f"{start}…" if width_of(start) < room else "…"


def _milliseconds(seconds: float) -> str:
    return f"{seconds * 1000:.3f}"


def print_entries(log: Log, entries: Iterable[Entry]) -> None:
    """A line between messages has its `time`, `type` and `step`, and any agent under `from`."""
    optional: dict[str, object] = {"lost": False, "resent": False} if log.faulty else {}
    if log.start.changing:
        optional["step"] = 0

    def row(entry: Entry) -> Mapping[str, object]:
        if isinstance(entry, dict):
            return {**optional, **entry} if optional else entry
        agent = entry.agent if isinstance(entry, FaultLine) else None
        return {"time": entry.time, "from": agent, "type": entry.event, "step": entry.step}

    print_csv([*_MESSAGE_COLUMNS, *optional], map(row, entries))


def print_csv(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> None:
    """Print on standard output. A list of names becomes one cell."""
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(columns)
    for row in rows:
        cells = (row.get(column) for column in columns)
        writer.writerow(csv_cell(", ".join(c) if isinstance(c, list) else c) for c in cells)
