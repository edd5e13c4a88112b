"""The root's part in one anneal of a population of walkers."""

import math

import numpy as np
from numpy.typing import NDArray

from dcte.protocols.auto.search import cooling
from dcte.protocols.auto.search.cooling import Shape
from dcte.protocols.auto.search.messages import Appraise, Census, Launch, Stage
from dcte.protocols.auto.search.team import Member
from dcte.protocols.effects import Steps

_FIRST_HEAT = 0.1  # of the range of a variable's share of the constraints
_CLOSE = 1.25  # how near the wanted share of uphill moves is near enough
_ROUNDING = 1e-5  # of an energy, which is added up in 32-bit floats


class Annealer:
    def __init__(self, root: Member, census: Census) -> None:
        self._root, self._agent, self._census = root, root.agent, census
        self._penalty = census.widest + self._agent.settings.grain
        guess = _FIRST_HEAT * (census.spread / max(1, census.variables) or self._penalty)
        self._first_temperatures = {False: guess, True: guess / 2}
        self._appraised = math.inf  # the least energy so far

    def anneal(self, shape: Shape, from_best: bool, lower: int) -> Steps[float]:
        """Returns about the least cost of any walker. It ends early if one costs `lower`."""
        order = Launch(walkers=shape.walkers, from_best=from_best, penalty=self._penalty)
        yield from self._root.launch(order)
        first = cooling.WARM if from_best else cooling.HOT
        temperature = self._first_temperatures[from_best]
        for _ in range(0 if from_best else shape.trials):
            uphill, _ = yield from self._stage(shape._replace(sweeps=1), b"", temperature)
            if first / _CLOSE < uphill < first * _CLOSE:
                break
            temperature = self._steered(temperature, uphill, first)
        parents, least = b"", math.inf
        for number in range(shape.stages):
            uphill, energies = yield from self._stage(shape, parents, temperature)
            least = min(least, float(abs(energies).min()))
            if lower >= self._agent.k:
                return least + self._census.least
            wanted = cooling.target(first, number + 1, shape.stages)
            if not from_best and wanted >= cooling.WARM:
                self._first_temperatures[True] = temperature
            if not number:
                self._first_temperatures[from_best] = self._steered(temperature, uphill, first)
            temperature = self._steered(temperature, uphill, wanted)
            parents = cooling.parents(energies, shape.stages, self._agent.random.random())
        _, energies = yield from self._stage(shape._replace(sweeps=cooling.QUENCH), b"", 0.0)
        return min(least, float(abs(energies).min())) + self._census.least

    def _steered(self, temperature: float, uphill: float, wanted: float) -> float:
        return min(cooling.steered(temperature, uphill, wanted), self._penalty)

    def _stage(
        self, shape: Shape, parents: bytes, temperature: float
    ) -> Steps[tuple[float, NDArray[np.float32]]]:
        """Returns the share of moves that went uphill, and the walkers' energies."""
        order = Stage(parents=parents, sweeps=shape.sweeps, temperature=temperature)
        scores = yield from self._root.stage(order)
        energies = np.frombuffer(scores.energies, dtype="<f4")
        allowed = np.where(np.signbit(energies), np.inf, energies)
        energy = float(allowed.min())
        promising = energy * (1 - _ROUNDING) < self._agent.k - self._census.least
        if promising and energy < self._appraised:
            self._appraised = energy
            yield from self._root.appraise(Appraise(walker=int(allowed.argmin())))
        moves = self._census.variables * shape.walkers * shape.sweeps
        return scores.uphill / max(1, moves), energies
