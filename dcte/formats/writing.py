"""What the writers of other tools' formats share."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dcte.model.constraint import Constraint, Number
from dcte.model.network import NetworkSettings
from dcte.model.problem import Problem

Listing = tuple[NDArray[Any], NDArray[Any], Number]  # rows of value indices, their costs, default


def as_listing(constraint: Constraint) -> Listing:
    """The table as exceptions to a default: for a full table, its commonest cost."""
    costs, rows = constraint.costs, constraint.tuples
    if not constraint.scope:
        return np.zeros((0, 0), dtype=np.int32), costs.ravel()[:0], constraint.cost_at(())
    if rows is not None:
        return rows, costs, constraint.default
    distinct, counts = np.unique(costs, return_counts=True)
    default = distinct[counts.argmax()]
    listed = costs != default
    return np.argwhere(listed), costs[listed], default.item()


def is_numbered(values: Iterable[object]) -> bool:
    """Whether the values are 0, 1, 2 and so on."""
    return all(type(value) is int and value == place for place, value in enumerate(values))


def finite_bound(problem: Problem) -> Number | None:
    """The problem's `ub`, unless it is the infinity that excludes nothing."""
    worst = math.inf if problem.objective == "min" else -math.inf
    return None if problem.ub == worst else problem.ub


def left_out(problem: Problem, format: str, *, agents: bool, description: bool = True) -> list[str]:
    """A note on the parts of a scenario that `format` has no place for."""
    parts = {
        "the agents and owners": agents and problem.agents,
        "the description": description and problem.description,
        "the 'run' options": problem.run,
        "the 'network' settings": problem.network != NetworkSettings(),
    }
    lost = [part for part, present in parts.items() if present]
    return [f"left out, as {format} has no place for them: {'; '.join(lost)}"] if lost else []
