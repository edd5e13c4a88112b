"""`auto`, the default algorithm: iterations that prove, and a search for solutions around them."""

from functools import cached_property
from typing import TYPE_CHECKING

from dcte.protocols.agent import Agent, Brief
from dcte.protocols.algorithm import Algorithm
from dcte.protocols.auto.iterations import iterate
from dcte.protocols.auto.schedule import SearchAllowance
from dcte.protocols.effects import Steps
from dcte.protocols.formation.erp import form_tree
from dcte.tables.table import INF

if TYPE_CHECKING:
    from dcte.protocols.auto.search.searcher import Searcher

_FEW_CYCLES = 30  # a graph with fewer has a narrow tree
_MANY_CYCLES = 150
_LARGE_GRAPH = 5_000_000  # variables times cycles
_FEW_BYTES = 1_500  # for each link: a tree and a first probe may take them all
_TOO_FEW_BYTES = 700  # on a wide graph they would leave little for a search
_FEW_TUPLES = 1_000
_FEW_SECONDS = 10  # a first run may spend them all on compiling the probe's loops
_LEAST_WORK = 400_000  # look-ups an agent, before an anneal is worth starting


def auto(agent: Agent) -> Steps[None]:
    if not agent.settings.improvements.local_search:
        yield from form_tree(agent)
        yield from iterate(agent)
        return
    search, lower = _Search(agent), 0
    if _no_proof_fits_the_bytes(agent):
        yield from search.searcher.alone()
        return
    if (costly := _tree_may_be_costly(agent)) or _time_is_short(agent):
        lower = yield from search.searcher.open(anneal=costly)
        if lower >= agent.k:
            return
    yield from form_tree(agent)
    if (yield from iterate(agent, search.between, lower)):
        yield from search.searcher.finish()


def _no_proof_fits_the_bytes(agent: Agent) -> bool:
    """This test and the next two use what all agents are told, so they agree without a message."""
    settings = agent.settings
    wide = _cycles(agent) > max(settings.variables, _MANY_CYCLES)
    return wide and (settings.max_bytes or INF) < _TOO_FEW_BYTES * settings.links


def _tree_may_be_costly(agent: Agent) -> bool:
    settings, max_tuples = agent.settings, agent.calculator.budget.max_tuples
    cycles = _cycles(agent)
    large = cycles * settings.variables >= _LARGE_GRAPH and 2 * cycles >= settings.variables
    few_bytes = (settings.max_bytes or INF) < _FEW_BYTES * settings.links
    return cycles >= _FEW_CYCLES and (large or few_bytes or (max_tuples or INF) < _FEW_TUPLES)


def _time_is_short(agent: Agent) -> bool:
    limit = agent.calculator.budget.time_limit
    return limit is not None and limit < _FEW_SECONDS and _cycles(agent) >= _FEW_CYCLES


def _cycles(agent: Agent) -> int:
    return agent.settings.links - agent.settings.variables + 1


class _Search:
    """Saves up the iterations' allowances. A problem that is soon proved never loads the search."""

    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        self._saved, self._share = 0.0, 1.0

    @cached_property
    def searcher(self) -> "Searcher":
        from dcte.protocols.auto.search.searcher import Searcher

        return Searcher(self._agent)

    def between(self, agent: Agent, allowance: SearchAllowance) -> Steps[int]:
        self._saved += self._share * allowance.work
        if self._saved >= _LEAST_WORK * agent.settings.agents:
            work, self._saved = self._saved, 0.0
            self._share = yield from self.searcher.spend(work, allowance.lower)
        return agent.k + agent.settings.grain - 1 if agent.k < agent.settings.k else INF


def _first_choice(brief: Brief) -> dict[int, int]:
    """An agent's answer before any message: the file's starting values, or else the first ones."""
    return {x: brief.initial.get(x, 0) for x in brief.owned}


AUTO = Algorithm(
    auto,
    tree="narrow",
    forms_tree=True,
    neighbourhood=True,
    improved=True,
    first_choice=_first_choice,
)
