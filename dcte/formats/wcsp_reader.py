"""Reads toulbar2's .wcsp: a header, the domain sizes, then tables as a default and tuples."""

import re
from functools import partial

from dcte.common.errors import InputError
from dcte.common.reading_limit import make_room
from dcte.common.system import no_collections
from dcte.formats.building import (
    MAX_VARIABLES,
    RawTable,
    TableBuilder,
    note_places,
    unsupported_function,
    usable_bound,
    wants_places,
)
from dcte.formats.numbers import NumberStream, line_of_word, parse_number, without_comments
from dcte.formats.storing import TableStore
from dcte.formats.wcsp_batches import BatchReader
from dcte.formats.wcsp_units import as_converted
from dcte.model.problem import MAX_DOMAIN_SIZE, Problem

_RUN = 32_768  # functions read at a time


@no_collections()
def read_wcsp(text: str, _file_name: str, strict: bool = False) -> Problem:
    """If `strict`, text after the last function is an error and not a warning."""
    name, body = _split_name(without_comments(text))
    stream = NumberStream(body)
    variable_count = stream.integer("the number of variables", most=MAX_VARIABLES)
    stream.integer("the largest domain size")
    function_count = stream.integer("the number of cost functions")
    bound = stream.number("the upper bound")
    if bound < 0:
        raise stream.error(f"the upper bound must be at least 0, not {bound}")
    problem = Problem(name, ub=usable_bound(bound))
    for index in range(variable_count):
        # A negative size asks toulbar2 to store the same values as an interval.
        size = stream.integer("a domain size", -MAX_DOMAIN_SIZE, MAX_DOMAIN_SIZE)
        if size == 0:
            raise stream.error(f"variable {index} has an empty domain")
        problem.add_variable(f"x{index}", range(abs(size)))

    builder = TableBuilder(problem, partial(line_of_word, body))
    sizes = [len(variable.values) for variable in problem.variables]
    runs = BatchReader(stream, sizes, TableStore("min", bound, function_count))
    shared: list[RawTable] = []
    starts: list[int] = []
    for first in range(0, function_count, _RUN):
        indices = range(first, min(first + _RUN, function_count))
        make_room(40 * first)  # the problem's set of names may be resized all at once
        if constraints := runs.read(indices):
            for constraint in constraints:
                problem.insert(constraint)
            starts += runs.starts if wants_places(body) else ()
            continue
        for index in indices:
            if stream.exhausted():
                cause = f"the file ends after {index} of {function_count} cost functions"
                raise stream.error(cause)
            starts.append(stream.position)
            builder.add(f"f{index}", *_read_function(stream, variable_count, shared))
        builder.finish(ceiling=bound)
    if strict and not stream.exhausted():
        raise stream.error("there is text after the last cost function")
    if not stream.exhausted():
        problem.warnings.append(
            f"the header counts {function_count} cost functions, so the text from line "
            f"{line_of_word(body, stream.position)} on was ignored, as toulbar2 ignores it"
        )
    note_places(problem, starts, body, in_words=True)
    return as_converted(problem, bound)


def _split_name(text: str) -> tuple[str, str]:
    """The problem's name, and the text with the name blanked."""
    first = re.search(r"\S.*", text)
    if first is None:
        raise InputError("it holds only comments")
    words = first[0].split(maxsplit=50)
    spaced = len(words) > 5 and any(parse_number(word) is None for word in words[1:-4])
    name = words[:-4] if spaced and len(words) <= 50 else words[:1]
    rest = first[0].split(maxsplit=len(name))[len(name) :]
    make_room(2 * len(text))
    return " ".join(name), "".join([text[: first.start()], *rest, text[first.end() :]])


def _read_function(
    stream: NumberStream, variables: int, shared: list[RawTable]
) -> tuple[tuple[int, ...], RawTable]:
    arity = stream.integer("a cost function's arity", -MAX_VARIABLES)
    scope = [stream.integer("a variable's index", most=variables - 1) for _ in range(abs(arity))]
    table = _read_table(stream, len(scope), shared)
    if arity < 0:
        shared.append(table)
    return tuple(scope), table


def _read_table(stream: NumberStream, arity: int, shared: list[RawTable]) -> RawTable:
    place = stream.position
    default = stream.number("a default cost")
    if default == -1 and stream.position == len(stream.numbers) and stream.stop_word:
        raise stream.error(unsupported_function(stream.stop_word))
    count = stream.integer("a number of tuples", least=-MAX_VARIABLES)
    if count >= 0:
        block = stream.take(count * (arity + 1), "a tuple").reshape(count, arity + 1)
        return RawTable(place, block[:, arity], block[:, :arity], default)
    if -count > len(shared):
        raise stream.error(f"shared table {-count} is used before it is defined")
    table = shared[-count - 1]
    if table.rows is None or table.rows.shape[1] != arity:
        raise stream.error(f"shared table {-count} does not have arity {arity}")
    return table
