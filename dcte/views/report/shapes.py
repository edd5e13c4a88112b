"""The tree and the graphs that the page draws. assets/run.js names the columns."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from dcte.common.text import printable
from dcte.logs.graph import Graph
from dcte.logs.names import users_name
from dcte.logs.reader import Log
from dcte.model.events import ProblemOutline
from dcte.views.figures.layout import graph_places

MAX_LINKS = 30_000  # of a constraint graph; a tree keeps all its edges
MAX_DRAWN_VARIABLES = 2000
MAX_DRAWN_CONSTRAINTS = 20_000


class NameTable:
    """Each name is stored once, and referred to by its place."""

    def __init__(self) -> None:
        self.places: dict[str, int] = {}

    def __call__(self, name: str) -> int:
        return self.places.setdefault(name, len(self.places))

    def each(self, names: Iterable[str]) -> list[int]:
        return [self(name) for name in names]


def shapes(log: Log, graph: Graph, names: NameTable) -> dict[str, Any]:
    problem = log.start.problem
    links = graph.links
    if graph.tree is None and len(links) > MAX_LINKS:
        links = sorted(links, key=lambda link: -link.bytes)[:MAX_LINKS]
    owners = Counter(variable.owner for variable in problem.variables)
    # Where each agent has one variable, the agents' graph is the variables' too.
    repeats = graph.tree is None and None not in owners and len(owners) == len(problem.variables)
    return {
        "agents": names.each(graph.agents if graph.tree is None else log.start.agents),
        "places": None if graph.tree else _places(graph.agents, (link.ends for link in links)),
        "variablePlaces": None if repeats else _variable_places(problem),
        "formsTree": log.start.forms_tree,
        "trafficOnly": graph.traffic_only,
        "tree": _tree(log, names),
        "linkCount": len(graph.links),
        "links": [
            [
                *names.each(link.ends),
                link.separator and names.each(link.separator),
                *(link.shares_constraint, link.messages, link.tuples, link.bytes),
                *(link.lost, link.resent),
            ]
            for link in links
        ],
    }


def _tree(log: Log, names: NameTable) -> dict[str, Any] | None:
    if log.tree is None:
        return None
    whole = {constraint.name for constraint in log.start.problem.constraints}

    def functions(psi: list[str]) -> list[list[int]]:
        """Each constraint once, with the number of its pieces that the agent has."""
        pieces = Counter(name if name in whole else users_name(name) for name in psi)
        own = set(psi)
        return [[names(name), 0 if name in own else count] for name, count in pieces.items()]

    return {
        "formation": printable(log.tree.formation),
        "central": log.tree.central,
        "root": None if log.tree.root is None else names(log.tree.root),
        "clusters": [
            [names(c.agent), names.each(c.chi), functions(c.psi)] for c in log.tree.clusters
        ],
    }


def _variable_places(problem: ProblemOutline) -> list[list[float]] | None:
    variables, constraints = problem.variables, problem.constraints
    if len(variables) > MAX_DRAWN_VARIABLES or len(constraints) > MAX_DRAWN_CONSTRAINTS:
        return None
    scopes = (constraint.variables for constraint in constraints)
    # A ring keeps a constraint's variables together, in as many links as it has variables.
    pairs = {(scope[n - 1], x): None for scope in scopes for n, x in enumerate(scope)}
    return _places([variable.name for variable in variables], pairs)


def _places(nodes: list[str], pairs: Iterable[tuple[str, str]]) -> list[list[float]]:
    index = {node: place for place, node in enumerate(nodes)}
    edges = [(index[a], index[b]) for a, b in pairs if a != b and a in index and b in index]
    places: list[list[float]] = graph_places(len(nodes), edges).round(2).tolist()
    return places
