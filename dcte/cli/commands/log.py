"""`dcte log`: the messages of a logged run."""

import json
from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from dcte.cli.terminal import complain, paragraph, screen_width
from dcte.common.errors import InputError

# `dcte edges` takes the same filters.
_PANEL = "Filters"
Sender = Annotated[
    str | None,
    typer.Option("--from", metavar="AGENT", help="Sent by this agent.", rich_help_panel=_PANEL),
]
Receiver = Annotated[
    str | None,
    typer.Option("--to", metavar="AGENT", help="Sent to this agent.", rich_help_panel=_PANEL),
]
AgentOption = Annotated[
    str | None,
    typer.Option(
        "--agent", metavar="AGENT", help="Sent by or to this agent.", rich_help_panel=_PANEL
    ),
]
EdgeOption = Annotated[
    tuple[str, str] | None,
    typer.Option(metavar="A B", help="Between two agents, either way.", rich_help_panel=_PANEL),
]
Types = Annotated[
    list[str] | None,
    typer.Option(
        "--type", metavar="TYPE", help="Such as CF, SS or UB. Repeatable.", rich_help_panel=_PANEL
    ),
]
Iterations = Annotated[
    list[int] | None,
    typer.Option(
        "--iteration",
        min=0,
        metavar="N",
        help="0 is formation. Repeatable.",
        rich_help_panel=_PANEL,
    ),
]
Lost = Annotated[bool, typer.Option("--lost", help="Lost on the way.", rich_help_panel=_PANEL)]
Resent = Annotated[bool, typer.Option("--resent", help="Sent again.", rich_help_panel=_PANEL)]


def register(app: typer.Typer) -> None:
    app.command("log")(log)


def check_one_format(**flags: bool) -> None:
    given = [f"--{flag}" for flag, wanted in flags.items() if wanted]
    if len(given) > 1:
        raise InputError(f"{' and '.join(given)} cannot be used together")


def log(
    file: Annotated[Path, typer.Argument(metavar="RUN.jsonl", help="A log from `solve --log`.")],
    sender: Sender = None,
    receiver: Receiver = None,
    agent: AgentOption = None,
    edge: EdgeOption = None,
    types: Types = None,
    iterations: Iterations = None,
    lost: Lost = False,
    resent: Resent = False,
    seq: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Explain message N, with its tables.")
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="Explain each message.")] = False,
    limit: Annotated[int | None, typer.Option(min=1, metavar="N", help="Stop after N.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON Lines.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV, without the tables.")] = False,
) -> None:
    """List a run's messages in order, or show one whole."""
    from dcte.cli.terminal import warnings_to
    from dcte.logs.reader import Log
    from dcte.logs.selection import Selection
    from dcte.views.narration.narrator import Narrator, fault_sentence
    from dcte.views.terminal.listing import listing, print_steps
    from dcte.views.terminal.message import in_full

    check_one_format(json=as_json, csv=as_csv, full=full)
    with warnings_to(complain):
        run = Log(file)
        selection = Selection(
            sender, receiver, agent, edge, types or (), iterations or (), lost, resent
        )
        selection.check_agents([run])
        steps = selection.steps(run)
        if seq is not None:
            found = next((s for s in steps if isinstance(s, dict) and s["seq"] == seq), None)
            if found is None:
                among = "" if selection == Selection() else " among those that the filters pick"
                raise InputError(f"there is no message {seq}{among}", file)
            steps = iter([found])
        steps = islice(steps, limit)

        if as_csv:
            print_steps(steps, faulty=run.faulty)
        elif as_json:
            for step in steps:
                line = step if isinstance(step, dict) else step.model_dump(exclude_none=True)
                print(json.dumps({"event": "message", **line}))
        elif full or seq is not None:
            narrator, width = Narrator(run), screen_width()
            for place, step in enumerate(steps):
                if isinstance(step, dict):
                    told, objective = narrator.sentence(step), run.start.problem.objective
                    text = "\n".join(in_full(step, told, objective, width))
                else:
                    text = paragraph(f"at {step.time * 1000:.3f} ms: {fault_sentence(step)}", 2)
                print(("\n" if place > 0 else "") + text)
        else:
            for text in listing(steps, screen_width()):
                print(text)
