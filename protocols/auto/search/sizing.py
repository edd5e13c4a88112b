"""How large an anneal the agents can afford. It uses counts, never the clock, so runs repeat.

Work is in the unit of the iterations: the time of one cost look-up in a probe.
"""

from dcte.protocols.agent import RunSettings
from dcte.protocols.auto.search.cooling import QUENCH, Shape
from dcte.protocols.auto.search.messages import Workload

_AGENT_WORK = 6_500  # an agent's turn in a sweep, apart from its walkers
_LINK_WORK = 400
_RING_LINK_WORK = 2_500  # a rule's totals differ for each receiver, so no message serves several
_LOOK_UP_WORK = 0.3
_MOVE_WORK = 6

_WALKS_BYTES = 11  # a message's name and framing
_STAGE_BYTES = 81  # on each link of the tree: an order, scores and an exact price, less walkers
_STAGE_BYTES_A_WALKER = 5
_CLOSING_BYTES = 106  # the same, for a launch, a census and the last order

_WALKERS = (256, 192, 128, 96, 64, 48, 32, 24, 16, 8, 4)  # a walker's number fits in a byte
_SWEEPS_A_WALKER = 1.25  # more walkers are not worth having fewer sweeps than this
_NEARLY_FREE = 0.7  # unless that leaves this share of the sweeps
_LEAST_SWEEPS, _MOST_SWEEPS = 4, 2_000
# Beside rules, weights need many sweeps to settle, and a solution is seen only at a stage's end.
_WEIGHTED_SWEEPS_A_WALKER, _MOST_WEIGHTED_SWEEPS, _WEIGHTED_STAGE = 30, 10_000, 2
_MOST_TRIALS = 4
_SWEEPS_A_TRIAL = 25


def work_for(census: Workload, settings: RunSettings, sweeps: int, walkers: int = 16) -> float:
    each = _LOOK_UP_WORK * census.look_ups + _MOVE_WORK * census.variables
    link = _RING_LINK_WORK if settings.rules else _LINK_WORK
    return sweeps * (_AGENT_WORK * settings.agents + link * census.links + walkers * each)


def shape_for(
    census: Workload, settings: RunSettings, work: float, bytes: float, memory: int
) -> Shape | None:
    """The best use of this much, or None if it buys nothing."""
    agents, weighted = settings.agents, bool(settings.rules)
    most = _MOST_WEIGHTED_SWEEPS if weighted else _MOST_SWEEPS

    def within(walkers: int) -> Shape:
        a_sweep = 1 + _WALKS_BYTES * census.links + census.bits * max(8, walkers) / 8
        a_stage = (agents - 1) * (_STAGE_BYTES + _STAGE_BYTES_A_WALKER * walkers)
        left = max(0, bytes - _CLOSING_BYTES * (agents - 1) - (1 + QUENCH) * a_sweep - a_stage)
        sweeps = min(work / work_for(census, settings, 1, walkers), left / a_sweep, most)
        trials = 0 if weighted else min(_MOST_TRIALS, int(sweeps / _SWEEPS_A_TRIAL))
        left -= trials * (a_sweep + a_stage)
        each = _WEIGHTED_STAGE if weighted else max(2, round(sweeps**0.5 / 2.5))
        stages = int(min(sweeps / each, left / (each * a_sweep + a_stage)))
        return Shape(walkers, stages, each, trials)

    fitting = [n for n in _WALKERS if 2 * census.memory + 16 * n * census.bits <= memory]
    shapes = [shape for shape in map(within, fitting) if shape.length >= _LEAST_SWEEPS]
    for shape in shapes:
        a_walker = _WEIGHTED_SWEEPS_A_WALKER if weighted else _SWEEPS_A_WALKER
        enough = min(a_walker * shape.walkers, _NEARLY_FREE * shapes[-1].length)
        if shape.length >= enough:
            return shape
    return None
