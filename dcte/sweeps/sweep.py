"""Makes the runs that an experiment still lacks, then writes its tables and plots."""

import time
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from dcte.agents.dask.connection import require_dask
from dcte.common.errors import InputError
from dcte.common.files import StrPath, write_whole
from dcte.common.system import available_cores
from dcte.common.text import printable
from dcte.sweeps import pools
from dcte.sweeps.caveats import caveats, disagreements
from dcte.sweeps.experiment import Experiment, Plot, Row, SweepRun, has_steps
from dcte.sweeps.groups import RunGroup, grouped
from dcte.sweeps.journal import NOTES, RESULTS, STEPS, SUMMARY, TRACES, Journal, open_journal
from dcte.sweeps.runner import job_of
from dcte.sweeps.tables import as_csv, result_rows, step_rows, summary_rows, trace_rows, write_csv

_REWRITE_SECONDS = 5.0


class SweepObserver:
    """Callbacks for a sweep's progress. This base class does nothing."""

    def started(self, finished: int, total: int) -> None: ...

    def ran(self, run: SweepRun, outcome: Row) -> None: ...

    def warn(self, message: str) -> None: ...

    def note(self, message: str) -> None: ...


@dataclass(frozen=True)
class Swept:
    rows: list[Row]  # those of results.csv
    groups: list[RunGroup]
    disagreements: list[str]
    files: list[Path]
    notes: list[str]  # what makes the comparison unfair


def run_sweep(
    experiment: Experiment,
    folder: StrPath,
    *,
    jobs: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    logs: bool = False,
    extend: bool = False,
    retry_failed: bool = False,
    mix_versions: bool = False,
    observer: SweepObserver | None = None,
) -> Swept:
    """Run or resume `experiment`. The keywords are the options of `dcte sweep`."""
    _check_pool(jobs, workers, scheduler)
    folder, observer = Path(folder), observer or SweepObserver()
    with open_journal(
        folder, experiment, extend=extend, retry_failed=retry_failed, mix_versions=mix_versions
    ) as journal:
        pending = journal.pending(experiment.runs, retry_failed)
        observer.started(len(experiment.runs) - len(pending), len(experiment.runs))
        if pending:
            for stale in _conclusions(experiment, folder):
                stale.unlink()
            log_folder = _made(folder / "logs") if logs else None
            work = [job_of(run, list(experiment.plugins), log_folder) for run in pending]
            if workers is None and scheduler is None:
                at_once = min(jobs or _default_jobs(experiment), len(experiment.runs))
                outcomes = pools.run_here(work, at_once)
            else:
                outcomes = pools.run_on_dask(work, workers, scheduler, observer.warn)
            _record(outcomes, pending, experiment, journal, folder, observer)
        return _conclude(experiment, journal, folder, observer)


def _check_pool(jobs: int | None, workers: int | None, scheduler: str | None) -> None:
    if [jobs, workers, scheduler].count(None) < 2:
        raise InputError("give only one of --jobs, --workers and --scheduler")
    if any(count is not None and count < 1 for count in (jobs, workers)):
        raise InputError("--jobs and --workers must be at least 1")
    if workers is not None or scheduler is not None:
        require_dask()


def _default_jobs(experiment: Experiment) -> int:
    threads: int = max(run.variant.options.get("threads", 1) for run in experiment.runs)
    return max(1, available_cores() // threads)


def _record(
    outcomes: pools.Outcomes,
    pending: list[SweepRun],
    experiment: Experiment,
    journal: Journal,
    folder: Path,
    observer: SweepObserver,
) -> None:
    due = 0.0
    try:
        with closing(outcomes):
            for place, outcome in outcomes:
                journal.record(pending[place], outcome)
                if (start := time.monotonic()) >= due:
                    _write_results(experiment, journal.outcomes, folder)
                    # However long the table, writing it takes a small part of the time.
                    due = start + max(_REWRITE_SECONDS, 50 * (time.monotonic() - start))
                observer.ran(pending[place], outcome)
    except BaseException:
        _write_results(experiment, journal.outcomes, folder)
        raise


def _write_results(experiment: Experiment, outcomes: Mapping[str, Row], folder: Path) -> list[Row]:
    rows = result_rows(experiment.runs, outcomes)
    if rows:
        write_whole(folder / RESULTS, as_csv(rows))
    return rows


def _conclude(
    experiment: Experiment, journal: Journal, folder: Path, observer: SweepObserver
) -> Swept:
    runs, outcomes = experiment.runs, journal.outcomes
    rows = _write_results(experiment, outcomes, folder)
    groups = grouped(runs, outcomes)
    write_whole(folder / SUMMARY, as_csv(summary_rows(groups)))
    with_steps = any(map(has_steps, outcomes.values()))
    files = [folder / RESULTS, folder / SUMMARY]
    files += _write_any(trace_rows(runs, journal.trace, with_steps), folder / TRACES)
    files += _write_any(step_rows(runs, journal.steps), folder / STEPS)
    warnings = [text for run in runs for text in outcomes[run.key].get("warnings", ())]
    conflicts = disagreements(runs, outcomes)
    for warning in (*dict.fromkeys(warnings), *conflicts):
        observer.warn(warning)
    notes = [caveat.sentence for caveat in caveats(groups)]
    for note in notes:
        observer.note(note)
    if notes:
        write_whole(folder / NOTES, "".join(f"{printable(note)}\n" for note in notes))
        files.append(folder / NOTES)
    for plot in experiment.plots:
        files += _draw(plot, groups, journal, folder, observer)
    return Swept(rows, groups, conflicts, files, notes)


def _write_any(rows: Iterator[Row], path: Path) -> list[Path]:
    """With no rows there is no file."""
    if (first := next(rows, None)) is None:
        return []
    try:
        with path.open("w", encoding="utf-8", newline="") as stream:  # too long to hold whole
            write_csv(chain([first], rows), stream)
    except OSError as error:
        raise InputError(f"cannot write: {error.strerror}", path) from None
    return [path]


def _draw(
    plot: Plot, groups: list[RunGroup], journal: Journal, folder: Path, observer: SweepObserver
) -> list[Path]:
    from dcte.sweeps.plots import UndrawableError, plot_files

    try:
        contents = plot_files(plot, groups, journal.trace)
    except UndrawableError as error:
        observer.warn(f"the plot '{plot.name}' is not drawn: {error}")
        return []
    files = {_made(folder / "plots") / f"{plot.name}.{kind}": contents[kind] for kind in contents}
    for path, content in files.items():
        write_whole(path, content)
    return list(files)


def _conclusions(experiment: Experiment, folder: Path) -> list[Path]:
    """The files that summarise all the runs, and so go stale when one more is made."""
    plots = [f"plots/{p.name}.{kind}" for p in experiment.plots for kind in ("svg", "pdf", "csv")]
    names = (SUMMARY, TRACES, STEPS, NOTES, *plots)
    return [path for name in names if (path := folder / name).is_file()]


def _made(folder: Path) -> Path:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write: {error.strerror}", folder) from None
    return folder
