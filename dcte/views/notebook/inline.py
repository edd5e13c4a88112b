"""The report of a result, shown in a notebook's cell."""

import base64
import html
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dcte.common.errors import InputError
from dcte.common.files import StrPath, write_whole
from dcte.common.text import html_table
from dcte.model.options import Trait, options_with, parse_options
from dcte.model.problem import Problem
from dcte.model.result import RunResult
from dcte.views.notebook.hooks import QUICK_SECONDS, Origin, is_repeatable, origin_of
from dcte.views.notebook.summary import summary_html

Solve = Callable[[Problem, dict[str, Any]], RunResult]

_BUSIEST_EDGES = 20
_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>dcte report</title>
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>body {{font: 14px system-ui, sans-serif; background: white; color: #222}}
img {{max-width: 100%}} td, th {{padding: 2px 8px}}</style></head>
<body>{}</body></html>
"""


@dataclass(frozen=True)
class Report:
    """A page that a notebook shows in a frame, `height` pixels high."""

    html: str = field(repr=False)
    height: int
    replays: bool  # False if it has only the totals, for want of a log

    def save(self, path: StrPath) -> None:
        write_whole(path, self.html)

    def _repr_html_(self) -> str:
        # The sandbox keeps the page's scripts away from the notebook and its server.
        return (
            '<iframe title="dcte report" sandbox="allow-scripts allow-downloads" '
            f'style="width:100%;height:{int(self.height)}px;border:1px solid #ccc" '
            f'srcdoc="{html.escape(self.html)}"></iframe>'
        )


def report(result: RunResult, log: StrPath | None, height: int, solve: Solve) -> Report:
    from dcte.views.report.build import write_report

    origin = origin_of(result)
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "report.html")
        if log := log or (origin.intact_log() if origin else None):
            write_report([log], page)
        elif not (origin and _repeated(result, origin, page, solve)):
            return Report(_overview(result), height, replays=False)
        return Report(page.read_text("utf-8"), height, replays=True)


def _repeated(result: RunResult, origin: Origin, page: Path, solve: Solve) -> bool:
    """Solve again to write the report, if that is quick. False unless the result is the same."""
    problem, options = origin.problem(), origin.options
    if problem is None or not is_repeatable(result, options):
        return False
    try:
        scenario = parse_options(problem.run)
        outputs = options_with(Trait.WRITES)
        given = {k: v for k, v in options if k not in outputs and v != getattr(scenario, k)}
        limit = 6 * QUICK_SECONDS  # the problem may have been changed since
        again = solve(problem, given | {"report": page, "time_limit": limit})
    except InputError:
        return False
    kept = ("cost", "assignment", "tree", "edges")
    return page.is_file() and all(getattr(again, key) == getattr(result, key) for key in kept)


def _overview(result: RunResult) -> str:
    """A page with no replay, made from the result alone."""
    from dcte.views.figures.style import rendered
    from dcte.views.figures.traces import trace_figure
    from dcte.views.figures.traffic import traffic_figure

    parts = [summary_html(result)]
    drawings = {
        "Traffic": traffic_figure if result.agents else None,
        "Trace": trace_figure if result.trace else None,
    }
    for title, draw in drawings.items():
        if draw:
            image = base64.b64encode(rendered(draw(result), "png", dpi=110)).decode()
            parts.append(f'<h2>{title}</h2><img alt="{title}" src="data:image/png;base64,{image}">')
    if busiest := sorted(result.edges, key=lambda edge: -edge.bytes)[:_BUSIEST_EDGES]:
        rows = [
            (e.sender, e.receiver, e.type, f"{e.messages:,}", f"{e.tuples:,}", f"{e.bytes:,}")
            for e in busiest
        ]
        heads = ("from", "to", "type", "messages", "tuples", "bytes")
        parts.append(f"<h2>The busiest edges</h2>{html_table(heads, rows)}")
    parts.append('<p>For a replay of every message, solve with <code>log="run.jsonl"</code>.</p>')
    return _PAGE.format("".join(parts))
