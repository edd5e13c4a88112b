"""The compiled moves and prices, against the tables themselves."""

import random

import numpy as np
import pytest

from dcte.common.limits import Budget
from dcte.protocols.agent import Agent, Brief, Neighbourhood, RunSettings
from dcte.protocols.auto.search.messages import Launch, Stage
from dcte.protocols.auto.search.neighbours import SweepNeighbours
from dcte.protocols.auto.search.walkers import Walkers
from dcte.tables.table import INF, Table

PENALTY = 10_000.0


def alone(sizes, tables):
    around = Neighbourhood(tables, range(len(tables)), dict.fromkeys(sizes, 0))
    agent = Agent(Brief(0, [], {}, {}, owned=sizes, neighbourhood=around), RunSettings(), Budget())
    return agent, Walkers(agent, SweepNeighbours(agent))


def launch(walkers):
    return Launch(walkers=walkers, from_best=False, penalty=PENALTY)


def outcome(steps):
    with pytest.raises(StopIteration) as end:
        next(steps)
    return end.value.value


def any_tables(seed):
    """Full and listed ones, of one to four variables, with forbidden tuples."""
    chance, numbers = random.Random(seed), np.random.default_rng(seed)
    sizes = {x: chance.choice([1, 2, 3, 5]) for x in range(6)}
    tables = []
    for _ in range(8):
        scope = chance.sample(range(6), chance.randint(1, 4))
        costs = numbers.integers(3, 50, [sizes[x] for x in scope])
        costs[(numbers.random(costs.shape) < 0.1) & (costs > costs.min())] = INF
        table = Table.dense(scope, costs)
        tables.append(table.as_sparse() if chance.random() < 0.4 else table)
    return sizes, tables


def energy(tables, values):
    return sum(min(table.at(values) - table.least, PENALTY) for table in tables)


@pytest.mark.parametrize("seed", range(20))
def test_prices_are_the_tables_and_a_cold_walker_ends_where_no_move_helps(seed):
    sizes, tables = any_tables(seed)
    _, walkers = alone(sizes, tables)
    outcome(walkers.start(launch(16), {}))
    for walker, price in enumerate(outcome(walkers.energies())):
        values = walkers.values(walker)
        assert abs(price) == energy(tables, values)
        assert np.signbit(price) == any(table.at(values) == INF for table in tables)
    assert outcome(walkers.sweep(Stage(sweeps=30, temperature=0.0))) == 0
    values = walkers.values(0)
    moves = [values | {x: a} for x, size in sizes.items() for a in range(size)]
    assert energy(tables, values) == min(energy(tables, moved) for moved in moves)


def test_values_are_drawn_by_their_boltzmann_weights():
    _, walkers = alone({0: 3}, [Table.dense([0], [10, 0, INF])])
    outcome(walkers.start(launch(200), {}))
    uphill = outcome(walkers.sweep(Stage(sweeps=50, temperature=10.0)))
    assert uphill / 10_000 == pytest.approx(1 / (1 + np.e), abs=0.02)


def test_a_listed_table_with_keys_of_two_words_and_a_large_domain_is_read_in_place():
    sizes = dict.fromkeys(range(8), 1000)
    rows = np.array([[7] * 7 + [last] for last in range(1000)])
    table = Table.from_rows(range(8), [1000] * 8, rows, np.abs(rows[:, -1] - 900))
    assert table.keys.shape[1] == 2
    _, walkers = alone(sizes, [table])
    outcome(walkers.start(launch(4), dict.fromkeys(sizes, 7)))
    assert outcome(walkers.energies()).tolist() == [893] * 4
    outcome(walkers.sweep(Stage(sweeps=30, temperature=0.0)))
    assert walkers.values(0) == dict.fromkeys(range(7), 7) | {7: 900}
