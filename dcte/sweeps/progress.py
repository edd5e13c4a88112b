"""A sweep's progress: a bar on a terminal, and a line a run in a batch job's log."""

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)

from dcte.common.text import printable
from dcte.sweeps.experiment import Row, SweepRun, has_failed
from dcte.sweeps.sweep import SweepObserver


class ConsoleProgress(SweepObserver):
    def __init__(self, console: Console, quiet: bool) -> None:
        self.finished = 0
        self.total = 0
        self._console = console
        self._quiet = quiet
        self._bar = Progress(
            BarColumn(),
            MofNCompleteColumn(),
            TextColumn("runs in"),
            TimeElapsedColumn(),
            TextColumn("with about"),
            TimeRemainingColumn(),
            TextColumn("left"),
            console=console,
            transient=True,
            speed_estimate_period=3600,
        )
        self._task = self._bar.add_task("")

    def started(self, finished: int, total: int) -> None:
        self.finished, self.total = finished, total
        if self._quiet:
            return
        if finished:
            self._say(f"resuming: {finished:,} of {total:,} runs are already made")
        if self._console.is_terminal:
            self._bar.reset(self._task, total=total, completed=finished)
            self._bar.start()

    def ran(self, run: SweepRun, outcome: Row) -> None:
        self.finished += 1
        self._bar.advance(self._task)
        if not self._quiet and (has_failed(outcome) or not self._console.is_terminal):
            cause = f" ({outcome['reason']})" if outcome["stopped_by"] else ""
            self._say(f"[{self.finished}/{self.total}] {run.label()}: {outcome['status']}{cause}")

    def warn(self, message: str) -> None:
        self._say(f"warning: {message}")

    def note(self, message: str) -> None:
        self._say(f"note: {message}")

    def close(self) -> None:
        if self._bar.live.is_started:
            self._bar.stop()

    def _say(self, text: str) -> None:
        self._console.print(printable(text), soft_wrap=True)
