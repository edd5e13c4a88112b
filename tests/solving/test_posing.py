"""`--fix`, `--start` and `--change-cost`."""

import json
import random

import pytest

import dcte
from dcte import InputError, Problem
from dcte.generators import generate
from tests.protocols.questions.oracle import every_solution, small_problem
from tests.support import PAPER_EXAMPLE

ODD = {"=sum": ["=1+1", "a,b", "x=y"], "café": [0.5, 1.5], "on": [False, True], "n": range(-2, 3)}


def odd_problem():
    problem = Problem()
    for name, values in ODD.items():
        problem.add_variable(name, values)
        problem.add_constraint(f"wish {name}", [name], list(range(len(values))))
    return problem


@pytest.mark.parametrize("seed", range(30))
def test_fixed_values_and_a_price_on_moving_give_the_optimum_of_brute_force(seed):
    problem, chance = small_problem(seed), random.Random(seed)
    problem.ub = None
    drawn = [{v.name: chance.choice(v.values) for v in problem.variables} for _ in range(2)]
    fix = {x: value for x, value in drawn[0].items() if chance.random() < 0.3}
    price, sign = chance.choice([0, 1, 2.5]), 1 if problem.objective == "min" else -1
    totals = []
    for row, cost in every_solution(problem).items():
        values = dict(zip(drawn[1], row, strict=True))
        if fix.items() <= values.items():
            totals.append(sign * cost + price * len(values.items() - drawn[1].items()))
    algorithm = chance.choice(["auto", "auto", "dcte", "dpop", "dimctef", "syncbb"])
    result = dcte.solve(problem, algorithm=algorithm, fix=fix, start=drawn[1], change_cost=price)
    assert result.status == ("optimal" if totals else "infeasible")
    if totals:
        assert sign * result.cost == pytest.approx(min(totals))
        assert fix.items() <= result.assignment.items()
        assert result.moved == [x for x, a in result.assignment.items() if a != drawn[1][x]]


def test_fixing_variables_narrows_the_tree():
    problem = generate("random", variables=24, density=0.5)
    fix = {v.name: 1 for v in problem.variables[:16]}
    result = dcte.solve(problem, algorithm="dpop", fix=fix, max_tuples=3**8)
    assert result.status == "optimal" and problem.cost(result.assignment) == result.cost


def test_fixing_keeps_the_agents_the_formation_and_a_saved_tree(tmp_path):
    saved = tmp_path / "tree.json"
    free = dcte.solve(PAPER_EXAMPLE, algorithm="dcte", save_tree=saved)
    name, value = next(iter(free.assignment.items()))
    fixed = dcte.solve(PAPER_EXAMPLE, algorithm="dcte", fix={name: value})
    assert (fixed.tree.formation, fixed.tree.central) == (free.tree.formation, free.tree.central)
    again = dcte.solve(
        PAPER_EXAMPLE, fix={name: value}, tree_file=saved, save_tree=tmp_path / "2.json"
    )
    assert again.cost == dcte.solve(PAPER_EXAMPLE, tree_file=tmp_path / "2.json").cost == free.cost


def test_a_fixed_value_is_read_as_its_domain_has_it():
    result = dcte.solve(odd_problem(), fix=["=sum=x=y", "café = 1.5", "on=true", "n=-1"])
    assert result.assignment == {"=sum": "x=y", "café": 1.5, "on": True, "n": -1}


def test_a_scenario_can_fix_values_and_name_its_start(tmp_path):
    (tmp_path / "old.yaml").write_text("y: 2\nx: 0\n")
    (tmp_path / "s.yaml").write_text(
        "variables: {x: {domain: [0, 1]}, y: {domain: [1, 2], cost_function: y}}\n"
        "run: {fix: {x: 1}, start: old.yaml, change_cost: 5}\n"
    )
    result = dcte.solve(tmp_path / "s.yaml")
    assert (result.assignment, result.moved, result.cost) == ({"x": 1, "y": 2}, ["x"], 7)


def test_explain_names_a_fixed_value_in_a_conflict():
    found = dcte.explain("meetings", fix={"design": 15})
    assert set(found.conflict) == {"fix[design]", "design_before_review"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--fix", "budgte=9"], "unknown variable 'budgte' (did you mean 'budget'?)"),
        (["--fix", "budget=12"], "'12' is not a value of 'budget'"),
        (["--fix", "budget"], "expected VARIABLE=VALUE"),
        (["--fix", "budget=9", "--fix", "budget=10"], "gives 'budget' two values"),
        (["--solutions", "0"], "expected all, or a number from 1"),
        (["--within", "-1"], "a finite number from 0"),
        (["--change-cost", "2"], "--change-cost needs --start"),
        (["--start", "absent.json"], "absent.json: no such file"),
        (["--marginals", "-a", "dpop"], "dpop cannot give --marginals: use auto or dcte"),
        (["--solutions", "2", "-a", "dsa"], "dsa cannot list solutions (--solutions): use auto"),
    ],
)
def test_a_bad_option_is_named(cli, arguments, cause):
    ran = cli("solve", "meetings", *arguments)
    assert ran.status == 2 and cause in " ".join(ran.err.split())


def test_every_file_that_a_run_writes_can_be_started_from(tmp_path):
    problem, wanted = odd_problem(), {"=sum": "=1+1", "café": 1.5, "on": True, "n": -1}
    files = {"csv": tmp_path / "a.csv", "log": tmp_path / "a.jsonl.gz"}
    result = dcte.solve(problem, fix=wanted, **files)
    dcte.solve(problem, fix={"café": 1.5, "on": True, "n": -1}, solutions=3, csv=tmp_path / "b.csv")
    texts = {
        "result.json": result.to_json(),
        "plain.json": json.dumps(wanted, indent=1),
        "plain.yaml": "=sum: =1+1\ncafé: 1.5\non: true\nn: -1\n",
        "excel.csv": "My plan;\nVariable;Value\n'=sum;'=1+1\ncafé;1,5\non;TRUE\nn;-1\n",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text, encoding="cp1252" if name == "excel.csv" else "utf-8")
    for start in [*tmp_path.iterdir(), result, wanted]:
        again = dcte.solve(problem, start=start, change_cost=100)
        assert (again.assignment, again.moved) == (wanted, []), start


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.json", '{"status": "infeasible", "assignment": null}', "holds no solution"),
        ("a.csv", "variable,value,owner\n", "holds no solution"),
        ("a.csv", "x,y\n1,2\n", "needs a header with the columns 'variable' and 'value'"),
        ("a.csv", "variable,value\nn,1\nn,2\n", "a.csv:3: 'n' is given twice, first at line 2"),
        (
            "a.yaml",
            "n: 1\nvariables: {x: {domain: [1]}}",
            "a.yaml:2: 'variables' has no single value",
        ),
        ("a.yaml", "other: 1", "names none of the variables: 'other'"),
        ("a.txt", "just words", "this is no solution"),
    ],
)
def test_a_file_that_is_no_start_is_refused(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        dcte.solve(odd_problem(), start=tmp_path / name)


def test_names_and_values_that_have_gone_or_are_new_get_a_warning():
    with pytest.warns(UserWarning) as caught:
        result = dcte.solve(odd_problem(), start={"old": 1, "n": 7, "on": True}, change_cost=10)
    gone, new, invalid = (str(warning.message) for warning in caught)
    assert gone.endswith("'old'") and new.endswith("'=sum', 'café'") and invalid.endswith("'n=7'")
    assert (result.moved, result.cost) == (["n"], 11)


@pytest.mark.parametrize(
    "limit", [{"time_limit": 1e-9}, {"max_bytes": 1}, {"max_bytes": 9000}, {"max_tuples": 3}]
)
def test_auto_never_returns_worse_than_its_start(limit):
    problem = generate("random", variables=16, density=0.4, tightness=0.1)
    best = dcte.solve(problem)
    result = dcte.solve(problem, start=best, **limit, local_search="max_tuples" not in limit)
    assert (result.cost, result.moved) == (best.cost, [])


def test_auto_keeps_a_start_that_is_as_good_as_any():
    for each in dcte.solve("meetings", within=0).solutions:
        assert dcte.solve("meetings", start=each).moved == []


@pytest.mark.parametrize("algorithm", ["dsa", "mgm", "mgm2", "gdba", "dgls", "maxsum"])
def test_a_local_algorithm_begins_at_its_start(algorithm):
    problem = generate("random", variables=10)
    best = dcte.solve(problem)
    assert dcte.solve(problem, algorithm=algorithm, start=best, rounds=2).trace[0].cost == best.cost


def test_an_algorithm_that_cannot_start_from_values_says_so(cli, tmp_path):
    cli("solve", "meetings", "--fix", "budget=10", "--csv", tmp_path / "plan.csv")
    ran = cli("solve", "meetings", "-a", "dpop", "--start", tmp_path / "plan.csv")
    assert "dpop cannot start from values" in ran.err and "auto" in ran.err
    assert ran.status == 0 and "of 6: budget" in ran.out


def test_a_value_is_never_taken_for_one_that_only_looks_like_it(tmp_path):
    problem = Problem()
    problem.add_variable("code", [7, "007"])
    problem.add_variable("many", range(5000))
    dcte.solve(problem, fix=["code=007"], csv=tmp_path / "plan.csv")
    assert dcte.solve(problem, start=tmp_path / "plan.csv").assignment["code"] == "007"
    with pytest.raises(InputError, match="'1,000' is not a value of 'many'"):
        dcte.solve(problem, fix=["many=1,000"])
