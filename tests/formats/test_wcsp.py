import itertools
import random

import pytest

from dcte.common.errors import InputError
from dcte.formats import numbers, storing, wcsp_reader
from dcte.formats import wcsp_batches as wcsp_runs
from tests.formats.support import sample, totals


def test_a_shared_table_is_stored_once_and_keeps_its_own_default(read):
    problem = read("p.wcsp", sample("triangle.wcsp").replace("2 1 2 0 -1", "2 1 2 9 -1"))
    assert totals(problem) == [24, 10, 10, 8, None, None, None, None]
    assert problem.constraints[0].costs is problem.constraints[1].costs


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("p 1 2 2 10 2 1 0 4 1 0 7 0 3 0", [None, 7]),
        ("my problem 1 2 1 10\n-2\n1 0 4 0 # a comment", [4, 4]),
        (f"p 1 2 1 {2**70}\n2\n1 0 {2**70} 1\n0 {2**60 + 1}", [2**60 + 1, None]),
        ("p 1 2 1 10\n2\n2 0 0 1 2\n0 1 8\n1 1 3", [1, 3]),
    ],
)
def test_tables(read, text, expected):
    assert totals(read("p.wcsp", text)) == expected


def test_functions_beyond_the_count_are_reported(read):
    problem = read("p.wcsp", sample("triangle.wcsp").replace("3 2 5", "3 2 4"))
    assert "from line 10 on was ignored" in problem.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 2 5", "3 2 6", "ends after 5 of 6"),
        ("0 0 7", "0 2 7", ":3: .*outside its variable's domain"),
        ("0 0 7", "0 0 seven", ":4: expected a tuple, found 'seven'"),
        ("2 0 2 0 -1", "2 0 3 0 -1", ":7: a variable's index must be at most 2"),
        ("2 0 2 0 -1", "2 0 2 0 -2", "shared table 2 is used before"),
        ("2 0 2 0 -1", "2 0 2 -1 salldiff var 1", "global cost function 'salldiff'"),
    ],
)
def test_mistakes_are_named(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read("p.wcsp", sample("triangle.wcsp").replace(old, new))


def random_wcsp(draw):
    sizes = [draw.randint(1, 3) for _ in range(4)]
    lines = [f"p 4 3 30 {draw.choice([8, 1000])}", " ".join(map(str, sizes))]
    for _ in range(30):
        scope = draw.sample(range(4), draw.randint(0, 3)) * draw.choice([1] * 30 + [2])
        count = draw.choice([0, 1, 1, 2, 3, 4])
        lines.append(" ".join(map(str, [len(scope), *scope, draw.randrange(10), count])))
        rows = (
            [*(draw.randrange(sizes[v]) for v in scope), draw.randrange(10)] for _ in range(count)
        )
        lines += [" ".join(map(str, row)) for row in rows]
    return "\n".join(lines)


def stored(problem):
    return [
        (c.name, c.scope, c.costs.tolist(), c.tuples is None or c.tuples.tolist(), c.default)
        for c in problem.constraints
    ]


@pytest.mark.parametrize("seed", range(30))
def test_reading_in_bulk_gives_what_reading_one_by_one_gives(read, monkeypatch, seed):
    text = random_wcsp(random.Random(seed))
    with monkeypatch.context() as patch:
        patch.setattr(wcsp_runs.BatchReader, "read", lambda *_: None)
        one_by_one = stored(read("p.wcsp", text))
    whole = read("p.wcsp", text)
    assert stored(whole) == one_by_one
    monkeypatch.setattr(wcsp_reader, "_RUN", 7)
    monkeypatch.setattr(numbers, "_CHUNK", 50)
    monkeypatch.setattr(storing, "_SHARED_FROM_TABLES", 1)
    for small, large in zip(read("p.wcsp", text).constraints, whole.constraints, strict=True):
        rows = list(itertools.product(*(whole.variables[v].values for v in large.scope)))
        assert list(map(small.cost_at, rows)) == list(map(large.cost_at, rows))


def test_numbers_stay_exact_across_chunks(monkeypatch):
    monkeypatch.setattr(numbers, "_CHUNK", 3)
    for given in ([1, 2, 3, 0.5, 4, 5], [0.5, 1, 2**60 + 1, 7], [2**60 + 1, 1, 0.25, 2**70, 3]):
        assert numbers.leading_numbers(" ".join(map(str, given)))[0].tolist() == given


def test_a_decimal_with_too_many_digits_is_pointed_out(read):
    [warning] = read("p.wcsp", f"p 1 2 1 {10**12}\n2\n1 0 90000000000.000002 0").warnings
    assert "90000000000.000002 has more digits" in warning
