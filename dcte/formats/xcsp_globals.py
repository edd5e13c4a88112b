"""XCSP's global constraints `allDifferent` and `weightedSum`, read as rules."""

import re
from collections.abc import Mapping
from typing import Any

from dcte.common.errors import InputError, did_you_mean
from dcte.common.text import shown
from dcte.formats.expressions.functional import constant
from dcte.formats.xcsp_tables import child_text
from dcte.formats.xml_tree import Element
from dcte.model.problem import Problem, Variable

_GLOBALS = ("alldifferent", "weightedsum")
_COMPARISONS = ("eq", "ne", "ge", "gt", "le", "lt")
_LIST = re.compile(r"\s*\[([^][]*)\]([^][]*)")
_TERM = re.compile(r"\{([^{}]*)\}")


def global_of(element: Element) -> str | None:
    """Which global constraint an element is, if it is one."""
    kind, colon, name = element.required("reference").partition(":")
    if not colon or kind.lower() != "global":
        return None
    if name.lower() not in _GLOBALS:
        cause = f"the global constraint {shown(name)} is not supported"
        raise element.error(f"{cause}: only allDifferent and weightedSum are")
    return name.lower()


def add_global(
    problem: Problem, name: str, element: Element, scope: Mapping[str, Variable], owner: str | None
) -> None:
    """`scope` holds the constraint's variables by their names in the file."""
    text = child_text(element, "parameters")
    tags = [tag.tag for child in element.children for tag in child.children]
    if any(tag not in _COMPARISONS for tag in tags):
        raise InputError(
            "the fully tagged notation is not supported: write [ {2 X} {3 Y} ] <le/> 4"
        )
    if global_of(element) == "weightedsum":
        _add_sum(problem, name, text, tags, scope, owner)
        return
    words = re.sub(r"[][]", " ", text).split() or list(scope)
    names = [scope[word].name for word in words if word in scope]
    constants = tuple(_number(word, scope) for word in words if word not in scope)
    problem.add_rule(name, "all_different", names, owner, None, None, 1, constants=constants)


def _add_sum(
    problem: Problem,
    name: str,
    text: str,
    tags: list[str],
    scope: Mapping[str, Variable],
    owner: str | None,
) -> None:
    listed = _LIST.fullmatch(text)
    rest = [*tags, *listed[2].split()] if listed else []
    terms = [_term(found) for found in _TERM.findall(listed[1])] if listed else []
    well_formed = len(rest) == 2 and rest[0] in _COMPARISONS and {*map(len, terms)} <= {2}
    if not listed or not well_formed or _TERM.sub("", listed[1]).strip():
        raise InputError("its parameters must be written as in [ {2 X} {3 Y} ] <le/> 4")
    weights: dict[str, int] = {}
    limit = 0
    for factor, word in [*terms, ["-1", rest[1]]]:  # the right side moves to the left
        if word not in scope:
            limit -= _number(factor) * _number(word, scope)
            continue
        variable = scope[word]
        if not isinstance(variable.values, range) and {*map(type, variable.values)} != {int}:
            raise InputError("a weighted sum needs variables with whole values")
        weights[variable.name] = weights.get(variable.name, 0) + _number(factor)
    limits: dict[str, dict[str, Any]] = {
        "eq": {"at_least": limit, "at_most": limit},
        "ne": {"other_than": limit},
        "ge": {"at_least": limit},
        "gt": {"at_least": limit + 1},
        "le": {"at_most": limit},
        "lt": {"at_most": limit - 1},
    }
    problem.add_sum(name, weights, owner, weights=weights, **limits[rest[0]])


def _term(text: str) -> list[str]:
    """A weight and a variable, in that order or by the keys /coef and /var."""
    words = text.split()
    keyed = dict(zip(words[::2], words[1::2], strict=False))
    return [keyed["/coef"], keyed["/var"]] if keyed.keys() == {"/coef", "/var"} else words


def _number(word: str, scope: Mapping[str, Variable] | None = None) -> int:
    if (number := constant(word)) is not None:
        return int(number)
    if scope is None:
        raise InputError(f"a weight is a whole number, not {shown(word)}")
    raise InputError(f"the parameter {shown(word)} is not in its scope{did_you_mean(word, scope)}")
