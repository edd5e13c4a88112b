"""The inner loops of `inference/shifting.py`.

A `plan` has a row for each step, and a step moves costs between one function and one of its
variables, or deals with one variable. A cost that reaches `room` becomes INF.
"""

from dcte.tables.kernels.jit import Matrix, OutMatrix, OutVector, helper, kernel
from dcte.tables.keys import Ints
from dcte.tables.table import INF

TAKE, GIVE, PUSH, SHARE = range(4)


@helper
def _least_by_value(
    cells: Ints, start: int, outer: int, size: int, inner: int, least: Ints
) -> None:
    for value in range(size):
        least[value] = INF
    for _ in range(outer):
        for value in range(size):
            lowest = least[value]
            for cell in range(start, start + inner):
                lowest = min(lowest, cells[cell])
            least[value] = lowest
            start += inner


@helper
def _add_by_value(
    cells: Ints, start: int, outer: int, size: int, inner: int, amounts: Ints, room: int
) -> None:
    for _ in range(outer):
        for value in range(size):
            for cell in range(start, start + inner):
                total = cells[cell] + amounts[value]
                cells[cell] = INF if cells[cell] == INF or total >= room else total
            start += inner


@kernel
def run_steps(
    plan: Matrix,
    cells: OutVector,
    slots: OutMatrix,
    moves: OutVector,
    room: int,
    momentum: float,
    most_pushed: int,
) -> int:
    """Returns the cost that all values of a variable had in common, added over the variables.

    `moves` adds up what each function gives each value in a round, for the next round's PUSH.
    """
    pool, shares, amounts = slots[0], slots[1], slots[2]
    floor = 0
    for step in range(len(plan)):
        kind, slot, size, parts = plan[step, 0], plan[step, 1], plan[step, 2], plan[step, 3]
        start, outer, inner, move = plan[step, 4], plan[step, 5], plan[step, 6], plan[step, 7]
        if kind == SHARE:  # `outer` functions are given a share each
            common = INF
            for value in range(slot, slot + size):
                common = min(common, pool[value])
            floor = INF if INF in (floor, common) else min(floor + common, INF)
            for value in range(slot, slot + size):
                if pool[value] == INF or pool[value] - common >= room:
                    pool[value] = shares[value] = INF
                else:
                    shares[value] = (pool[value] - common) // parts
                    pool[value] -= common + shares[value] * outer
            continue
        if kind == TAKE:
            _least_by_value(cells, start, outer, size, inner, amounts)
        for value in range(size):
            if kind == GIVE:
                amounts[value] = shares[slot + value]
                moves[move + value] -= amounts[value] if amounts[value] < INF else 0
                continue
            if kind == PUSH:
                moved = int(max(-most_pushed, min(most_pushed, momentum * moves[move + value])))
                moves[move + value] = 0
            else:
                moved = INF if amounts[value] == INF else amounts[value] // parts
            if INF in (moved, pool[slot + value]):
                pool[slot + value] = amounts[value] = INF
            else:
                pool[slot + value] = min(pool[slot + value] + moved, INF)
                moves[move + value] += moved
                amounts[value] = -moved
        if kind != PUSH or momentum:
            _add_by_value(cells, start, outer, size, inner, amounts, room)
    return floor
