"""Warns of valid Python that would silently mean something else than its author thinks."""

import ast
import keyword
import re
from collections.abc import Collection, Mapping

from dcte.common.errors import did_you_mean
from dcte.common.text import shown
from dcte.formats.expressions.syntax import COMPREHENSIONS, Program
from dcte.formats.scenario.domains import Domain, in_pydcop
from dcte.formats.scenario.keys import Warnings
from dcte.formats.scenario.nodes import Node, Scalar

NOT_BOOLEANS = (
    "yes, no, on and off are words, not booleans, but are tested as such: "
    "write true and false in the domain"
)
_QUOTED = re.compile(r"""'[^'\n]*'|"[^"\n]*\"""")
_HYPHENATED = re.compile(r"\b\w++(?:-\w++)++")


def warn_of_slips(
    program: Program, domains: Mapping[str, Domain], place: Node, warnings: Warnings
) -> None:
    """`domains` holds the domain of each variable, by its name in the program."""
    pending: list[ast.AST] = [*program.body]
    while pending:
        node = pending.pop()
        if not isinstance(node, (*COMPREHENSIONS, ast.Name, ast.Constant)):  # those rebind names
            pending += ast.iter_child_nodes(node)
        for part in _tested(node):
            if isinstance(part, ast.Name) and part.id in domains and domains[part.id].has_yes_or_no:
                warnings.add(place, NOT_BOOLEANS)
        for name, constant in _compared(node):
            if name in domains and _is_foreign(constant, domains[name]):
                _warn_of_comparison(name, constant, domains[name], place, warnings)


def _tested(node: ast.AST) -> list[ast.expr]:
    match node:
        case ast.If(test) | ast.IfExp(test) | ast.UnaryOp(ast.Not(), test):
            return [test]
        case ast.BoolOp(_, operands):
            return operands
    return []


def _compared(node: ast.AST) -> list[tuple[str, object]]:
    """The names that `node` tests for being a constant, each with that constant."""
    match node:
        case ast.Compare(
            ast.Name(name), [ast.Eq() | ast.NotEq() | ast.Is()], [ast.Constant(value)]
        ) | ast.Compare(ast.Constant(value), [ast.Eq() | ast.NotEq()], [ast.Name(name)]):
            return [(name, value)]
        case ast.Compare(ast.Name(name), [ast.In() | ast.NotIn()], [source]):
            items = getattr(source, "elts", [])
            return [(name, item.value) for item in items if isinstance(item, ast.Constant)]
    return []


def _is_foreign(constant: object, domain: Domain) -> bool:
    """Whether to warn. A number outside a numeric domain passes, as generators write those."""
    return constant not in domain if isinstance(constant, str) else domain.has_only_words


def _warn_of_comparison(
    name: str, constant: object, domain: Domain, place: Node, warnings: Warnings
) -> None:
    if isinstance(constant, int) and domain.has_yes_or_no:
        warnings.add(place, NOT_BOOLEANS)
        return
    what = f"the word {shown(constant)}" if isinstance(constant, str) else str(constant)
    text = f"{shown(name)} is compared with {what}, which is not one of its values"
    if not warnings.has("comparison") and isinstance(constant, str):
        text += did_you_mean(constant, [v for v in domain.values[:1000] if isinstance(v, str)])
    warnings.add(place, text, "comparison")


def with_booleans(body: list[ast.stmt]) -> list[ast.stmt]:
    """The same code, with each quoted yes, no, on and off made a boolean."""
    for node in (node for statement in body for node in ast.walk(statement)):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            node.value = in_pydcop(node.value)
    return body


def warn_of_hyphens(node: Scalar, variables: Collection[str], warnings: Warnings) -> None:
    """`a-b` is valid where `a` and `b` are variables too, and is then not the variable `a-b`."""
    for name in _HYPHENATED.findall(_QUOTED.sub("", node.text)) if "-" in node.text else ():
        if name in variables:
            warnings.add(node, _misread(name), "hyphen")


def unwritable_name(text: str, variables: Collection[str]) -> str:
    """A hint to append to an error, if the text has a variable that is no Python identifier."""
    code = _QUOTED.sub("", text)
    for name in sorted(variables, key=len, reverse=True):
        odd = keyword.iskeyword(name) or not (name.isidentifier() or name.isdigit())
        if odd and name and name in code and re.search(rf"(?<!\w){re.escape(name)}(?!\w)", code):
            return f"; {_misread(name)}"
    return ""


def _misread(name: str) -> str:
    plain = re.sub(r"\W+", "_", name)
    plain = plain if plain.isidentifier() and not keyword.iskeyword(plain) else f"v_{plain}"
    reading = "is read as a subtraction" if "-" in name else "is not a name to Python"
    return f"in an expression {shown(name)} {reading}: rename the variable, to {shown(plain)} say"
