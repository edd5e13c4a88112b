"""How large a problem would be, and whether it can exist: known before anything is drawn."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from dcte.common.errors import InputError

Settings = Mapping[str, Any]


class ProblemSize(NamedTuple):
    """Upper bounds."""

    constraints: int
    entries: int


def share(fraction: float, total: int) -> int:
    """The nearest count, halves up, for the fraction as it was written in decimals."""
    return math.floor(Fraction(str(fraction)) * total + Fraction(1, 2))


def random_tables(graph: str, settings: Settings) -> ProblemSize:
    if settings["min_cost"] > settings["max_cost"]:
        raise InputError(
            "'min_cost' is {min_cost}, above 'max_cost', {max_cost}".format(**settings)
        )
    edges = _edges(graph, settings)
    return ProblemSize(edges, edges * settings["domain"] ** 2)


def colouring(settings: Settings) -> ProblemSize:
    edges = _edges(settings["graph"], settings)
    return ProblemSize(edges, edges * settings["colours"] ** 2)


def meetings(settings: Settings) -> ProblemSize:
    people, attendees = settings["people"], settings["attendees"]
    if attendees > people:
        raise InputError(f"a meeting cannot have {attendees} attendees among {people} people")
    variables = settings["meetings"] * attendees
    # Attendance is random, so the pairs within a diary are an expectation.
    constraints = 2 * variables + variables**2 // (2 * people)
    return ProblemSize(constraints, constraints * (settings["slots"] + 1) ** 2)


def sensors(settings: Settings) -> ProblemSize:
    rows, columns, targets = settings["rows"], settings["columns"], settings["targets"]
    cells = (rows - 1) * (columns - 1)
    if targets > cells:
        raise InputError(
            f"{rows} by {columns} sensors have room for {cells} targets, not {targets}"
        )
    return ProblemSize(rows * columns + targets, 5 * rows * columns + 5**4 * targets)


def ising(settings: Settings) -> ProblemSize:
    spins = settings["rows"] * settings["columns"]
    return ProblemSize(3 * spins, 10 * spins)


def maxsat(settings: Settings) -> ProblemSize:
    size, variables = settings["clause_size"], settings["variables"]
    if size > variables:
        raise InputError(f"a clause cannot have {size} different variables among {variables}")
    return ProblemSize(settings["clauses"], settings["clauses"] * size)


def roster(settings: Settings) -> ProblemSize:
    nurses, days = settings["nurses"], settings["days"]
    return ProblemSize(2 * nurses * days + 2 * nurses + 3 * days, 25 * nurses * days)


def charging(settings: Settings) -> ProblemSize:
    variables = settings["cars"] * longest_stay(settings["slots"])
    return ProblemSize(variables + settings["cars"] + settings["slots"], 4 * variables)


def longest_stay(slots: int) -> int:
    return -(-3 * slots // 4)


def tasks(settings: Settings) -> ProblemSize:
    robots, jobs = settings["robots"], settings["jobs"]
    variables = jobs * min(settings["candidates"], robots)
    return ProblemSize(variables + jobs + robots, 4 * variables)


def satellites(settings: Settings) -> ProblemSize:
    count, requests = settings["satellites"], settings["requests"]
    variables = requests * min(settings["candidates"], count)
    # The times are random, so the pairs that clash are an expectation.
    pairs = variables * min(settings["clashes"], requests) // 2
    return ProblemSize(variables + pairs + requests + count, 4 * (variables + pairs))


def _edges(graph: str, settings: Settings) -> int:
    count: int = settings["variables"]
    if graph == "scale-free":
        return int(count * min(settings["attach"], count))
    if graph != "random":
        return 2 * count if graph == "grid" else count - 1
    edges = share(settings["density"], math.comb(count, 2))
    if settings["connected"] and edges < count - 1:
        raise InputError(
            f"density {settings['density']} gives {edges:,} edges, and {count:,} connected "
            f"variables need {count - 1:,}: raise it to 2/{count} or more"
        )
    return edges
