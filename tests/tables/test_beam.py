"""The probe's kernels: compiled and in NumPy, against tuple-by-tuple arithmetic."""

import numpy as np
import pytest

from dcte.common.limits import Budget
from dcte.tables import beam
from dcte.tables.table import INF, Table


@pytest.fixture(params=["numpy", "compiled"])
def budget(request, monkeypatch):
    monkeypatch.setattr(beam, "is_at_hand", lambda _: request.param == "compiled")
    monkeypatch.setattr(beam, "_SLICE", 64)
    limits = Budget(threads=2)
    yield limits
    limits.close()


def random_rows(chance, arity):
    dims = chance.choice([1, 2, 3, 5], arity).tolist()
    tuples = chance.integers(0, dims or 1, (300, arity))
    return Table.from_rows(range(arity), dims, tuples, chance.integers(40, 60, 300)).as_sparse()


@pytest.mark.parametrize("arity", [0, 4, 31, 38, 90])
def test_extending_keeps_the_least_tuples_below_k(budget, arity):
    for seed in range(6):
        chance = np.random.default_rng(seed)
        rows = random_rows(chance, arity)

        def table(last, rows=rows, chance=chance):
            scope = sorted(chance.permutation(arity)[:3].tolist())
            costs = chance.integers(0, 10, [rows.dims[x] for x in scope] + [3] * last)
            made = Table.dense(scope + [arity] * last, np.where(last & (costs == 9), INF, costs))
            return made.as_sparse() if chance.random() < 0.3 else made

        plus, minus, width = (
            [table(1) for _ in range(3)],
            [table(0), table(0)],
            [5, 10**6][seed % 2],
        )
        expected = []
        for origin, (values, bound) in enumerate(rows.rows()):
            for value in range(3):
                at = dict(enumerate((*values, value)))
                total = bound + sum(t.at(at) for t in plus) - sum(t.at(at) for t in minus)
                expected += [(total, (*values, value), origin)] * (total < 58)
        expected.sort()
        room, counting = beam.BeamWidth(width, width), seed > 3
        if seed in (1, 5):  # narrowed to the tuples below 45, but to no fewer than 3
            room, width = beam.BeamWidth(width, 3, 45), max(3, sum(e[0] < 45 for e in expected))
        found = beam.extend(rows, arity, 3, plus, minus, 58, room, budget, counting)
        assert not counting or found.no_room == len(expected[width:])
        kept = sorted(expected[:width], key=lambda entry: entry[1])
        assert found.rows.rows() == [(values, total) for total, values, _ in kept]
        assert found.origin.tolist() == [origin for *_, origin in kept]
        assert found.cut == (expected[width][0] if len(expected) > width else INF)


@pytest.mark.parametrize(("arity", "places"), [(6, [0, 2, 5]), (90, [1, 80]), (90, range(5, 90))])
def test_grouping_projects_and_remembers_the_way_back(budget, arity, places):
    rows = random_rows(np.random.default_rng(0), arity)
    keys, least, group, above = beam.grouped(rows.keys, rows.dims, places, rows.costs, budget)
    groups = Table(tuple(places), tuple(rows.dims[p] for p in places), least, keys).rows()
    assert groups == sorted(groups) and len(dict(groups)) == len(groups)
    for (values, cost), number, extra in zip(rows.rows(), group, above, strict=True):
        assert groups[number] == (tuple(values[p] for p in places), cost - extra)
    assert above.min() >= 0 and set(group[above == 0]) == set(range(len(groups)))
