"""`dcte broker`: runs the NATS server that relays the parties' messages."""

import os
import subprocess
from pathlib import Path
from typing import Annotated

import typer

from dcte.common.errors import InputError


def register(app: typer.Typer) -> None:
    app.command("broker")(broker)


def broker(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="From `dcte invite`.")],
    listen: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Listen only on this address of the machine."),
    ] = None,
) -> None:
    """Run the broker for the invited parties, until Ctrl-C."""
    from dcte.agents.broker.inviting import broker_command

    command = broker_command(folder, listen)
    try:
        os.chdir(folder)
        if os.name == "posix":  # the server takes over this process, so signals reach it
            os.execv(command[0], command)
        raise typer.Exit(subprocess.call(command))
    except OSError as error:
        raise InputError(f"cannot run it: {error.strerror}", command[0]) from None
