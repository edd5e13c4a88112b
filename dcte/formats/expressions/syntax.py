"""Parses a function's text, and admits only the syntax that the interpreter runs."""

import ast
import re
import textwrap
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass

from dcte.common.errors import InputError, did_you_mean
from dcte.common.reading_limit import make_room
from dcte.common.system import ignoring_warnings
from dcte.common.text import shown
from dcte.formats.expressions.operations import (
    BINARY,
    CONSTANTS,
    FUNCTIONS,
    METHODS,
    MUTATING_METHODS,
    weight,
)

MAX_LENGTH = 1_000_000
MAX_DEPTH = 100

COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_ADMITTED = frozenset(
    (
        *(ast.Constant, ast.Name, ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp),
        *(ast.Call, ast.keyword, ast.Attribute, ast.Subscript, ast.Slice),
        *(ast.List, ast.Tuple, ast.Set, ast.Dict, ast.JoinedStr, ast.FormattedValue),
        *(*COMPREHENSIONS, ast.comprehension),
        *(ast.Return, ast.If, ast.Assign, ast.AugAssign, ast.Expr, ast.Pass),
        *(ast.For, ast.While, ast.Break, ast.Continue, ast.Import, ast.ImportFrom),
    )
)
# Other modelling languages' names for global constraints, with the rule to suggest for each.
_RULES = {
    **dict.fromkeys(
        ("alldifferent", "alldiff", "alldistinct", "distinct"), "all_different: [x, y, z]"
    ),
    **dict.fromkeys(
        ("count", "atmost", "atleast", "exactly", "among", "globalcardinality", "gcc"),
        "count: {variables: [x, y, z], value: 1, at_most: 2}",
    ),
    **dict.fromkeys(
        ("weightedsum", "knapsack", "scalarproduct"),
        "sum: {variables: [x, y], weights: [2, 3], at_most: 4}",
    ),
}
_RETURN = re.compile(r"\breturn\b")
_LEAVES = (ast.expr_context, ast.operator, ast.unaryop, ast.boolop, ast.cmpop, ast.alias)
# Long sums and chains of `else` are run by a loop, so they do not count as nesting.
_CHAINS = {ast.BinOp: "left", ast.IfExp: "orelse"}


_FILE = "<function of a scenario>"
# Python's parser warns of an unknown escape, and of a keyword right after a number, as in `1if`.
_MAY_WARN = re.compile(r"\\|[\d.][a-zA-Z]")


class UnsafeSyntaxError(InputError):
    """Valid Python that only --allow-python runs. Its line counts from the function's first."""


@dataclass(frozen=True, slots=True)
class Program:
    """A checked function. A function or constant of `math` is one name in it: `math.sqrt`."""

    body: list[ast.stmt]
    inputs: list[str]  # the names it reads and never assigns, in order of appearance
    assigned: frozenset[str]
    mutates: bool  # whether it may change a list, a set or a dict in place
    updates: bool  # whether it has `+=` or the like, which may do so too


def parse(text: str) -> list[ast.stmt]:
    """An expression, or a body with `return`, as statements."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the function is longer than {MAX_LENGTH:,} characters, the limit")
    make_room(400 * len(text))  # for its syntax tree
    text = textwrap.dedent(text).rstrip() if "\n" in text else text.strip()
    try:
        with ignoring_warnings(module=_FILE) if _MAY_WARN.search(text) else nullcontext():
            return _statements(text)
    except SyntaxError as error:
        near = f" in {shown(error.text.strip())}" if error.text and error.text.strip() else ""
        folded = _RETURN.search(text) and "\n" not in text
        hint = "; a body of several lines starts with 'function: |'" if folded else ""
        cause = f"the function is not valid Python: {error.msg}{near}{hint}"
        raise InputError(cause, line=error.lineno) from None
    except (RecursionError, MemoryError):
        raise InputError("the function is nested too deeply for Python to parse") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"the function is not valid Python: {error}") from None


def _statements(text: str) -> list[ast.stmt]:
    if "\n" in text:  # it may be one expression, wrapped over lines
        try:
            value = ast.parse(f"({text}\n)", _FILE, mode="eval").body
            return [ast.copy_location(ast.Return(value), value)]
        except SyntaxError:
            pass
    body = ast.parse(text, _FILE).body
    if len(body) == 1 and isinstance(body[0], ast.Expr):
        return [ast.copy_location(ast.Return(body[0].value), body[0])]
    if not any(isinstance(node, ast.Return) for statement in body for node in ast.walk(statement)):
        assigns = len(body) == 1 and isinstance(body[0], ast.Assign)
        hint = "; to compare, write == in place of =" if assigns else ""
        raise InputError(f"the function must be one expression, or a body with 'return'{hint}")
    return body


def names_read(node: ast.AST) -> list[str]:
    """The names whose values `node` takes from outside itself."""
    found = (
        part.id
        for part, _, bound, called in _walk([node])
        if isinstance(part, ast.Name) and not called and part.id not in bound
    )
    return list(dict.fromkeys(found))


def _walk(roots: list[ast.AST]) -> Iterator[tuple[ast.AST, int, frozenset[str], bool]]:
    """Each node, its depth, the names that comprehensions bind there, and whether it is called."""
    pending = [(root, 0, frozenset[str](), False) for root in reversed(roots)]
    while pending:
        node, depth, bound, _ = entry = pending.pop()
        yield entry
        if isinstance(node, ast.Name | ast.Constant):
            continue
        children: list[tuple[ast.AST, frozenset[str]]] = []
        if isinstance(node, COMPREHENSIONS):
            inner = bound.union(*(_targets(loop.target) for loop in node.generators))
            for loop in node.generators:
                children.append((loop.iter, inner if children else bound))
                children += [(part, inner) for part in (loop.target, *loop.ifs)]
            made = (node.key, node.value) if isinstance(node, ast.DictComp) else (node.elt,)
            children += [(part, inner) for part in made]
            depth += len(node.generators)
        else:
            children = [
                (c, bound) for c in ast.iter_child_nodes(node) if not isinstance(c, _LEAVES)
            ]
        chained = getattr(node, _CHAINS.get(type(node), ""), None)
        if isinstance(node, ast.If) and len(node.orelse) == 1 and type(node.orelse[0]) is ast.If:
            chained = node.orelse[0]
        function = node.func if isinstance(node, ast.Call) else None
        for child, names in reversed(children):
            pending.append((child, depth + (child is not chained), names, child is function))


def _targets(node: ast.AST) -> set[str]:
    return {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}


def check(body: list[ast.stmt], is_variable: Callable[[str], bool]) -> Program:
    """Refuse what is not admitted, and resolve `math`'s names in place."""
    imported = {} if isinstance(body[0], ast.Return) else _imports(body)
    if not is_variable("math"):
        imported.setdefault("math", "math")
    read: list[ast.Name] = []
    assigned: set[str] = set()
    called_names: list[ast.Name] = []
    mutates = updates = False
    for node, depth, bound, called in _walk([*body]):
        if depth > MAX_DEPTH:
            raise InputError(f"the function is nested more than {MAX_DEPTH} deep, the limit")
        _admit(node, called)
        if isinstance(node, ast.Name):
            if called:
                called_names.append(node)
            elif node.id not in bound and isinstance(node.ctx, ast.Store):
                assigned.add(node.id)
            elif node.id not in bound:
                read.append(node)
        elif not isinstance(node, ast.Constant):
            _rewrite_children(node, imported)
            mutates |= _mutates(node)
            updates |= isinstance(node, ast.AugAssign)
    for node in called_names:
        node.id = imported.get(node.id, node.id)
        if node.id not in assigned and (rule := _RULES.get(node.id.lower().replace("_", ""))):
            cause = f"{shown(node.id)} is not a function: give the constraint the rule `{rule}`"
            raise InputError(cause, line=node.lineno)
        if node.id not in FUNCTIONS or node.id in assigned:
            hint = f" (did you mean 'math.{node.id}'?)" if f"math.{node.id}" in FUNCTIONS else ""
            hint = hint or did_you_mean(node.id, FUNCTIONS)
            raise UnsafeSyntaxError(f"unknown function {shown(node.id)}{hint}", line=node.lineno)
    for node in read:
        if node.id not in assigned and not is_variable(node.id):
            node.id = imported.get(node.id, node.id)
            if node.id in FUNCTIONS or ("." in node.id and node.id not in CONSTANTS):
                raise _unsafe(node)
    read.sort(key=lambda node: (node.lineno, node.col_offset))
    inputs = dict.fromkeys(node.id for node in read if node.id not in assigned)
    return Program(body, list(inputs), frozenset(assigned), mutates, updates)


def _imports(body: list[ast.stmt]) -> dict[str, str]:
    """What each imported name stands for."""
    imported = {}
    for node, *_ in _walk([*body]):
        if isinstance(node, ast.Import):
            if any(alias.name != "math" for alias in node.names):
                raise _unsafe(node)
            imported.update({alias.asname or alias.name: "math" for alias in node.names})
        elif isinstance(node, ast.ImportFrom):
            if node.module != "math" or node.level or node.names[0].name == "*":
                raise _unsafe(node)
            imported.update({a.asname or a.name: f"math.{a.name}" for a in node.names})
    return imported


def _rewrite_children(parent: ast.AST, imported: dict[str, str]) -> None:
    """`math.sqrt` becomes one name and `map` a generator, so that no function is a value."""

    def rewritten(node: object) -> object:
        match node:
            case ast.Call(ast.Name("map"), [ast.Name() as function, items], []):
                call = ast.Call(function, [ast.Name("<item>", ast.Load())], [])
                loop = ast.comprehension(ast.Name("<item>", ast.Store()), items, [], 0)
                generator = ast.copy_location(ast.GeneratorExp(call, [loop]), node)
                return ast.fix_missing_locations(generator)
            case ast.Attribute(ast.Name(module), name, ast.Load()) if (
                imported.get(module) == "math"
            ):
                return ast.copy_location(ast.Name(f"math.{name}", ast.Load()), node)
        return node

    for field, child in ast.iter_fields(parent):
        if isinstance(child, list):
            child[:] = map(rewritten, child)
        elif isinstance(child, ast.Attribute | ast.Call):
            setattr(parent, field, rewritten(child))
    if isinstance(parent, COMPREHENSIONS):  # the walk steps over their loops
        for loop in parent.generators:
            _rewrite_children(loop, imported)


def _admit(node: ast.AST, called: bool) -> None:
    admitted = type(node) in _ADMITTED
    match node:
        case ast.Name():
            return
        case ast.Constant(value):
            admitted = value is None or isinstance(value, int | float | str)
            weight(value)
        case ast.BinOp(op=operator) | ast.AugAssign(op=operator):
            admitted = type(operator) in BINARY
        case ast.Compare(left, operators, rights):
            # `is` on numbers and words depends on how Python happens to store them.
            admitted = all(
                not isinstance(operator, ast.Is | ast.IsNot) or any(map(_is_singleton, pair))
                for operator, *pair in zip(operators, [left, *rights], rights, strict=False)
            )
        case ast.Attribute(attr=method):
            admitted = called and method in METHODS
        case ast.Call(func=function):
            admitted = isinstance(function, ast.Name | ast.Attribute)
        case ast.keyword(name):
            admitted = name is not None
        case ast.Dict(keys):
            admitted = None not in keys
        case ast.FormattedValue(conversion=conversion, format_spec=specification):
            admitted = conversion == -1 and specification is None
        case ast.Subscript(slice=ast.Slice(), ctx=ast.Store()):
            admitted = False
        case ast.ListComp() | ast.SetComp() | ast.DictComp() | ast.GeneratorExp():
            admitted = not any(loop.is_async for loop in node.generators)
    if not admitted:
        raise _unsafe(node)


def _is_singleton(node: object) -> bool:
    return isinstance(node, ast.Constant) and (node.value is None or isinstance(node.value, bool))


def _mutates(node: ast.AST) -> bool:
    if isinstance(node, ast.Attribute):
        return node.attr in MUTATING_METHODS
    return isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Store)


def _unsafe(node: ast.AST) -> UnsafeSyntaxError:
    try:
        text = ast.unparse(node).partition("\n")[0]
    except (RecursionError, ValueError):
        text = type(node).__name__
    cause = f"{shown(text)} is not allowed in a safe expression"
    return UnsafeSyntaxError(cause, line=getattr(node, "lineno", None))
