"""`dcte agent`: one party of a run."""

from pathlib import Path
from typing import Annotated, Any

import typer

from dcte.cli import inputs, run_options
from dcte.cli.terminal import complain
from dcte.common.errors import InputError
from dcte.model.options import Trait

_PANEL = "The other parties"
_LEAST_PATIENCE = 2


def register(app: typer.Typer) -> None:
    app.command("agent")(agent)


@run_options.takes(Trait.PARTY)
def agent(
    files: Annotated[
        list[str], typer.Argument(metavar="PART...", help="This party's own scenario.")
    ],
    invite: Annotated[Path, run_options.option("--invite", "FILE", "From `dcte invite`.", _PANEL)],
    wait: Annotated[
        str,
        run_options.option(
            "--wait", "TIME", "For the others, and for the broker. Default 60s.", _PANEL
        ),
    ] = "60",
    patience: Annotated[
        str,
        run_options.option(
            "--patience", "TIME", "A party silent so long is gone. Default 10s.", _PANEL
        ),
    ] = "10",
    as_json: run_options.Json = False,
    encoding: inputs.Encoding = None,
    allow_python: inputs.AllowPython = False,
    **options: Any,
) -> None:
    """Run one party's agent, which solves with the others through a broker."""
    import logging

    from dcte.agents.broker.connection import Waits
    from dcte.agents.broker.invitation import read_invitation
    from dcte.cli.ending import conclude, ending_on_signals
    from dcte.cli.progress import live_progress
    from dcte.common.files import check_writable
    from dcte.solving.party.run import PartyRun

    logging.getLogger("asyncio").setLevel(logging.ERROR)  # it warns whenever TLS closes
    waits = Waits(_seconds(wait, "--wait"), _seconds(patience, "--patience"))
    if waits.patience < _LEAST_PATIENCE:
        raise InputError(
            f"--patience must be {_LEAST_PATIENCE} s or more, to hear several heartbeats"
        )
    invitation, doubts = read_invitation(invite)
    for output in filter(None, (options["log"], options["csv"], options["report"])):
        check_writable(output, [invite])
    part = inputs.load_problem(files, None, encoding, None, allow_python, options["memory_limit"])
    run = PartyRun(part, invitation, run_options.given(options), waits)
    for warning in (*doubts, *run.warnings):
        complain("warning", warning)
    run.warnings.clear()
    with ending_on_signals(run.interrupt) as signalled, live_progress(run):
        result = run.finish()
    for warning in run.warnings:
        complain("warning", warning)
    conclude(result, part.name, files, as_json, run.outputs.errors, signalled)


def _seconds(text: str, flag: str) -> float:
    from dcte.common.units import parse_seconds

    try:
        seconds = parse_seconds(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None
    if seconds <= 0:
        raise InputError(f"{flag} must be more than 0")
    return seconds
