"""Greedy elimination orders, found from scopes alone."""

import heapq
import math
import random
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

# Above this many neighbours the fill is not counted, which keeps a hub from costing degree².
_COUNTED_DEGREE = 64
# `min_degree` adds up degree² for the variables above this degree, and gives up at `_MAX_STRAIN`.
_STRAINING_DEGREE = 32
_MAX_STRAIN = 3_000_000
_ALWAYS_BY_FILL = 100  # variables


class Elimination(NamedTuple):
    variable: int
    neighbours: frozenset[int]  # the scope of the table that eliminating it leaves


def elimination_order(
    scopes: Sequence[Sequence[int]],
    sizes: Mapping[int, int],
    eliminate: Collection[int],
    check: Callable[[], None],
    by_degree_if_many: bool = False,
) -> list[int]:
    """A min-fill order. The variables of very wide scopes come last, their cliques never built.

    With `by_degree_if_many`, many variables are ordered by degree instead, in nearly linear time.
    """
    narrow = [scope for scope in scopes if len(scope) <= _COUNTED_DEGREE]
    wide = {variable for scope in scopes if len(scope) > _COUNTED_DEGREE for variable in scope}
    groups = [x for x in eliminate if x not in wide], [x for x in eliminate if x in wide]
    order: list[int] = []
    for group in filter(None, groups):
        if by_degree_if_many and len(group) > _ALWAYS_BY_FILL:
            steps, rest = min_degree(narrow, group, check)
        else:
            steps, rest = min_fill(narrow, sizes, group, check=check)[0], []
        order += [*(step.variable for step in steps), *rest]
    return order


def neighbours_in(
    scopes: Iterable[Sequence[int]], variables: Iterable[int], check: Callable[[], None]
) -> dict[int, set[int]]:
    around: dict[int, set[int]] = {variable: set() for variable in variables}
    for scope in scopes:
        check()
        for variable in scope:
            around.setdefault(variable, set()).update(scope)
    for variable, others in around.items():
        others.discard(variable)
    return around


def min_degree(
    scopes: Iterable[Sequence[int]], eliminate: Collection[int], check: Callable[[], None]
) -> tuple[list[Elimination], list[int]]:
    """An order by fewest neighbours. On a very wide graph it gives up, and lists what is left."""
    around = neighbours_in(scopes, eliminate, check)
    left = set(eliminate)
    heap = sorted((len(around[variable]), variable) for variable in left)
    steps, strain = [], 0
    while left:
        degree, variable = heapq.heappop(heap)
        if variable not in left or degree != len(around[variable]):
            continue
        check()
        strain += degree**2 if degree > _STRAINING_DEGREE else 0
        if strain > _MAX_STRAIN:
            break
        left.remove(variable)
        others = around.pop(variable)
        steps.append(Elimination(variable, frozenset(others)))
        for other in others:
            near = around[other]
            near |= others
            near -= {other, variable}
            if other in left:
                heapq.heappush(heap, (len(near), other))
    return steps, sorted(left, key=lambda variable: (len(around[variable]), variable))


def min_fill(
    scopes: Collection[Sequence[int]],
    sizes: Mapping[int, int] | Sequence[int],
    eliminate: Collection[int],
    chance: random.Random | None = None,
    check: Callable[[], None] = lambda: None,
    allowance: float = math.inf,
) -> tuple[list[Elimination], int]:
    """An order for `eliminate` by least fill, weighted by domain size, and the effort it took.

    Ties go to the variable in the fewest scopes. With `chance`, scores get noise, so that
    restarts try other orders. `check` is called at each step, and may raise. The order is
    left unfinished if its effort passes `allowance`.
    """
    around = neighbours_in(scopes, eliminate, check)
    mentions = Counter(chain.from_iterable(scopes))
    weight = {variable: math.log2(sizes[variable]) for variable in around}
    weigh = weight.__getitem__
    uniform = len(set(weight.values())) == 1
    blur = chance.choice((0.0, 0.2, 0.5, 1.0)) if chance else 0.0
    effort = 0

    def score(variable: int) -> tuple[float, float]:
        nonlocal effort
        others = around[variable]
        tie = chance.random() if chance else mentions[variable]
        if len(others) > _COUNTED_DEGREE:
            return math.inf, len(others)
        effort += 1 + len(others)
        fill: float
        if uniform:
            fill = sum([len(others - around[other]) - 1 for other in others])
        else:
            fill = sum(
                [weigh(v) * (sum(map(weigh, others - around[v])) - weigh(v)) for v in others]
            )
        return round(fill * (1 + blur * tie), 6), tie

    scores = {variable: score(variable) for variable in eliminate}
    heap = [(value, variable) for variable, value in scores.items()]
    heapq.heapify(heap)
    steps = []
    while scores and effort <= allowance:
        value, variable = heapq.heappop(heap)
        if scores.get(variable) != value:
            continue
        check()
        del scores[variable]
        others = around.pop(variable)
        steps.append(Elimination(variable, frozenset(others)))
        changed = set(others)
        for other in others:
            around[other].discard(variable)
            added = others - around[other] - {other}
            if len(others) <= _COUNTED_DEGREE:
                for new in added:
                    changed |= around[other] & around[new]
            else:
                check()
            around[other] |= added
        effort += len(others)
        for other in sorted(changed & scores.keys() if len(changed) > len(scores) else changed):
            if other in scores:
                scores[other] = score(other)
                heapq.heappush(heap, (scores[other], other))
    return steps, effort
