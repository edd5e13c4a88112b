"""A problem as the agents solve it: tables of whole costs from 0 to k, to be minimised."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any, Protocol, cast

import numpy as np

from dcte.common.errors import InputError
from dcte.common.limits import Budget
from dcte.common.units import show_count
from dcte.model.constraint import Constraint, Number
from dcte.model.lowering import JOINT_TRANSITIONS, Lowering
from dcte.model.problem import MAX_TABLE_SIZE, Problem
from dcte.model.variable import DomainValue
from dcte.planning.batches import Batch, batched, filled
from dcte.planning.chains import (
    chain,
    chain_size,
    reads_whole,
    scaled_rule_table,
    stand_in,
    worth_chaining,
)
from dcte.planning.outline import Outline
from dcte.planning.scaling import (
    CostRange,
    Scale,
    choose_scale,
    cost_range,
    scale_for,
    scaled,
    within_bound,
)
from dcte.tables.keys import Ints
from dcte.tables.rule_table import RuleTable
from dcte.tables.table import INF, MAX_DENSE_ARITY, Scope, Table

_FINE_GRAIN = 256
_MAX_FINE_K = 2**48
_SMALL_TABLE = 1024  # up to this size a table is stored in full, however few its tuples
_BYTES_A_TABLE = 400


class CostPool(Protocol):
    """The other parties, if a problem is one's part. Each call gives the whole's figures."""

    def pooled_range(self, own: CostRange) -> CostRange: ...
    def pooled_totals(self, raised: int, ceiling: int) -> tuple[int, int]: ...


class Instance:
    """Its variables are the problem's, then the auxiliary *state* variables of rules and chains."""

    scale: Scale
    k: int

    def __init__(
        self,
        problem: Problem,
        ub: Number | None,
        fine: bool,
        budget: Budget,
        local: bool = False,
        whole_rules: bool = False,
        in_parts: bool = False,
        unambiguous: bool = False,
        private: bool = False,
        pool: CostPool | None = None,
    ) -> None:
        """`fine` multiplies all costs, so that they can be shifted in fractions of a unit.

        `local` keeps the rules' state variables small, for algorithms that form no tree.
        `whole_rules` does without them, for those that can read a `RuleTable`.
        `in_parts` also keeps every rule whole in `rules`, for `auto`'s agents to be told in parts.
        `unambiguous` gives each solution only one choice of states, so that they can be counted.
        `private` chains each rule as its owner would, who knows no other's constraints.
        """
        self.problem = problem
        self.variables = [variable.name for variable in problem.variables]
        self.sizes = [len(variable.values) for variable in problem.variables]
        self.tables: list[Table] = []
        self.plain_tables = 0  # how many come before those of the rules
        self.function_names: list[str] = []
        self.function_owners: list[str | None] = []
        self._anchors: dict[int, int] = {}
        self._file = problem.sources[0] if problem.sources else None
        self.ub = None if ub == (math.inf if problem.objective == "min" else -math.inf) else ub

        whole = [
            r for r in problem.rules if (r.scope if in_parts else whole_rules and reads_whole(r))
        ]
        unchained = set(whole if whole_rules else ())
        lowered = [rule for rule in problem.rules if rule not in unchained]
        plain = len(problem.constraints)
        if private:
            ids = {name: id for id, name in enumerate(problem.agents)}
            lowered.sort(key=lambda rule: ids.get(rule.owner or "", -1))
        if in_parts:  # a rule on no variable becomes a constant, which counts as a plain table
            lowered.sort(key=lambda rule: bool(rule.scope))
            plain += sum(not rule.scope for rule in lowered)

        def check(wanted: int) -> None:
            budget.check()
            budget.check_memory(wanted)

        joint = 0 if local else JOINT_TRANSITIONS
        stand_ins = map(stand_in, whole)  # so that their penalties are scaled with the rest
        constraints = [
            *problem.constraints,
            *self._functions_of(Lowering(problem, lowered, joint, check, unambiguous, private)),
            *stand_ins,
        ]
        batches = self._scaled(batched(constraints, budget), in_parts and whole_rules, pool, budget)
        grain = _FINE_GRAIN if fine and self.k < _MAX_FINE_K else 1
        factor, offset = self.scale.factor * grain, self.scale.offset * grain
        self.scale = replace(self.scale, factor=factor, offset=offset, grain=grain)
        # Each constraint's table, or else its scaled costs, from which `_add` builds the table.
        made: list[Any] = [None] * len(constraints)
        while batches:
            budget.check()
            batch = batches.pop()
            budget.check_memory(3 * batch.costs.nbytes + _BYTES_A_TABLE * len(batch.members))
            batch.costs = np.where(batch.costs >= self.k, INF, batch.costs * grain)
            self._tabulate(batch, constraints, made, budget)
        for number, constraint in enumerate(constraints):
            table, made[number] = made[number], None
            if isinstance(table, Table):
                self.tables.append(table)
                self.function_names.append(constraint.name)
                self.function_owners.append(constraint.owner)
            else:
                budget.check()
                self._add(constraint, table, budget)
            if number < plain:
                self.plain_tables = len(self.tables)
        first = len(self.tables) - len(whole)
        for place, rule in enumerate(whole, first):
            budget.check()
            budget.check_memory(200 * sum(self.sizes[variable] for variable in rule.scope))
            self.tables[place] = scaled_rule_table(rule, self.tables[place], self.scale)
        self.rules = cast("list[RuleTable]", self.tables[first:] if in_parts else [])
        if not whole_rules:  # the chains stand for them
            del self.tables[first:], self.function_names[first:], self.function_owners[first:]
        self.k = max(0, (self.k - 1) * grain + 1)

    def _functions_of(self, lowering: Lowering) -> list[Constraint]:
        for state in lowering.states:
            self._new_state(state.name, state.size, state.anchor)
        return lowering.functions

    def _scaled(
        self, batches: list[Batch], priced: bool, pool: CostPool | None, budget: Budget
    ) -> list[Batch]:
        """The batches in whole costs from 0. Sets the scale and k."""
        sign = 1 if self.problem.objective == "min" else -1
        if pool:
            scale = scale_for(pool.pooled_range(cost_range(batches, budget)), sign)
        else:
            scale = choose_scale(batches, sign, budget, priced)
        if self.ub is not None and not (scale.exact or pool):
            batches = within_bound(batches, sign, self.ub, budget)
            scale = choose_scale(batches, sign, budget, priced)
        offset, ceiling = 0, 1
        for batch in batches:
            budget.check()
            budget.check_memory(4 * batch.costs.nbytes)
            costs, forbidden = scaled(batch.costs, scale)
            starts = batch.starts
            least = np.minimum(np.minimum.reduceat(costs, starts), 0)
            costs = np.where(forbidden, 0, costs - batch.spread(least))
            offset += sum(least.tolist())
            ceiling += sum(np.maximum.reduceat(costs, starts).tolist())
            np.putmask(costs, forbidden, INF)
            batch.costs = costs
        if pool:
            raised, ceiling = pool.pooled_totals(-offset, ceiling)
            offset = -raised
        self.scale = replace(scale, offset=offset)
        self.k = max(0, min(ceiling, self._scaled_ub(offset)))
        if self.k >= INF:
            total = float(ceiling / scale.factor)
            cause = f"the costs can add up to {total:.3e}, which would overflow"
            raise InputError(f"{cause}: scale them down, or give a lower `ub`", self._file)
        return batches

    def _tabulate(
        self, batch: Batch, constraints: list[Constraint], made: list[Any], budget: Budget
    ) -> None:
        costs, size_of = batch.costs, self.sizes.__getitem__
        shapes: dict[Scope, Scope] = {}  # one tuple for all the tables of a shape
        listed: dict[Scope, list[tuple[int, int]]] = defaultdict(list)
        spans = batch.members.tolist(), batch.starts.tolist(), batch.lengths.tolist()
        for member, start, length in zip(*spans, strict=True):
            constraint = constraints[member]
            scope = constraint.scope
            if constraint.tuples is None:
                dims = constraint.costs.shape
                full = costs[start : start + length].reshape(dims)
                narrow = len(scope) <= MAX_DENSE_ARITY
                made[member] = Table(scope, shapes.setdefault(dims, dims), full) if narrow else full
                continue
            dims = tuple(map(size_of, scope))
            if 0 < len(scope) < MAX_DENSE_ARITY and math.prod(dims) <= _SMALL_TABLE:
                listed[dims].append((member, start))
            else:
                made[member] = costs[start : start + length]
        for dims, group in listed.items():
            budget.check_memory(8 * math.prod(dims) * len(group))
            rows: list[Any] = [constraints[member].tuples for member, _ in group]
            tables = filled(costs, [start for _, start in group], rows, dims)
            for (member, _), full in zip(group, tables, strict=True):
                made[member] = Table(constraints[member].scope, dims, full)

    def _scaled_ub(self, offset: int) -> Any:
        if self.ub is None or math.isinf(self.ub):
            return math.inf if self.ub is None else 0
        return math.ceil(self.scale.sign * Fraction(str(self.ub)) * self.scale.factor) - offset

    def _add(self, constraint: Constraint, costs: Ints, budget: Budget) -> None:
        name, scope, rows = constraint.name, constraint.scope, constraint.tuples
        dims = [self.sizes[variable] for variable in scope]
        if rows is None:  # too many axes for a dense table
            rows, costs = (
                np.argwhere(costs < INF).astype(np.int32),
                np.append(costs[costs < INF], INF),
            )
        if not scope:
            tables = [Table.constant(int(costs[0]))]
        elif costs[-1] == INF:
            budget.check_memory(8 * costs.nbytes)
            tables = [Table.from_rows(scope, dims, rows, costs[:-1])]
        else:
            chained = worth_chaining(dims, len(rows))
            size = chain_size(dims, len(rows)) if chained else math.prod(dims)
            if size > MAX_TABLE_SIZE:
                cause = f"needs {show_count(size)} entries, and the limit is {MAX_TABLE_SIZE:,}"
                raise InputError(
                    f"constraint '{name}': the table is too large: it {cause}", self._file
                )
            budget.check_memory((64 if chained else 8) * size)
            if chained:
                tables = chain(
                    scope, dims, rows, costs[:-1], int(costs[-1]),
                    lambda states, x: self._new_state(f"{name}@{self.variables[x]}", states, x),
                )  # fmt: skip
            else:
                full = np.full(dims, costs[-1], dtype=np.int64)
                full[tuple(rows.T)] = costs[:-1]
                tables = [Table.dense(scope, full)]
        self.tables += tables
        pieces = [f"{name}[{number + 1}/{len(tables)}]" for number in range(len(tables))]
        self.function_names += pieces if len(tables) > 1 else [name]
        self.function_owners += [constraint.owner] * len(tables)

    def _new_state(self, name: str, size: int, variable: int) -> int:
        self._anchors[len(self.sizes)] = variable
        self.variables.append(name)
        self.sizes.append(size)
        return len(self.sizes) - 1

    @property
    def chosen(self) -> range:
        """The variables that a solution must give. Beside whole `rules`, the states follow."""
        return range(len(self.problem.variables if self.rules else self.sizes))

    @property
    def searched(self) -> list[Table]:
        """The whole problem, if it was made `in_parts`: with the rules in place of their chains."""
        return [*self.tables[: self.plain_tables], *self.rules]

    @property
    def rounding(self) -> int:
        """How far a total may lie below the real one, since each cost was rounded down."""
        return 0 if self.scale.exact else (len(self.tables) + len(self.rules)) * self.scale.grain

    def initial(self) -> dict[int, int]:
        """The value indices to start from: the problem's, and the states that follow."""
        variables = enumerate(self.problem.variables)
        return self.settled({x: v.initial for x, v in variables if v.initial is not None})

    def settled(self, values: dict[int, int]) -> dict[int, int]:
        """`values` with each state variable as the problem's own variables decide it."""
        if not self._anchors:
            return values
        settled = {x: value for x, value in values.items() if x not in self._anchors}
        for state, tables in self._deciders.items():
            if all(x in settled for table in tables for x in table.scope[:-1]):
                settled[state] = _best_value([table.given(settled) for table in tables])
        return settled

    @cached_property
    def _deciders(self) -> dict[int, list[Table]]:
        """The functions that decide each state variable, with the states in dependency order."""
        deciders: dict[int, list[Table]] = {}
        for table in self.tables:
            if table.scope and (state := table.scope[-1]) in self._anchors:
                deciders[state] = deciders.pop(state, [])
                deciders[state].append(table)
        return deciders

    def outline(self) -> Outline:
        ids: dict[str | None, int] = {name: id for id, name in enumerate(self.problem.agents)}
        owners = [ids.get(variable.owner) for variable in self.problem.variables]
        return Outline(
            self.problem.agents,
            self.variables,
            self.sizes,
            [table.scope for table in self.tables],
            owners + [None] * len(self._anchors),
            [ids.get(owner) for owner in self.function_owners],
            self._anchors,
        )


def _best_value(tables: list[Table]) -> int:
    """The value with the least total, for unary functions of one variable."""
    if len(tables) == 1 and tables[0].keys is not None:
        return min(tables[0].rows(), key=lambda row: row[1], default=((0,), INF))[0][0]
    total = reduce(lambda a, b: np.minimum(a + b, INF), (t.as_dense().costs for t in tables))
    return int(total.argmin())


@dataclass(frozen=True)
class UserNames:
    """The user's names and units for what agents know by index."""

    agents: Sequence[str]
    variables: Sequence[str]
    # A state variable has none: its values are its indices.
    domains: Sequence[Sequence[DomainValue]]
    scale: Scale

    @classmethod
    def of(cls, instance: Instance, agents: Sequence[str]) -> "UserNames":
        domains = [variable.values for variable in instance.problem.variables]
        return cls(agents, instance.variables, domains, instance.scale)

    def agent(self, index: int) -> str:
        return self.agents[index]

    def variable(self, index: int) -> str:
        return self.variables[index]

    def value(self, variable: int, index: int) -> DomainValue:
        return self.domains[variable][index] if variable < len(self.domains) else index

    def cost(self, cost: int) -> float | None:
        return self.scale.part(cost)
