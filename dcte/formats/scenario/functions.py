"""Constraints given as a `function`: from its text to its variables and its table."""

import ast
import math
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from dcte.common.errors import InputError, did_you_mean
from dcte.common.text import shown
from dcte.formats.expressions import syntax, trusted
from dcte.formats.expressions.arrays import Array
from dcte.formats.expressions.operations import CONSTANTS
from dcte.formats.expressions.syntax import Program, UnsafeSyntaxError
from dcte.formats.expressions.tabulation import MAX_STEPS, Tabulation, TooMuchWork
from dcte.formats.scenario.domains import Domain, in_pydcop
from dcte.formats.scenario.keys import Warnings
from dcte.formats.scenario.nodes import Node, Scalar, open_brackets
from dcte.formats.scenario.pitfalls import (
    NOT_BOOLEANS,
    unwritable_name,
    warn_of_hyphens,
    warn_of_slips,
    with_booleans,
)
from dcte.formats.scenario.scalars import cost_in
from dcte.model.constraint import Objective
from dcte.model.problem import table_size
from dcte.model.rule import BOOLEAN_COSTS, RULE_ADVICE
from dcte.model.variable import DomainValue

MAX_ENTRIES = 250_000_000  # in all the tables that a scenario's functions fill

_TRUST = "pass --allow-python if you trust the file"

Body = list[ast.stmt]
Code = Program | Callable[..., Any]


@dataclass(frozen=True, slots=True)
class CheckedFunction:
    text: Scalar
    code: Code
    arguments: dict[str, str]  # the variable that each name in the code stands for
    fixed: Mapping[str, int]  # value indices of external and `partial` variables
    variables: list[str]  # the table's scope
    is_condition: bool  # it says whether a rule holds, rather than what a tuple costs
    source: Node | None


@dataclass
class Usage:
    """What the functions of one scenario share, over all its steps: limits and `source` files."""

    entries: int = 0
    steps: int = 0
    modules: dict[Path, ModuleType] = field(default_factory=dict)


class Functions:
    """Functions of the variables that `domains` names."""

    def __init__(
        self,
        domains: Mapping[str, Domain],
        warnings: Warnings,
        folder: Path | None,
        usage: Usage,
        *,
        allow_python: bool,
    ) -> None:
        self._domains = domains
        self._warnings = warnings
        self._folder = folder or Path()
        self._allow_python = allow_python
        self._usage = usage

    def check_source(self, source: Node) -> None:
        if not self._allow_python:
            file = shown(source.name("'source'"))
            raise source.error(f"'source' would run the external Python file {file}: {_TRUST}")

    def prepare(
        self,
        node: Node,
        declared: Sequence[str],
        fixed: Mapping[str, int],
        source: Node | None = None,
        *,
        condition: bool = False,
    ) -> CheckedFunction:
        """Check a function and its table's size. `declared` only orders its variables."""
        if not isinstance(node, Scalar) or node.is_null:
            example = "x != y" if condition else "1 if x == y else 0"
            what = "'require'" if condition else "a function"
            raise node.error(f"{what} must be an expression, such as '{example}'")
        try:
            code, arguments = self._compile(node, source)
        except InputError as error:
            if error.file:
                raise
            below = (error.line or 0) if node.style == "block" else 0
            cut = node.style == "plain" and open_brackets(node.text) > 0
            hint = "; inside { }, put quotes around an expression that holds a comma" if cut else ""
            hint = hint or unwritable_name(node.text, self._domains)
            raise InputError(error.cause + hint, node.file, node.line + below) from None
        used = dict.fromkeys(name for name in arguments.values() if name not in fixed)
        variables = list(dict.fromkeys([*(name for name in declared if name in used), *used]))
        self._reserve(node, variables)
        return CheckedFunction(node, code, arguments, fixed, variables, condition, source)

    def tabulate(self, function: CheckedFunction, objective: Objective) -> Array:
        """The costs, or for a condition what it gives."""
        node = function.text
        has_words = any(self._domains[v].has_yes_or_no for v in function.arguments.values())
        tabulation = self._tabulation(function, objective)
        try:
            costs = tabulation.costs()
        except InputError as error:
            if has_words and self._as_in_pydcop(function, objective) is not None:
                raise node.error(f"{error.cause}; {NOT_BOOLEANS}") from None
            raise error.at(node.file, node.line) from None
        except TooMuchWork:
            cause = f"the functions need more than {MAX_STEPS:,} steps to evaluate, the limit"
            advice = f"split this one, give it as a table, {RULE_ADVICE}, or {_TRUST}"
            raise node.error(f"{cause}: {advice}") from None
        self._usage.steps += tabulation.steps
        if tabulation.only_booleans and not function.is_condition:
            self._warnings.add(node, f"{BOOLEAN_COSTS} `require`")
        if has_words and function.source:
            self._warnings.add(node, "yes, no, on and off reach 'source' as words, not booleans")
        elif has_words and not self._warnings.has(NOT_BOOLEANS):
            other = self._as_in_pydcop(function, objective)
            if other is not None and not (other == costs).all():
                self._warnings.add(node, NOT_BOOLEANS)
        return costs

    def _as_in_pydcop(self, function: CheckedFunction, objective: Objective) -> Array | None:
        """The table if yes, no, on and off were booleans, in the domains and in quotes alike.

        It differs from the real table only if such a word is used as a boolean or a number.
        """
        if function.source:
            return None
        try:
            code = self._code(function.text, None, with_booleans)[0]
            return self._tabulation(replace(function, code=code), objective, in_pydcop).costs()
        except (InputError, TooMuchWork):
            return None

    def _tabulation(
        self,
        function: CheckedFunction,
        objective: Objective,
        read: Callable[[DomainValue], DomainValue] | None = None,
    ) -> Tabulation:
        code = function.code
        constants: dict[str, Any] = {}
        if isinstance(code, Program):
            constants = {name: CONSTANTS[name] for name in code.inputs if name in CONSTANTS}
        axes = {}
        for name, variable in function.arguments.items():
            values = self._domains[variable].values
            values = values if read is None else tuple(map(read, values))
            if variable in function.fixed or len(values) == 1:
                constants[name] = values[function.fixed.get(variable, 0)]
            else:
                constants.pop(name, None)
                axes[name] = values
        order = sorted(axes, key=lambda name: function.variables.index(function.arguments[name]))
        axes = {name: axes[name] for name in order}
        steps_left = math.inf if self._allow_python else MAX_STEPS - self._usage.steps
        return Tabulation(code, axes, constants, objective, steps_left, function.is_condition)

    def _compile(self, node: Scalar, source: Node | None) -> tuple[Code, dict[str, str]]:
        code, arguments = self._code(node, source)
        if isinstance(code, Program):
            domains = {name: self._domains[variable] for name, variable in arguments.items()}
            warn_of_slips(code, domains, node, self._warnings)
        warn_of_hyphens(node, self._domains, self._warnings)
        return code, arguments

    def _code(
        self, node: Scalar, source: Node | None, edit: Callable[[Body], Body] = list
    ) -> tuple[Code, dict[str, str]]:
        """The code, and the variable that each of its names stands for."""
        text = node.text
        if self._variable(text) is None and (number := cost_in(text)) is not None:
            text = f"float('{number}')" if abs(number) == math.inf else repr(number)
        if source is None:
            try:
                body = edit(syntax.parse(text))
                program = syntax.check(body, lambda name: self._variable(name) is not None)
                return program, self._arguments(program, text)
            except UnsafeSyntaxError as error:
                if not self._allow_python:
                    raise InputError(f"{error.cause}; {_TRUST}", line=error.line) from None
        body = edit(syntax.parse(text))
        names = [name for name in trusted.outer_names(body) if name != "source" or not source]
        arguments = {name: found for name in names if (found := self._variable(name))}
        module = None if source is None else self._module(source)
        return trusted.python_function(body, list(arguments), module), arguments

    def _arguments(self, program: Program, text: str) -> dict[str, str]:
        arguments = {}
        for name in program.inputs:
            if variable := self._variable(name):
                arguments[name] = variable
            elif name not in CONSTANTS:
                hint = "" if unwritable_name(text, self._domains) else self._hint(name, program)
                raise InputError(f"unknown variable {shown(name)}{hint}")
        return arguments

    def _hint(self, name: str, program: Program) -> str:
        for variable in filter(None, map(self._variable, program.inputs)):
            if name in self._domains[variable].values[:1000]:
                return f' (a value is written in quotes: "{name}")'
        return did_you_mean(name, [*self._domains, "True", "False"])

    def _variable(self, name: str) -> str | None:
        return name if name in self._domains else self._normalised.get(name)

    @cached_property
    def _normalised(self) -> dict[str, str]:
        """Python normalises the names in code. Two variables that then collide are left out."""
        found: dict[str, str] = {}
        for name in self._domains:
            normal = unicodedata.normalize("NFKC", name)
            if normal != name:
                found[normal] = "" if normal in found else name
        return {normal: name for normal, name in found.items() if name}

    def _module(self, source: Node) -> ModuleType:
        self.check_source(source)
        path, modules = self._folder / source.name("'source'"), self._usage.modules
        if path not in modules:
            try:
                modules[path] = trusted.load_module(path)
            except InputError as error:
                raise error.at(source.file, source.line) from None
        return modules[path]

    def _reserve(self, node: Node, variables: list[str]) -> None:
        try:
            self._usage.entries += table_size([len(self._domains[name]) for name in variables])
        except InputError as error:
            raise error.at(node.file, node.line) from None
        if self._usage.entries > MAX_ENTRIES:
            raise node.error(f"the tables are too large: over {MAX_ENTRIES:,} entries in all")
