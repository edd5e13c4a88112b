"""Reads a UAI Markov or Bayesian network as its most probable explanation, in natural logs."""

import itertools
import math
import re
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dcte.common.errors import InputError, did_you_mean
from dcte.common.reading_limit import make_room
from dcte.common.text import shown
from dcte.formats.building import MAX_VARIABLES, RawTable, TableBuilder, note_places
from dcte.formats.names import UAI_DIALECTS
from dcte.formats.numbers import NumberStream, line_of_word, without_comments
from dcte.formats.storing import full_size
from dcte.model.constraint import MAX_COST, Constraint, forbidden_in
from dcte.model.problem import MAX_DOMAIN_SIZE, Problem

_KINDS = ("MARKOV", "BAYES")
# One pattern for "e" and one for "E", since a search for a fixed first character is far faster.
_LONG_EXPONENTS = [re.compile(rf"{letter}[+-]?0*[1-9][0-9]{{2}}") for letter in "eE"]
_ROUNDING = 0.0101  # how far a sum of probabilities may be from 1: 0.33 three times passes


def read_uai(text: str, file_name: str) -> Problem:
    return _read(text, file_name, "uai")


def read_uai_pgmpy(text: str, file_name: str) -> Problem:
    """pgmpy writes a Bayesian network's tables with the first variable fastest."""
    return _read(text, file_name, "pgmpy")


def read_lg(text: str, file_name: str) -> Problem:
    """toulbar2's variant, whose entries are natural logarithms."""
    return _read(text, file_name, "lg")


def _read(text: str, file_name: str, layout: str) -> Problem:
    kind, body = _without_kind(without_comments(text))
    stream = NumberStream(body)
    problem = Problem(file_name, objective="max")
    variable_count = stream.integer("the number of variables", most=MAX_VARIABLES)
    for index in range(variable_count):
        size = stream.integer("a domain size", 1, MAX_DOMAIN_SIZE)
        problem.add_variable(f"x{index}", range(size))
    scopes = []
    for _ in range(stream.integer("the number of functions")):
        arity = stream.integer("a scope's size")
        scope = [
            stream.integer("a variable's index", most=variable_count - 1) for _ in range(arity)
        ]
        make_room()
        scopes.append(tuple(scope))

    builder = TableBuilder(problem, partial(line_of_word, body))
    make_room(3 * stream.numbers.nbytes)
    logs = _as_given(stream) if layout == "lg" else _logarithms(stream)
    starts = []
    for index, variables in enumerate(scopes):
        starts.append(stream.position)
        count = stream.integer("a table's number of entries")
        try:
            size = full_size(builder.shape(variables))
        except InputError as error:
            raise stream.error(f"function {index}: {error.cause}") from None
        if count != size:
            raise stream.error(f"function {index} has {size} tuples, but {count} entries")
        start = stream.position
        stream.take(count, "a table's entry")
        costs = logs[start : start + count]
        if layout == "pgmpy" and kind == "BAYES":
            costs = costs.reshape(builder.shape(variables), order="F").ravel()
        builder.add(f"f{index}", variables, RawTable(start, costs))
    if not stream.exhausted():
        problem.warnings.append(
            f"the text after the last table, from line {line_of_word(body, stream.position)} on, "
            "was ignored"
        )
    wrong = np.flatnonzero(~(logs[: stream.position] < math.inf))
    if len(wrong):
        entry = stream.numbers[wrong[0]]
        cause = f"an entry must be finite and at least 0, not {entry}"
        if layout == "lg":
            cause = f"an entry must be finite or -inf, not {entry}"
        elif entry < 0:
            cause += ": if the entries are logarithms, pass --format lg"
        raise stream.error(cause, int(wrong[0]))
    builder.finish()
    note_places(problem, starts, body, in_words=True)
    if kind == "BAYES":
        _check_rows(problem, layout)
    return problem


def _check_rows(problem: Problem, layout: str) -> None:
    """A Bayesian table's last variable is the child, whose probabilities add up to 1."""
    tables = [c for c in problem.constraints if c.scope]
    odd = _first_not_normal(tables, lambda costs: costs.reshape(-1, costs.shape[-1]).T)
    if odd is None:
        return
    warning = f"in {odd}, the probabilities of the last variable do not add up to 1"
    if layout == "pgmpy":
        warning += ": check that pgmpy wrote the file"
    elif not _first_not_normal(tables, lambda costs: costs.reshape(costs.shape[-1], -1)):
        warning += ". They do in the order that pgmpy writes, with the child slowest" + (
            ": pass --format uai-pgmpy to read it so" if layout == "uai" else ""
        )
    problem.warnings.append(warning)


def _first_not_normal(
    tables: list[Constraint], by_child: Callable[[NDArray[Any]], NDArray[Any]]
) -> str | None:
    for table in tables:
        with np.errstate(over="ignore"):
            chances = np.exp(np.where(forbidden_in(table.costs), -np.inf, table.costs))
        if np.abs(by_child(chances).sum(axis=0) - 1).max() > _ROUNDING:
            return f"function {table.name.removeprefix('f')}"
    return None


def _without_kind(text: str) -> tuple[str, str]:
    first = re.search(r"\S+", text)
    if first is None:
        raise InputError("it holds only comments")
    kind = first[0].upper()
    if kind not in _KINDS:
        hint = did_you_mean(kind, _KINDS)
        cause = f"expected MARKOV or BAYES, found {shown(first[0])}{hint}"
        lone_word = re.match(r"[A-Z][A-Z_-]*[ \t]*\n\s*\d", text[first.start() : first.end() + 99])
        if kind in UAI_DIALECTS or (lone_word and not hint):
            cause = (
                f"{shown(first[0])} is a dialect of UAI that is not read: only MARKOV and BAYES are"
            )
        raise InputError(cause, line=line_of_word(text, 0))
    make_room(2 * len(text))
    return kind, text[: first.start()] + text[first.end() :]


def _as_given(stream: NumberStream) -> NDArray[np.float64]:
    logs = stream.numbers.astype(np.float64)
    logs[logs < -MAX_COST] = -np.inf  # writers with no infinity put a huge number for log 0
    return logs


def _logarithms(stream: NumberStream) -> NDArray[np.float64]:
    """The logarithm of every number in the file: NaN for a negative one."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(stream.numbers.astype(np.float64))
    # 1e-400 underflows to 0 as a float but must not forbid its tuple, so redo such logs exactly.
    extreme = np.flatnonzero(np.abs(logs) > 700)
    if len(extreme) and any(exponent.search(stream.text) for exponent in _LONG_EXPONENTS):
        make_room(70 * len(logs))
        words = stream.text.split()
        for place in extreme.tolist():
            exact = Decimal(words[place])
            logs[place] = math.nan if exact < 0 else float(exact.ln())
    return logs


def add_evidence(problem: Problem, text: str) -> None:
    """Forbid the other values of each observed variable."""
    stream = NumberStream(without_comments(text))
    if stream.exhausted():
        return
    if _holds_several_samples(stream):
        raise stream.error(f"it has {stream.numbers[0]} samples: give one sample of evidence", 0)
    if len(stream.numbers) % 2 == 0 and stream.numbers[:1].tolist() == [1]:
        stream.number("the number of samples")  # the 2010 layout opens with it
    observed: dict[int, int] = {}
    for _ in range(stream.integer("the number of observed variables")):
        index = stream.integer("a variable's index", most=len(problem.variables) - 1)
        size = len(problem.variables[index].values)
        value = stream.integer(f"the value of variable {index}", most=size - 1)
        if observed.setdefault(index, value) != value:
            raise stream.error(f"variable {index} is observed with two values")
    if not stream.exhausted():
        cause = "there is more than the count announces: give one sample of evidence"
        raise stream.error(cause, stream.position)
    for index, value in observed.items():
        name = problem.variables[index].name
        problem.add_indexed_rows(f"evidence_{name}", [name], [[value]], [0], -math.inf)


def _holds_several_samples(stream: NumberStream) -> bool:
    """The numbers of several samples can also read as one. Then the lines tell which is meant."""
    numbers = stream.numbers.tolist()
    if stream.numbers.dtype.kind != "i" or not numbers or not 2 <= numbers[0] < len(numbers):
        return False
    starts = [1]
    while len(starts) <= numbers[0] and starts[-1] < len(numbers) and numbers[starts[-1]] >= 0:
        starts.append(starts[-1] + 1 + 2 * numbers[starts[-1]])
    if len(starts) != numbers[0] + 1 or starts[-1] != len(numbers):
        return False
    variables = numbers[1::2]
    if len(numbers) != 1 + 2 * numbers[0] or len(set(variables)) < len(variables):
        return True
    line_ends = set(itertools.accumulate(len(line.split()) for line in stream.text.split("\n")))
    return line_ends >= set(starts) and len(line_ends - {0}) < len(numbers)
