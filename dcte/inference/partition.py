"""Splitting a set of functions into *classes* (mini-clusters) whose sums stay small."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from dcte.tables.calculator import domain_sizes
from dcte.tables.table import Table

# A function tries only the latest classes, so that thousands of functions cost linear time.
_CLASSES_TRIED = 256


class SumLimit(NamedTuple):
    """What one class may span. None is no limit."""

    arity: int | None = None  # of its sum: the papers' r
    size: int | None = None  # tuples in its projection, were none filtered

    def allows(
        self, variables: Collection[int], keep: Collection[int], sizes: Mapping[int, int]
    ) -> bool:
        if self.arity is not None and len(variables) > self.arity:
            return False
        if self.size is None:
            return True
        # What is projected away costs time but no memory, so it is allowed a little more.
        spans = [(sizes[variable], variable in keep) for variable in variables]
        kept = math.prod([size for size, is_kept in spans if is_kept])
        dropped = [size for size, is_kept in spans if not is_kept]
        return kept * math.prod(dropped) <= self.size * max(dropped, default=1)


EXACT = SumLimit()


def first_fit(tables: Sequence[Table], keep: Collection[int], limit: SumLimit) -> list[list[Table]]:
    """Each function, widest first, joins the first class with room, or starts its own.

    Functions on one scope always share a class, or those too wide would pile up along a chain.
    """
    sizes = domain_sizes(tables)
    classes: list[tuple[set[int], list[Table]]] = []
    for table in sorted(tables, key=lambda table: -len(table.scope)):
        for variables, members in classes[-_CLASSES_TRIED:]:
            same = members[0].scope == table.scope
            if same or limit.allows(variables.union(table.scope), keep, sizes):
                variables.update(table.scope)
                members.append(table)
                break
        else:
            classes.append((set(table.scope), [table]))
    return [members for _, members in classes]


def by_content(
    tables: Sequence[Table],
    keep: Collection[int],
    limit: SumLimit,
    rank: Mapping[int, int] | None = None,
) -> list[list[Table]]:
    """The largest and tightest functions first, each in the class that it enlarges least.

    With `rank`, ties go in the order of their variables. Different sums then tend to be split
    alike, so that their parts meet again further up.
    """

    def importance(table: Table) -> tuple[int, int, Any]:
        tie = [-rank[x] for x in reversed(table.scope)] if rank else table.greatest - table.least
        return table.size, table.size - table.count, tie

    sizes = domain_sizes(tables)
    if limit.allows(sizes, keep, sizes):
        return [list(tables)]
    classes: list[tuple[set[int], list[Table]]] = []
    for table in sorted(tables, key=importance, reverse=True):
        best, least_growth = None, math.inf
        for variables, members in classes[-_CLASSES_TRIED:]:
            added = [variable for variable in table.scope if variable not in variables]
            growth = math.prod([sizes[variable] for variable in added])
            if growth < least_growth and (
                not added or limit.allows([*variables, *added], keep, sizes)
            ):
                best, least_growth = (variables, members), growth
        if best is None:
            classes.append((set(table.scope), [table]))
        else:
            best[0].update(table.scope)
            best[1].append(table)
    return [members for _, members in classes]
