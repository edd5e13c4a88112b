"""The top of a cluster tree in lines of text, with each agent's variables and constraints."""

from collections.abc import Iterator, Mapping

from dcte.common.columns import abridged_names, aligned, width_of
from dcte.common.text import printable
from dcte.model.result import Tree

_AGENTS = 24
_CHILDREN = 8  # of one agent
_DEPTH = 8


def tree_lines(tree: Tree, width: int) -> tuple[list[str], bool]:
    """The lines, of which the first is a heading, and whether they show every agent."""
    assert tree.root is not None
    clusters = {cluster.agent: cluster for cluster in tree.clusters}
    children: dict[str, list[str]] = {agent: [] for agent in clusters}
    for parent, child in (edge.agents for edge in tree.edges):
        children[parent].append(child)
    downwards = [tree.root]
    for agent in downwards:
        downwards += children[agent]
    sizes: dict[str, int] = {}
    for agent in reversed(downwards):
        sizes[agent] = 1 + sum(sizes[child] for child in children[agent])
    shown = _top(tree.root, children, sizes)

    def branches(agent: str, indent: str) -> Iterator[tuple[str, str | None]]:
        drawn = [child for child in children[agent] if child in shown]
        hidden = sizes[agent] - 1 - sum(sizes[child] for child in drawn)
        for child in drawn:
            last = child == drawn[-1] and not hidden
            yield f"{indent}{'└' if last else '├'} {printable(child)}", child
            yield from branches(child, indent + ("  " if last else "│ "))
        if hidden:
            yield f"{indent}└ ({hidden:,} more)", None

    labels = [(printable(tree.root), tree.root), *branches(tree.root, "")]
    room = width - max(width_of(label) for label, _ in [*labels, ("agent", None)]) - 4
    chi = {agent: abridged_names(clusters[agent].chi, room // 2) for agent in shown}
    room -= max(map(width_of, [*chi.values(), "variables (χ)"]))
    rows = [
        (label, "", "")
        if agent is None
        else (label, chi[agent], abridged_names(clusters[agent].psi, room))
        for label, agent in labels
    ]
    lines = aligned([("agent", "variables (χ)", "constraints (ψ)"), *rows], ())
    return list(lines), len(shown) == len(clusters)


def _top(root: str, children: Mapping[str, list[str]], sizes: Mapping[str, int]) -> set[str]:
    """The agents to show: those nearest the root, and among siblings the largest subtrees."""
    found = [(root, 0)]
    for agent, depth in found:
        if depth < _DEPTH:
            largest = sorted(children[agent], key=lambda child: -sizes[child])
            found += [
                (child, depth + 1) for child in largest[: min(_CHILDREN, _AGENTS - len(found))]
            ]
    return {agent for agent, _ in found}
