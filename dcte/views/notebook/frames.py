"""The parts of a result as pandas data frames."""

from collections.abc import Sequence
from typing import Any

from dcte.common.errors import InputError, did_you_mean
from dcte.model.result import (
    AgentLoad,
    Cluster,
    Iteration,
    Marginal,
    Record,
    RunResult,
    Solution,
    StepOutcome,
    TracePoint,
    Traffic,
)

_ASKED_BY = {"marginals": "marginals=True", "solutions": "solutions=N", "changes": "its changes"}
PARTS = ("assignment", "edges", "trace", "iterations", "agents", "clusters")


def frame(result: RunResult, part: str) -> Any:
    if part not in (known := (*PARTS, *_ASKED_BY)):
        hint = did_you_mean(part, known) or f": choose from {', '.join(known)}"
        raise InputError(f"a result has no part {part!r}{hint}")
    if part in _ASKED_BY and getattr(result, part) is None:
        raise InputError(f"this result has no {part}: solve the problem with {_ASKED_BY[part]}")
    try:
        import pandas
    except ImportError:
        raise ImportError("data frames need pandas: pip install pandas") from None
    columns = _columns(result, part)
    return pandas.DataFrame(
        {name: pandas.Series(cells, dtype=_dtype(cells)) for name, cells in columns.items()}
    )


def _columns(result: RunResult, part: str) -> dict[str, list[Any]]:
    if part == "assignment":
        values = result.assignment or {}
        owners = {name: load.agent for load in result.agents for name in load.values}
        agents = [owners.get(name) for name in values]
        return {"variable": list(values), "value": list(values.values()), "agent": agents}
    if part == "solutions":
        return _solutions(result.solutions or [])
    steps = [result.before_changes, *(result.changes or ())] if result.before_changes else []
    parts: dict[str, tuple[type[Record], Sequence[Record]]] = {
        "edges": (Traffic, result.edges),
        "trace": (TracePoint, result.trace),
        "iterations": (Iteration, result.iterations),
        "agents": (AgentLoad, result.agents),
        "clusters": (Cluster, result.tree.clusters),
        "marginals": (Marginal, result.marginals or []),
        "changes": (StepOutcome, steps),
    }
    kind, records = parts[part]
    return {
        field.alias or name: [getattr(record, name) for record in records]
        for name, field in kind.model_fields.items()
        if name not in ("values", "assignment") and (name != "step" or steps)
    }


def _solutions(solutions: Sequence[Solution]) -> dict[str, list[Any]]:
    """A row for each, and a column for each variable. The cost's gives way to a variable's name."""
    names = solutions[0].assignment if solutions else {}
    cost = "cost"
    while cost in names:
        cost += "_"
    values = {name: [solution.assignment[name] for solution in solutions] for name in names}
    return {cost: [solution.cost for solution in solutions], **values}


def _dtype(cells: list[Any]) -> Any:
    """Left alone, pandas would turn whole numbers into floats beside a gap or a decimal."""
    kinds = set(map(type, cells))
    if kinds == {int, type(None)} and all(abs(cell or 0) < 2**63 for cell in cells):
        return "Int64"
    if cells and kinds <= {float, type(None)}:
        return float
    return object if len(kinds - {type(None)}) > 1 or kinds == {int, type(None)} else None
