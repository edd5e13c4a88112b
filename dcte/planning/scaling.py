"""From the user's costs to the whole, non-negative ones that agents minimise, and back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dcte.common.limits import Budget
from dcte.model.constraint import FORBIDDEN, Number, forbidden_in
from dcte.planning.batches import BATCH_COSTS, Batch
from dcte.tables.keys import Ints
from dcte.tables.table import INF

_MAX_DECIMALS = 15
_SAFE_TOTAL = 2**57  # leaves the headroom that cost shifting needs
_PRICED_TOTAL = 2**44  # and the headroom that prices need
_SHORT_DECIMALS = 9
_ROUNDING = 4 * np.finfo(np.float64).eps  # what float arithmetic leaves on a short decimal


@dataclass(frozen=True)
class Scale:
    """A user's total, negated under `max`, is `(agents' total + offset) / factor`.

    If it is not `exact`, each cost was rounded down, and that is only a lower bound.
    """

    sign: int
    factor: Fraction
    exact: bool
    whole: bool  # the file's costs are all whole numbers
    offset: int = 0
    grain: int = 1  # what `factor` was multiplied by, so that costs can be shifted in fractions

    def total(self, cost: int) -> Fraction:
        """The least that a solution can really cost, if the agents know it to cost `cost`."""
        return (-(-cost // self.grain) * self.grain + self.offset) / self.factor

    def shown(self, minimised: Fraction) -> Number:
        """A total in the user's sense."""
        value = self.sign * minimised
        return int(value) if self.whole else float(value)

    def part(self, cost: int) -> Number | None:
        """A cost inside a message, in the file's units. None is infinite."""
        if cost >= INF:
            return None
        quotient, rest = divmod(cost * self.factor.denominator, self.factor.numerator)
        return cost * self.factor.denominator / self.factor.numerator if rest else quotient


def within_bound(batches: list[Batch], sign: int, ub: Number, budget: Budget) -> list[Batch]:
    """Forbid the costs that are far past `ub`, so that they do not coarsen the scale."""

    def signed(batch: Batch) -> NDArray[np.float64]:
        budget.check()
        budget.check_memory(4 * batch.costs.nbytes)
        return np.where(forbidden_in(batch.costs), np.inf, sign * batch.costs.astype(float))

    least = [np.minimum.reduceat(signed(batch), batch.starts) for batch in batches]
    # Generous, so that no rounding matters.
    room = 2 * (abs(ub) + _total(batches, [np.abs(low) for low in least]))
    if not math.isfinite(room):
        return batches
    capped = []
    for batch, low in zip(batches, least, strict=True):
        worst = np.inf if batch.costs.dtype.kind == "f" else FORBIDDEN
        far = signed(batch) - batch.spread(low) > room
        capped.append(replace(batch, costs=np.where(far, worst, batch.costs)))
    return capped


def _total(batches: Sequence[Batch], numbers: Sequence[NDArray[np.float64]]) -> float:
    """The sum of one number per constraint, in the constraints' order whatever the batching."""
    ordered = np.empty(sum(map(len, numbers)))
    for batch, each in zip(batches, numbers, strict=True):
        ordered[batch.members] = each
    return float(ordered.cumsum()[-1])


class CostRange(NamedTuple):
    """What the scale depends on."""

    places: int | None  # that make every cost whole, or None if there are no decimals
    largest_decimal: float
    magnitude: float  # the sum of each constraint's largest cost, whatever its sign


def choose_scale(
    batches: Sequence[Batch], sign: int, budget: Budget, priced: bool = False
) -> Scale:
    whole = not any(batch.costs.dtype.kind == "f" for batch in batches)
    return scale_for(CostRange(None, 0, 0) if whole else cost_range(batches, budget), sign, priced)


def cost_range(batches: Sequence[Batch], budget: Budget) -> CostRange:
    places: int | None = None
    largest_decimal = 0.0
    largest = [np.zeros(len(batch.members)) for batch in batches]
    for batch, each in zip(batches, largest, strict=True):
        starts = batch.starts
        for start in range(0, batch.costs.size, BATCH_COSTS):  # only a lone member has several
            budget.check()
            costs = batch.costs[start : start + BATCH_COSTS]
            costs = np.abs(np.where(forbidden_in(costs), 0, costs))
            np.maximum(each, np.maximum.reduceat(costs, starts), out=each)
            if costs.dtype.kind == "f":
                largest_decimal = max(largest_decimal, float(each.max()))
                places = _places_needed(costs, starts, places or 0)
    return CostRange(places, largest_decimal, _total(batches, largest) if batches else 0)


def scale_for(costs: CostRange, sign: int, priced: bool = False) -> Scale:
    """The least power of ten that makes every cost whole, or else the largest safe power of two."""
    places, largest_decimal, magnitude = costs
    if places is None:
        return Scale(sign, Fraction(1), exact=True, whole=True)
    ten = 10**places
    # Short decimals stay exact: a total that large comes from penalties, which a solution avoids.
    most = _PRICED_TOTAL if priced and places > _SHORT_DECIMALS else _SAFE_TOTAL
    if places <= _MAX_DECIMALS and magnitude * ten < most and largest_decimal * ten < 2**50:
        return Scale(sign, Fraction(ten), exact=True, whole=False)
    exponent = min(1000, math.floor(math.log2(most) - math.log2(magnitude)))
    return Scale(sign, Fraction(2) ** exponent, exact=False, whole=False)


def _places_needed(sizes: NDArray[np.float64], starts: NDArray[np.intp], places: int) -> int:
    """The fewest decimal places, `places` or more, that make every cost whole."""
    first = 0
    while places <= _MAX_DECIMALS:
        shifted = sizes[first:] * 10.0**places
        whole = np.abs(shifted - np.rint(shifted)) <= np.minimum(shifted * _ROUNDING, 1e-4)
        if whole.all():
            break
        first = int(starts[np.searchsorted(starts, first + whole.argmin(), "right") - 1])
        places += 1
    return places


def scaled(costs: NDArray[Any], scale: Scale) -> tuple[Ints, NDArray[np.bool_]]:
    """Whole costs to minimise, perhaps negative, with 0 where forbidden; and where that is."""
    forbidden = forbidden_in(costs)
    signed = np.where(forbidden, 0, costs) * scale.sign
    if costs.dtype.kind == "f":
        whole = (np.rint if scale.exact else np.floor)(signed * float(scale.factor))
    elif not signed.any():  # any factor is safe for zeros, even one beyond 64 bits
        whole = signed
    else:
        whole = signed * scale.factor.numerator // scale.factor.denominator
    return np.asarray(whole, dtype=np.int64), np.asarray(forbidden)
