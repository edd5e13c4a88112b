"""The rows of results.csv, summary.csv, traces.csv and steps.csv."""

import csv
import io
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import TextIO

from dcte.common.text import csv_cell
from dcte.sweeps.experiment import Row, SweepRun, spelt
from dcte.sweeps.groups import RunGroup
from dcte.sweeps.measures import MEASURES, OCCASIONAL, Trace
from dcte.sweeps.statistics import MedianEstimate

_OUTCOME_COLUMNS = (
    *("status", "stopped_by", "reason", "objective"),
    *MEASURES,
    *("formation", "central", "tree_id", "agents_id"),
    *("problem_agents", "problem_variables", "problem_constraints", "settings"),
    *("dcte_version", "python_version", "numpy_version", "numba_version", "platform"),
)
_NO_ESTIMATE = dict.fromkeys(MedianEstimate._fields)
# The columns that a version does not record. They are left out if all runs are from that version.
_UNKNOWN_TO = {
    "0.1.0": {
        *("formation_messages", "formation_bytes", "solving_messages", "solving_bytes"),
        *("lost", "resent", "central", "tree_id", "agents_id", "problem_agents"),
    }
}


def _recorded(columns: Iterable[str], outcomes: Collection[Row]) -> list[str]:
    absent = {name for name in OCCASIONAL if not any(name in outcome for outcome in outcomes)}
    unknown = [_UNKNOWN_TO.get(version, ()) for version in {o["dcte_version"] for o in outcomes}]
    return [c for c in columns if c not in absent and any(c not in each for each in unknown)]


class _SettingColumns:
    """The columns that say what was run: the same in every row, and empty where unset."""

    def __init__(self, cases: Sequence[SweepRun] | Sequence[RunGroup]) -> None:
        self._problem = dict.fromkeys(key for case in cases for key in case.instance.settings)
        self._options = dict.fromkeys(key for case in cases for key in case.variant.options)

    def of(self, case: SweepRun | RunGroup, **between: object) -> Row:
        instance, variant = case.instance, case.variant
        return {
            "problem": instance.name,
            **self._problem,
            **instance.settings,
            **between,
            "label": variant.label(),
            **self._options,
            **variant.options,
        }


def result_rows(runs: Sequence[SweepRun], outcomes: Mapping[str, Row]) -> list[Row]:
    """One for each finished run, in the experiment's order."""
    columns = _recorded(_OUTCOME_COLUMNS, outcomes.values())
    return [
        {**head, **{column: outcomes[run.key].get(column) for column in columns}}
        for run, head in _heads(runs)
        if run.key in outcomes
    ]


def step_rows(runs: Sequence[SweepRun], steps_of: Callable[[SweepRun], list[Row]]) -> Iterator[Row]:
    return ({**head, **step} for run, head in _heads(runs) for step in steps_of(run))


def _heads(runs: Sequence[SweepRun]) -> Iterator[tuple[SweepRun, Row]]:
    """Each run, with the columns that its rows begin with."""
    settings = _SettingColumns(runs)
    has_repeats = any(run.repeat for run in runs)
    for run in runs:
        repeat = {"repeat": run.repeat} if has_repeats else {}
        yield run, {"run": run.key, **settings.of(run, seed=run.seed, **repeat)}


def summary_rows(groups: Sequence[RunGroup]) -> list[Row]:
    settings = _SettingColumns(groups)
    measures = _recorded(MEASURES, [outcome for group in groups for outcome in group.outcomes])
    return [
        {
            **settings.of(group),
            **group.counts(),
            "measure": name,
            **(found._asdict() if (found := group.estimate(name)) else _NO_ESTIMATE),
            "samples": group.sample_count,
            "dcte_version": " ".join(sorted({each["dcte_version"] for each in group.outcomes})),
        }
        for group in groups
        for name in measures
    ]


def trace_rows(
    runs: Iterable[SweepRun], trace_of: Callable[[SweepRun], Trace | None], with_steps: bool
) -> Iterator[Row]:
    step = {"step": 0} if with_steps else {}  # for the runs whose problem never changed
    for run in runs:
        trace = trace_of(run) or {}
        for point in zip(*trace.values(), strict=True):
            yield {"run": run.key, **step, **dict(zip(trace, point, strict=True))}


def write_csv(rows: Iterable[Row], stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    for place, row in enumerate(rows):
        if not place:
            writer.writerow(map(csv_cell, row))
        writer.writerow(csv_cell(spelt(c) if type(c) in (bool, list) else c) for c in row.values())


def as_csv(rows: Iterable[Row]) -> str:
    text = io.StringIO()
    write_csv(rows, text)
    return text.getvalue()
