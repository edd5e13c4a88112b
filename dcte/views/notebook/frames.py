"""The parts of a result as pandas data frames."""

from collections.abc import Sequence
from typing import Any

from dcte.common.errors import InputError, did_you_mean
from dcte.model.result import AgentLoad, Cluster, Iteration, Record, RunResult, TracePoint, Traffic

PARTS = ("assignment", "edges", "trace", "iterations", "agents", "clusters")


def frame(result: RunResult, part: str) -> Any:
    if part not in PARTS:
        hint = did_you_mean(part, PARTS) or f": choose from {', '.join(PARTS)}"
        raise InputError(f"a result has no part {part!r}{hint}")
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
    parts: dict[str, tuple[type[Record], Sequence[Record]]] = {
        "edges": (Traffic, result.edges),
        "trace": (TracePoint, result.trace),
        "iterations": (Iteration, result.iterations),
        "agents": (AgentLoad, result.agents),
        "clusters": (Cluster, result.tree.clusters),
    }
    kind, records = parts[part]
    return {
        field.alias or name: [getattr(record, name) for record in records]
        for name, field in kind.model_fields.items()
        if name != "values"
    }


def _dtype(cells: list[Any]) -> Any:
    """Left alone, pandas would turn whole numbers into floats beside a gap or a decimal."""
    kinds = set(map(type, cells))
    if kinds == {int, type(None)} and all(abs(cell or 0) < 2**63 for cell in cells):
        return "Int64"
    if cells and kinds <= {float, type(None)}:
        return float
    return object if len(kinds - {type(None)}) > 1 or kinds == {int, type(None)} else None
