"""`auto`, the default algorithm: iterations that tighten the bounds, and a search beside them."""

from functools import cached_property
from typing import TYPE_CHECKING

from dcte.protocols.agent import KEPT_TREE, NO_TREE, Agent, first_choice
from dcte.protocols.algorithm import DECLARED, Algorithm
from dcte.protocols.auto.iterations import iterate
from dcte.protocols.auto.plans import SearchAllowance, out_of_bytes
from dcte.protocols.auto.sizing import is_worth_keeping
from dcte.protocols.dcte import dpop
from dcte.protocols.effects import Steps
from dcte.protocols.formation.erp import form_tree

if TYPE_CHECKING:
    from dcte.protocols.auto.search.searcher import Searcher


def auto(agent: Agent) -> Steps[None]:
    """What every agent runs. All take the same branches, since all are told the same counts."""
    settings, search = agent.settings, _LazySearch(agent)
    if settings.questions and settings.questions.marginals:
        from dcte.protocols.questions.marginals import note_ruled_out

        yield from note_ruled_out(agent)
    if settings.formation == NO_TREE:
        yield from _with_whole_rules(agent, search.searcher, tree_follows=False)
        return
    if settings.changing and not (settings.updating or settings.questions or _no_tree_fits(agent)):
        yield from form_tree(agent)
        if (yield from is_worth_keeping(agent)):
            yield from dpop(agent)
            return
    if settings.private_search:
        yield from _in_private(agent)
        return
    if not settings.options.local_search:
        yield from form_tree(agent)
        yield from _on_the_tree(agent, None, 0)
        return
    if settings.has_start:
        yield from search.searcher.run(search.searcher.consider_initial())
    lower = yield from _before_the_tree(agent, search)
    if lower is not None and lower >= agent.k and not (settings.questions and lower < settings.k):
        if settings.options.save_tree:
            yield from form_tree(agent)
        return
    last: int | None = lower or 0
    if _no_tree_fits(agent):
        yield from search.join()
        yield out_of_bytes(settings.options.max_bytes or 0)
    else:
        yield from form_tree(agent)
        last = yield from _on_the_tree(agent, search, lower or 0)
    if last is not None:
        yield from search.join()
        yield from search.searcher.run(search.searcher.finish(last))


def _in_private(agent: Agent) -> Steps[None]:
    from dcte.protocols.auto.search.private import PrivateSearch

    search = PrivateSearch(agent)
    yield from search.open()
    yield from form_tree(agent)
    if (lower := (yield from iterate(agent, search))) is not None:
        yield from search.finish(lower)


def _on_the_tree(agent: Agent, search: "_LazySearch | None", lower: int) -> Steps[int | None]:
    if not agent.settings.questions:
        return iterate(agent, search, lower)
    from dcte.protocols.auto.answering import solve_and_answer

    return solve_and_answer(agent, search, lower)


def _before_the_tree(agent: Agent, search: "_LazySearch") -> Steps[int | None]:
    """Start the search, unless the tree is sure to be quick, or a step left it and a solution.

    Returns a bound, if the search has ended.
    """
    settings, cycles = agent.settings, _cycles(agent)
    many_cycles = cycles >= settings.tuning.few_cycles
    if settings.rules:
        if (many_cycles or not settings.light_rules) and not settings.small_tree:
            return (yield from _with_whole_rules(agent, search.searcher, tree_follows=True))
    elif many_cycles and not (settings.formation == KEPT_TREE and agent.k < settings.k):
        large = 2 * cycles >= settings.variables >= settings.tuning.large_graph / max(1, cycles)
        yield from search.open(thorough=large or _no_tree_fits(agent))
        # Forming the tree must not take the time, bytes or memory that the first solution needs.
        few_bytes = settings.options.max_bytes and not search.searcher.opening_rounds
        if large or few_bytes or _is_short_of_memory(agent):
            return (yield from search.join())
    return None


def _with_whole_rules(agent: Agent, searcher: "Searcher", tree_follows: bool) -> Steps[int]:
    from dcte.protocols.auto.rules.loop import solve_whole

    yield from searcher.run(searcher.open())
    if tree_follows and _is_short_of_memory(agent):
        return 0  # the compiled loops may not fit, and a small tree can do without them
    return (yield from solve_whole(agent, searcher, tree_follows))


def _no_tree_fits(agent: Agent) -> bool:
    """Whether the bytes would run out before a tree had been formed, measured and crossed."""
    settings, limit = agent.settings, agent.settings.options.max_bytes
    if not limit or _cycles(agent) < settings.tuning.few_cycles:
        return False
    return limit < settings.tuning.tree_bytes * settings.agents


def _is_short_of_memory(agent: Agent) -> bool:
    return agent.calculator.budget.memory_limit < agent.settings.tuning.process_bytes


def _cycles(agent: Agent) -> int:
    """The independent cycles of the constraint graph, were it connected."""
    return agent.settings.graph_edges - agent.settings.variables + 1


class _LazySearch:
    """Searches once enough work has been allowed for it. Easy problems never import the search."""

    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        self._saved, self._share = 0.0, 1.0
        self._is_running = False
        self._lower = 0

    @cached_property
    def searcher(self) -> "Searcher":
        from dcte.protocols.auto.search.searcher import Searcher

        return Searcher(self._agent)

    def open(self, thorough: bool) -> Steps[None]:
        return self._start(self.searcher.open(thorough))

    def offer(self, allowance: SearchAllowance) -> Steps[None]:
        settings = self._agent.settings
        self._saved += self._share * allowance.work
        if self._saved >= settings.tuning.least_search_work * settings.agents:
            work, self._saved = self._saved, 0.0
            yield from self._start(self.searcher.spend(work, allowance.lower))

    def join(self) -> Steps[int]:
        if self._is_running:
            yield from self.searcher.join()
            self._is_running = False
            self._share, self._lower = self.searcher.share, self.searcher.lower
        return self._lower

    def flip(self) -> Steps[None]:
        return self.searcher.run(self.searcher.flip())

    def _start(self, steps: Steps[None]) -> Steps[None]:
        self._is_running = True
        return self.searcher.start(steps)


DECLARED["auto"] = Algorithm(
    auto,
    tree="narrow",
    forms_tree=True,
    neighbourhood=True,
    takes_switches=True,
    pinned=False,
    first_choice=first_choice,
    rule_parts=True,
    marginals=True,
    lists=True,
    updates=True,
)
