"""Which variables a probe takes, and in what order. It is settled from scopes and regrets alone.

A value's *regret* is by how much it would raise the bound from prices.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from random import Random
from typing import NamedTuple

_STARTS = 4  # a walk starts at the one of so many variables with the most regret
_TRIES = 4  # steps of a walk for each variable wanted, in case it is caught in a small part


class Sketch(NamedTuple):
    """What the root is told of a variable."""

    variable: int
    owner: int
    values: int  # how many are left
    regret: float  # of its second-best value
    held: float  # that of its value in the best solution: infinite if that has been removed
    constraints: tuple[int, ...]


def surest_first(sketches: Sequence[Sketch]) -> list[Sketch]:
    """The beam stays narrow for as long as it can. Good for knapsacks."""
    return sorted(sketches, key=lambda s: (-s.regret, s.variable))


def as_declared(sketches: Sequence[Sketch]) -> list[Sketch]:
    return sorted(sketches, key=lambda s: (s.values > 1, s.variable))


def closing_soonest(sketches: Sequence[Sketch]) -> list[Sketch]:
    """Always end the constraint that has the fewest variables left, so that rows merge early."""
    order = [s for s in surest_first(sketches) if s.values <= 1 or not s.constraints]
    placed = {s.variable for s in order}
    scopes: dict[int, list[Sketch]] = defaultdict(list)
    for sketch in surest_first(sketches):
        for constraint in () if sketch.variable in placed else sketch.constraints:
            scopes[constraint].append(sketch)
    left = {constraint: len(scope) for constraint, scope in scopes.items()}

    def rank(constraint: int) -> tuple[int, float, int]:
        return left[constraint], -scopes[constraint][-1].regret, constraint

    heap = sorted(map(rank, scopes))
    while heap:
        count, _, constraint = heapq.heappop(heap)
        for sketch in scopes[constraint] if count == left[constraint] else ():
            if sketch.variable not in placed:
                placed.add(sketch.variable)
                order.append(sketch)
                for other in sketch.constraints:
                    left[other] -= 1
                    heapq.heappush(heap, rank(other))
    return order


def neighbourhood(sketches: Sequence[Sketch], size: int, chance: Random) -> set[int]:
    """About `size` variables that are worth solving again together, with the rest held.

    They are those of the constraints on a random walk, which starts where the regret is high. A
    walk of double steps stays among like constraints, such as a few machines that could swap jobs.
    """
    free = {s.variable for s in sketches if s.held == math.inf}
    open = [s for s in sketches if s.values > 1 and s.constraints]
    scopes: dict[int, list[Sketch]] = defaultdict(list)
    for sketch in open:
        for constraint in sketch.constraints:
            scopes[constraint].append(sketch)
    if not open:
        return free
    start = max(chance.choices(open, k=_STARTS), key=lambda sketch: sketch.held)
    stride, taken = chance.choice((1, 2, 2)), [chance.choice(start.constraints)]
    size += len(free)
    for _ in range(_TRIES * size):
        scope = [s.variable for s in scopes[taken[-1]] if s.variable not in free]
        free.update(chance.sample(scope, min(len(scope), size - len(free))))
        if len(free) >= size:
            break
        constraint = chance.choice(taken)
        for _ in range(stride):
            others = chance.choice(scopes[constraint]).constraints
            constraint = chance.choice([c for c in others if c != constraint] or others)
        taken.append(constraint)
    return free


ORDERS: Sequence[Callable[[Sequence[Sketch]], list[Sketch]]] = (
    closing_soonest,
    surest_first,
    as_declared,
)
