"""Runs a scenario's own Python. Nothing here is reached without --allow-python."""

import ast
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from dcte.common.errors import InputError


@contextmanager
def _users_code(what: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        raise InputError(f"{what} raises {type(error).__name__}: {error}") from None


def load_module(path: Path) -> ModuleType:
    """Run a `source:` file, leaving no bytecode beside it."""
    try:
        code = path.read_bytes()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"cannot read the source file {path}: {cause}") from None
    module = ModuleType(f"dcte_source_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    with _users_code(f"the source file {path}"):
        exec(compile(code, str(path), "exec"), module.__dict__)
    return module


def _define(body: list[ast.stmt], arguments: Sequence[str]) -> Any:
    module = ast.parse(f"def function({', '.join(arguments)}): pass")
    assert isinstance(module.body[0], ast.FunctionDef)
    module.body[0].body = body
    with _users_code("the function"):
        return compile(module, "<function>", "exec")


def outer_names(body: list[ast.stmt]) -> list[str]:
    """The names that the body reads and does not define, in order of appearance."""
    read: list[ast.Name] = []
    defined = set()
    for node in (node for statement in body for node in ast.walk(statement)):
        match node:
            case ast.Name(ctx=ast.Load()):
                read.append(node)
            case ast.Name(name) | ast.FunctionDef(name) | ast.ClassDef(name):
                defined.add(name)
            case ast.alias(name, alias):
                defined.add(alias or name)
    read.sort(key=lambda node: (node.lineno, node.col_offset))
    return list(dict.fromkeys(node.id for node in read if node.id not in defined))


def python_function(
    body: list[ast.stmt], arguments: Sequence[str], source: ModuleType | None
) -> Callable[..., Any]:
    names: dict[str, Any] = {"math": math, "inf": math.inf}
    if source is not None:
        names["source"] = source
    exec(_define(body, arguments), names)

    def run(**values: Any) -> Any:
        with _users_code("the function"):
            return names["function"](**values)

    return run
