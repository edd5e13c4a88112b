"""Cost shifting in passes forward and back over the variables, with every total kept.

Going up, each variable in turn collects the least costs of the functions that came before it and
shares them among those that come after. Going down it does the reverse. This is sequential
tree-reweighted message passing (Kolmogorov, 2006). What all of a variable's values have in common
leaves it for the `floor`, and the floors of all agents add up to a lower bound.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dcte.tables.calculator import Calculator
from dcte.tables.kernels.cache import kernels
from dcte.tables.keys import Ints
from dcte.tables.table import INF, Scope, Table

_Step = tuple[int, ...]  # a row of a plan for `tables/kernels/shifting.py`


class Push(NamedTuple):
    """A round starts by repeating part of the last one's moves, which speeds up the slow ones."""

    momentum: float
    most: int  # the most cost that it moves between one function and one value


class Shifter:
    """One agent's part. `pool` and `shares` have a slot for each value of each of its variables.

    The first slots are those of the parent's separator, whose shares are set further up.
    """

    def __init__(
        self,
        calculator: Calculator,
        tables: Sequence[Table],
        sizes: Mapping[int, int],
        separator: Scope,
    ) -> None:
        self._calculator = calculator
        self._loops = kernels("shifting", calculator.budget)
        self._sizes = sizes
        variables = list(calculator.rank)
        self._private = variables[len(separator) :]
        ends = list(itertools.accumulate((sizes[x] for x in variables), initial=0))
        self._start = dict(zip(variables, ends, strict=False))
        self._slots = np.zeros((3, ends[-1]), dtype=np.int64)
        self.pool, self.shares = self._slots[:2]
        self._separator = separator
        self.floor = 0
        self._sparse = [table for table in tables if table.keys is not None and table.scope[1:]]
        self._dense = _absorbed(calculator, [t for t in tables if t.keys is None and t.scope[1:]])
        for table in tables:
            if not table.scope:
                self.floor = min(INF, self.floor + table.least)
            elif len(table.scope) == 1:
                self.add(self.slots(table.scope), table.as_dense().costs)
        calculator.budget.check_memory(2 * sum(table.nbytes for table in self._dense))
        self._cells = np.concatenate([self.pool[:0], *(t.costs.ravel() for t in self._dense)])
        self._offsets = list(itertools.accumulate((t.costs.size for t in self._dense), initial=0))
        self._moves_at = list(itertools.accumulate((sum(t.dims) for t in self._dense), initial=0))
        self._moves = np.zeros(self._moves_at[-1], dtype=np.int64)
        self.ends = sum(len(table.scope) for table in self._dense)
        # A function's home is its last variable. It is homeless if that is in the separator.
        self._homed: dict[int, list[int]] = {variable: [] for variable in self._private}
        self._homeless: list[int] = []
        self.earlier = dict.fromkeys(variables, 0)  # functions that come before it, going up
        for number, table in enumerate(self._dense):
            home = self._homed.get(table.scope[-1], self._homeless)
            home.append(number)
            for variable in table.scope if home is self._homeless else table.scope[:-1]:
                self.earlier[variable] += 1
        self.work = 4 * sum(t.costs.size * len(t.scope) for t in self._dense)  # a round's, at most
        self._plans: tuple[Ints, Ints] | None = None

    def slots(self, scope: Scope) -> Ints:
        ranges = (range(self._start[x], self._start[x] + self._sizes[x]) for x in scope)
        return np.fromiter(itertools.chain.from_iterable(ranges), dtype=np.int64)

    def add(self, slots: Ints, costs: Ints | Sequence[int]) -> None:
        self.pool[slots] = np.minimum(self.pool[slots] + costs, INF)

    def up(self, k: int, push: Push) -> None:
        """The upward pass. `earlier` must already count the functions of the whole subtree."""
        self._plans = self._plans or (self._plan_up(), self._plan_down())
        self._run(self._plans[0], k, push)

    def down(self, given: Sequence[int], room: int) -> None:
        """The downward pass. `given` has the shares that the parent returned for the separator."""
        assert self._plans is not None
        self.pool[: len(given)] = 0
        self.shares[: len(given)] = given
        self._run(self._plans[1], room, Push(0.0, 0))

    def _run(self, plan: Ints, room: int, push: Push) -> None:
        self._calculator.work += self.work // 2
        found = self._loops.run_steps(plan, self._cells, self._slots, self._moves, room, *push)
        self.floor = min(INF, self.floor + found)

    def _move(self, kind: int, function: int, axis: int, parts: int = 1) -> _Step:
        table = self._dense[function]
        slot, dims = self._start[table.scope[axis]], table.dims
        around = math.prod(dims[:axis]), math.prod(dims[axis + 1 :])
        return (
            kind,
            slot,
            dims[axis],
            parts,
            self._offsets[function],
            *around,
            self._moves_at[function] + sum(dims[:axis]),
        )

    def _share(self, variable: int, takers: int) -> _Step:
        parts = max(1, len(self._homed.get(variable, ())), self.earlier[variable])
        return (
            self._loops.SHARE,
            self._start[variable],
            self._sizes[variable],
            parts,
            0,
            takers,
            0,
            0,
        )

    def _takes(self, function: int, axes: int) -> list[_Step]:
        """The function's least costs, split evenly among its first `axes` variables."""
        return [self._move(self._loops.TAKE, function, axis, axes - axis) for axis in range(axes)]

    def _plan_up(self) -> Ints:
        push = self._loops.PUSH
        steps = [
            self._move(push, number, axis)
            for number, table in enumerate(self._dense)
            for axis in range(len(table.scope))
        ]
        for variable in reversed(self._private):
            steps.append(self._share(variable, len(self._homed[variable])))
            for function in self._homed[variable]:
                last = len(self._dense[function].scope) - 1
                steps += [
                    self._move(self._loops.GIVE, function, last),
                    *self._takes(function, last),
                ]
        for function in self._homeless:
            steps += self._takes(function, len(self._dense[function].scope))
        return _as_plan([*steps, *(self._share(variable, 0) for variable in self._separator)])

    def _plan_down(self) -> Ints:
        give, steps = self._loops.GIVE, []
        for function in self._homeless:
            axes = range(len(self._dense[function].scope))
            steps += [self._move(give, function, axis) for axis in axes]
        for variable in self._private:
            for function in self._homed[variable]:
                last = len(self._dense[function].scope) - 1
                steps += [self._move(give, function, axis) for axis in range(last)]
                steps.append(self._move(self._loops.TAKE, function, last))
            steps.append(self._share(variable, self.earlier[variable]))
        return _as_plan(steps)

    def tables(self) -> list[Table]:
        """The functions as they stand, with the pool as unary ones. The floor is left out."""
        tables = list(self._sparse)
        for table, start in zip(self._dense, self._offsets, strict=False):
            costs = self._cells[start : start + table.costs.size].reshape(table.dims)
            tables.append(Table(table.scope, table.dims, costs))
        for variable in self._private:
            left = self.pool[self._start[variable] :][: self._sizes[variable]]
            if left.any():
                tables.append(Table((variable,), left.shape, left))
        return tables


def _absorbed(calculator: Calculator, tables: Sequence[Table]) -> list[Table]:
    """Each function added to a wider one that has all its variables, which tightens the bound."""
    groups: list[list[Table]] = []
    by_pair: dict[Scope, list[list[Table]]] = {}
    for table in sorted(tables, key=lambda table: -len(table.scope)):
        wider = by_pair.get(table.scope[-2:], ())
        group = next((g for g in wider if set(g[0].scope).issuperset(table.scope)), None)
        if group is None:
            groups.append(group := [])
            for pair in itertools.combinations(table.scope, 2):
                by_pair.setdefault(pair, []).append(group)
        group.append(table)
    return [g[0] if len(g) == 1 else calculator.combine(g, g[0].scope).as_dense() for g in groups]


def _as_plan(steps: Sequence[_Step]) -> Ints:
    return np.array(steps, dtype=np.int64).reshape(len(steps), 8)
