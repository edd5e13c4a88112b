"""A problem built in Python: labelled data, rows, warnings and displays."""

import csv
import itertools
import math
import warnings

import numpy as np
import pytest

from dcte import InputError, Problem
from dcte.formats.assignments import write_assignment

pd = pytest.importorskip("pandas")

LONG = pd.DataFrame(
    [("b", 9, 2), ("a", 9, 1), ("a", 10, 3), ("b", 10, 4), ("b", 11, 6), ("a", 11, 5)],
    columns=["y", "x", "price"],
)
WIDE = LONG.pivot(index="x", columns="y", values="price")


@pytest.fixture
def problem():
    problem = Problem()
    problem.add_variable("x", [9, 10, 11])
    problem.add_variable("y", "ab")
    with warnings.catch_warnings(action="error"):
        yield problem


def totals(problem):
    every = itertools.product(*(range(len(v.values)) for v in problem.variables))
    return list(map(problem.cost_at, every))


@pytest.mark.parametrize("method", ["add_constraint", "add_rows"])
@pytest.mark.parametrize(
    "data",
    [
        LONG,
        LONG.rename(columns={"price": "cost"}).assign(note="!"),
        LONG.set_index(["y", "x"]),
        LONG.set_index(["y", "x"])["price"],
        LONG.set_index(["x", "y"])["price"].rename_axis([None, None]),
        WIDE.iloc[::-1, ::-1],
        WIDE.T,
        WIDE.T.rename_axis(index=None, columns=None),
        WIDE.rename(index=str).iloc[::-1],
        WIDE.rename(columns=str.upper).iloc[:, ::-1],
    ],
)
def test_labels_are_honoured(problem, method, data):
    getattr(problem, method)("c", ["x", "y"], data)
    assert totals(problem) == [1, 2, 3, 4, 5, 6]


def test_a_series_is_read_by_its_labels_and_a_default_index_by_position(problem):
    problem.add_constraint("labelled", ["x"], pd.Series({11: 0, 9: 5, 10: 7}))
    problem.add_constraint("plain", ["x"], pd.Series([10, 20, 30]))
    problem.add_constraint("half", ["x", "y"], pd.DataFrame({"b": [100] * 3, "a": [0] * 3}))
    assert totals(problem) == [15, 115, 27, 127, 30, 130]


def test_other_labels_are_read_by_position_with_a_warning(problem):
    with pytest.warns(UserWarning, match="not the values of 'x'") as caught:
        problem.add_constraint("c", ["x"], pd.Series({"late": 1, "early": 2, "noon": 3}))
    assert (totals(problem)[::2], caught[0].filename) == ([1, 2, 3], __file__)


@pytest.mark.parametrize(
    "rows",
    [
        [[9, "b", 1], (11, "a", math.inf)],
        {(9, "b"): 1, (11, "a"): math.inf},
        pd.DataFrame({"b": {9: 1}, "a": {11: math.inf}}),
        pd.DataFrame({"x": [9, 11], "y": ["b", "a"], "cost": [1, math.inf]}),
    ],
)
def test_rows_take_a_default(problem, rows):
    problem.add_rows("c", ["x", "y"], rows, default=7)
    assert totals(problem) == [7, 1, 7, 7, None, 7]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.add_constraint("c", "x", pd.Series({9: 1, 10: 2})), "'11' has no cost"),
        (lambda p: p.add_constraint("c", "x", pd.Series([1, None, 2])), "missing"),
        (lambda p: p.add_constraint("c", ["x", "y"], LONG[1:]), "'9 b' has no cost"),
        (lambda p: p.add_rows("c", ["x", "y"], LONG.assign(other=1)), "call it 'cost'"),
        (lambda p: p.add_rows("c", ["x"], [[9, 1], [9, 2]], 0), "two costs"),
        (lambda p: p.add_rows("c", ["x"], [[9, "a", 2]], 0), "1 values and a cost"),
        (lambda p: p.add_rows("c", ["x"], [[8, 2]], 0), "8 is not a value of 'x'"),
        (lambda p: p.add_require("c", ["x"], lambda x: x), "gives '9', not true or false"),
        (lambda p: p.add_require("c", ["x"], "x > 9"), "must be a function"),
        (lambda p: p.add_sum("c", ["x"], weights={"y": 1}, at_most=1), "'x' has no weight"),
        (lambda p: p.add_sum("c", {"x"}, weights=[1], at_most=1), "a set has no order"),
        (lambda p: p.add_count("c", ["x"], at_most="2"), "must be a finite number"),
    ],
)
def test_mistakes_are_named_and_leave_the_problem_as_it_was(problem, call, message):
    with pytest.raises(InputError, match=f"constraint 'c': .*{message}"):
        call(problem)
    assert problem.all_constraints == []


def test_weights_go_by_name_where_they_have_names(problem):
    problem.add_variable("z", [0, 1])
    problem.add_sum("c", ["x", "z"], weights=pd.Series({"z": 5, "x": 1}), at_most=np.int64(14))
    assert problem.rules[0].weights == (1, 5)


def test_a_callable_that_gives_true_or_false_points_to_require(problem):
    with pytest.warns(UserWarning, match="use `add_require`"):
        problem.add_constraint("c", ["x"], lambda x: x != 10)
    assert totals(problem)[::2] == [1, 0, 1]


def test_an_initial_value_must_be_in_the_domain(problem):
    problem.add_variable("z", range(5, 9), initial=7)
    assert problem.variables[-1].initial == 2
    with pytest.raises(InputError, match="initial value 9 is not a value of 'w'"):
        problem.add_variable("w", range(5, 9), initial=9)


def test_displays_are_short_and_keep_names_as_text():
    hostile = "<img src=x>\x1b[2J$a$"
    problem = Problem(hostile)
    for number in range(2000):
        problem.add_variable(f"{hostile}{number}", [hostile, 1], owner=hostile)
    problem.add_all_different(hostile, [variable.name for variable in problem.variables])
    text, page = str(problem), problem._repr_html_()
    assert "2,000 variables" in text
    assert (len(text) < 500, len(page) < 10_000) == (True, True)
    assert [mark for mark in ("<img", "\x1b", "$a$") if mark in page] == []
    assert "\x1b" not in text


def test_an_assignment_as_csv_runs_no_formula(tmp_path):
    problem = Problem()
    problem.add_variable("=1+1", ["@café"], owner="-a")
    problem.add_variable("n", [-3])
    write_assignment(problem, {"=1+1": "@café", "n": -3}, path := tmp_path / "a.csv")
    rows = list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))
    assert rows == [["variable", "value", "owner"], ["'=1+1", "'@café", "'-a"], ["n", "-3", ""]]


def test_a_label_that_fits_two_values_is_not_guessed(problem):
    problem.add_variable("z", ["ab", "AB"])
    with pytest.raises(InputError, match="'Ab' is not a value of 'z'"):
        problem.add_rows("c", ["z"], pd.Series({"Ab": 1}), default=0)


def test_a_dict_of_costs_is_pointed_to_add_rows(problem):
    with pytest.raises(InputError, match="is for `add_rows`"):
        problem.add_constraint("c", ["y"], {"a": 1, "b": 2})


def test_a_counted_value_in_the_owners_place_gets_a_warning(problem):
    with pytest.warns(UserWarning, match="write value='a'"):
        problem.add_count("slip", ["x", "y"], "a", at_most=1)
    problem.add_agent("b")
    problem.add_count("meant", ["x", "y"], "b", at_most=1)
    assert len(problem.warnings) == 1
