"""Reads DIMACS .cnf and .wcnf as Max-SAT: a clause costs its weight on its one falsifying row."""

import itertools
import math
import re
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dcte.common.errors import InputError
from dcte.common.reading_limit import make_room
from dcte.common.text import shown
from dcte.formats.building import check_variable_count, note_places
from dcte.formats.numbers import NumberStream, parse_number, without_comments
from dcte.model.constraint import Constraint, Number, stored_costs
from dcte.model.problem import Problem

_COMMENT = re.compile(r"^[^\S\n]*[cC].*|(?<=[ \t]0)[ \t]+[cC](?!\S).*", re.MULTILINE)
_END_MARK = re.compile(r"^[^\S\n]*%[^\S\n]*(?:\n\s*0)?\s*\Z", re.MULTILINE)  # SATLIB's
_HEADER = re.compile(r"\s*([pP](?!\S).*)")
_HARD_MARK = re.compile(r"[hH](?<!\S.)(?!\S)")

_Span = tuple[int, int]  # a clause's place among the numbers, without its closing 0


@dataclass(frozen=True)
class _DimacsHeader:
    weighted: bool
    variables: int | None = None
    clauses: int | None = None
    top: Number = math.inf  # a weight that reaches it is hard


def read_cnf(text: str, file_name: str) -> Problem:
    return _read(text, file_name, weighted=False)


def read_wcnf(text: str, file_name: str) -> Problem:
    return _read(text, file_name, weighted=True)


def _read(text: str, file_name: str, weighted: bool) -> Problem:
    text = _COMMENT.sub("", without_comments(text))
    if "%" in text:
        text = _END_MARK.sub("", text)
    header, text = _split_header(text, weighted)
    # The "h" of a hard clause is replaced by an unused number, so the text parses as integers.
    hard = next(n for n in itertools.count(-(2**40) - 12345, -1) if str(-n) not in text)
    stream = NumberStream(_HARD_MARK.sub(str(hard), text) if header.weighted else text)
    if stream.stop_word is not None:
        cause = f"expected a literal or a weight, found {shown(stream.stop_word)}"
        raise stream.error(cause, len(stream.numbers))
    problem = Problem(file_name)
    make_room(40 * len(stream.numbers))
    numbers = stream.numbers.tolist()
    spans = _clause_spans(stream, numbers, header, problem.warnings)
    for number in range(1, _variable_count(stream, spans, header, hard) + 1):
        problem.add_variable(f"x{number}", range(2))
    row_of, cost_of = cache(_row), cache(_cost)  # clauses share their few rows and weights
    for index, (start, end) in enumerate(spans, 1):
        weight = numbers[start] if header.weighted else 1
        literals = dict.fromkeys(map(int, numbers[start + header.weighted : end]))
        scope = tuple(dict.fromkeys([abs(literal) - 1 for literal in literals]))
        try:
            costs = cost_of(math.inf if weight == hard or weight >= header.top else weight)
        except InputError as error:
            raise stream.error(error.cause, start) from None
        if len(scope) == len(literals):
            rows = row_of(tuple([literal < 0 for literal in literals]))
        else:  # a variable and its negation: nothing falsifies the clause
            rows, costs = np.zeros((0, len(scope)), dtype=np.int32), costs[:0]
        problem.insert(Constraint(f"c{index}", scope, costs, rows, 0))
    note_places(problem, [start for start, _ in spans], stream.text, in_words=True)
    return problem


def _row(negated: tuple[bool, ...]) -> NDArray[np.int32]:
    return np.array([negated], dtype=np.int32)


def _cost(weight: Number) -> NDArray[Any]:
    return stored_costs([weight], "min")


def _split_header(text: str, weighted: bool) -> tuple[_DimacsHeader, str]:
    found = _HEADER.match(text)
    if found is None:
        if not text.strip():
            raise InputError("it holds only comments")
        if not weighted:
            raise InputError("there is no header 'p cnf VARIABLES CLAUSES' before the clauses")
        return _DimacsHeader(weighted), text
    line = text.count("\n", 0, found.start(1)) + 1
    words = found[1].lower().split()
    counts: list[Any] = [parse_number(word) for word in words[2:]]
    if (
        (*words[1:2], len(counts)) not in (("cnf", 2), ("wcnf", 2), ("wcnf", 3))
        or None in counts
        or not all(isinstance(count, int) and count >= 0 for count in counts[:2])
    ):
        expected = "'p cnf VARIABLES CLAUSES' or 'p wcnf VARIABLES CLAUSES [TOP]'"
        raise InputError(f"expected {expected}, found {shown(found[1])}", line=line)
    try:
        check_variable_count(counts[0])
    except InputError as error:
        raise error.at(None, line) from None
    if counts[2:] and counts[2] <= 0:  # toulbar2 takes such a top as none
        del counts[2]
    return _DimacsHeader(words[1] == "wcnf", *counts), text[: found.start(1)] + text[found.end() :]


def _clause_spans(
    stream: NumberStream, numbers: list[Number], header: _DimacsHeader, warnings: list[str]
) -> list[_Span]:
    """Clauses end at each 0, unless only one clause a line agrees with the header."""
    spans = []
    start = 0
    while start < len(numbers):
        try:
            end = numbers.index(0, start + header.weighted)  # a weight may be 0 too
        except ValueError:
            end = len(numbers)
        make_room()
        spans.append((start, end))
        start = end + 1
    closed = start == len(numbers)
    if len(spans) == header.clauses and closed:
        return spans
    lines = _line_spans(stream.text, numbers, header.weighted)
    if header.clauses is None:
        # With no count to check against, a lost 0 would join two clauses unnoticed.
        joined = next((span for span in spans if span not in lines), None)
        if joined or not closed:
            place = (joined or spans[-1])[0]
            raise stream.error("with no header, each line must be a clause that ends in 0", place)
        return spans
    if len(spans) == header.clauses:
        warnings.append("the last clause has no closing 0: check that the file is complete")
        return spans
    if len(lines) == header.clauses and all(
        0 not in numbers[start + header.weighted : end] for start, end in lines
    ):
        warnings.append("some clauses have no closing 0, so each line was read as one clause")
        return list(lines)
    if len(spans) == header.clauses + 1 and numbers[spans[-1][0] :] == [0]:
        return spans[:-1]  # a lone 0 after the last clause ends some files
    mismatch = f"the header counts {header.clauses} clauses, but the file has {len(spans)}"
    if len(spans) < header.clauses or not closed or spans != list(lines):
        raise stream.error(mismatch, len(numbers))
    warnings.append(f"{mismatch}: all were read")
    return spans


def _line_spans(text: str, numbers: list[Number], weighted: bool) -> dict[_Span, None]:
    spans: dict[_Span, None] = {}
    start = 0
    make_room(len(text) + 60 * text.count("\n"))
    for line in text.split("\n"):
        if count := len(line.split()):
            make_room()
            end = start + count
            spans[start, end - (count > weighted and numbers[end - 1] == 0)] = None
            start = end
    return spans


def _variable_count(
    stream: NumberStream, spans: list[_Span], header: _DimacsHeader, hard: int
) -> int:
    literals = np.abs(stream.numbers)
    if header.weighted:
        literals[[start for start, _ in spans]] = 0
    if not len(literals):
        return header.variables or 0
    place = int(literals.argmax())
    largest = literals.item(place)
    if largest == -hard:
        raise stream.error("'h' must open a clause: is the 0 before it missing?", place)
    if largest == math.inf or (literals % 1 != 0).any():
        place = place if largest == math.inf else int((literals % 1 != 0).argmax())
        raise stream.error(f"a literal must be a whole number, not {stream.numbers[place]}", place)
    if header.variables is not None and largest > header.variables:
        cause = (
            f"variable {shown(int(largest))} is beyond the header's {header.variables} variables"
        )
        raise stream.error(cause, place)
    try:
        check_variable_count(int(largest))
    except InputError as error:
        raise stream.error(error.cause, place) from None
    return header.variables or int(largest)
