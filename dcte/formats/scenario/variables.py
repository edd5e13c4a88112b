"""A scenario's variables, external ones too."""

from collections.abc import Mapping

from dcte.common.errors import InputError
from dcte.common.text import shown
from dcte.formats.scenario.domains import RANGE, Domain, read_domain
from dcte.formats.scenario.keys import (
    VARIABLE_KEYS,
    Definitions,
    Fields,
    Warnings,
    fields,
    known_name,
)
from dcte.formats.scenario.nodes import MapNode, Node, Scalar
from dcte.formats.scenario.owners import Owners
from dcte.model.problem import Problem
from dcte.model.variable import DomainValue, Variable

MAX_LISTED_VALUES = 50_000_000  # each variable holds a copy of a listed domain


class VariableReader:
    def __init__(self, named_domains: Mapping[str, Domain], warnings: Warnings) -> None:
        self.domains: dict[str, Domain] = {}  # by variable, external ones too
        self.domain_names: dict[str, str] = {}  # of the variables whose domain is a named one
        self.external_values: dict[str, int] = {}  # as indices
        self._named_domains = named_domains
        self._warnings = warnings

    def external(self, name: str) -> Variable:
        return Variable(name, self.domains[name].values, None, self.external_values[name])

    def read_externals(self, externals: Definitions, earlier: Mapping[str, Variable]) -> None:
        """One of the `earlier` ones keeps its domain or its value, if it is given no other."""
        for name, (key, node) in externals.items():
            try:
                self._read_external(key, node, earlier)
            except InputError as error:
                raise _named(error, "external variable", name) from None

    def _read_external(self, key: Scalar, node: Node, earlier: Mapping[str, Variable]) -> None:
        name, what = key.text, f"external variable {shown(key.text)}"
        old = earlier.get(name)
        is_value = old is not None and not isinstance(node, MapNode)
        if earlier and old is None and isinstance(node, Scalar):  # a value, for a misspelt name
            known_name(key, "external variable", earlier)
        given = {"initial_value": node} if is_value else self._fields(node, what)
        if old is None or "domain" in given:
            self._declare(key, given, what)
        if "initial_value" in given:
            self.external_values[name] = self.domains[name].index_of(given["initial_value"], name)
        elif old is None:
            raise key.error(f"{what} has no 'initial_value'")
        else:
            self.keep_value(old, key)
        if "cost_function" in given:
            self._warnings.add(key, "the 'cost_function' of an external variable is ignored")

    def keep_value(self, external: Variable, place: Node) -> None:
        """Finds an external variable's value in the domain that it has now."""
        value = external.values[external.initial or 0]
        index = self.domains[external.name].place(value)
        if index is None:
            cause = f"external variable {shown(external.name)} is {shown(value)}"
            raise place.error(f"{cause}, which its new domain lacks: give it an 'initial_value'")
        self.external_values[external.name] = index

    def read_variables(
        self, variables: Definitions, problem: Problem, owners: Owners
    ) -> Definitions:
        """Adds them to `problem`, and returns their cost functions."""
        cost_functions = {}
        listed = 0
        for name, (key, node) in variables.items():
            what = f"variable {shown(name)}"
            try:
                given = self._fields(node, what)
                if name in self.external_values and "domain" in given:
                    raise key.error(f"{what} is also an external variable")
                self._declare(key, given, what)
                owner = owners.of_variable(name, given)
            except InputError as error:
                raise _named(error, "variable", name) from None
            values = self.domains[name].values
            listed += 0 if isinstance(values, range) else len(values)
            if listed > MAX_LISTED_VALUES:
                raise key.error(f"the variables list over {MAX_LISTED_VALUES:,} values, the limit")
            problem.add_variable(name, values, owner, initial=self.initial(name, given))
            if "cost_function" in given:
                cost_functions[name] = key, given["cost_function"]
            if "noise_level" in given:
                text = "'noise_level' is ignored: no random cost is added"
                self._warnings.add(given["noise_level"], text)
        return cost_functions

    def initial(self, name: str, given: Fields) -> DomainValue | None:
        domain = self.domains[name]
        node = given.get("initial_value", domain.initial)
        if node is None or node.is_null:
            return None
        try:
            return domain.values[domain.index_of(node, name)]
        except InputError as error:  # it cannot change the optimum, so the file still opens
            self._warnings.add(node, f"'initial_value' is ignored: {error.cause}", "initial value")
            return None

    def _fields(self, node: Node, what: str) -> Fields:
        return fields(node, what, VARIABLE_KEYS, self._warnings, extras=True, also=["agent"])

    def _declare(self, key: Scalar, given: Fields, what: str) -> None:
        if "domain" not in given:
            raise key.error(f"{what} has no 'domain'")
        domain = given["domain"]
        if isinstance(domain, Scalar) and (
            domain.text in self._named_domains or not RANGE.fullmatch(domain.text)
        ):
            name = known_name(domain, "domain", self._named_domains)
            self.domains[key.text] = self._named_domains[name]
            self.domain_names[key.text] = name
        else:
            self.domains[key.text] = read_domain(domain, f"the domain of {what}", self._warnings)
            self.domain_names.pop(key.text, None)


def _named(error: InputError, kind: str, name: str) -> InputError:
    """An error in Python data has no line to point to, so it must name its entry."""
    return error if error.file or shown(name) in error.cause else error.about(kind, name)
