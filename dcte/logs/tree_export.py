"""A cluster tree or a constraint graph as a networkx graph, or as DOT, GraphML or JSON."""

import io
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from dcte.common.columns import abridged_names
from dcte.common.errors import InputError
from dcte.common.files import StrPath, check_writable, write_whole
from dcte.common.text import printable
from dcte.common.units import show_bytes
from dcte.logs.graph import Graph, graph_of_tree
from dcte.logs.names import users_name
from dcte.model.result import Tree

if TYPE_CHECKING:
    import networkx as nx

TREE_FORMAT = 1
_LABEL_WIDTH = 60


def to_networkx(tree: Tree) -> "nx.Graph":
    """An undirected graph of the agents. Nodes have `chi` and `psi`, and edges `separator`."""
    import networkx as nx

    graph = nx.Graph(formation=tree.formation, root=tree.root)
    for cluster in tree.clusters:
        graph.add_node(cluster.agent, chi=list(cluster.chi), psi=list(cluster.psi))
    for edge in tree.edges:
        graph.add_edge(*edge.agents, separator=list(edge.separator))
    return graph


def check_tree_path(path: StrPath, inputs: Iterable[StrPath] = ()) -> None:
    """Refuse a path that `save_tree` could not write, or that is one of `inputs`."""
    _writer_for(path)
    check_writable(path, inputs)


def save_tree(tree: Tree, path: StrPath) -> None:
    """Write the tree in the format that the path's suffix names."""
    save_graph(graph_of_tree(tree), path)


def save_graph(graph: Graph, path: StrPath) -> None:
    write = _writer_for(path)
    try:
        write_whole(path, write(graph))
    except InputError as error:
        raise error.at(path) from None


def as_dot(graph: Graph) -> str:
    # Nodes are numbered because DOT has no way to quote every name.
    node = {agent: f"n{place}" for place, agent in enumerate(graph.agents)}
    lines = _tree_lines(graph.tree, node) if graph.tree else _graph_lines(graph, node)
    return "\n".join([*lines, "}", ""])


def _graph_lines(graph: Graph, node: dict[str, str]) -> list[str]:
    name = "traffic" if graph.traffic_only else "constraint_graph"
    lines = [f"graph {name} {{", "  node [shape=box, style=rounded];"]
    lines += [f"  {node[agent]} [label={_dot_label(agent)}];" for agent in graph.agents]
    for link in graph.links:
        one, other = link.ends
        label = _dot_label(show_bytes(link.bytes))
        lines.append(
            f"  {node[one]} -- {node[other]} [label={label}{_dashes(link.shares_constraint)}];"
        )
    return lines


def _dashes(shares_constraint: bool | None) -> str:
    return ", style=dashed" if shares_constraint is False else ""


def _tree_lines(tree: Tree, node: dict[str, str]) -> list[str]:
    lines = ["graph cluster_tree {", "  node [shape=box, style=rounded];"]
    for cluster in tree.clusters:
        chi = abridged_names(cluster.chi, _LABEL_WIDTH)
        psi = abridged_names(list(dict.fromkeys(map(users_name, cluster.psi))), _LABEL_WIDTH)
        label = _dot_label(cluster.agent, f"χ: {chi}", f"ψ: {psi}")
        outline = ", peripheries=2" if cluster.agent == tree.root else ""
        lines.append(f"  {node[cluster.agent]} [label={label}{outline}];")
    for edge in tree.edges:
        parent, child = edge.agents
        label = _dot_label(abridged_names(edge.separator, _LABEL_WIDTH))
        lines.append(
            f"  {node[parent]} -- {node[child]} [label={label}{_dashes(edge.shares_constraint)}];"
        )
    return lines


def _dot_label(*lines: str) -> str:
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(printable(line).translate(escapes) for line in lines) + '"'


def _as_graphml(source: Graph) -> bytes:
    import networkx as nx

    if source.tree:
        graph = to_networkx(source.tree)
        graph.graph["root"] = printable(source.tree.root or "")
        for *_, attributes in (*graph.nodes(data=True), *graph.edges(data=True)):
            for key, names in attributes.items():  # GraphML has no lists
                attributes[key] = json.dumps(list(map(printable, names)), ensure_ascii=False)
    else:
        graph = nx.empty_graph(source.agents)
        for link in source.links:
            graph.add_edge(*link.ends, messages=link.messages, tuples=link.tuples, bytes=link.bytes)
    graph = nx.relabel_nodes(graph, printable)  # XML cannot hold control characters
    written = io.BytesIO()
    nx.write_graphml(graph, written, named_key_ids=True)
    return written.getvalue()


def _as_json(graph: Graph) -> str:
    if graph.tree is None:
        raise InputError("a .json file holds a tree, not a constraint graph: choose another suffix")
    return json.dumps({"format": TREE_FORMAT, **graph.tree.model_dump(mode="json")}) + "\n"


_WRITERS: dict[str, Callable[[Graph], str | bytes]] = {
    ".dot": as_dot,
    ".gv": as_dot,
    ".graphml": _as_graphml,
    ".json": _as_json,
}


def _writer_for(path: StrPath) -> Callable[[Graph], str | bytes]:
    suffix = Path(path).suffix.lower()
    if suffix not in _WRITERS:
        figures = "`dcte tree LOG -o` also draws .svg, .pdf and .png"
        raise InputError(
            f"a tree file's name must end in one of {', '.join(_WRITERS)}; {figures}", path
        )
    return _WRITERS[suffix]
