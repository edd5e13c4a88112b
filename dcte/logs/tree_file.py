"""Reads the tree or the run in a saved `.json` tree, a `--json` result, or a log."""

import json
from itertools import takewhile
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from dcte.common.errors import InputError
from dcte.common.files import StrPath
from dcte.common.validation import validated
from dcte.formats.source import read_source
from dcte.logs.graph import (
    Graph,
    constraint_graph,
    graph_of_result,
    graph_of_sums,
    graph_of_tree,
    sent_in,
)
from dcte.logs.reader import Log, no_step, no_tree
from dcte.logs.runs import Paths, listed_paths, open_run
from dcte.logs.traffic import sum_edges
from dcte.logs.tree_export import TREE_FORMAT
from dcte.model.events import edges_join_clusters
from dcte.model.result import RunResult, Tree

_LOG_STARTS = (b'"event"', b"\x1f\x8b")  # plain, and packed

Loaded = TypeVar("Loaded", bound=BaseModel)


def read_tree(path: Paths) -> Tree:
    """The cluster tree of a log, the parties' logs, a `--json` result, or a saved `.json` tree."""
    if (stored := _stored(path)) is None:
        return _logged_tree(open_run(path))
    data = _json(stored)
    return _checked(Tree, data.get("tree", data), stored)


def read_run(path: StrPath) -> Log | RunResult:
    return open_run(path) if _is_log(Path(path)) else _checked(RunResult, _json(path), path)


def read_graph(
    paths: Paths, *, constraints: bool = False, traffic: bool = True, step: int | None = None
) -> Graph:
    """The file's tree, or else its constraint graph, with whatever traffic the file records.

    Without `traffic`, a log is read only as far as its tree. A `step` picks that step's tree
    and traffic from a log.
    """
    path = _stored(paths)
    if step is not None:
        if path is not None:
            raise InputError("only a log holds each step's tree: give the run's log", path)
        return _graph_of_step(open_run(paths), step, constraints)
    if path is None:
        log = open_run(paths)
        messages = log.messages()
        if not (traffic or constraints):
            messages = takewhile(lambda _: log.tree is None, messages)
        graph = graph_of_sums(log, sum_edges(messages), constraints=constraints)
        if log.tree is None and log.start.forms_tree and not constraints:
            raise no_tree(log)
        return graph
    data = _json(path)
    result = _checked(RunResult, data, path) if "totals" in data else None
    try:
        tree = edges_join_clusters(_checked(Tree, data.get("tree", data), path))
    except ValueError as error:
        raise (error if isinstance(error, InputError) else InputError(str(error), path)) from None
    if result:
        return graph_of_result(result, constraints=constraints)
    if constraints:
        raise InputError("a saved tree holds no constraint graph: give the run's log", path)
    return graph_of_tree(tree)


def _logged_tree(log: Log) -> Tree:
    for _ in log.messages():
        if log.tree is not None:
            break
    if log.tree is None:
        raise no_tree(log)
    return log.tree


def _graph_of_step(log: Log, step: int, constraints: bool) -> Graph:
    trees: list[Tree | None] = []  # each step's, but only the wanted one is kept
    log.on_step_end.append(lambda: trees.append(log.latest_tree if log.step == step else None))
    sent = sent_in(sum_edges(message for message in log.messages() if log.step == step))
    if not 0 <= step <= log.step:
        raise InputError(no_step(log, step), log.path)
    if (tree := trees[step]) and not (constraints or log.is_treeless(step)):
        return graph_of_tree(tree, sent)
    if log.start.forms_tree and not constraints:
        raise InputError(f"step {step:,} has no tree: --constraints gives its graph", log.path)
    return constraint_graph(log, sent, step)


def _json(path: StrPath) -> dict[str, Any]:
    try:
        data = json.loads(read_source(path).text)
    except (json.JSONDecodeError, RecursionError) as error:
        cause = "expected a tree saved as .json, a --json result or a log"
        raise InputError(cause, path, getattr(error, "lineno", None)) from None
    if not isinstance(data, dict) or data.get("format", TREE_FORMAT) != TREE_FORMAT:
        raise InputError(f"not a tree of format {TREE_FORMAT}", path)
    return data


def _checked(kind: type[Loaded], data: Any, path: StrPath) -> Loaded:
    try:
        return validated(kind, data, "key")
    except InputError as error:
        raise error.at(path) from None


def _stored(paths: Paths) -> StrPath | None:
    """The path, if it is that of a result or a saved tree. None for logs."""
    listed = listed_paths(paths)
    return listed[0] if len(listed) == 1 and not _is_log(Path(listed[0])) else None


def _is_log(path: Path) -> bool:
    if not path.is_file():  # a pipe cannot be read twice, and the log's reader names any fault
        return True
    try:
        with path.open("rb") as file:
            start = file.read(40)
    except OSError:
        return True
    return not start or any(mark in start for mark in _LOG_STARTS)
