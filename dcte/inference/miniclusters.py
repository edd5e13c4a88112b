"""Computing one message: partition into mini-clusters (*classes*), shift, sum, filter, project."""

import math
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from dcte.inference.elimination import marginal
from dcte.inference.partition import EXACT, SumLimit, by_content, first_fit
from dcte.tables.calculator import Calculator, domain_sizes
from dcte.tables.table import INF, MAX_DENSE_ARITY, Table

# Shifting adds offsets below k to sums below k, so k must leave room under INF.
MAX_SHIFTED_K = 2**59
_MAX_MATCHED_SIZE = 2**20
_MAX_SIDE_FILTERS = 16


class Recipe(NamedTuple):
    """How a message is computed. The defaults are the papers'."""

    limit: SumLimit = EXACT
    content_partition: bool = False
    matching: bool = False
    two_sided: bool = False
    # Each sum eliminates one variable, so it is summed whole and ties go by the variables' order.
    bucketwise: bool = False


def mini_clusters(
    calculator: Calculator,
    tables: Sequence[Table],
    keep: Collection[int],
    k: int,
    recipe: Recipe,
    filters: Sequence[Table] = (),
) -> list[Table]:
    """One function per mini-cluster. Their sum is a lower bound of `tables` projected on `keep`."""
    classes = classes_of(calculator, tables, keep, recipe)
    return project_classes(calculator, classes, keep, k, recipe, filters)


def classes_of(
    calculator: Calculator, tables: Sequence[Table], keep: Collection[int], recipe: Recipe
) -> list[list[Table]]:
    if recipe.limit == EXACT or not tables:
        return [list(tables)]
    if not recipe.content_partition:
        return first_fit(tables, keep, recipe.limit)
    return by_content(tables, keep, recipe.limit, calculator.rank if recipe.bucketwise else None)


def project_classes(
    calculator: Calculator,
    classes: Sequence[list[Table]],
    keep: Collection[int],
    k: int,
    recipe: Recipe,
    filters: Sequence[Table] = (),
) -> list[Table]:
    # A bucket's classes are small enough to be summed whole, with no order planned.
    project = calculator.combine if recipe.bucketwise else partial(marginal, calculator)
    if len(classes) == 1:
        return [project(classes[0], keep, k, filters)]
    shifts = _matching_shifts(calculator, project, classes, k) if recipe.matching else None
    projected: list[Table] = []
    for place, members in enumerate(classes):
        bounds = list(filters)
        if recipe.two_sided:
            bounds += projected[-_MAX_SIDE_FILTERS:]
            if not shifts:  # a shifted class is no longer bounded by its functions
                later = classes[place + 1 : place + 1 + _MAX_SIDE_FILTERS]
                bounds += [table for others in later for table in others]
        if shifts:
            shift, offset = shifts[place]
            raised = project([*members, shift], keep, k + offset, bounds)
            projected.append(raised.lowered(offset))
        else:
            projected.append(project(members, keep, k, bounds))
    return projected


def _matching_shifts(
    calculator: Calculator, project: Callable[..., Table], classes: Sequence[list[Table]], k: int
) -> list[tuple[Table, int]] | None:
    """Moment matching: what to add to each class to equalise their common min-marginals.

    The shifts add up to zero. Tables hold no negative cost, so each comes raised by an offset.
    """
    scopes = [domain_sizes(members) for members in classes]
    common = calculator.ordered(set(scopes[0]).intersection(*scopes[1:]))
    size = math.prod(scopes[0][variable] for variable in common)
    if not common or len(common) > MAX_DENSE_ARITY or size > _MAX_MATCHED_SIZE:
        return None
    if k > MAX_SHIFTED_K or size > (calculator.budget.max_tuples or size):
        return None
    calculator.budget.check_memory(32 * size * len(classes))
    least = [project(members, common, k).as_dense().costs for members in classes]
    total = least[0]
    for costs in least[1:]:
        total = np.minimum(total + costs, INF)
    dead = total >= k
    shifts = []
    for place, costs in enumerate(least):
        shift = np.where(dead, 0, (total + place) // len(classes) - costs)
        offset = max(0, -int(shift.min()))
        shifts.append((Table.dense(common, np.where(dead, INF, shift + offset)), offset))
    return shifts
