"""A problem's costs as whole numbers to minimise, which is how toulbar2's formats hold them."""

import math
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dcte.formats.writing import finite_bound
from dcte.model.constraint import FORBIDDEN, Constraint, forbidden_in
from dcte.model.problem import Problem

MAX_DECIMALS = 12
_TOULBAR2_TOTAL = 5 * 10**16  # toulbar2's costs end at 5e17, and it multiplies the bound
_FLOAT_ERROR = 4 * np.finfo(np.float64).eps  # relative rounding error allowed in a scaled decimal


class FixedPoint:
    """A written cost is the user's times `sign` and ten to the power of `decimals`.

    `floors` has each table's least cost, or 0 if none is negative. Totals stay below `bound`.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.sign = 1 if problem.objective == "min" else -1
        self.notes: list[str] = []
        self.decimals = self._choose_decimals()
        self.floors, worst = [], 0
        for constraint in problem.constraints:
            whole = [self._whole(costs) for costs in _allowed_costs(constraint)]
            self.floors.append(min(int(costs.min(initial=0)) for costs in whole))
            worst += max(int(costs.max(initial=0)) for costs in whole)
        self.bound = self._bound(worst + 10**self.decimals)
        if self.bound - sum(self.floors) > 10 * _TOULBAR2_TOTAL:
            self.notes.append("the costs can add up to more than toulbar2 holds (5e17)")

    def written(self, costs: Any, shift: int, forbidden: int) -> list[int]:
        """The costs less `shift`, capped at `forbidden`, which stands for infinity."""
        given = np.ravel(costs)
        barred = forbidden_in(given)
        whole = np.where(barred, FORBIDDEN, self._whole(np.where(barred, 0, given)))
        return [
            forbidden if cost == FORBIDDEN else min(cost - shift, forbidden)
            for cost in whole.tolist()
        ]

    def meant_bound(self) -> str | None:
        """The problem's `ub` as text, or "none", if `bound` differs from it. Adds a note."""
        ub, written = finite_bound(self._problem), self.in_users_units(self.bound)
        if ub is not None and Decimal(str(ub)) == Decimal(written):
            return None
        self.notes.append(
            f"the format needs a bound, so other solvers see {written}, which excludes nothing "
            f"{'' if ub is None else 'more '}now: loosen it if you add costs to the file. dcte "
            f"reads it back as {'no bound' if ub is None else ub}"
        )
        return "none" if ub is None else str(ub)

    def in_users_units(self, cost: int) -> str:
        return f"{Decimal(f'{self.sign * cost}e-{self.decimals}'):f}"

    def _whole(self, costs: NDArray[Any]) -> NDArray[np.int64]:
        ten = 10**self.decimals
        whole = costs.astype(np.int64) * ten
        if costs.dtype.kind == "f":  # in two parts, as the product can be too long for a float
            whole += np.rint((costs - np.trunc(costs)) * ten).astype(np.int64)
        return np.asarray(self.sign * whole)

    def _every_part(self) -> Iterator[NDArray[Any]]:
        return (costs for c in self._problem.constraints for costs in _allowed_costs(c))

    def _choose_decimals(self) -> int:
        needed, magnitude = 0, 1.0
        for costs in self._every_part():
            magnitude += float(np.abs(costs).max(initial=0))
            while needed <= MAX_DECIMALS and not _fits(costs, needed):
                needed += 1
        room = max(0, min(MAX_DECIMALS, math.floor(math.log10(_TOULBAR2_TOTAL / magnitude))))
        if needed > room:
            drift = len(self._problem.constraints) * 10.0**-room / 2
            self.notes.append(
                f"the costs were rounded to {room} decimals: a total moves by {drift:.2g} at most"
            )
        return min(needed, room)

    def _bound(self, unreachable: int) -> int:
        ub = finite_bound(self._problem)
        if ub is None:
            return unreachable
        least = sum(self.floors)
        if math.isinf(ub):
            return least
        bound: int = math.ceil(self.sign * Fraction(str(ub)) * 10**self.decimals)
        return min(bound, unreachable) if bound > _TOULBAR2_TOTAL else max(bound, least)


def _allowed_costs(constraint: Constraint) -> list[NDArray[Any]]:
    """The finite costs. The default has its own array, or a float would round large integers."""
    parts = [constraint.costs[~forbidden_in(constraint.costs)]]
    if constraint.tuples is not None and constraint.default != math.inf:
        parts.append(np.array([constraint.default]))
    return parts


def _fits(costs: NDArray[Any], decimals: int) -> bool:
    if costs.dtype.kind != "f":
        return True
    scaled = costs * 10.0**decimals
    return bool((np.abs(scaled - np.rint(scaled)) <= np.abs(scaled) * _FLOAT_ERROR).all())
