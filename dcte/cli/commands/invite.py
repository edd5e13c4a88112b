"""`dcte invite`: the parties' invitations, and the broker's configuration."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from dcte.common.text import printable


def register(app: typer.Typer) -> None:
    app.command("invite")(invite)


def invite(
    names: Annotated[list[str], typer.Argument(metavar="NAME...", help="The parties.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="Write them here.")],
    broker: Annotated[
        str | None,
        typer.Option(
            metavar="nats://HOST:PORT",
            help="Where the parties will find it. Default nats://127.0.0.1:4222. "
            "Any address but loopback gets TLS, and so does tls://.",
        ),
    ] = None,
) -> None:
    """Write an invitation for each party, and the configuration of their broker."""
    from dcte.agents.broker import inviting
    from dcte.agents.broker.invitation import DEFAULT_BROKER

    for path in inviting.invite(names, output, broker or DEFAULT_BROKER):
        print(printable(path))
    command = printable(shlex.join(["dcte", "broker", str(output)]))
    print(f"These are secrets. Give each party only its own invitation, and run `{command}`.")
