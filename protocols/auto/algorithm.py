"""`auto`, the default algorithm: iterations that tighten the bounds, with local search between."""

from functools import cached_property
from typing import TYPE_CHECKING

from dcte.protocols.agent import NO_TREE, Agent, first_choice
from dcte.protocols.algorithm import DECLARED, Algorithm
from dcte.protocols.auto.iterations import iterate
from dcte.protocols.auto.plans import SearchAllowance
from dcte.protocols.effects import Steps
from dcte.protocols.formation.erp import form_tree
from dcte.tables.table import INF

if TYPE_CHECKING:
    from dcte.protocols.auto.search.searcher import Searcher


def auto(agent: Agent) -> Steps[None]:
    """What every agent runs. All take the same branches, since all are told the same counts."""
    if not agent.settings.options.local_search:
        yield from form_tree(agent)
        yield from iterate(agent)
        return
    search = _LazySearch(agent)
    if agent.settings.formation == NO_TREE:
        yield from _with_whole_rules(agent, search.searcher, tree_follows=False)
        return
    if _no_proof_fits_the_bytes(agent):
        yield from search.searcher.alone()
        return
    lower = yield from _before_the_tree(agent, search)
    if lower is not None and lower >= agent.k:
        if agent.settings.options.save_tree:
            yield from form_tree(agent)
        return
    yield from form_tree(agent)
    stuck = yield from iterate(agent, search.between, lower or 0)
    if stuck:
        search.searcher.join_tree()
        yield from search.searcher.finish()


def _before_the_tree(agent: Agent, search: "_LazySearch") -> Steps[int | None]:
    """Search first, unless the tree will be quick. Returns a lower bound, if it did."""
    settings = agent.settings
    if settings.rules:
        narrow = settings.light_rules and _cycles(agent) < settings.tuning.few_cycles
        if not (narrow or settings.small_tree):
            return (yield from _with_whole_rules(agent, search.searcher, tree_follows=True))
    elif (costly := _tree_may_be_costly(agent)) or _time_is_short(agent):
        return (yield from search.searcher.open(anneal=costly))
    return None


def _with_whole_rules(agent: Agent, searcher: "Searcher", tree_follows: bool) -> Steps[int]:
    from dcte.protocols.auto.rules.loop import solve_whole

    yield from searcher.open(anneal=False)
    if tree_follows and agent.calculator.budget.memory_limit < agent.settings.tuning.process_bytes:
        return 0  # the compiled loops may not fit, and a small tree can do without them
    return (yield from solve_whole(agent, searcher, tree_follows))


def _no_proof_fits_the_bytes(agent: Agent) -> bool:
    settings, tuning = agent.settings, agent.settings.tuning
    wide = _cycles(agent) > max(settings.variables, tuning.many_cycles)
    return (
        wide and (settings.options.max_bytes or INF) < tuning.too_few_bytes * settings.graph_edges
    )


def _tree_may_be_costly(agent: Agent) -> bool:
    settings, max_tuples = agent.settings, agent.calculator.budget.max_tuples
    cycles, tuning = _cycles(agent), settings.tuning
    large = cycles * settings.variables >= tuning.large_graph and 2 * cycles >= settings.variables
    few_bytes = (settings.options.max_bytes or INF) < tuning.few_bytes * settings.graph_edges
    return cycles >= tuning.few_cycles and (
        large or few_bytes or (max_tuples or INF) < tuning.few_tuples
    )


def _time_is_short(agent: Agent) -> bool:
    limit, tuning = agent.calculator.budget.time_limit, agent.settings.tuning
    return limit is not None and limit < tuning.few_seconds and _cycles(agent) >= tuning.few_cycles


def _cycles(agent: Agent) -> int:
    """The independent cycles of the constraint graph, were it connected."""
    return agent.settings.graph_edges - agent.settings.variables + 1


class _LazySearch:
    """Runs local search once enough work has been allowed for it. Easy problems never import it."""

    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        self._saved, self._share = 0.0, 1.0

    @cached_property
    def searcher(self) -> "Searcher":
        from dcte.protocols.auto.search.searcher import Searcher

        return Searcher(self._agent)

    def between(self, agent: Agent, allowance: SearchAllowance) -> Steps[int]:
        """Search, if enough allowance has built up. Returns the best cost known, or INF."""
        self._saved += self._share * allowance.work
        if self._saved >= agent.settings.tuning.least_search_work * agent.settings.agents:
            work, self._saved = self._saved, 0.0
            self.searcher.join_tree()
            self._share = yield from self.searcher.spend(work, allowance.lower)
        return agent.k + agent.settings.grain - 1 if agent.k < agent.settings.k else INF


DECLARED["auto"] = Algorithm(
    auto,
    tree="narrow",
    forms_tree=True,
    neighbourhood=True,
    takes_switches=True,
    pinned=False,
    first_choice=first_choice,
    rule_parts=True,
)
