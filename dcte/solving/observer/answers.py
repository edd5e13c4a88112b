"""Joins the agents' notes on marginals and further solutions, and prices each solution itself."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from dcte.common.limits import Budget
from dcte.model.constraint import Number
from dcte.model.options import ALL_SOLUTIONS, Options
from dcte.model.result import Marginal, Solution, UserCost
from dcte.planning.instance import Instance
from dcte.protocols.agent import Questions
from dcte.protocols.effects import Answer, Complete, Flips, Listed, Marginals
from dcte.solving.observer.incumbent import TOLERANCE, Incumbent, PricedAssignment
from dcte.tables.keys import Ints
from dcte.tables.table import INF

_BYTES_A_VALUE = 100  # in a solution of the result


class Answers:
    """A solution is kept as the bytes of its user variables' indices. Totals are the agents'."""

    def __init__(
        self,
        instance: Instance,
        agents: int,
        asked: Questions,
        incumbent: Incumbent,
        budget: Budget,
    ) -> None:
        self._instance, self._agents, self._asked = instance, agents, asked
        self._incumbent, self._budget = incumbent, budget
        self._variables = range(len(instance.problem.variables))
        self._totals: dict[bytes, int] = {}
        sizes = instance.sizes[: len(self._variables)] if asked.marginals else ()
        self._lower = [np.zeros(size, dtype=np.int64) for size in sizes]
        self._upper = [np.full(size, INF) for size in sizes]
        self._notes: Counter[tuple[type, int]] = Counter()  # of each kind, from each agent
        self._parts: dict[tuple[type, int], list[Any]] = defaultdict(list)  # until all are in
        self._listed_below = 0  # every solution that costs less has been listed
        incumbent.on_solution = self._saw

    def note(self, agent: int, note: Answer) -> None:
        if isinstance(note, Complete):
            self._listed_below = max(self._listed_below, note.below)
        elif isinstance(note, Marginals):
            for bounds, told, tighter in (
                (self._lower, note.lower, np.maximum),
                (self._upper, note.upper, np.minimum),
            ):
                for x in filter(self._variables.__contains__, told):
                    bounds[x] = tighter(bounds[x], told[x])
        else:
            self._notes[type(note), agent] += 1
            key = type(note), self._notes[type(note), agent]
            self._parts[key].append(note)
            if len(self._parts[key]) == self._agents:
                (self._listed if isinstance(note, Listed) else self._flipped)(self._parts.pop(key))

    def _saw(self, priced: PricedAssignment) -> None:
        row = np.array([[priced.values[x] for x in self._variables]])
        self._add(row, np.array([priced.rounded]))

    def _listed(self, parts: list[Listed]) -> None:
        columns = {x: column for part in parts for x, column in part.values.items()}
        if not columns:
            return
        self._budget.check_memory(20 * len(columns) * len(columns[0]))
        totals = np.zeros(len(columns[0]), dtype=np.int64)
        for table in self._instance.tables:
            self._budget.check()
            totals = np.minimum(totals + table.at_each(columns), INF)
        real = totals < self._instance.k  # a rule that was rounded may have let others pass
        self._add(np.column_stack([columns[x] for x in self._variables])[real], totals[real])

    def _flipped(self, parts: list[Flips]) -> None:
        best = self._incumbent.pricer.price(
            {x: a for part in parts for x, a in part.values.items()}
        )
        if best.cost is None:
            return
        self._saw(best)
        flips: list[tuple[int, int, int]] = []
        for part in parts:
            for x in filter(self._variables.__contains__, part.rises):
                totals = best.rounded + part.rises[x]
                totals[totals >= self._instance.k] = INF
                if self._upper:
                    self._upper[x] = np.minimum(self._upper[x], totals)
                totals[best.values[x]] = INF
                cheapest = totals.argsort()[: self._asked.solutions + 1].tolist()
                flips += [(int(totals[a]), x, a) for a in cheapest if totals[a] < INF]
        row = np.array([[best.values[x] for x in self._variables]])
        for total, x, value in heapq.nsmallest(self._room(self._asked.solutions + 1), flips):
            flipped = row.copy()
            flipped[0, x] = value
            self._keep([(flipped.astype(np.int32).tobytes(), total)])

    def _add(self, rows: Ints, totals: Ints) -> None:
        if len(rows) == 1:
            for upper, value in zip(self._upper, rows[0].tolist(), strict=False):
                upper[value] = min(upper[value], totals[0])
        else:
            for upper, column in zip(self._upper, rows.T, strict=False):
                np.minimum.at(upper, column, totals)
        self._keep(zip(map(bytes, rows.astype(np.int32, order="C")), totals.tolist(), strict=True))

    def _keep(self, solutions: Iterable[tuple[bytes, int]]) -> None:
        self._totals.update(solutions)
        if len(self._totals) > 2 * self._asked.solutions + 2:
            self._totals = dict(self._ranked()[: self._asked.solutions + 1])

    def _ranked(self) -> list[tuple[bytes, int]]:
        return sorted(self._totals.items(), key=lambda solution: solution[1])

    def _room(self, solutions: int) -> int:
        """So many, or as many as a result can hold within the limit on memory."""
        each = _BYTES_A_VALUE * (len(self._variables) + 10)
        if solutions * each < 10**7:
            return solutions
        return max(1, min(solutions, self._budget.free_memory() // each))

    def concluded(self, options: Options) -> tuple[dict[str, Any], str | None]:
        """The result's fields, and a sentence on what they lack, if anything."""
        for row, _ in self._ranked()[:1]:  # it may beat the one that the agents ended on
            self._incumbent.consider(dict(enumerate(np.frombuffer(row, dtype=np.int32).tolist())))
        fields: dict[str, Any] = {}
        lacking = []
        if options.lists_solutions:
            solutions, all_fit = self._solutions(options.within)
            complete = all_fit and self._is_complete()
            if len(solutions) > ALL_SOLUTIONS and not isinstance(options.solutions, int):
                del solutions[ALL_SOLUTIONS:]
                lacking.append(
                    f"the list stops at the cap of {ALL_SOLUTIONS:,}: give --solutions N"
                )
                complete = False
            elif not all_fit:
                lacking.append(f"only {len(solutions):,} solutions fit the limit on memory")
            elif not complete:
                lacking.append("the list of solutions may lack some")
            fields |= {"solutions": solutions, "solutions_complete": complete}
        if options.marginals:
            fields["marginals"], exact = self._marginals()
            lacking += [] if exact else ["some marginals are only bounds"]
        return fields, "; ".join(lacking) or None

    def _solutions(self, within: Number | None) -> tuple[list[Solution], bool]:
        """The best ones in order, and whether there was room for them all."""
        best, problem = self._incumbent.best, self._instance.problem
        if best is None or best.cost is None:
            return [], True
        first = np.array([best.values[x] for x in self._variables], dtype=np.int32).tobytes()
        ranked = [solution for solution in self._ranked() if solution[0] != first]
        ranked = ranked[: self._asked.solutions - 1]
        room = self._room(len(ranked))
        priced = [(best.cost, first)]
        for row, total in ranked[:room]:
            if (cost := self._cost(row, total)) is not None:
                priced.append((max(cost, best.cost), row))  # they can differ by a rounding error
        if within is not None:
            most = best.cost + Fraction(str(within))
            most += 0 if self._instance.scale.exact else _tolerance(most)
            priced = [solution for solution in priced if solution[0] <= most]
        solutions = []
        for cost, row in sorted(priced, key=lambda solution: solution[0]):
            indices = np.frombuffer(row, dtype=np.int32).tolist()
            values = {v.name: v.values[a] for v, a in zip(problem.variables, indices, strict=True)}
            shown = self._instance.scale.shown(cost)
            solutions.append(Solution.model_construct(cost=shown, assignment=values))
        return solutions, room >= len(ranked)

    def _is_complete(self) -> bool:
        """Whether the lists that have all come in hold every solution that could still belong."""
        if self._incumbent.best is None:
            return self._incumbent.status() == "infeasible"
        totals, asked = sorted(self._totals.values()), self._asked
        wanted_below = min(self._instance.k, totals[0] + asked.within + 1)
        if len(totals) >= asked.solutions:
            wanted_below = min(
                wanted_below, totals[asked.solutions - 1] - self._instance.scale.grain + 1
            )
        all_in = not any(kind is Listed for kind, _ in self._parts)
        return max(self._listed_below * all_in, self._incumbent.lower) >= wanted_below

    def _cost(self, row: bytes, total: int) -> Fraction | None:
        if self._instance.scale.exact:
            return self._instance.scale.total(total)
        return self._incumbent.pricer.real_cost(np.frombuffer(row, dtype=np.int32).tolist())

    def _marginals(self) -> tuple[list[Marginal], bool]:
        """One for each value of each variable, and whether they are all exact."""
        instance, best = self._instance, self._incumbent.best
        chosen: Mapping[int, int] = best.values if best else {}
        found, exact, known = [], True, {}
        for x, variable in enumerate(instance.problem.variables):
            lower = np.maximum(self._lower[x], self._incumbent.lower).tolist()
            for index, bounds in enumerate(zip(lower, self._upper[x].tolist(), strict=True)):
                if chosen.get(x) == index and bounds[0] >= bounds[1]:
                    low = high = self._incumbent.cost()
                else:
                    if bounds not in known:
                        known[bounds] = self._shown(*bounds)
                    low, high = known[bounds]
                exact &= low == high
                possible = bounds[0] < instance.k
                found.append(
                    Marginal.model_construct(
                        variable=variable.name,
                        value=variable.values[index],
                        lower_bound=low,
                        upper_bound=high,
                        possible=possible,
                    )
                )
        return found, exact

    def _shown(self, lower: int, upper: int) -> tuple[UserCost, UserCost]:
        """In the user's units and sense."""
        instance, scale = self._instance, self._instance.scale
        if lower >= instance.k:
            return None, None
        low = scale.total(min(lower, upper))
        high = scale.total(upper + instance.rounding) if upper < instance.k else None
        if high is not None and not scale.exact:
            ub = math.inf if instance.ub is None else scale.sign * instance.ub
            if high >= ub:  # only rounding may have let that solution pass
                high = None
            elif lower >= upper and high - low <= _tolerance(low):
                low = high = Fraction(f"{float((low + high) / 2):.12g}")
        ends = scale.shown(low), None if high is None else scale.shown(high)
        return ends if scale.sign == 1 else (ends[1], ends[0])


def _tolerance(cost: Fraction) -> Fraction:
    return Fraction(TOLERANCE * max(1.0, abs(float(cost))))
