"""`dcte sweep`: an experiment's runs, tables and plots."""

from collections import defaultdict
from contextlib import closing
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dcte.cli.inputs import Encoding
from dcte.cli.terminal import complain, console, table
from dcte.common.errors import InputError
from dcte.common.text import printable

if TYPE_CHECKING:
    from dcte.sweeps.sweep import Swept

_WHERE = "Where the runs are made"
_RESUMING = "Resuming"


class Engine(StrEnum):
    LOCAL = "local"
    DASK = "dask"


def register(app: typer.Typer) -> None:
    app.command("sweep")(sweep)


def sweep(
    file: Annotated[
        str,
        typer.Argument(
            metavar="EXPERIMENT.yaml",
            help="An experiment, or a bundled one: anytime, complete, density or loss.",
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="The folder to write, or to resume."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the experiment and list its runs.")
    ] = False,
    logs: Annotated[bool, typer.Option("--logs", help="Keep each run's log in DIR/logs.")] = False,
    plugins: Annotated[
        list[str] | None,
        typer.Option("--plugin", metavar="MODULE", help="A module or .py file with a protocol."),
    ] = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")] = False,
    encoding: Encoding = None,
    jobs: Annotated[
        int | None,
        typer.Option(
            "--jobs",
            "-j",
            min=1,
            metavar="N",
            help="Runs at a time, without Dask. By default, one a core.",
            rich_help_panel=_WHERE,
        ),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="Start a local Dask cluster.", rich_help_panel=_WHERE
        ),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Join a Dask cluster.", rich_help_panel=_WHERE),
    ] = None,
    engine: Annotated[
        Engine | None,
        typer.Option(help="--workers and --scheduler imply dask.", rich_help_panel=_WHERE),
    ] = None,
    extend: Annotated[
        bool,
        typer.Option(
            "--extend",
            help="Accept added seeds, problems or algorithms, and make only the new runs.",
            rich_help_panel=_RESUMING,
        ),
    ] = False,
    retry_failed: Annotated[
        bool,
        typer.Option(
            "--retry-failed", help="Make the failed runs again.", rich_help_panel=_RESUMING
        ),
    ] = False,
    mix_versions: Annotated[
        bool,
        typer.Option(
            "--mix-versions",
            help="Add runs to a folder that another version of dcte began.",
            rich_help_panel=_RESUMING,
        ),
    ] = False,
) -> None:
    """Run an experiment on all cores, and write its CSV, summary and plots."""
    from dcte.agents.dask.watch import ClusterLostError
    from dcte.common.system import available_cores
    from dcte.sweeps.experiment import has_failed
    from dcte.sweeps.progress import ConsoleProgress
    from dcte.sweeps.reader import read_experiment
    from dcte.sweeps.sweep import run_sweep

    on_dask = workers is not None or scheduler is not None
    if engine is Engine.LOCAL and on_dask:
        raise InputError("--workers and --scheduler are for Dask: with --engine local, use --jobs")
    if engine is Engine.DASK and not on_dask:
        jobs, workers = None, jobs or available_cores()
    experiment = read_experiment(
        file, plugins=plugins or (), encoding=encoding, warn=lambda text: complain("warning", text)
    )
    if dry_run:
        for run in experiment.runs:
            print(run.key, printable(run.label()))
        return
    if output is None:
        raise InputError("name a folder for the results with -o DIR")
    progress = ConsoleProgress(console(stderr=True), quiet)
    try:
        with closing(progress):
            swept = run_sweep(
                experiment,
                output,
                jobs=jobs,
                workers=workers,
                scheduler=scheduler,
                logs=logs,
                extend=extend,
                retry_failed=retry_failed,
                mix_versions=mix_versions,
                observer=progress,
            )
    except (KeyboardInterrupt, ClusterLostError) as stop:
        kept = f"{progress.finished:,} of {progress.total:,} runs are kept in {output}"
        if isinstance(stop, ClusterLostError):
            complain("error", f"{stop}: {kept}; the same command resumes")
            raise typer.Exit(1) from None
        complain("interrupted", f"{kept}; the same command resumes")
        raise typer.Exit(130) from None
    _show(swept)
    failed = [row for row in swept.rows if has_failed(row)]
    if len(failed) == len(swept.rows):
        complain("error", f"every run failed, the first because: {failed[0]['reason']}")
        raise typer.Exit(3)
    if failed:
        count = f"{len(failed):,} of {len(swept.rows):,}"
        complain("warning", f"{count} runs failed: see the column 'reason' of results.csv")


def _show(swept: "Swept") -> None:
    from dcte.sweeps.groups import STATUSES

    by_label = defaultdict(list)
    for group in swept.groups:
        by_label[group.variant.label()].append(group.counts())
    columns = ("runs", *STATUSES, "stopped")
    rows = [
        [label, *(f"{sum(count[column] for count in counts):,}" for column in columns)]
        for label, counts in by_label.items()
    ]
    console().print(table(("algorithm", *columns), rows, range(1, len(columns) + 1)))
    print()
    for path in swept.files:
        print(printable(path))
