"""What is measured in a run, and how the figures come from its result."""

from collections import Counter
from decimal import Decimal
from statistics import fmean
from typing import NamedTuple

from dcte.model.result import RunResult, Tree, UserCost
from dcte.sweeps.experiment import Row, digest


class Measure(NamedTuple):
    title: str  # on an axis
    log: bool = True  # whether that axis is logarithmic by default


MEASURES = {
    "cost": Measure("cost", log=False),
    "lower_bound": Measure("lower bound", log=False),
    "upper_bound": Measure("upper bound", log=False),
    "gap": Measure("gap between the bounds", log=False),
    "relative_gap": Measure("relative gap of the bounds", log=False),
    "messages": Measure("messages"),
    "tuples": Measure("tuples sent"),
    "bytes": Measure("bytes sent"),
    "formation_messages": Measure("messages that formed the tree"),
    "formation_bytes": Measure("bytes that formed the tree"),
    "solving_messages": Measure("messages, less formation"),
    "solving_bytes": Measure("bytes sent, less formation"),
    "lost": Measure("messages lost", log=False),
    "resent": Measure("messages resent", log=False),
    "largest_message": Measure("largest message (bytes)"),
    "heaviest_edge": Measure("heaviest edge (bytes)"),
    "largest_table": Measure("largest table (tuples)"),
    "largest_separator": Measure("largest separator (variables)", log=False),
    "iterations": Measure("iterations", log=False),
    "simulated_time": Measure("simulated time (s)"),
    "nccc": Measure("non-concurrent constraint checks"),
    "seconds": Measure("wall time (s)"),
    "peak_memory": Measure("peak memory (bytes)"),
    "step_messages": Measure("messages after a change, in the mean"),
    "step_bytes": Measure("bytes sent after a change, in the mean"),
    "solutions_listed": Measure("solutions listed", log=False),
}
# Only some runs have these. A table has them only if one of its runs does.
OCCASIONAL = ("step_messages", "step_bytes", "solutions_listed")
# The columns of a trace: what a curve may be drawn against, and what it may show.
CLOCKS = {
    "round": Measure("round or iteration", log=False),
    **{name: MEASURES[name] for name in ("simulated_time", "nccc", "messages", "bytes")},
}
COSTS = {
    "cost": Measure("cost of the round's values", log=False),
    "best_cost": Measure("best cost so far", log=False),
    **{name: MEASURES[name] for name in ("lower_bound", "upper_bound")},
}

Trace = dict[str, list[UserCost]]  # by column


def measured(result: RunResult) -> Row:
    on_edge: Counter[tuple[str, str]] = Counter()
    for traffic in result.edges:
        on_edge[traffic.sender, traffic.receiver] += traffic.bytes
    gap, relative_gap = _gaps(result.lower_bound, result.upper_bound, result.status)
    totals, agents = result.totals, sorted(load.agent for load in result.agents)
    traced = [*CLOCKS, *COSTS, *(["step"] if result.changes else [])]
    return {
        **result.model_dump(include={"status", "stopped_by", "reason", "objective", *MEASURES}),
        **totals.model_dump(),
        "solving_messages": totals.messages - (totals.formation_messages or 0),
        "solving_bytes": totals.bytes - (totals.formation_bytes or 0),
        "gap": gap,
        "relative_gap": relative_gap,
        "heaviest_edge": max(on_edge.values(), default=0),
        "largest_separator": max((len(edge.separator) for edge in result.tree.edges), default=0),
        "iterations": len(result.iterations),
        "formation": result.tree.formation,
        "central": result.tree.central,
        "tree_id": _tree_id(result.tree),
        "problem_agents": len(agents) or None,
        "agents_id": digest(agents)[:8] if agents else None,
        "trace": {name: [getattr(at, name) for at in result.trace] for name in traced},
        **({} if result.solutions is None else {"solutions_listed": len(result.solutions)}),
        **_of_changes(result),
    }


def _of_changes(result: RunResult) -> Row:
    if not (result.before_changes and result.changes):
        return {}
    return {
        "step_messages": fmean(step.messages for step in result.changes),
        "step_bytes": fmean(step.bytes for step in result.changes),
        "steps": [
            {**step.model_dump(exclude={"assignment"}), "moved": len(step.moved)}
            for step in (result.before_changes, *result.changes)
        ],
    }


def _tree_id(tree: Tree) -> str | None:
    """Equal for trees with the same links, separators and placing of constraints."""
    if tree.root is None:
        return None
    links = sorted((sorted(edge.agents), sorted(edge.separator)) for edge in tree.edges)
    placed = sorted((cluster.agent, sorted(cluster.psi)) for cluster in tree.clusters)
    return digest([links, placed])[:8]


def _gaps(lower: UserCost, upper: UserCost, status: str) -> tuple[UserCost, UserCost]:
    if status in ("optimal", "infeasible"):
        return 0, 0.0
    if lower is None or upper is None:
        return None, None
    exact = Decimal(str(upper)) - Decimal(str(lower))  # so that 0.3 - 0.1 is 0.2
    gap = int(exact) if exact == int(exact) else float(exact)
    return gap, gap / max(abs(lower), abs(upper)) if gap else 0.0
