"""Reads a scenario: pyDCOP's YAML with additions. See docs/scenarios.md."""

from collections.abc import Sequence

from dcte.common.errors import InputError, did_you_mean
from dcte.common.text import shown
from dcte.formats.names import plain_name
from dcte.formats.scenario.constraints import ConstraintReader, Definitions, Fields
from dcte.formats.scenario.document import DocumentParser
from dcte.formats.scenario.domains import RANGE, Domain, read_domain
from dcte.formats.scenario.functions import Functions
from dcte.formats.scenario.keys import (
    VARIABLE_KEYS,
    Warnings,
    definitions,
    fields,
    keyword,
    known_name,
)
from dcte.formats.scenario.nodes import ListNode, MapNode, Node, Scalar
from dcte.formats.scenario.owners import Owners
from dcte.formats.scenario.scalars import number_of
from dcte.formats.scenario.settings import read_network, read_run
from dcte.formats.source import Source
from dcte.model.constraint import Objective
from dcte.model.problem import Problem
from dcte.model.variable import DomainValue

MAX_LISTED_VALUES = 50_000_000  # each variable holds a copy of a listed domain

_SECTIONS = (
    *("name", "description", "objective", "ub", "run", "network"),
    *("domains", "variables", "external_variables", "constraints", "agents"),
    *("distribution_hints", "distribution", "hosting_costs", "routes"),
)
# What `pydcop distribute` and pyDCOP's generators write beside a `distribution`.
_DISTRIBUTION_RECORD = ("inputs", "status", "cost", "communication_cost", "hosting_cost")
_OBJECTIVES: dict[str, Objective] = {
    **dict.fromkeys(("min", "minimize", "minimise"), "min"),
    **dict.fromkeys(("max", "maximize", "maximise"), "max"),
}


def read_scenario(sources: Sequence[Source], *, allow_python: bool = False) -> Problem:
    """Several sources are one problem, split over files."""
    return _ScenarioReader(sources, allow_python).read()


class _ScenarioReader:
    def __init__(self, sources: Sequence[Source], allow_python: bool) -> None:
        self.warnings = Warnings()
        self.sections: dict[str, list[Node]] = {section: [] for section in _SECTIONS}
        parser = DocumentParser()
        for source in sources:
            root = parser.parse(source.text, source.name)
            if root.is_null and len(sources) == 1:
                raise InputError("it is empty", source.name)
            for section, node in _sections_of(root, self.warnings).items():
                self.sections[section].append(node)
        self.problem = self._header(sources[0].name)
        self.problem.sources = [source.name for source in sources]
        self.problem.run = read_run(self.sections["run"], {s.name: s.folder for s in sources})
        self.problem.network = read_network(self.sections["network"])
        self.variables = definitions(self.sections["variables"], "variable")
        self.externals = definitions(self.sections["external_variables"], "external variable")
        self.constraints = definitions(self.sections["constraints"], "constraint")
        if all(section.is_null for section in self.sections["variables"]):
            raise InputError("the scenario has no 'variables'", sources[0].name)
        self.named_domains = {
            name: read_domain(node, f"domain {shown(name)}", self.warnings)
            for name, (_, node) in definitions(self.sections["domains"], "domain").items()
        }
        self.domains: dict[str, Domain] = {}  # by variable, external ones too
        self.external_values: dict[str, int] = {}
        computations = {*self.variables, *self.externals, *self.constraints}
        self.owners = Owners(self.sections, self.variables, computations, self.warnings)
        folders = {source.name: source.folder for source in sources}
        functions = Functions(
            self.domains, self.warnings, sources[0].folder, allow_python=allow_python
        )
        self.constraint_reader = ConstraintReader(
            self.problem,
            self.domains,
            self.external_values,
            self.owners,
            functions,
            folders,
            self.warnings,
        )

    def read(self) -> Problem:
        problem = self.problem
        for agent in self.owners.agents:
            problem.add_agent(agent)
        self._read_externals()
        self.constraint_reader.read(self.constraints, self._read_variables())
        problem.warnings += self.warnings.lines()
        return problem

    def _header(self, file: str) -> Problem:
        objectives = {_objective(node): node for node in self.sections["objective"]}
        bounds = {number_of(n, "'ub'"): n for n in self.sections["ub"] if not n.is_null}
        for key, nodes in (("objective", [*objectives.values()]), ("ub", [*bounds.values()])):
            if len(nodes) > 1:
                raise nodes[1].error(f"'{key}' differs from {nodes[0].place_seen_from(nodes[1])}")
        name, description = self._text("name"), self._text("description")
        return Problem(
            plain_name(file).stem if name is None else name,
            objective=next(iter(objectives), "min"),
            ub=next(iter(bounds), None),
            description=description or "",
        )

    def _text(self, section: str) -> str | None:
        nodes = [node for node in self.sections[section] if not node.is_null]
        if nodes and isinstance(nodes[0], MapNode):  # perhaps a section, indented by mistake
            fields(nodes[0], f"'{section}'", (), self.warnings)
        elif nodes and isinstance(nodes[0], ListNode):
            self.warnings.add(nodes[0], f"'{section}' is ignored: it is a list, not text")
        return nodes[0].text if nodes and isinstance(nodes[0], Scalar) else None

    def _declare(self, key: Scalar, node: Node, what: str) -> Fields:
        given = fields(node, what, VARIABLE_KEYS, self.warnings, extras=True, also=["agent"])
        if "domain" not in given:
            raise key.error(f"{what} has no 'domain'")
        if key.text in self.domains:
            raise key.error(f"{what} is also an external variable")
        domain = given["domain"]
        if isinstance(domain, Scalar) and (
            domain.text in self.named_domains or not RANGE.fullmatch(domain.text)
        ):
            name = known_name(domain, "domain", self.named_domains)
            self.domains[key.text] = self.named_domains[name]
        else:
            self.domains[key.text] = read_domain(domain, f"the domain of {what}", self.warnings)
        return given

    def _read_externals(self) -> None:
        for name, (key, node) in self.externals.items():
            what = f"external variable {shown(name)}"
            given = self._declare(key, node, what)
            if "initial_value" not in given:
                raise key.error(f"{what} has no 'initial_value'")
            self.external_values[name] = self.domains[name].index_of(given["initial_value"], name)
            if "cost_function" in given:
                self.warnings.add(key, "the 'cost_function' of an external variable is ignored")

    def _read_variables(self) -> Definitions:
        """Returns their cost functions."""
        cost_functions = {}
        listed = 0
        for name, (key, node) in self.variables.items():
            given = self._declare(key, node, f"variable {shown(name)}")
            values = self.domains[name].values
            listed += 0 if isinstance(values, range) else len(values)
            if listed > MAX_LISTED_VALUES:
                raise key.error(f"the variables list over {MAX_LISTED_VALUES:,} values, the limit")
            owner = self.owners.of_variable(name, given)
            self.problem.add_variable(name, values, owner, initial=self._initial(name, given))
            if "cost_function" in given:
                cost_functions[name] = key, given["cost_function"]
            if "noise_level" in given:
                text = "'noise_level' is ignored: no random cost is added"
                self.warnings.add(given["noise_level"], text)
        return cost_functions

    def _initial(self, name: str, given: Fields) -> DomainValue | None:
        domain = self.domains[name]
        node = given.get("initial_value", domain.initial)
        if node is None or node.is_null:
            return None
        try:
            return domain.values[domain.index_of(node, name)]
        except InputError as error:  # it cannot change the optimum, so the file still opens
            self.warnings.add(node, f"'initial_value' is ignored: {error.cause}", "initial value")
            return None


def _sections_of(root: Node, warnings: Warnings) -> Fields:
    known: tuple[str, ...] = _SECTIONS
    if any(keyword(key.text) == "distribution" for key, _ in root.pairs("a scenario")):
        known += _DISTRIBUTION_RECORD
    given = fields(root, "a scenario", known, warnings)
    return {section: node for section, node in given.items() if section in _SECTIONS}


def _objective(node: Node) -> Objective:
    word = keyword(node.scalar("'objective'").text)
    if word not in _OBJECTIVES:
        hint = did_you_mean(word, ("min", "max"))
        raise node.error(f"'objective' is 'min' or 'max', not {shown(word)}{hint}")
    return _OBJECTIVES[word]
