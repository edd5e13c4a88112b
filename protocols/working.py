"""How a small CF came about, for the log: what went into each sum, and what the filter dropped.

It is worked out again apart from the real sums, and neither metered nor charged.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from dcte.inference.miniclusters import Recipe, classes_of
from dcte.protocols.agent import Agent
from dcte.protocols.effects import LogDetail, Steps
from dcte.protocols.messages import Names
from dcte.tables.calculator import Calculator, domain_sizes
from dcte.tables.table import INF, Table

_MAX_TUPLES = 256  # in a sum or a filter
_MAX_TABLES = 32

Origins = Mapping[int, tuple[str, int]]  # by a table's id: its place in ψ, or who sent it


def show_working(
    agent: Agent,
    received: Mapping[int, Sequence[Table]],
    tables: Sequence[Table],
    keep: set[int],
    recipe: Recipe,
    filters: Sequence[Table],
) -> Steps[None]:
    changed = recipe.matching or recipe.two_sided  # then more is summed than these tables
    if not agent.settings.explain or changed or not 0 < len(tables) + len(filters) <= _MAX_TABLES:
        return
    spare = Calculator(agent.calculator.budget, agent.chi)
    classes = classes_of(spare, tables, keep, recipe)
    sizes = [math.prod(domain_sizes(members).values()) for members in classes]
    if max(sizes + [table.size for table in filters]) > _MAX_TUPLES:
        return
    origins = {id(table): ("psi", place) for place, table in enumerate(agent.functions)}
    origins |= {id(t): ("from", sender) for sender, sent in received.items() for t in sent}
    sums = [
        (members, [spare.project(table, keep & domain_sizes(members).keys()) for table in filters])
        for members in classes
    ]
    yield LogDetail(partial(_described, sums, origins, agent.k, agent.settings.grain))


def _described(
    sums: Sequence[tuple[list[Table], list[Table]]],
    origins: Origins,
    k: int,
    grain: int,
    names: Names,
) -> dict[str, Any]:
    def shown(table: Table) -> dict[str, Any]:
        scope = tuple(sorted(table.scope))
        rows = table.reordered(scope).rows()
        return {
            "scope": [names.variable(x) for x in scope],
            "rows": [[*map(names.value, scope, row), names.cost(cost)] for row, cost in rows],
        }

    def source(table: Table) -> dict[str, Any]:
        kind, number = origins.get(id(table), ("", 0))
        sender = names.agent(number) if kind == "from" else None
        return {"name": number if kind == "psi" else None, "from": sender}  # the observer names it

    working = []
    for members, filters in sums:
        sizes = dict(sorted(domain_sizes(members).items()))
        dropped = []
        for row in itertools.product(*map(range, sizes.values())):
            values = dict(zip(sizes, row, strict=True))
            cost = sum(table.at(values) for table in members)
            bound = cost + sum(table.at(values) for table in filters)
            if cost < INF and bound >= k:
                dropped.append([*map(names.value, sizes, row), names.cost(cost), names.cost(bound)])
        working.append(
            {
                "inputs": [source(table) | shown(table) for table in members],
                "filters": [shown(table) for table in filters],
                "scope": [names.variable(x) for x in sizes],
                "k": names.cost(k + grain - 1),
                "dropped": dropped,
            }
        )
    return {"working": working}
