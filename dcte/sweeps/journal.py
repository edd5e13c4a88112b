"""The record of finished runs, from which every other output is made.

A run is one appended line, on disk before it counts. A kill can only tear the last line, which
the next start cuts off. If a run is in it twice, as after a retry, the later line stands.
"""

import json
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from io import FileIO
from pathlib import Path

from dcte.common.errors import InputError
from dcte.common.files import write_whole
from dcte.common.version import VERSION
from dcte.sweeps.experiment import Experiment, Row, SweepRun, file_digest, has_failed, has_steps
from dcte.sweeps.measures import Trace

JOURNAL = "journal.jsonl"
DEFINITION = "experiment.json"
RESULTS = "results.csv"
SUMMARY = "summary.csv"
TRACES = "traces.csv"
STEPS = "steps.csv"
NOTES = "notes.txt"
_FORMAT = 1


class Journal:
    def __init__(self, path: Path, stream: FileIO) -> None:
        self.outcomes: dict[str, Row] = {}  # by run key
        self.labels: dict[str, str] = {}
        self._spans: dict[str, tuple[int, int]] = {}  # traces and steps are long, and stay on disk
        self._path = path
        self._stream = stream
        self._size = 0
        with open(stream.fileno(), "rb", closefd=False) as lines:
            lines.seek(0)
            for number, line in enumerate(lines, 1):
                try:
                    if line.endswith(b"\n"):
                        self._keep(json.loads(line), len(line))
                except (ValueError, KeyError, TypeError):
                    cause = "this line is damaged: delete it, and its run will be made again"
                    raise InputError(cause, path, number) from None
        stream.truncate(self._size)

    def record(self, run: SweepRun, outcome: Row) -> None:
        outcome = {**outcome, "dcte_version": VERSION}
        trace = outcome.pop("trace", None)
        entry = {"run": run.key, "label": run.label(), "outcome": outcome, "trace": trace}
        if steps := outcome.pop("steps", None):
            entry["steps"] = steps
        rest = line = (json.dumps(entry, separators=(",", ":")) + "\n").encode()
        try:
            while rest:
                rest = rest[self._stream.write(rest) :]
            os.fsync(self._stream.fileno())
        except OSError as error:
            raise InputError(f"cannot write: {error.strerror}", self._path) from None
        self._keep(entry, len(line))

    def pending(self, runs: Iterable[SweepRun], retry_failed: bool) -> list[SweepRun]:
        done = {k for k, v in self.outcomes.items() if not (retry_failed and has_failed(v))}
        return [run for run in runs if run.key not in done]

    def trace(self, run: SweepRun) -> Trace | None:
        """None if the run failed, or is from a version that kept no trace."""
        trace: Trace | None = self._entry(run).get("trace")
        return trace

    def steps(self, run: SweepRun) -> list[Row]:
        """Empty if its problem never changed."""
        return self._entry(run).get("steps", []) if has_steps(self.outcomes[run.key]) else []

    def _entry(self, run: SweepRun) -> Row:
        start, length = self._spans[run.key]
        self._stream.seek(start)
        entry: Row = json.loads(self._stream.read(length))
        return entry

    def _keep(self, entry: Row, length: int) -> None:
        key, outcome = entry["run"], entry["outcome"]
        if not (isinstance(outcome, dict) and "status" in outcome):
            raise KeyError("status")
        self.outcomes[key] = outcome
        self.labels[key] = entry["label"]
        self._spans[key] = self._size, length
        self._size += length


@contextmanager
def open_journal(
    folder: Path,
    experiment: Experiment,
    *,
    extend: bool,
    retry_failed: bool = False,
    mix_versions: bool = False,
) -> Iterator[Journal]:
    """The journal of this experiment in `folder`, held by this process alone."""
    path = folder / JOURNAL
    if not path.exists():
        for name in (RESULTS, SUMMARY, DEFINITION):
            if (folder / name).exists():
                cause = f"it has a {name} but no {JOURNAL} to resume from: give another folder"
                raise InputError(cause, folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stream = FileIO(path, "a+")
    except OSError as error:
        cause = "it is a file, not a folder" if folder.is_file() else str(error.strerror)
        raise InputError(f"cannot write: {cause}", folder) from None
    with stream:
        _lock(stream, folder)
        journal = Journal(path, stream)
        definition = _definition(experiment)
        if journal.outcomes:
            old = _refuse_changes(folder, definition, experiment, journal, extend)
            first = definition["first_dcte"] = old.get("first_dcte", old["dcte"])
            for outcome in journal.outcomes.values():
                outcome.setdefault("dcte_version", first)  # of a run whose process never answered
            pending = journal.pending(experiment.runs, retry_failed)
            if not pending:
                definition["dcte"] = old["dcte"]
            elif not mix_versions:
                _refuse_mixing(folder, journal, pending)
        write_whole(folder / DEFINITION, json.dumps(definition, indent=2) + "\n")
        yield journal


def _lock(stream: FileIO, folder: Path) -> None:
    """The system releases it when the process ends, so a kill leaves no stale lock."""
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):  # some cluster file systems have no locks
            try:
                fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError("another sweep is writing to this folder", folder) from None


def _definition(experiment: Experiment) -> Row:
    return {
        "format": _FORMAT,
        "dcte": VERSION,  # the latest to make runs here
        "first_dcte": VERSION,
        "fingerprint": experiment.fingerprint,
        "runs": len(experiment.runs),
        "files": {file.name: file.digest for run in experiment.runs for file in run.inputs},
        "plugins": {Path(name).name: digest for name, digest in experiment.plugins.items()},
        "text": experiment.text.splitlines(),
    }


def _refuse_changes(
    folder: Path, new: Row, experiment: Experiment, journal: Journal, extend: bool
) -> Row:
    """Raise if the experiment differs from the folder's. Gives the folder's stored definition."""
    try:
        old: Row = json.loads((folder / DEFINITION).read_bytes())
        if old["format"] > _FORMAT:
            raise InputError(f"it is from dcte {old['dcte']}, which is needed to open it", folder)
        old["dcte"] = str(old["dcte"])
        change = _changed_input(old, new)
        same_runs = old["fingerprint"] == new["fingerprint"]
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        cause = f"{DEFINITION} is missing or damaged, so its results cannot be matched"
        raise InputError(f"{cause}: give another folder", folder) from None
    keys = {run.key for run in experiment.runs}
    gone = [label for key, label in journal.labels.items() if key not in keys]
    advice = "Give another folder, or undo the change"
    change = change or _changed_source(experiment.runs, journal.outcomes)
    if not change and gone:
        change = f"the finished run '{gone[0]}' has other settings now, or is gone"
    if not change and not same_runs and not extend:
        change = "its list of runs differs"
        advice = "Every finished run still belongs to it: pass --extend to keep them and go on"
    if change:
        raise InputError(
            f"the experiment has changed since these results were made: {change}. {advice}", folder
        )
    return old


def _refuse_mixing(folder: Path, journal: Journal, pending: list[SweepRun]) -> None:
    remade = {run.key for run in pending}
    kept = [outcome for key, outcome in journal.outcomes.items() if key not in remade]
    versions = {outcome["dcte_version"] for outcome in kept}
    if versions and VERSION not in versions:
        theirs = " and ".join(sorted(versions))
        raise InputError(
            f"its {len(kept):,} finished runs are from dcte {theirs}, and this is "
            f"{VERSION}, whose figures may differ. To keep them and make the other "
            f"{len(pending):,}, pass --mix-versions: each row then says which version made it. "
            f"Or give another folder to make every run anew, or finish with dcte {theirs}",
            folder,
        )


def _changed_source(runs: Iterable[SweepRun], outcomes: Mapping[str, Row]) -> str | None:
    """Which files a scenario reads is known only once a run has loaded it."""
    read = {
        (Path(run.instance.file.path).parent / name, digest)
        for run in runs
        if run.instance.file and run.key in outcomes
        for name, digest in outcomes[run.key].get("sources", {}).items()
    }
    for path, digest in sorted(read):
        if not path.is_file() or file_digest(path) != digest:
            return f"the content of {path.name} differs"
    return None


def _changed_input(old: Row, new: Row) -> str | None:
    for name, digest in old["plugins"].items():
        if new["plugins"].get(name) != digest:
            return f"the plug-in {name} differs"
    for name, digest in old["files"].items():
        if new["files"].get(name, digest) != digest:
            return f"the content of {name} differs"
    return None
