"""A change to a problem, and the problem that it leaves."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dcte.common.errors import InputError, did_you_mean
from dcte.common.text import first_few, shown
from dcte.model.constraint import Constraint
from dcte.model.problem import Problem
from dcte.model.rule import Rule
from dcte.model.variable import DomainValue, Variable

# What can be removed: the keys of `remove` as a map, each with its name in a message.
KINDS = {
    "constraints": "constraint",
    "variables": "variable",
    "agents": "agent",
    "external_variables": "external variable",
}
_MOST_LISTED = 20  # names of one kind, in a warning


@dataclass(frozen=True)
class Change:
    """One step: `remove` is taken out of a problem, and then `part` is put in.

    `part` holds the agents, variables and constraints that are added or that replace those of
    the same name, and the variables that its constraints mention. A variable with no owner or no
    initial value keeps the one it had. `remove` is names, or a map from "constraints",
    "variables", "agents" or "external_variables" to names.
    """

    part: Problem
    remove: Sequence[str] | Mapping[str, Sequence[str]] = ()
    name: str | None = None
    # From a scenario's reader: the `Problem.scenario` that holds after this step.
    scenario: Any = field(default=None, repr=False, compare=False, kw_only=True)


class Removal:
    """The names that a change removes from `problem`, checked and sorted by kind."""

    def __init__(self, problem: Problem, remove: Iterable[str] | Mapping[str, Any] = ()) -> None:
        self._problem = problem
        self.names: dict[str, dict[str, None]] = {kind: {} for kind in KINDS}
        lists = remove.items() if isinstance(remove, Mapping) else [(None, remove)]
        for kind, names in lists:
            is_list = isinstance(names, Iterable) and not isinstance(names, str)
            for name in names if is_list else [names]:
                self.add(name, kind)

    def add(self, name: object, kind: str | None = None) -> None:
        """With no `kind`, the name must fit only one."""
        if kind is not None and kind not in KINDS:
            hint = did_you_mean(kind, KINDS) or f": it takes {', '.join(KINDS)}"
            raise InputError(f"unknown key {shown(kind)} in 'remove'{hint}")
        if not isinstance(name, str):
            raise InputError(f"'remove' takes names, not {name!r}")
        kinds = list(KINDS) if kind is None else [kind]
        fitting = [each for each in kinds if name in self._known[each]]
        if not fitting:
            what = "constraint, variable, agent or external variable"
            hint = did_you_mean(name, (known for each in kinds for known in self._known[each]))
            what = what if kind is None else KINDS[kind]
            raise InputError(f"cannot remove {shown(name)}: there is no such {what}{hint}")
        if len(fitting) > 1:
            forms = " or ".join(f"`remove: {{{each}: [{name}]}}`" for each in fitting)
            raise InputError(f"cannot tell which {shown(name)} to remove: write {forms}")
        pieces = self.pieces.get(name) if fitting == ["constraints"] else None
        self.names[fitting[0]].update(dict.fromkeys(pieces or [name]))

    def variables_gone(self, owners: Mapping[str, str | None]) -> set[str]:
        """Those named, and those of removed agents to which `owners` gives no other agent."""
        agents = self.names["agents"]
        no_home = {None, *agents}
        return {*self.names["variables"]} | {
            variable.name
            for variable in (self._problem.variables if agents else ())
            if variable.owner in agents and owners.get(variable.name) in no_home
        }

    @cached_property
    def pieces(self) -> dict[str, list[str]]:
        """The tables of each `each` constraint, by its name."""
        found: dict[str, list[str]] = {}
        for name, origin in self._problem.origins.items():
            if origin.kind == "piece":
                found.setdefault(origin.key, []).append(name)
        return found

    @cached_property
    def _known(self) -> dict[str, Collection[str]]:
        problem = self._problem
        return {
            "constraints": {*(c.name for c in problem.all_constraints), *self.pieces},
            "variables": {variable.name for variable in problem.variables},
            "agents": set(problem.agents),
            "external_variables": problem.externals,
        }


def changed(problem: Problem, change: Change) -> Problem:
    """A new problem, which shares the unchanged tables. Its `warnings` are the change's alone.

    Everything keeps its place, also if it is replaced, and what is new comes last.
    """
    part = change.part
    if not isinstance(part, Problem):
        raise InputError(f"the part of a change is a dcte.Problem, not {type(part).__name__}")
    if part.objective != problem.objective and part.all_constraints:
        cause = f"the change's objective is {part.objective}, but the problem's is"
        raise InputError(f"{cause} {problem.objective}")
    removal = Removal(problem, change.remove)
    gone = removal.variables_gone({variable.name: variable.owner for variable in part.variables})
    ub = problem.ub if part.ub is None else part.ub
    new = Problem(problem.name, objective=problem.objective, ub=ub, description=problem.description)
    new.run, new.network = dict(problem.run), problem.network
    new.sources = list(dict.fromkeys([*problem.sources, *part.sources]))
    new.scenario = problem.scenario if change.scenario is None else change.scenario
    for agent in [*(a for a in problem.agents if a not in removal.names["agents"]), *part.agents]:
        new.add_agent(agent)
    _put_variables(new, problem, part, removal, gone)
    lost = _put_constraints(new, problem, part, removal, gone)
    _put_externals(new, problem, part, removal)
    taken = gone.difference(removal.names["variables"], (v.name for v in part.variables))
    lost_variables = [variable.name for variable in problem.variables if variable.name in taken]
    new.warnings = [*part.warnings, *_losses(lost_variables, lost)]
    return new


def _put_variables(
    new: Problem, problem: Problem, part: Problem, removal: Removal, gone: set[str]
) -> None:
    given = {variable.name: variable for variable in part.variables}
    for old in problem.variables:
        if old.name not in gone:
            new.insert_variable(_replaced(old, given.pop(old.name)) if old.name in given else old)
        elif old.name in given and not (
            given[old.name].owner or old.name in removal.names["variables"]
        ):
            fault = f"is removed with its agent {shown(old.owner)}: give it a new owner"
            raise InputError.that("variable", old.name, fault)
    for variable in given.values():
        new.insert_variable(variable)
    if not new.variables:
        raise InputError("no variable would be left")


def _replaced(old: Variable, given: Variable) -> Variable:
    values = old.values if same_values(old.values, given.values) else given.values
    initial = given.initial
    if initial is None and old.initial is not None and old.values[old.initial] in values:
        initial = values.index(old.values[old.initial])
    owner = old.owner if given.owner is None else given.owner
    if values is old.values and (owner, initial) == (old.owner, old.initial):
        return old
    return Variable(old.name, values, owner, initial)


def _put_constraints(
    new: Problem, problem: Problem, part: Problem, removal: Removal, gone: set[str]
) -> list[str]:
    """Returns those that went with a variable or an agent, but for a variable's own tables."""
    given = {constraint.name: constraint for constraint in part.all_constraints}
    removed = {*removal.names["constraints"]}
    for name in given:  # one constraint may replace all the pieces of an `each`
        removed.update(removal.pieces.get(name, ()))
    for name, origin in problem.origins.items() if gone else ():
        if origin.kind == "cost_function" and origin.key in gone:  # even if it is a constant
            removed.add(name)
    from_problem, from_part = Carrier(problem.variables, new, gone), Carrier(part.variables, new)
    lost = []

    def put(constraint: Constraint | Rule, source: Problem, carrier: Carrier) -> None:
        name = constraint.name
        new.insert(carrier.carried(constraint))
        if place := source.places.get(name):
            new.places[name] = place
        if origin := source.origins.get(name):
            new.origins[name] = origin

    for old in problem.all_constraints:
        if old.name in removed:
            continue
        if old.name in given:
            if type(given[old.name]) is type(old):  # tables and rules are in separate lists
                put(given.pop(old.name), part, from_part)
        elif isinstance(old, Constraint) and not from_problem.gone.isdisjoint(old.scope):
            lost += [old.name] if len(old.scope) > 1 else []
        elif old.owner in removal.names["agents"]:
            lost.append(old.name)
        else:
            put(old, problem, from_problem)
    for constraint in given.values():
        put(constraint, part, from_part)
    return lost


def _put_externals(new: Problem, problem: Problem, part: Problem, removal: Removal) -> None:
    removed = removal.names["external_variables"]
    new.externals = {n: e for n, e in problem.externals.items() if n not in removed}
    new.externals |= part.externals
    for variable in new.variables if new.externals else ():
        if variable.name in new.externals:
            raise InputError.that("variable", variable.name, "is also an external variable")
    for name, origin in new.origins.items() if removed else ():
        for external in origin.externals:
            if external is not None and external not in new.externals:
                cause = f"cannot remove the external variable {shown(external)}"
                raise InputError(f"{cause}: constraint {shown(name)} uses it")


def _losses(variables: list[str], constraints: list[str]) -> list[str]:
    lists = [
        f"the {kind}{'s' * (len(names) > 1)} {first_few(names, _MOST_LISTED, shown)}"
        for kind, names in (("variable", variables), ("constraint", constraints))
        if names
    ]
    return [f"what is removed takes with it {' and '.join(lists)}"] if lists else []


def same_values(first: Sequence[DomainValue], second: Sequence[DomainValue]) -> bool:
    """Whether two domains are alike in order and in type, since 1, 1.0 and True are equal."""
    if first is second or (isinstance(first, range) and isinstance(second, range)):
        return first == second
    pairs = zip(first, second, strict=False)
    return len(first) == len(second) and all(a == b and type(a) is type(b) for a, b in pairs)


class Carrier:
    """Turns constraints on `variables` into constraints on their namesakes in `target`.

    Costs stay with their values, whatever became of a domain. A rule goes on without the
    variables named in `gone`.
    """

    def __init__(
        self, variables: Sequence[Variable], target: Problem, gone: Collection[str] = ()
    ) -> None:
        self._before, self._after = variables, target.variables
        self.gone = {place for place, variable in enumerate(variables) if variable.name in gone}
        self._places = [-1 if v.name in gone else target.variable_index(v.name) for v in variables]
        self._altered = {
            old
            for old, new in enumerate(self._places)
            if new != old or variables[old] is not self._after[new]
        }
        self._moves: dict[int, NDArray[Any] | None] = {}

    def carried(
        self, constraint: Constraint | Rule, constants: Sequence[DomainValue] | None = None
    ) -> Constraint | Rule:
        """`constants` replace a rule's own."""
        if constants is None and self._altered.isdisjoint(constraint.scope):
            return constraint
        try:
            if isinstance(constraint, Rule):
                held = constraint.constants if constants is None else tuple(constants)
                return self._rule(constraint, held)
            return self._table(constraint)
        except InputError as error:
            raise error.about("constraint", constraint.name) from None

    def _move(self, place: int) -> NDArray[Any] | None:
        """The new index of each old value, or -1. None if the domain is as it was."""
        if place not in self._moves:
            old, new = self._before[place].values, self._after[self._places[place]].values
            self._moves[place] = None
            if not same_values(old, new):
                index = {value: number for number, value in enumerate(new)}
                self._moves[place] = np.array([index.get(v, -1) for v in old], dtype=np.int32)
        return self._moves[place]

    def _table(self, table: Constraint) -> Constraint:
        scope = tuple([self._places[place] for place in table.scope])
        costs, rows = table.costs, table.tuples
        for axis, place in enumerate(table.scope):
            if (move := self._move(place)) is None:
                continue
            if rows is None:
                costs = costs.take(_old_indices(move, self._after[scope[axis]]), axis)
            else:
                column = move[rows[:, axis]]
                costs, rows = costs[column >= 0], rows[column >= 0]
                rows[:, axis] = column[column >= 0]
        if costs is table.costs and scope == table.scope:
            return table
        if rows is not None and rows is not table.tuples:
            order = np.lexsort(rows.T[::-1])  # as `Problem` stores them
            costs, rows = costs[order], rows[order]
        return Constraint(table.name, scope, costs, rows, table.default, table.owner)

    def _rule(self, rule: Rule, constants: tuple[DomainValue, ...]) -> Rule:
        scope = tuple(self._places[place] for place in rule.scope if place not in self.gone)
        variables = tuple(self._after[place] for place in scope)
        dropped = {n for n, place in enumerate(rule.scope) if place in self.gone}
        weights = tuple(weight for n, weight in enumerate(rule.weights) if n not in dropped)
        domains = [constants, *(variable.values for variable in variables)]

        def is_absent(value: DomainValue) -> bool:
            return bool(scope) and not any(value in domain for domain in domains)

        # A rule may name only values that occur in it. One that has gone, and may come back, is
        # kept as a constant that counts for nothing: as excepted, or with the weight 0.
        kind = rule.kind
        constants += tuple(filter(is_absent, rule.excepted))
        if rule.value is not None and is_absent(rule.value):
            weights = weights if kind == "sum" else (1,) * (len(scope) + len(constants))
            kind, weights, constants = "sum", (*weights, 0), (*constants, rule.value)
        return replace(
            rule, kind=kind, scope=scope, variables=variables, weights=weights, constants=constants
        )


def _old_indices(move: NDArray[Any], variable: Variable) -> NDArray[Any]:
    """The old index of each of the variable's values, for a full table."""
    indices = np.full(len(variable.values), -1)
    indices[move[move >= 0]] = np.flatnonzero(move >= 0)
    if indices.min() < 0:
        raise lacking_value(variable.name, variable.values[int(indices.argmin())])
    return indices


def lacking_value(variable: str, value: DomainValue) -> InputError:
    cause = f"its table has no costs for the new value {shown(value)} of {shown(variable)}"
    return InputError(f"{cause}: restate the constraint in the same step")
