"""The planner's answer: what each agent holds, and the links that it is told of."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal, NamedTuple

from dcte.common.errors import InputError
from dcte.common.limits import Budget, checked_items, step_check
from dcte.planning.links import (
    Edge,
    Links,
    PlannedTree,
    heaviest_edges,
    links_by_constraint,
    links_by_variable,
    links_of,
    shortest_edges,
)
from dcte.planning.orders import OrderSearch
from dcte.planning.outline import Holdings, Outline, named_holdings
from dcte.planning.placement import among_owners, one_agent_a_cluster
from dcte.planning.tree import (
    MAX_COMPARED_AGENTS,
    ClusterTree,
    cluster_tree,
    or_heaviest,
    pseudo_tree,
)


class _Needs(NamedTuple):
    """What a formation needs of the planner."""

    # The links that the agents are told of: those of the planner's own "tree", those between the
    # agents that share a "variable" or a "constraint", or "none".
    links: Literal["tree", "variable", "constraint", "none"]
    edges: Callable[[Links], list[Edge]] = heaviest_edges  # the links that the agents will choose

    @property
    def placing(self) -> bool:
        """Whether the agents place the unowned constraints, and count each variable's holders."""
        return self.links == "constraint"


_FORMATIONS = {
    "planned": _Needs("tree"),
    "given": _Needs("tree"),  # a saved tree
    "kept": _Needs("tree"),  # that of the step before: see `mending.py`
    "heaviest": _Needs("variable"),
    "shortest": _Needs("variable", shortest_edges),
    "minfill": _Needs("constraint"),
    "gathered": _Needs("constraint"),
    "dfs": _Needs("constraint"),
    "none": _Needs("none"),
}


def is_placing(formation: str) -> bool:
    return _FORMATIONS[formation].placing


class Request(NamedTuple):
    """What the user asked for, if anything, and what the algorithm has by default."""

    formation: str | None = None
    default_tree: str | None = "usual"  # or narrow, dfs, or None for no tree
    split: str | None = None
    default_split: str = "clusters"
    seed: int = 0
    neighbourhood: bool = False  # its agents work on all the constraints on their own variables
    in_blocks: bool = False  # with no tree, a "cluster" is a run of variables as they were declared
    narrow_formation: str = "minfill"  # how the agents find a narrow tree themselves

    @property
    def narrow(self) -> bool:
        """Whether the algorithm wants the narrowest tree that can be found quickly."""
        return self.default_tree == "narrow"


@dataclass
class Layout:
    formation: str  # as `--tree`, or given (a saved tree), kept, or none
    holdings: Holdings  # before formation
    links: Links
    budget: Budget
    root: int = 0
    central: bool = True  # a planner chose the agents or a link, or placed a constraint
    predict: Callable[[], PlannedTree] | None = (
        None  # for a formation that places constraints itself
    )

    @property
    def owners(self) -> list[int]:
        return self.holdings.owners

    @property
    def placing(self) -> bool:
        return _FORMATIONS[self.formation].placing

    @property
    def placed(self) -> Holdings:
        """What each agent will hold once formation has placed the constraints."""
        return self._plan.holdings if self.placing else self.holdings

    @cached_property
    def tree(self) -> ClusterTree:
        """The tree that the agents will form. They are never shown it."""
        return cluster_tree(*self._plan, step_check(self.budget))

    @cached_property
    def _plan(self) -> PlannedTree:
        if self.placing:
            assert self.predict
            return self.predict()
        choose = _FORMATIONS[self.formation].edges
        return PlannedTree(self.holdings, choose(self.links), self.root)


def lay_out(outline: Outline, request: Request, budget: Budget) -> Layout:
    """Use the file's agents. If it names none, make one for each variable or each cluster."""
    formation = _formation(outline, request)
    if outline.agents:
        return _among_agents(outline, formation, request, budget)
    if _split(formation, request) == "variables":
        named = _with_agents(outline, named_holdings(outline)[0])
        return _among_agents(named, formation, request, budget)
    if request.in_blocks:
        return replace(_without_tree(_in_blocks(outline), budget), central=True)
    holdings, edges = one_agent_a_cluster(outline, _search(request, budget))
    links = _FORMATIONS[formation].links
    if links == "tree":
        return Layout(formation, holdings, links_of(holdings, edges), budget)
    if links == "variable":
        return Layout(formation, holdings, links_by_variable(holdings), budget)
    layout = _among_agents(_with_agents(outline, holdings), formation, request, budget)
    return replace(layout, central=True)


def _formation(outline: Outline, request: Request) -> str:
    if request.formation:
        if _by_variables(request) and request.formation != "dfs":
            raise InputError(
                f"this algorithm needs a pseudo-tree, which --tree {request.formation} does not "
                "give: leave it out, or use --tree dfs"
            )
        return request.formation
    if request.default_tree in ("dfs", None):
        return request.default_tree or "none"
    if request.narrow:
        named = outline.agents or request.split == "variables"
        return request.narrow_formation if named else "planned"
    return "heaviest" if _all_owned(outline) else "planned"


def _split(formation: str, request: Request) -> str:
    """How to make agents for a file that names none. An explicit `--tree` sets the default."""
    if request.split or not request.formation:
        return request.split or request.default_split
    return "variables" if _FORMATIONS[formation].placing else "clusters"


def _search(request: Request, budget: Budget) -> OrderSearch:
    """Where the user names the split or the tree, all algorithms get the same agents and links."""
    if request.narrow and not (request.split or request.formation):
        return OrderSearch(request.seed, "quick", budget)
    capped = request.split or request.narrow
    return OrderSearch(request.seed, "capped" if capped else "full", budget)


def _all_owned(outline: Outline) -> bool:
    return bool(outline.agents) and None not in outline.function_owners


def _by_variables(request: Request) -> bool:
    """Whether every constraint, even an owned one, goes to its variables' deepest owner."""
    return request.neighbourhood and request.default_tree == "dfs"


def _with_agents(outline: Outline, holdings: Holdings) -> Outline:
    """The same problem, in which these agents own the variables and nobody owns a constraint."""
    return replace(
        outline,
        agents=holdings.agents,
        variable_owners=holdings.owners,
        function_owners=[None] * len(outline.scopes),
    )


def _in_blocks(outline: Outline) -> Outline:
    """As many agents as each has variables: few messages, and still no agent with most of it."""
    count = len(outline.sizes)
    size = math.isqrt(max(0, count - 1)) + 1
    agents = [f"a{number + 1}" for number in range(max(1, -(-count // size)))]
    return replace(outline, agents=agents, variable_owners=[x // size for x in range(count)])


def _among_agents(outline: Outline, formation: str, request: Request, budget: Budget) -> Layout:
    """The layout once the agents are known: their holdings, and the links for `formation`."""
    needs = _FORMATIONS[formation]
    if needs.links == "none":
        return _without_tree(outline, budget)
    if needs.placing:
        if _by_variables(request):
            outline = _with_agents(outline, named_holdings(outline)[0])
        holdings = named_holdings(outline)[0]
        links = links_by_constraint(outline, holdings, budget)
        predict = partial(pseudo_tree, outline, holdings, links) if formation == "dfs" else None
        return Layout(formation, holdings, links, budget, central=False, predict=predict)
    if _all_owned(outline) and needs.links == "variable":
        holdings = named_holdings(outline)[0]
        return Layout(formation, holdings, links_by_variable(holdings), budget, central=False)
    holdings, edges = among_owners(outline, _search(request, budget))
    if needs.links == "variable":
        return Layout(formation, holdings, links_by_variable(holdings), budget)
    if not request.narrow or len(holdings.agents) <= MAX_COMPARED_AGENTS:
        edges = or_heaviest(holdings, edges, outline.sizes, step_check(budget))
    return Layout(formation, holdings, links_of(holdings, edges), budget)


def _without_tree(outline: Outline, budget: Budget) -> Layout:
    """Each function is in the ψ of its variables' owner with the lowest id, so it counts once."""
    holdings, owners = named_holdings(outline)
    holdings.functions = [[] for _ in holdings.agents]
    for function, scope in checked_items(enumerate(outline.scopes), budget):
        holdings.give(min((owners[x] for x in scope), default=0), function, scope)
    return Layout("none", holdings, [{} for _ in holdings.agents], budget, central=False)
