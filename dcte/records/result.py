"""The classes that a pickled `Result` may name."""

from dcte.model.result import (
    AgentLoad,
    Cluster,
    Iteration,
    Totals,
    TracePoint,
    Traffic,
    Tree,
    TreeEdge,
)
from dcte.solving.result import Result

__all__ = [
    "AgentLoad",
    "Cluster",
    "Iteration",
    "Result",
    "Totals",
    "TracePoint",
    "Traffic",
    "Tree",
    "TreeEdge",
]
