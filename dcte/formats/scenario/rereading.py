"""Reads a constraint again from its definition, after a change to a domain or an external value."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from dcte.common.errors import InputError
from dcte.common.text import shown
from dcte.formats.scenario.constraints import ConstraintReader
from dcte.formats.scenario.domains import Domain
from dcte.formats.scenario.functions import Functions, Usage
from dcte.formats.scenario.keys import Definitions, Warnings, keyword
from dcte.formats.scenario.nodes import Scalar
from dcte.formats.scenario.owners import Owners
from dcte.formats.scenario.statements import Stated, Statement
from dcte.model.change import Carrier, lacking_value, same_values
from dcte.model.constraint import Constraint, Provenance
from dcte.model.problem import Problem
from dcte.model.rule import Rule
from dcte.model.variable import DomainValue, Variable

Parsed = dict[Statement, Stated]  # so that a file is parsed again at most once


class Rereader:
    """`after` has the variables and the external variables that a step leaves of `before`'s."""

    def __init__(
        self, before: Problem, after: Problem, gone: set[str], parsed: Parsed, usage: Usage
    ) -> None:
        self._before, self._after = before, after
        self._parsed, self._usage = parsed, usage
        self._carrier = Carrier(before.variables, after, gone)
        self._now = {variable.name: variable for variable in after.variables}
        self._moved: set[int] = set()  # the variables whose domain changed
        self._grown: set[int] = set()  # those of them that have a new value
        for place, old in enumerate(before.variables):
            new = old if old.name in gone else self._now[old.name]
            if new is not old and not same_values(old.values, new.values):
                self._moved.add(place)
                if not _typed(new.values) <= _typed(old.values):
                    self._grown.add(place)
        self._set = {
            name
            for name, old in before.externals.items()
            if not same_values([_value(old)], [_value(after.externals.get(name, old))])
        }

    def renewed(self, constraints: Sequence[Constraint | Rule]) -> Iterator[Constraint | Rule]:
        """Of these constraints, which outlive the step, those that it affects: as they now are."""
        stale: dict[tuple[Statement, str, str], list[Constraint]] = defaultdict(list)
        for old in constraints if self._moved or self._set else ():
            origin = self._before.origins.get(old.name)
            if origin is None:
                continue
            is_set = not self._set.isdisjoint(origin.externals)
            if not is_set and self._moved.isdisjoint(old.scope):
                continue
            if isinstance(old, Rule):  # it keeps all that its definition says
                yield self._carrier.carried(old, self._constants(old, origin))
            elif not is_set and self._grown.isdisjoint(old.scope):  # it has every cost needed
                yield self._carrier.carried(old)
            else:
                stale[origin.statement, origin.kind, origin.key].append(old)
        for tables in stale.values():
            yield from self._read(tables)

    def carried(self, constraint: Constraint | Rule) -> Constraint | Rule:
        return self._carrier.carried(constraint)

    def _constants(self, rule: Rule, origin: Provenance) -> list[DomainValue]:
        constants = list(rule.constants)
        for place, name in enumerate(origin.externals):
            if name is not None and name in self._set:
                constants[place] = _value(self._after.externals[name])
        return constants

    def _read(self, tables: list[Constraint]) -> Iterator[Constraint | Rule]:
        """`tables` come from one definition: they are one table, or pieces of an `each`."""
        origins = [self._before.origins[table.name] for table in tables]
        scope = {self._before.variables[v].name for table in tables for v in table.scope}
        externals = {name for origin in origins for name in origin.externals if name is not None}
        fresh = self._problem_of(origins[0], tables[0].name, scope, externals)
        others = {variable.name for variable in fresh.variables} - scope
        carrier = Carrier(fresh.variables, self._after, others)
        by_use = {fresh.origins[table.name].uses: table for table in fresh.constraints}
        for table, origin in zip(tables, origins, strict=True):
            yield carrier.carried(replace(by_use[origin.uses], name=table.name, owner=table.owner))

    def _problem_of(
        self, origin: Provenance, name: str, scope: set[str], externals: set[str]
    ) -> Problem:
        """A problem of that one definition, over domains that it can be read with."""
        statement: Statement = origin.statement
        if statement not in self._parsed:
            self._parsed[statement] = statement.stated()
        stated, is_own = self._parsed[statement], origin.kind == "cost_function"
        entry = (stated.cost_functions if is_own else stated.constraints)[origin.key]
        keys = {} if is_own else {keyword(key.text): node for key, node in entry[1].pairs(name)}
        is_function = is_own or "function" in keys or "require" in keys
        is_sheet = isinstance(rows := keys.get("rows"), Scalar) and not rows.is_null
        has_default = "costs" not in keys and "default" in keys and not keys["default"].is_null

        fresh = Problem(objective=self._before.objective)
        domains: dict[str, Domain] = {}
        fixed: dict[str, int] = {}
        # A sheet's header is searched for the names of all the variables.
        for used in [*statement.variables, *statement.externals] if is_sheet else origin.uses:
            then = now = statement.externals.get(used) or statement.variables[used]
            if used in scope:
                now = self._now[used]
            elif used in externals:
                now = self._after.externals.get(used, then)
            # A table may list values that have gone, and `costs` relies on their order.
            values = now.values if is_function else then.values
            if now is not then and not is_function and (is_sheet or has_default):
                values = tuple(dict.fromkeys([*then.values, *now.values]))
            domains[used] = Domain(values)
            if used not in statement.externals:
                fresh.insert_variable(Variable(used, values))
            elif (index := domains[used].place(_value(now))) is not None:
                fixed[used] = index
            else:
                raise lacking_value(used, _value(now)).about("constraint", name)
        try:
            self._read_into(fresh, origin, {origin.key: entry}, domains, fixed)
        except InputError as error:
            cause = f"constraint {shown(name)}, when read again: {error.detail}"
            advice = "restate the constraint in the same step"
            raise InputError(f"{cause}; {advice}", error.file, error.line) from None
        return fresh

    def _read_into(
        self,
        problem: Problem,
        origin: Provenance,
        entries: Definitions,
        domains: Mapping[str, Domain],
        fixed: dict[str, int],
    ) -> None:
        statement: Statement = origin.statement
        warnings = Warnings()  # dropped: they were given at the first reading
        trusted = statement.allow_python
        functions = Functions(
            domains, warnings, statement.folder, self._usage, allow_python=trusted
        )
        owners = Owners(defaultdict(list), (), (), warnings)
        reader = ConstraintReader(problem, domains, fixed, owners, functions, statement, warnings)
        if origin.kind == "cost_function":
            reader.read({}, entries)
        else:
            reader.read(entries, {})


def _value(external: Variable) -> DomainValue:
    return external.values[external.initial or 0]


def _typed(values: Sequence[DomainValue]) -> set[tuple[type, DomainValue]]:
    return {(type(value), value) for value in values}
