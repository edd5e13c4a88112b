"""`dcte edges`: how much each edge carried."""

import json
from enum import StrEnum
from typing import Annotated

import typer

from dcte.cli.commands import log as filters
from dcte.cli.terminal import complain, screen_width


class SortOrder(StrEnum):
    BYTES = "bytes"
    TUPLES = "tuples"
    MESSAGES = "messages"
    LARGEST = "largest"
    LOST = "lost"
    TIME = "time"


def register(app: typer.Typer) -> None:
    app.command("edges")(edges)


def edges(
    files: filters.Runs,
    sender: filters.Sender = None,
    receiver: filters.Receiver = None,
    agent: filters.AgentOption = None,
    edge: filters.EdgeOption = None,
    types: filters.Types = None,
    iterations: filters.Iterations = None,
    steps: filters.Steps = None,
    lost: filters.Lost = False,
    resent: filters.Resent = False,
    by_iteration: Annotated[
        bool, typer.Option("--by-iteration", help="A row for each iteration.")
    ] = False,
    sort: Annotated[
        SortOrder,
        typer.Option(
            metavar="BY",
            help="bytes, tuples, messages, largest or lost, greatest first; or time of first use.",
        ),
    ] = SortOrder.BYTES,
    top: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Only the first N rows.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON list of rows.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
) -> None:
    """Show messages, tuples and bytes per directed edge and type, heaviest first."""
    from dcte.cli.terminal import warnings_to
    from dcte.logs.runs import open_runs
    from dcte.logs.selection import Selection
    from dcte.logs.traffic import edge_columns, edge_groups
    from dcte.views.terminal.edges import edge_table
    from dcte.views.terminal.listing import print_csv

    filters.check_one_format(json=as_json, csv=as_csv)
    with warnings_to(complain):
        runs = open_runs(files)
        selection = Selection(
            sender, receiver, agent, edge, types or (), iterations or (), lost, resent, steps or ()
        )
        groups = edge_groups(runs, selection, by_iteration=by_iteration, sort=sort.value)
        rows = (row for group in groups[:top] for row in group)
        if as_csv:
            print_csv(edge_columns(runs, by_iteration=by_iteration), rows)
        elif as_json:
            print("[" + ",\n ".join(map(json.dumps, rows)) + "]")
        else:
            width = screen_width()
            for text in edge_table(groups, runs, by_iteration=by_iteration, top=top, width=width):
                print(text)
