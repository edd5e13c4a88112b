"""How walkers weigh broken hard constraints where there are rules, and how the walkers differ.

Weights and temperatures are in *units*: the mean range of one variable's costs.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from dcte.tables.kernels.fields import EASING, GUIDANCE, HEAT, STRICTNESS

UNIT_LEVEL = 112  # the level at which a hard constraint weighs one unit
_LEVELS_A_DOUBLING = 8
_KEPT_EASING = 0.3  # levels lost in a sweep by a walker that lately broke nothing

# The walkers take these in turn. The lengths share no factor, so all mixtures occur.
_GUIDANCES = (
    0.85,
    0.5,
    0.95,
    0.7,
    0.85,
    0.95,
    0.0,
)  # the share of the prices that is added to the costs
_HEATS = (1.0, 0.5, 2.0)  # times the stage's temperature
_STRICTNESSES = (0.0, 0.0, 0.5, 0.0, 1.0)


@lru_cache(maxsize=4)
def weights(unit: float) -> NDArray[np.float64]:
    """By level."""
    return unit * 2.0 ** ((np.arange(256) - UNIT_LEVEL) / _LEVELS_A_DOUBLING)


@lru_cache(maxsize=4)
def styles(
    count: int, temperature: float, kept: bytes, easing: float, weighted: bool
) -> NDArray[np.float64]:
    """`kept` has a bit for each walker that broke no hard constraint after the last stage."""
    rows = np.zeros((count, 4))
    rows[:, HEAT] = temperature
    if weighted:
        rows[:, HEAT] *= np.resize(_HEATS, count)
        rows[:, GUIDANCE] = np.resize(_GUIDANCES, count)
        rows[:, STRICTNESS] = np.resize(_STRICTNESSES, count)
        flags = np.unpackbits(np.frombuffer(kept, dtype=np.uint8), count=count) if kept else False
        rows[:, EASING] = np.where(flags, _KEPT_EASING, easing)
    return rows
