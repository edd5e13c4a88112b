"""A line of live progress on a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from dcte.cli.terminal import console

_QUIET_SECONDS = 0.5  # shorter runs show nothing


class _Running(Protocol):
    def progress(self) -> str: ...
    def elapsed(self) -> float: ...


@contextmanager
def live_progress(run: _Running) -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    from rich.live import Live

    with Live(
        console=console(stderr=True),
        get_renderable=lambda: run.progress() if run.elapsed() > _QUIET_SECONDS else "",
        transient=True,
        redirect_stdout=False,
    ):
        yield
