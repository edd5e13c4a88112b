"""Lists and marginals at the sizes that people bring, and how they are shown."""

import csv
import itertools
from dataclasses import replace

import pytest

import dcte
from dcte import InputError, Problem, Result
from dcte.generators import generate
from dcte.model.options import ALL_SOLUTIONS
from dcte.protocols.tuning import RELEASED
from tests.cp_sat import best_costs
from tests.support import solve_tuned


def queens(count):
    problem, names = Problem(), [f"q{row}" for row in range(count)]
    for name in names:
        problem.add_variable(name, range(count), owner=name)
    problem.add_all_different("columns", names)
    for a, b in itertools.combinations(range(count), 2):
        pair = [names[a], names[b]]
        problem.add_require(
            f"diagonal {a} {b}", pair, lambda x, y, apart=b - a: abs(x - y) != apart
        )
    return problem


@pytest.mark.parametrize("algorithm", ["auto", "dpop"])
def test_eight_queens_have_92_solutions(algorithm):
    result = dcte.solve(queens(8), algorithm=algorithm, solutions="all")
    assert len({tuple(each.assignment.values()) for each in result.solutions}) == 92
    assert (len(result.solutions), result.solutions_complete, result.reason) == (92, True, None)


@pytest.mark.parametrize(("family", "shape"), [("tree", {}), ("random", {"density": 0.25})])
def test_the_ten_best_of_30_variables_take_at_most_five_times_the_bytes(family, shape):
    problem = generate(family, variables=30, **shape)
    alone, ten = dcte.solve(problem), dcte.solve(problem, solutions=10)
    assert ten.solutions_complete and ten.totals.bytes <= 5 * alone.totals.bytes
    costs = [problem.cost(each.assignment) for each in ten.solutions]
    assert (
        costs == [each.cost for each in ten.solutions] == sorted(costs) and costs[0] == alone.cost
    )


def test_where_rules_cross_the_list_is_that_of_cp_sat():
    problem = generate("tasks", robots=6, jobs=24, candidates=4)
    result = dcte.solve(problem, solutions=4)
    assert result.tree.root is None and result.solutions_complete
    assert [each.cost for each in result.solutions] == best_costs(problem, 4)


@pytest.mark.parametrize("soft", [{"penalty": 2}, {"penalty": 2, "penalty_each": 1}])
def test_a_soft_rule_does_not_repeat_a_solution(soft):
    problem = Problem()
    for name in "abcd":
        problem.add_variable(name, range(3))
    problem.add_all_different("first", [*"abc"], **soft)
    problem.add_all_different("second", [*"bcd"], **soft)
    result = dcte.solve(problem, algorithm="dcte", solutions=81)
    assert len({tuple(each.assignment.values()) for each in result.solutions}) == 81


def free_digits(sizes):
    problem = Problem()
    for number, size in enumerate(sizes):
        problem.add_variable(f"x{number}", range(size))
    return problem


def test_all_says_when_it_has_reached_its_cap():
    at, over = (dcte.solve(free_digits([100, n]), solutions="all") for n in (100, 101))
    assert len(at.solutions) == len(over.solutions) == ALL_SOLUTIONS == 10_000
    assert (at.solutions_complete, over.solutions_complete) == (True, False)
    assert "the cap of 10,000" in over.reason
    assert len(dcte.solve(free_digits([100, 101]), solutions=20_000).solutions) == 10_100


@pytest.mark.parametrize("tree", [None, "minfill"])
def test_under_dcte_marginals_take_no_message(tree):
    plain, priced = (
        dcte.solve("timetable", algorithm="dcte", tree=tree, marginals=wanted)
        for wanted in (False, True)
    )
    assert priced.edges == plain.edges and priced.reason is None
    assert priced.marginals == dcte.solve("timetable", marginals=True).marginals


def test_where_the_tables_do_not_fit_the_bounds_hold_what_fixing_gives():
    problem = generate("random", variables=18, density=0.4)
    exact = dcte.solve(problem, marginals=True).marginals
    result = solve_tuned(
        problem, replace(RELEASED, marginal_work=0), marginals=True, max_tuples=200
    )
    assert result.reason.lower().endswith("some marginals are only bounds")
    for bounded, true in zip(result.marginals, exact, strict=True):
        assert result.lower_bound <= bounded.lower_bound <= true.lower_bound <= bounded.upper_bound
    for marginal in exact[:6]:
        assert (
            dcte.solve(problem, fix={marginal.variable: marginal.value}).cost
            == marginal.upper_bound
        )


def test_with_no_proof_there_are_still_alternatives():
    problem = generate("random", variables=40, density=0.4, domain=4)
    result = dcte.solve(problem, solutions=5, max_bytes=150_000)
    assert len(result.solutions) == 5 and not result.solutions_complete
    assert (result.stopped_by, result.solutions[0].cost) == ("bytes", result.cost)
    assert result.solutions[-1].cost < 1.02 * result.cost


def test_the_result_is_stored_whole_and_has_no_key_that_was_not_asked_for():
    result = dcte.solve("meetings", marginals=True, solutions=3)
    assert Result.model_validate_json(result.to_json()).model_dump() == result.model_dump()
    assert {"marginals", "solutions", "moved", "changes"}.isdisjoint(
        dcte.solve("meetings").model_dump()
    )


def test_the_csv_file_has_every_solution(tmp_path):
    result = dcte.solve("meetings", solutions=3, csv=tmp_path / "plans.csv")
    rows = list(csv.DictReader((tmp_path / "plans.csv").read_text().splitlines()))
    assert [(row["solution"], row["cost"], row["variable"], row["value"]) for row in rows] == [
        (str(rank), str(each.cost), name, str(value))
        for rank, each in enumerate(result.solutions, 1)
        for name, value in each.assignment.items()
    ]


def test_frames_and_a_notebooks_cell_show_the_answers():
    pytest.importorskip("pandas")
    problem = Problem(objective="max")
    problem.add_variable("cost", ["<b>", "cheap", "never"])
    problem.add_constraint("worth", ["cost"], [5, 3, float("-inf")])
    result = dcte.solve(problem, marginals=True, solutions="all")
    assert result.frame("solutions").to_dict("list") == {"cost_": [5, 3], "cost": ["<b>", "cheap"]}
    assert result.frame("marginals")["possible"].tolist() == [True, True, False]
    assert "&lt;b&gt;: 5, cheap: 3, never: impossible" in result._repr_html_()
    with pytest.raises(InputError, match="solve the problem with marginals=True"):
        dcte.solve(problem).frame("marginals")
