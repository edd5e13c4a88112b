"""Sweeps that fix values, list solutions, or go through a problem's changes."""

import json

import pytest

from dcte import InputError
from dcte.sweeps.reader import read_experiment
from dcte.sweeps.sweep import run_sweep
from tests.logs.changing import write_scenario
from tests.sweeps.support import read_csv, write_experiment


def sweep(folder, **sections):
    return run_sweep(read_experiment(write_experiment(folder, **sections)), folder / "out", jobs=1)


def test_each_step_has_a_row_and_resuming_keeps_them(tmp_path):
    (start := tmp_path / "start.json").write_text(json.dumps({"a": 0, "b": 1, "c": 0}))
    write_scenario(tmp_path, run={"start": "start.json"})
    problems = [{"generate": "chain", "variables": 3}, "changing.yaml"]
    sections = {"problems": problems, "options": {"change_cost": 1}}
    plain, changing = sweep(tmp_path, **sections).rows
    steps = read_csv(tmp_path / "out" / "steps.csv")
    assert {step["run"] for step in steps} == {changing["run"]}
    assert [step["step"] for step in steps] == list("01234")
    assert sum(int(step["bytes"]) for step in steps) == changing["bytes"]
    assert changing["step_bytes"] == sum(int(step["bytes"]) for step in steps[1:]) / 4
    assert plain["step_bytes"] is None
    assert "solutions_listed" not in plain
    assert {point["step"] for point in read_csv(tmp_path / "out" / "traces.csv")} == set("01234")

    (tmp_path / "out" / "steps.csv").unlink()
    sweep(tmp_path, **sections)
    assert read_csv(tmp_path / "out" / "steps.csv") == steps
    start.write_text(json.dumps({"a": 1}))
    with pytest.raises(InputError, match=r"the content of start\.json differs"):
        sweep(tmp_path, **sections)


def test_questions_are_options_and_a_fixed_value_makes_another_problem(tmp_path):
    write_scenario(tmp_path, changes=[])
    options = {"fix": [None, "a=1", {"a": 2, "b": 0}], "solutions": "all", "within": 0}
    swept = sweep(tmp_path, problems=["changing.yaml"], options={**options, "marginals": True})
    rows = read_csv(tmp_path / "out" / "results.csv")
    found = [(row["fix"], row["cost"], row["solutions_listed"]) for row in rows]
    assert found == [("", "1", "4"), ("a=1", "2", "4"), ("a=2 b=0", "4", "2")]
    assert not swept.disagreements
    assert "step_bytes" not in rows[0]
    assert "step" not in read_csv(tmp_path / "out" / "traces.csv")[0]
    assert not (tmp_path / "out" / "steps.csv").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"marginals": True}, "dsa cannot give --marginals"),
        ({"solutions": 2}, "dsa cannot list solutions"),
        ({"fix": "a"}, "expected VARIABLE=VALUE"),
        ({"fix": {"a": [1, 2]}}, "a fixed value"),
        ({"start": "start.json"}, "the scenario's own 'run'"),
    ],
)
def test_a_question_that_cannot_be_asked_is_refused_with_its_line(tmp_path, options, cause):
    with pytest.raises(InputError, match=rf"experiment\.yaml:\d+: .*{cause}"):
        read_experiment(write_experiment(tmp_path, algorithms=["dsa"], options=options))
