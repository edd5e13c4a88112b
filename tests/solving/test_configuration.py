"""An algorithm's parameters, from Python, the command line and a scenario."""

import json

import pytest
from pydantic import Field

import dcte
from dcte.plugin import Chosen, Params, register
from tests.support import PAPER_EXAMPLE


class Settings(Params):
    pick: int = Field(0, alias="lambda", ge=0, le=1)
    note: str = "plain"


@register("test-picks", tree=None, params=Settings)
def picks(agent):
    yield Chosen(dict.fromkeys(agent.variables, agent.params.pick))


def scenario(run):
    problem = dcte.load(PAPER_EXAMPLE)
    problem.run = run
    return problem


def test_a_parameter_is_typed_and_the_log_has_those_in_force(cli, tmp_path):
    assert dcte.solve(PAPER_EXAMPLE, algorithm="test-picks").cost == 40
    options = "-a", "test-picks", "--param", "lambda=1", "--json", "--log", tmp_path / "run.jsonl"
    assert json.loads(cli("solve", PAPER_EXAMPLE, *options).out)["cost"] == 22
    start = json.loads((tmp_path / "run.jsonl").read_text().splitlines()[0])
    assert start["settings"]["params"] == {"lambda": 1, "note": "plain"}


def test_a_scenario_fills_in_parameters_for_its_own_algorithm_only():
    problem = scenario({"algorithm": "test-picks", "params": {"lambda": 1}})
    assert dcte.solve(problem, params={"note": "more"}).cost == 22
    assert dcte.solve(problem, algorithm="dcte").cost == 20


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"algorithm": "dsa", "params": {"p": 7}}, "dsa parameter 'p'.*less than or equal to 1"),
        ({"algorithm": "dsa", "params": {"zzz": 1}}, "it takes variant, p"),
        ({"algorithm": "dcte", "params": {"p": 1}}, "dcte has no parameters"),
        ({"algorithm": "dsa", "params": "p"}, "NAME=VALUE"),
    ],
)
def test_a_mistaken_parameter_is_refused(options, cause):
    with pytest.raises(dcte.InputError, match=cause):
        dcte.solve(PAPER_EXAMPLE, **options)


def test_a_mistaken_parameter_in_a_scenario_names_the_file():
    with pytest.raises(dcte.InputError, match=r"paper-example\.yaml: run: dsa parameter 'p'"):
        dcte.solve(scenario({"algorithm": "dsa", "params": {"p": 7}}))


def test_with_no_solution_an_old_csv_is_not_left_standing(cli, tmp_path):
    (tmp_path / "old.csv").write_text("stale")
    ran = cli("solve", PAPER_EXAMPLE, "--ub", "0", "--csv", tmp_path / "old.csv")
    assert (ran.status, "dcte explain" in ran.out) == (0, True)
    assert "stale" not in (tmp_path / "old.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("body", "arguments", "said"),
    [
        ("yield 1 / 0", ["-a", "mine"], "ZeroDivisionError: division by zero (at mine.py:4)"),
        ("tell([], None)", ["-a", "mine"], "is a `yield from` missing?"),
        ("yield", [], "the plug-in was loaded, but auto ran"),
        ("yield", ["-a", "dcte", "--crash", "a1@5+5"], "crash of a1 was due at 5 s, after the"),
    ],
)
def test_a_newcomers_slip_is_pointed_out(body, arguments, said, cli, tmp_path, monkeypatch):
    monkeypatch.delenv("DCTE_DEBUG", raising=False)
    head = "from dcte.plugin import register, tell\n@register('mine')\ndef mine(agent):\n"
    (tmp_path / "mine.py").write_text(f"{head}    {body}  # {arguments}\n")
    assert said in cli("solve", PAPER_EXAMPLE, "--plugin", tmp_path / "mine.py", *arguments).err
