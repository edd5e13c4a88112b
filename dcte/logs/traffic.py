"""Sums messages by directed edge and type."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from dcte.logs.comparison import caveats
from dcte.logs.reader import Log, warn
from dcte.logs.runs import Paths, listed_paths, open_runs
from dcte.logs.selection import Selection
from dcte.model.events import LoggedMessage
from dcte.model.result import Tree

EdgeRow = dict[str, Any]
Separators = dict[frozenset[str], list[str]]


@dataclass(slots=True)
class EdgeSums:
    messages: int = 0
    tuples: int = 0
    unfiltered: int = 0
    bytes: int = 0
    largest_tuples: int = 0  # these three describe one message: the first with the most bytes
    largest_bytes: int = 0
    largest_seq: int | None = None
    lost: int = 0
    resent: int = 0

    def add(self, message: LoggedMessage) -> None:
        self.messages += 1
        self.tuples += message["tuples"]
        self.unfiltered += message.get("unfiltered", message["tuples"])
        self.bytes += message["bytes"]
        self.lost += message.get("lost", False)
        self.resent += message.get("resent", False)
        if self.largest_seq is None or message["bytes"] > self.largest_bytes:
            self.largest_tuples = message["tuples"]
            self.largest_bytes = message["bytes"]
            self.largest_seq = message["seq"]


def read_edges(*paths: Paths, by_iteration: bool = False) -> list[EdgeRow]:
    """The rows of `dcte edges --json`: one per directed edge and type, heaviest first.

    With several logs of one problem there is a row for each, named in `run`. The logs of one
    run's parties count as one.
    """
    runs = open_runs([path for each in paths for path in listed_paths(each)])
    groups = edge_groups(runs, Selection(), by_iteration=by_iteration)
    return [row for group in groups for row in group]


def edge_columns(runs: Mapping[str, Log], *, by_iteration: bool) -> list[str]:
    keys = (
        (["run"] if len(runs) > 1 else [])
        + ["from", "to", "type"]
        + (["iteration"] if by_iteration else [])
    )
    return [*keys, "separator", *_measures(runs)]


def _measures(runs: Mapping[str, Log]) -> list[str]:
    faulty = any(log.faulty for log in runs.values())
    return [name for name in EdgeSums.__slots__ if faulty or name not in ("lost", "resent")]


def edge_groups(
    runs: Mapping[str, Log], selection: Selection, *, by_iteration: bool, sort: str = "bytes"
) -> list[list[EdgeRow]]:
    """For each directed edge and type, one row a run. A run that sent nothing there has zeros."""
    separators = {name: _watch_separators(log, selection) for name, log in runs.items()}
    sums = {name: sum_edges(selection.messages(log), by_iteration) for name, log in runs.items()}
    selection.check_agents(list(runs.values()))
    for caveat in caveats(runs):
        warn(caveat)

    columns, measures = edge_columns(runs, by_iteration=by_iteration), _measures(runs)

    def row(run: str, key: tuple[Any, ...]) -> EdgeRow:
        edge_sums = sums[run].get(key) or EdgeSums()
        cells = ([run] if len(runs) > 1 else []) + [*key, separators[run].get(frozenset(key[:2]))]
        cells += [getattr(edge_sums, measure) for measure in measures]
        return dict(zip(columns, cells, strict=True))

    keys = dict.fromkeys(key for edge_sums in sums.values() for key in edge_sums)
    groups = [[row(run, key) for run in runs] for key in keys]
    if sort == "largest":
        groups.sort(key=lambda group: -max(row["largest_bytes"] for row in group))
    elif sort != "time":  # keys are already in order of their first message
        groups.sort(key=lambda group: -max(row.get(sort, 0) for row in group))
    return groups


def _watch_separators(log: Log, selection: Selection) -> Separators:
    """The separator of each tree edge, by its two agents. It fills in as the log is read.

    Of the selected steps, the last in which they were neighbours counts.
    """
    separators: Separators = {}
    noted: Tree | None = None

    def note() -> None:
        nonlocal noted
        tree = log.latest_tree
        if tree and tree is not noted and (not selection.steps or log.step in selection.steps):
            noted = tree
            separators.update((frozenset(edge.agents), edge.separator) for edge in tree.edges)

    log.on_step_end.append(note)
    return separators


def sum_edges(
    messages: Iterable[LoggedMessage], by_iteration: bool = False
) -> dict[tuple[Any, ...], EdgeSums]:
    sums: dict[tuple[Any, ...], EdgeSums] = defaultdict(EdgeSums)
    for message in messages:
        key = (message["from"], message["to"], message["type"])
        sums[(*key, message["iteration"]) if by_iteration else key].add(message)
    return sums
