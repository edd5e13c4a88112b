"""The agents of a run and the links between them, with the traffic of both directions."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import combinations

from dcte.logs.reader import Log
from dcte.logs.traffic import EdgeSums, sum_edges
from dcte.model.result import RunResult, Traffic, Tree

_LARGEST_CLIQUE = 32  # a wider constraint is drawn as a star


@dataclass(slots=True)
class GraphLink:
    ends: tuple[str, str]  # in a tree, the parent first
    separator: list[str] | None = None  # None if it is not an edge of a tree
    shares_constraint: bool | None = None  # None if that is not recorded
    messages: int = 0
    tuples: int = 0
    bytes: int = 0
    lost: int = 0
    resent: int = 0


@dataclass
class Graph:
    agents: list[str]
    links: list[GraphLink]
    tree: Tree | None  # None if the links are the constraint graph's
    traffic_only: bool = False  # the constraints are not known, so links are where messages went
    # All traffic off the tree.
    elsewhere: GraphLink = field(default_factory=lambda: GraphLink(("", "")))


Sent = Iterable[tuple[str, str, EdgeSums | Traffic]]  # from, to, and how much


def graph_of_log(log: Log) -> Graph:
    """Reads the log to its end."""
    return graph_of_sums(log, sum_edges(log.messages()))


def graph_of_sums(
    log: Log, sums: Mapping[tuple[str, ...], EdgeSums], *, constraints: bool = False
) -> Graph:
    """The first tree, or the constraint graph if there is none or it is asked for."""
    if log.tree and not constraints:
        return graph_of_tree(log.tree, sent_in(sums))
    return constraint_graph(log, sent_in(sums))


def sent_in(sums: Mapping[tuple[str, ...], EdgeSums]) -> Sent:
    return ((key[0], key[1], edge_sums) for key, edge_sums in sums.items())


def constraint_graph(log: Log, sent: Sent, step: int | None = None) -> Graph:
    """That of one step or, with None, the agents and links of all the steps together."""
    owner = {variable.name: variable.owner for variable in log.problem.variables.at(step)}
    groups = [
        list(dict.fromkeys(agent for x in c.variables if (agent := owner.get(x)) is not None))
        for c in log.problem.constraints.at(step)
    ]
    known = None not in owner.values()
    return _constraint_graph(log.problem.agents_at(step), groups if known else None, sent)


def graph_of_result(result: RunResult, *, constraints: bool = False) -> Graph:
    """A result lists no constraints, so its constraint graph has the links that carried traffic."""
    sent = ((edge.sender, edge.receiver, edge) for edge in result.edges)
    if result.tree.root is not None and not constraints:
        return graph_of_tree(result.tree, sent)
    return _constraint_graph([load.agent for load in result.agents], None, sent)


def graph_of_tree(tree: Tree, sent: Sent = ()) -> Graph:
    links = {
        frozenset(e.agents): GraphLink(e.agents, e.separator, e.shares_constraint)
        for e in tree.edges
    }
    graph = Graph([cluster.agent for cluster in tree.clusters], list(links.values()), tree)
    for sender, receiver, traffic in sent:
        _add(links.get(frozenset((sender, receiver)), graph.elsewhere), traffic)
    return graph


def _constraint_graph(agents: list[str], groups: list[list[str]] | None, sent: Sent) -> Graph:
    """`groups` has, for each constraint, the agents that own its variables."""
    links = {
        frozenset(ends): GraphLink(ends, None, True) for g in groups or () for ends in _pairs(g)
    }
    wide = [set(group) for group in groups or () if len(group) > _LARGEST_CLIQUE]
    for sender, receiver, traffic in sent:
        if len(ends := frozenset((sender, receiver))) == 2:
            if ends not in links:
                shares = None if groups is None else any(ends <= group for group in wide)
                links[ends] = GraphLink((sender, receiver), None, shares)
            _add(links[ends], traffic)
    named = dict.fromkeys([*agents, *(end for link in links.values() for end in link.ends)])
    return Graph(list(named), list(links.values()), None, traffic_only=groups is None)


def _pairs(group: list[str]) -> Iterator[tuple[str, str]]:
    if len(group) > _LARGEST_CLIQUE:
        return ((group[0], other) for other in group[1:])
    return combinations(group, 2)


def _add(link: GraphLink, traffic: EdgeSums | Traffic) -> None:
    link.messages += traffic.messages
    link.tuples += traffic.tuples
    link.bytes += traffic.bytes
    link.lost += traffic.lost
    link.resent += traffic.resent
