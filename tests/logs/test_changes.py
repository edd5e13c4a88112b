import csv
import io
import json

import pytest

import dcte
from dcte.figures import trace_figure
from dcte.logs import read_edges, read_messages, read_tree
from tests.logs.changing import NAME, write_scenario


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("changes")
    return folder / "run.jsonl", dcte.solve(write_scenario(folder), log=folder / "run.jsonl")


def test_each_change_is_told_in_its_place(cli, run):
    told = [
        f"Step 1 ({NAME}) changes the constraint likes.",
        "Step 2 adds the agent N, the variable n, and the constraint an.",
        "Step 3 removes the agent C, the variable c, and the constraint bc.",
        "Step 4 leaves the problem as it was.",
    ]
    lines = cli("log", run[0]).out.splitlines()
    assert [line.split("CHANGE: ")[1] for line in lines if "CHANGE" in line] == told
    in_full = cli("log", run[0], "--step", 2, "--full").out
    assert in_full.splitlines()[0].endswith(told[1])
    assert "a message of type" not in in_full


def test_json_gives_the_logs_own_lines_and_csv_their_steps(cli, run):
    logged = map(json.loads, run[0].read_text().splitlines())
    shown = [*map(json.loads, cli("log", run[0], "--json").out.splitlines())]
    assert shown == [line for line in logged if line["event"] in ("message", "change")]
    rows = csv.DictReader(io.StringIO(cli("log", run[0], "--csv").out))
    assert [int(row["step"]) for row in rows] == [line.get("step", 0) for line in shown]


def test_sums_equal_the_results_as_a_whole_and_by_step(cli, run):
    log, result = run
    sums = {(row["from"], row["to"], row["type"]): row["bytes"] for row in read_edges(log)}
    assert sums == {(edge.sender, edge.receiver, edge.type): edge.bytes for edge in result.edges}
    for step in (result.before_changes, *result.changes):
        rows = json.loads(cli("edges", log, "--step", step.step, "--json").out)
        assert sum(row["bytes"] for row in rows) == step.bytes
        assert len([*read_messages(log, step=step.step)]) == step.messages
    assert "no step 9: its last is 4" in cli("edges", log, "--step", 9).err


@pytest.mark.parametrize("command", ["log", "edges"])
def test_a_newcomer_is_known_and_a_stranger_is_not(cli, run, command):
    assert "TOUCHED" in cli(command, run[0], "--agent", "N").out
    refused = cli(command, run[0], "--agent", "Z", "--csv")
    assert (refused.status, refused.out) == (2, "")
    assert "unknown agent 'Z'" in refused.err


def test_the_tree_is_the_first_unless_a_step_is_named(cli, run, tmp_path):
    log, result = run
    assert {cluster.agent for cluster in read_tree(log).clusters} == {"A", "B", "C"}
    assert cli("tree", log, "--step", 4, "-o", tmp_path / "tree.json").status == 0
    assert read_tree(tmp_path / "tree.json") == result.tree
    assert "no step 5" in cli("tree", log, "--step", 5).err
    assert "only a log" in cli("tree", tmp_path / "tree.json", "--step", 1).err
    assert next(row["separator"] for row in read_edges(log) if row["from"] == "N") == ["a"]


def test_a_step_out_of_order_is_refused_with_its_line(cli, run, tmp_path):
    lines = run[0].read_text().splitlines(keepends=True)
    place = next(n for n, line in enumerate(lines) if line.startswith('{"event": "change"'))
    (damaged := tmp_path / "run.jsonl").write_text("".join([*lines[: place + 1], *lines[place:]]))
    assert f"run.jsonl:{place + 2}: step 1 begins here" in cli("edges", damaged).err


def test_no_curve_joins_two_steps(run):
    lines = trace_figure(run[0]).axes[0].lines
    best = [set(line.get_ydata()) for line in lines if line.get_linewidth() > 1]
    assert best == [{1}, {5}, {5}, {5}, {5}]
