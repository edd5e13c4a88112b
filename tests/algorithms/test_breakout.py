"""Penalties that are stored by pattern equal a full table of them."""

import random
from types import SimpleNamespace

import numpy as np
import pytest

from dcte.algorithms.breakout import Penalties
from dcte.common.limits import Budget
from dcte.plugin import Table, View


def view_of(table):
    agent = SimpleNamespace(
        id=0,
        variables=dict(zip(table.scope, table.dims, strict=True)),
        constraints=[table],
        owners=dict.fromkeys(table.scope, 0),
        neighbours=(),
        brief=SimpleNamespace(neighbourhood=SimpleNamespace(numbers=[0])),
        rules=SimpleNamespace(grain=1),
        calculator=SimpleNamespace(budget=Budget()),
        initial_values=lambda: dict.fromkeys(table.scope, 0),
        charge=lambda _: None,
    )
    return View(agent)


@pytest.mark.parametrize("manner", "MA")
@pytest.mark.parametrize("reach", "ERCT")
def test_penalties_match_a_table_of_them(manner, reach):
    chance, costs = random.Random(0), np.random.default_rng(0).integers(1, 9, (3, 4))
    view, full = view_of(Table.dense((0, 1), costs)), np.zeros((3, 4))
    penalties = Penalties(view, 0, manner, gamma=0.8)
    for _ in range(60):
        view.move(0, a := chance.randrange(3))
        view.move(1, b := chance.randrange(4))
        totals = (costs * (1 + full) if manner == "M" else costs + full)[:, b]
        assert penalties.best()[0] == pytest.approx(totals[a] - totals.min())
        markers, hit = chance.choice([[0], [1], [0, 1]]), np.zeros((3, 4), dtype=bool)
        for marker in markers:
            own, other = (np.s_[a, :], np.s_[:, b])[:: -1 if marker else 1]
            hit[{"E": (a, b), "R": own, "C": other, "T": ...}[reach]] = True
        full = 0.8 * full + hit
        penalties.evaporate()
        penalties.penalise(0, reach, markers)
