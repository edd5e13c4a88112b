"""Reads the JSON of F. Fioretto's DCOP tools: full tables to minimise, last variable fastest."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from dcte.common.errors import InputError, did_you_mean
from dcte.common.reading_limit import make_room
from dcte.common.text import shown
from dcte.formats.building import RawTable, TableBuilder, check_variable_count, note_places
from dcte.formats.cfn_syntax import line_at
from dcte.formats.numbers import number_array, parse_number
from dcte.model.problem import Problem

_KINDS: dict[type, str] = {dict: "an object", list: "a list", str: "a string"}
_KEY = re.compile(r'("(?:[^"\\]|\\.)*+")(\s*:)?')
_SECTIONS = ("agents", "variables", "constraints")


def read_json(text: str, file_name: str) -> Problem:
    root = _parsed(text)
    problem = Problem(file_name)
    variables, constraints = _field(root, "variables", dict), _field(root, "constraints", dict)
    for key in root:
        if key not in _SECTIONS:
            problem.warnings.append(f"{shown(key)} was ignored{did_you_mean(key, _SECTIONS)}")
    check_variable_count(len(variables))
    owners: dict[str, str] = {}
    for name, agent in (_field(root, "agents", dict) if "agents" in root else {}).items():
        if name == "id" and isinstance(agent, int):  # the tools' generator leaves this stray key
            continue
        with _within(text, "agents", name):
            problem.add_agent(name)
            for variable in map(str, _field(agent, "vars", list)):
                if variable not in variables:
                    hint = did_you_mean(variable, variables)
                    raise InputError(f"unknown variable {shown(variable)}{hint}")
                _claim(owners, variable, name)
    for name, variable in variables.items():
        with _within(text, "variables", name):
            domain = _field(variable, "domain", list)
            if variable.get("agent") is not None:
                _claim(owners, name, _field(variable, "agent", str))
            problem.add_variable(name, domain, owners.get(name))
    _add_tables(problem, constraints, text)
    return problem


def _add_tables(problem: Problem, constraints: dict[str, Any], text: str) -> None:
    starts = _key_places(text, "constraints", constraints)
    builder = TableBuilder(problem, partial(line_at, text))
    marked = None
    for place, (name, constraint) in zip(starts, constraints.items(), strict=True):
        with _within(text, "constraints", name):
            scope = [problem.variable_index(str(v)) for v in _field(constraint, "scope", list)]
            costs = _field(constraint, "vals", list)
            if not set(map(type, costs)) <= {int, float}:
                wrong = next(cost for cost in costs if type(cost) not in (int, float))
                raise InputError(f"expected a cost, found {shown(json.dumps(wrong))}")
        builder.add(name, tuple(scope), RawTable(place, number_array(costs)))
        marked = marked or (name if -9999 in costs else None)
    builder.finish()
    note_places(problem, starts, text, in_words=False)
    if marked:
        problem.warnings.append(
            f"constraint {shown(marked)} has the cost -9999, which was read as a gain. If it "
            "marks a forbidden tuple, as in files for the Java tools, write Infinity"
        )


def _parsed(text: str) -> Any:
    make_room(10 * len(text))
    number = parse_number if re.search(r"[eE]\+?\d{3}|\d{100}", text) else None  # 1e999 is finite
    try:
        return json.loads(text, object_pairs_hook=partial(_object, text), parse_float=number)
    except json.JSONDecodeError as error:
        raise InputError(f"this is not valid JSON: {error.msg}", line=error.lineno) from None
    except RecursionError:
        raise InputError("the brackets are nested too deeply") from None
    except ValueError as error:
        raise (
            error if isinstance(error, InputError) else InputError("a number is too long")
        ) from None


def _object(text: str, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    make_room()
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            place = text.rfind(json.dumps(key, ensure_ascii=False))
            line = line_at(text, place) if text.count(f'"{key}"') == 2 else None
            raise InputError(f"{shown(key)} is given twice", line=line)
        found[key] = value
    return found


def _field(holder: Any, key: str, kind: type) -> Any:
    if not isinstance(holder, dict):
        raise InputError(f"expected an object with '{key}'")
    if key not in holder:
        raise InputError(f"'{key}' is missing")
    if not isinstance(holder[key], kind):
        raise InputError(f"'{key}' must be {_KINDS[kind]}, not {shown(json.dumps(holder[key]))}")
    return holder[key]


def _claim(owners: dict[str, str], variable: str, agent: str) -> None:
    if owners.setdefault(variable, agent) != agent:
        both = f"{shown(owners[variable])} and {shown(agent)}"
        raise InputError(f"{shown(variable)} has two owners, {both}")


@contextmanager
def _within(text: str, section: str, name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        cause = error.about(section.removesuffix("s"), name).cause
        raise InputError(cause, line=line_at(text, *_key_places(text, section, [name]))) from None


def _key_places(text: str, section: str, names: Iterable[str]) -> list[int]:
    """Where each of a section's keys stands, since the parser does not say."""
    keys, places = _KEY.finditer(text), [0]
    for name in (section, *names):
        found = (key.start() for key in keys if key[2] and json.loads(key[1]) == name)
        places.append(next(found, places[-1]))
    return places[2:]
