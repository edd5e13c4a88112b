"""Predicts the size of an exact pass's messages, before any is built."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dcte.common.limits import Budget, StoppedError
from dcte.common.units import show_bytes, show_count
from dcte.planning.instance import Instance
from dcte.planning.layout import Layout
from dcte.tables.table import INF, Table

ADVICE = "Try --algorithm auto or dimctef, a tighter --ub, another --tree, or a higher limit"
_SMALL = 1024  # a message up to this size is taken as full, which spares a scan at every hub
_DOUBT = 2  # an estimate must exceed a limit this many times to be refused


class Forecast(NamedTuple):
    sender: int
    receiver: int
    separator: frozenset[int]
    size: int  # the tuples of its full table
    expected: int  # those that no function forbids, were the functions independent

    @property
    def nbytes(self) -> int:
        return min(8 * self.size, 16 * self.expected)


def forecasts(instance: Instance, layout: Layout, both_ways: bool = True) -> Iterator[Forecast]:
    """The CF messages of an exact pass with no filter.

    A tuple is sent if the sender's side has no function that forbids it outright, and if it
    extends to that side's other variables. Shares and counts are kept as logarithms to base 2.
    """
    tree, sizes, tables = layout.tree, instance.sizes, instance.tables
    allowed = [math.log2(table.count or 1e-300) - math.log2(table.size) for table in tables]
    start = {agent: place for place, agent in enumerate(tree.order)}
    span, extensions = _subtrees(instance, layout, allowed)
    places: dict[int, list[int]] = {}  # where in the order the functions on each variable lie
    hard: dict[int, list[tuple[int, int]]] = {}  # places and hard functions, by first variable
    for agent in tree.order:
        for function in layout.placed.functions[agent]:
            scope = tables[function].scope
            for variable in scope:
                places.setdefault(variable, []).append(start[agent])
            if scope and allowed[function] < 0:
                hard.setdefault(scope[0], []).append((start[agent], function))

    for agent, separator in enumerate(tree.separators):
        if (parent := tree.parents[agent]) is None:
            continue
        layout.budget.check()
        below = range(start[agent], start[agent] + span[agent])
        lower = {x: _count_in(places.get(x, ()), below) for x in separator}
        going_up = [x for x in separator if lower[x]]
        going_down = [x for x in separator if lower[x] < len(places.get(x, ()))]
        above = extensions[tree.order[0]] - extensions[agent]
        above -= sum(math.log2(sizes[x]) for x in separator)
        sides = [(agent, parent, going_up, extensions[agent]), (parent, agent, going_down, above)]
        for sender, receiver, carried, extending in sides[: 1 + both_ways]:
            size = expected = math.prod(sizes[x] for x in carried)
            if hard and size > _SMALL:
                within = sum(
                    allowed[function]
                    for x in carried
                    for place, function in hard.get(x, ())
                    if (place in below) == (sender == agent)
                    and separator.issuperset(tables[function].scope)
                )
                lost = -min(within, extending)
                expected = size * round(2 ** (20 - lost % 1)) >> (20 + int(lost))
            yield Forecast(sender, receiver, separator, size, expected)


def _count_in(places: Sequence[int], among: range) -> int:
    return bisect_left(places, among.stop) - bisect_left(places, among.start)


def _subtrees(
    instance: Instance, layout: Layout, allowed: Sequence[float]
) -> tuple[list[int], list[float]]:
    """Each subtree's number of agents, and log2 of a separator tuple's extensions into it."""
    tree, holdings = layout.tree, layout.placed
    unsafe = _without_safe_value(instance.tables)
    span, extensions = [1] * len(tree.order), []
    for agent, chi in enumerate(tree.clusters(holdings)):
        ways = sum(math.log2(instance.sizes[x]) for x in chi - tree.separators[agent])
        for function in holdings.functions[agent]:
            if not unsafe.isdisjoint(instance.tables[function].scope):
                ways += allowed[function]
        extensions.append(ways)
    for agent in reversed(tree.order):
        if (parent := tree.parents[agent]) is not None:
            span[parent] += span[agent]
            extensions[parent] += extensions[agent]
    return span, extensions


def _without_safe_value(tables: Sequence[Table]) -> set[int]:
    """The variables that lack a safe value: one, such as "not scheduled", that nothing forbids."""
    risky: dict[int, np.ndarray] = {}
    for table in tables:
        if table.count == table.size:
            continue
        for axis, variable in enumerate(table.scope):
            others = tuple(other for other in range(len(table.scope)) if other != axis)
            clash = True if table.keys is not None else (table.costs == INF).any(axis=others)
            risky[variable] = np.logical_or(risky.get(variable, False), clash)
    return {variable for variable, values in risky.items() if values.all()}


def refusal(
    instance: Instance, layout: Layout, budget: Budget, both_ways: bool
) -> StoppedError | None:
    """Why an exact pass cannot fit, if that is clear in advance."""
    sizes = [math.prod(instance.sizes[x] for x in scope) for scope in layout.tree.separators]
    if max(sizes) <= (budget.max_tuples or INF) and 16 * sum(sizes) <= budget.memory_limit:
        return None
    messages = list(forecasts(instance, layout, both_ways))
    if not messages or _bound_cuts_deep(instance):
        return None
    worst = max(messages, key=lambda message: message.expected)
    agents = layout.holdings.agents
    told = (
        f"the CF message {agents[worst.sender]} → {agents[worst.receiver]}, on a separator of "
        f"{len(worst.separator)} variables, would hold about {show_count(worst.expected)} tuples"
    )
    full = all(table.count == table.size for table in instance.tables)
    certain = full and instance.k > sum(table.greatest for table in instance.tables)
    doubt = 1 if certain else _DOUBT
    cap = budget.max_tuples
    if cap and worst.expected > doubt * cap and (certain or worst.size > _SMALL):
        return StoppedError("tuples", f"{told}, and --max-tuples is {show_count(cap)}")
    needed = sum(message.nbytes for message in messages)
    if needed > doubt * budget.memory_limit:
        limit = show_bytes(budget.memory_limit)
        total = f"all messages need {show_bytes(needed)}, and the memory limit is {limit}"
        return StoppedError("memory", f"{told} ({show_bytes(worst.nbytes)}); {total}")
    return None


def _bound_cuts_deep(instance: Instance) -> bool:
    """Whether k is below the cost of a typical assignment, so that it removes many tuples."""
    typical = sum(
        float(table.costs.mean(where=table.costs < INF)) for table in instance.tables if table.count
    )
    return instance.k <= typical
