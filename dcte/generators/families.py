"""The families and their parameters. Light to import, since `dcte --help` reads it."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from dcte.common.errors import InputError, did_you_mean
from dcte.common.units import show_count
from dcte.generators import sizes

if TYPE_CHECKING:
    from dcte.model.problem import Problem


Setting = bool | int | float | str


@dataclass(frozen=True)
class Parameter:
    """Its type is that of its default."""

    name: str
    default: Setting
    help: str
    least: float = 0
    most: float = math.inf
    choices: tuple[str, ...] = ()
    graph: str | None = None  # the one value of `graph` under which it means anything

    def checked(self, value: object) -> Setting:
        if self.choices:
            word = str(value).strip().lower().replace("_", "-")
            if word not in self.choices:
                hint = did_you_mean(word, self.choices)
                raise self._refusal(f"one of {', '.join(self.choices)}", value, hint)
            return word
        if isinstance(self.default, bool):
            if str(value).lower() not in ("true", "false"):
                raise self._refusal("true or false", value)
            return str(value).lower() == "true"
        whole = isinstance(self.default, int)
        with suppress(ValueError, OverflowError):
            number = value if type(value) is int else float(str(value))
            in_range = math.isfinite(number) and self.least <= number <= self.most
            if in_range and (not whole or number == int(number)):
                return int(number) if whole else float(number)
        span = f"from {self.least:,} " + ("up" if self.most == math.inf else f"to {self.most:,}")
        raise self._refusal(f"a {'whole ' if whole else ''}number {span}", value)

    def _refusal(self, wanted: str, value: object, hint: str = "") -> InputError:
        return InputError(f"'{self.name}' must be {wanted}, not {value!r}{hint}")


MAX_VARIABLES = 1_000_000
MAX_CONSTRAINTS = 3_000_000
MAX_ENTRIES = 100_000_000
_MAX_COST = 10**12
_SPELLINGS = {"coloring": "colouring", "colors": "colours", "max_sat": "maxsat"}

SEED = Parameter("seed", 0, "The same seed gives the same problem.", most=2**63 - 1)
_OWNERS = Parameter(
    "owners",
    "variables",
    "What is given an owner. The planner places the rest.",
    choices=("variables", "all", "none"),
)
_AGENTS = Parameter("agents", 0, "Share the variables among this many agents; 0 for one each.")
_VARIABLES = Parameter("variables", 20, "Number of variables.", 1, MAX_VARIABLES)
_DENSITY = Parameter("density", 0.2, "Share of the pairs of variables that are linked.", 0, 1)
_CONNECTED = Parameter("connected", False, "Start from a random spanning tree.")
_ATTACH = Parameter("attach", 2, "Links from each new variable to earlier ones.", 1)
_WIDTH = Parameter("width", 0, "Variables in a row of the grid; 0 for the nearest to a square.")
_TABLES = (
    Parameter("domain", 3, "Values of each variable.", 1, 10_000),
    Parameter("tightness", 0.0, "Share of each table's tuples that are forbidden.", 0, 1),
    Parameter("soft", False, "Those tuples have a cost instead, and all others cost 0."),
    Parameter("min_cost", 1, "Least cost drawn.", -_MAX_COST, _MAX_COST),
    Parameter("max_cost", 100, "Greatest cost drawn.", -_MAX_COST, _MAX_COST),
    _AGENTS,
)


@dataclass(frozen=True)
class ProblemFamily:
    name: str
    help: str
    parameters: tuple[Parameter, ...]
    size: Callable[[sizes.Settings], sizes.ProblemSize]

    def parameter(self, name: str) -> Parameter:
        known = {parameter.name: parameter for parameter in self.parameters}
        word = _usual(name)
        if word not in known:
            hint = did_you_mean(word, known) or f": it has {', '.join(known)}"
            raise InputError(f"the family '{self.name}' has no parameter '{name}'{hint}")
        return known[word]

    def settings(self, given: Mapping[str, object], *, lenient: bool = False) -> dict[str, Setting]:
        """Every parameter in force, checked. `lenient` drops those of another kind of graph."""
        chosen = {}
        for name, value in given.items():
            parameter = self.parameter(name)
            if value is not None:
                chosen[parameter.name] = parameter.checked(value)
        settings: dict[str, Setting] = {}
        for parameter in self.parameters:
            if parameter.graph in (None, settings.get("graph")):
                settings[parameter.name] = chosen.get(parameter.name, parameter.default)
            elif parameter.name in chosen and not lenient:
                raise InputError(
                    f"'{parameter.name}' is for the graph '{parameter.graph}', "
                    f"not '{settings['graph']}'"
                )
        _check_size(self.size(settings), settings)
        return settings


def _check_size(size: sizes.ProblemSize, settings: sizes.Settings) -> None:
    for count, limit, what in (
        (size.constraints, MAX_CONSTRAINTS, "constraints"),
        (size.entries, MAX_ENTRIES, "table entries"),
    ):
        if count > limit:
            raise InputError(f"that is about {show_count(count)} {what}: the limit is {limit:,}")
    variables = settings.get("variables") or settings.get("rows", 0) * settings.get("columns", 0)
    if settings.get("agents", 0) > variables:
        raise InputError(f"{settings['agents']:,} agents cannot share {variables:,} variables")


def _usual(name: str) -> str:
    word = name.strip().lower().replace("-", "_")
    return _SPELLINGS.get(word, word)


def _random_tables(graph: str, where: str, *shape: Parameter) -> ProblemFamily:
    parameters = (_VARIABLES, *shape, *_TABLES, _OWNERS)
    size = partial(sizes.random_tables, graph)
    return ProblemFamily(graph, f"Random binary cost tables on {where}.", parameters, size)


_ALL = (
    _random_tables("random", "a random graph", _DENSITY, _CONNECTED),
    _random_tables("scale-free", "a Barabási-Albert graph", _ATTACH),
    _random_tables("grid", "a grid", _WIDTH),
    _random_tables("tree", "a random tree"),
    _random_tables("star", "a star"),
    _random_tables("chain", "a chain"),
    ProblemFamily(
        "colouring",
        "Graph colouring: an edge whose ends have one colour costs its weight.",
        (
            Parameter("graph", "random", "The graph.", choices=("random", "scale-free", "grid")),
            _VARIABLES,
            replace(_DENSITY, graph="random"),
            replace(_CONNECTED, graph="random"),
            replace(_ATTACH, graph="scale-free"),
            replace(_WIDTH, graph="grid"),
            Parameter("colours", 3, "Number of colours.", 1, 10_000),
            Parameter("max_weight", 1, "An edge's weight is drawn from 1 to this.", 1, _MAX_COST),
            Parameter("hard", False, "Forbid a conflict instead."),
            _AGENTS,
            _OWNERS,
        ),
        sizes.colouring,
    ),
    ProblemFamily(
        "meetings",
        "Meeting scheduling: each person owns a variable for each of their meetings.",
        (
            Parameter("people", 10, "Number of people.", 1, MAX_VARIABLES),
            Parameter("meetings", 6, "Number of meetings.", 1, MAX_VARIABLES),
            Parameter("attendees", 3, "People in each meeting.", 1),
            Parameter("slots", 5, "Time slots; a meeting takes one.", 1, 10_000),
            Parameter("max_utility", 10, "A slot is worth from 1 to this.", 1, _MAX_COST),
            _OWNERS,
        ),
        sizes.meetings,
    ),
    ProblemFamily(
        "sensors",
        "A sensor network: each sensor on a grid tracks one target beside it, or idles.",
        (
            Parameter("rows", 4, "Rows of sensors.", 2),
            Parameter("columns", 4, "Columns of sensors.", 2),
            Parameter("targets", 5, "Targets, each in a cell of its own.", 1),
            Parameter("needed", 3, "Sensors, of a cell's four, that a target needs.", 1, 4),
            Parameter("max_reward", 100, "A target is worth from 1 to this.", 1, _MAX_COST),
            Parameter("energy", 1, "What a sensor pays for tracking.", 0, _MAX_COST),
            _OWNERS,
        ),
        sizes.sensors,
    ),
    ProblemFamily(
        "ising",
        "An Ising grid: spins of -1 or 1, with random couplings and fields.",
        (
            Parameter("rows", 5, "Rows of spins.", 1),
            Parameter("columns", 5, "Columns of spins.", 1),
            Parameter("coupling", 1.6, "Couplings are drawn from minus this to this.", 0, 10**6),
            Parameter("field", 0.05, "Fields are drawn from minus this to this.", 0, 10**6),
            Parameter("torus", False, "Link the last row and column to the first."),
            _AGENTS,
            _OWNERS,
        ),
        sizes.ising,
    ),
    ProblemFamily(
        "maxsat",
        "Weighted Max-SAT: a falsified clause costs its weight.",
        (
            _VARIABLES,
            Parameter("clauses", 60, "Number of clauses.", 0),
            Parameter("clause_size", 2, "Literals in a clause.", 1, 1000),
            Parameter("max_weight", 10, "A clause's weight is drawn from 1 to this.", 1, _MAX_COST),
            Parameter("hard_share", 0.0, "Share of the clauses that must hold.", 0, 1),
            _AGENTS,
            _OWNERS,
        ),
        sizes.maxsat,
    ),
    ProblemFamily(
        "roster",
        "A nurses' roster: each shift needs cover, and each nurse needs rest.",
        (
            Parameter("nurses", 12, "Number of nurses.", 1, MAX_VARIABLES),
            Parameter("days", 14, "Days; a nurse works at most one shift in each.", 1, 10_000),
            Parameter("load", 0.93, "Cover needed, as a share of five shifts a week each.", 0, 1),
            Parameter("max_cost", 9, "A nurse's choice costs from 0 to this.", 0, _MAX_COST),
            _OWNERS,
        ),
        sizes.roster,
    ),
    ProblemFamily(
        "charging",
        "Charging cars: each needs some slots of its stay, and all share one fuse.",
        (
            Parameter("cars", 30, "Number of cars.", 1, MAX_VARIABLES),
            Parameter("slots", 16, "Time slots in a day, each with its price.", 1, 10_000),
            Parameter("load", 0.8, "Energy needed, as a share of what the fuse allows.", 0.01, 1),
            _OWNERS,
        ),
        sizes.charging,
    ),
    ProblemFamily(
        "tasks",
        "Task allocation: each job goes to one robot, whose battery is limited.",
        (
            Parameter("robots", 6, "Number of robots.", 1, MAX_VARIABLES),
            Parameter("jobs", 40, "Number of jobs.", 1, MAX_VARIABLES),
            Parameter("candidates", 6, "Robots that can do a job, if there are so many.", 1),
            Parameter("capacity", 0.8, "A battery, over what an even share of jobs takes.", 0, 100),
            Parameter("max_cost", 50, "A robot's job costs from 1 to this.", 1, _MAX_COST),
            _OWNERS,
        ),
        sizes.tasks,
    ),
    ProblemFamily(
        "satellites",
        "Earth observation: satellites with limited memory share requests for pictures.",
        (
            Parameter("satellites", 15, "Number of satellites.", 1, MAX_VARIABLES),
            Parameter("requests", 100, "Number of requests.", 1, MAX_VARIABLES),
            Parameter("candidates", 3, "Satellites that pass over a request, at most.", 1),
            Parameter("clashes", 2, "Pictures too close in time to each one, on average.", 0, 1000),
            Parameter("capacity", 0.7, "A memory, over what an even share would fill.", 0, 100),
            Parameter("max_reward", 20, "A request is worth from 1 to this.", 1, _MAX_COST),
            _OWNERS,
        ),
        sizes.satellites,
    ),
)
FAMILIES = {family.name: family for family in _ALL}


def family_named(name: str) -> ProblemFamily:
    word = _usual(name).replace("_", "-")
    if word not in FAMILIES:
        hint = did_you_mean(word, FAMILIES) or f": choose from {', '.join(FAMILIES)}"
        raise InputError(f"unknown family '{name}'{hint}")
    return FAMILIES[word]


def generate(family: str, /, *, seed: int = 0, **parameters: object) -> "Problem":
    """A random problem of a family in `FAMILIES`. Its description is the command that makes it."""
    from dcte.generators.builders import build

    chosen = family_named(family)
    settings = chosen.settings(parameters)
    seed = int(SEED.checked(seed))
    problem = build(chosen.name, seed, settings)
    flags = [
        f"--{name.replace('_', '-')}" + ("" if value is True else f" {value}")
        for name, value in settings.items()
        if value is not False
    ]
    problem.description = " ".join(["dcte generate", chosen.name, *flags, f"--seed {seed}"])
    return problem
