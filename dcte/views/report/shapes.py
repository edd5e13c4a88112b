"""The trees and the graphs that the page draws. assets/run.js and scenes.js name the columns.

A row that ends in two steps holds from the first until just before the second, which is null if it
holds to the end. So a step of a changing problem adds only what it changed.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from dcte.common.text import printable
from dcte.logs.graph import Graph, GraphLink, constraint_graph, sent_in
from dcte.logs.names import users_name
from dcte.logs.reader import Log
from dcte.logs.steps import Lifetimes, Span
from dcte.logs.traffic import EdgeSums
from dcte.model.result import Cluster, Tree, TreeEdge
from dcte.views.figures.layout import graph_places

MAX_LINKS = 30_000  # of a constraint graph; a tree keeps all its edges
MAX_DRAWN_VARIABLES = 2000
MAX_DRAWN_CONSTRAINTS = 20_000
MAX_TREE_ROWS = 100_000  # clusters and edges, beyond which no later tree is added

_SUMS = ("messages", "tuples", "bytes", "lost", "resent")

ByEdge = Mapping[tuple[str, ...], EdgeSums]


class NameTable:
    """Each name is stored once, and referred to by its place."""

    def __init__(self) -> None:
        self.places: dict[str, int] = {}

    def __call__(self, name: str) -> int:
        return self.places.setdefault(name, len(self.places))

    def each(self, names: Iterable[str]) -> list[int]:
        return [self(name) for name in names]


class Trees:
    """The tree of each step. Make it before the log is read."""

    def __init__(self, log: Log, names: NameTable) -> None:
        self.clusters: Lifetimes[Cluster] = Lifetimes()
        self.edges: Lifetimes[TreeEdge] = Lifetimes()
        self._heads: list[dict[str, Any] | None] = []
        self._log, self._names = log, names
        self._noted: Tree | None = None
        log.on_step_end.append(self._note)

    def _note(self) -> None:
        tree, step = self._log.latest_tree, self._log.step
        has_room = len(self.clusters.spans) + len(self.edges.spans) < MAX_TREE_ROWS
        if tree and tree is not self._noted and has_room:
            self._noted = tree
            self.clusters.replace(step, {cluster.agent: cluster for cluster in tree.clusters})
            self.edges.replace(step, {edge.agents: edge for edge in tree.edges})
        head = None
        if tree and tree is self._noted:
            root = None if tree.root is None else self._names(tree.root)
            head = {"formation": printable(tree.formation), "central": tree.central, "root": root}
        self._heads.append(head)

    def by_step(self) -> list[dict[str, Any] | None]:
        """None for a step that has no tree, or whose tree the page has no room for."""
        return [None if self._log.is_treeless(step) else h for step, h in enumerate(self._heads)]


def shapes(log: Log, trees: Trees, by_edge: ByEdge, names: NameTable) -> dict[str, Any]:
    problem, heads = log.problem, trees.by_step()
    graph = constraint_graph(log, sent_in(by_edge)) if None in heads else Graph([], [], None)
    links = graph.links
    if len(links) > MAX_LINKS:
        links = sorted(links, key=lambda link: -link.bytes)[:MAX_LINKS]
    owner_of = {variable.name: variable.owner for variable in problem.variables.at(None)}
    owners = set(owner_of.values())
    # Where each agent has one variable, the agents' graph is the variables' too.
    repeats = not any(heads) and None not in owners and len(owners) == len(owner_of)
    return {
        "agents": names.each(graph.agents or problem.agents_at(None)),
        "presence": [[names(span.item), *_steps(span)] for span in problem.agents.spans],
        "places": _places(graph.agents, (link.ends for link in links)) if graph.agents else None,
        "variables": [
            [names(v.name), v.size, None if v.owner is None else names(v.owner), *_steps(span)]
            for span in problem.variables.spans
            if (v := span.item)
        ],
        "variablePlaces": None if repeats else _variable_places(log, list(owner_of)),
        "constraints": [
            [names(span.item.name), names.each(span.item.variables), *_steps(span)]
            for span in problem.constraints.spans
        ],
        "formsTree": log.start.forms_tree,
        "trafficOnly": graph.traffic_only,
        "trees": heads,
        "clusters": _clusters(log, trees, names),
        "graphLinks": {"held": len(links), "all": len(graph.links)},
        "links": [
            [
                *names.each(link.ends),
                link.separator and names.each(link.separator),
                link.shares_constraint,
                *(getattr(link, key) for key in _SUMS),
                *_steps(span),
            ]
            for span in (*(Span(link, 0) for link in links), *_tree_links(trees, by_edge))
            if (link := span.item)
        ],
    }


def _steps(span: Span[Any]) -> tuple[int, int | None]:
    return span.first, span.until


def _tree_links(trees: Trees, by_edge: ByEdge) -> Iterable[Span[GraphLink]]:
    """Each has all that went between its two agents, in any step."""
    between = defaultdict(list)
    for sender, receiver, traffic in sent_in(by_edge) if trees.edges.spans else ():
        between[frozenset((sender, receiver))].append(traffic)
    for span in trees.edges.spans:
        edge = span.item
        sums = (sum(getattr(t, key) for t in between[frozenset(edge.agents)]) for key in _SUMS)
        link = GraphLink(edge.agents, edge.separator, edge.shares_constraint, *sums)
        yield Span(link, *_steps(span))


def _clusters(log: Log, trees: Trees, names: NameTable) -> list[list[Any]]:
    whole = {constraint.name for constraint in log.problem.constraints.at(None)}

    def functions(psi: list[str]) -> list[list[int]]:
        """Each constraint once, with the number of its pieces that the agent has."""
        pieces = Counter(name if name in whole else users_name(name) for name in psi)
        own = set(psi)
        return [[names(name), 0 if name in own else count] for name, count in pieces.items()]

    return [
        [names(span.item.agent), names.each(span.item.chi), functions(span.item.psi), *_steps(span)]
        for span in trees.clusters.spans
    ]


def _variable_places(log: Log, variables: list[str]) -> list[list[float]] | None:
    """One for each row of `variables`. A variable keeps its place through all the steps."""
    constraints = log.problem.constraints.at(None)
    if len(variables) > MAX_DRAWN_VARIABLES or len(constraints) > MAX_DRAWN_CONSTRAINTS:
        return None
    scopes = (constraint.variables for constraint in constraints)
    # A ring keeps a constraint's variables together, in as many links as it has variables.
    pairs = {(scope[n - 1], x): None for scope in scopes for n, x in enumerate(scope)}
    places = dict(zip(variables, _places(variables, pairs), strict=True))
    return [places[variable.name] for variable in log.problem.variables.at(None)]


def _places(nodes: list[str], pairs: Iterable[tuple[str, str]]) -> list[list[float]]:
    index = {node: place for place, node in enumerate(nodes)}
    edges = [(index[a], index[b]) for a, b in pairs if a != b and a in index and b in index]
    places: list[list[float]] = graph_places(len(nodes), edges).round(2).tolist()
    return places
