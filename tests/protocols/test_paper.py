"""Brito and Meseguer (2008), section 8, statement by statement, less its misprints."""

import json

import pytest

import dcte
from dcte.common.limits import Budget
from dcte.tables.calculator import Calculator
from dcte.tables.table import Table
from tests.support import PAPER_EXAMPLE

ALL_B = dict.fromkeys("XYZTUV", "b")


@pytest.fixture
def run(tmp_path):
    def solve(**options):
        log = tmp_path / "run.jsonl"
        result = dcte.solve(PAPER_EXAMPLE, log=log, log_tables=True, **options)
        lines = map(json.loads, log.read_text(encoding="utf-8").splitlines())
        return result, [line for line in lines if line["event"] == "message"]

    return solve


def functions(messages, sender, iteration=1):
    """`{"ZT": {"aa": 18, ...}}` for the one CF that `sender` sent."""
    (message,) = [
        m for m in messages if (m["type"], m["from"], m["iteration"]) == ("CF", sender, iteration)
    ]
    return {
        "".join(f["scope"]): {"".join(row[:-1]): row[-1] for row in f["rows"]}
        for f in message["functions"]
    }


def test_the_separator_between_a1_and_a2_is_z_t(run):
    tree = run(algorithm="dcte")[0].tree
    assert [(edge.agents, edge.separator) for edge in tree.edges] == [(("a2", "a1"), ["Z", "T"])]
    assert {c.agent: "".join(c.chi) for c in tree.clusters} == {"a1": "XYZT", "a2": "ZTUV"}


def test_dcte_a1_sends_f2_the_projection_of_its_sum(run):
    sent = functions(run(algorithm="dcte")[1], "a1")
    assert sent == {"ZT": {"aa": 18, "ab": 22, "ba": 18, "bb": 22}}


def test_dcte_a2_sends_f4_the_projection_of_its_sum(run):
    sent = functions(run(algorithm="dcte")[1], "a2")
    assert sent == {"ZT": {"aa": 4, "ab": 2, "ba": 2, "bb": 0}}


def test_dcte_sends_two_cf_messages_an_edge_and_finds_cost_20_at_t_a(run):
    result, messages = run(algorithm="dcte")
    assert (result.status, result.cost) == ("optimal", 20)
    assert result.assignment == ALL_B | {"T": "a"}
    assert [m["type"] for m in messages if m["iteration"]] == ["CF", "CF", "SS"]
    assert (result.totals.tuples, result.totals.largest_table) == (8, 4)


def test_dmcte_2_a1_sends_g1_and_f_zt_and_the_constant_of_f_xy(run):
    assert functions(run(algorithm="dmcte", r=2)[1], "a1") == {
        "": {"": 0},
        "T": {"a": 0, "b": 4},
        "ZT": {"aa": 14, "ab": 10, "ba": 14, "bb": 10},
    }


def test_dmcte_2_a2_sends_g2_and_g3_and_the_constant_of_f_uv(run):
    sent = functions(run(algorithm="dmcte", r=2)[1], "a2")
    assert sent == {"": {"": 0}, "T": {"a": 2, "b": 0}, "Z": {"a": 2, "b": 0}}


def test_dmcte_2_agrees_on_all_b_with_upper_bound_22_and_lower_bound_20(run):
    result, messages = run(algorithm="dmcte", r=2)
    assert (result.status, result.assignment) == ("feasible", ALL_B)
    assert (result.lower_bound, result.upper_bound) == (20, 22)
    assert [m["body"] for m in messages if m["type"] == "SS"] == [{"values": {"Z": "b", "T": "b"}}]
    assert [m["body"]["cost"] for m in messages if m["type"] == "UB"] == [22, 22]


def test_dimctef_gives_22_at_r_2_and_proves_20_at_r_3_without_r_4(run):
    result, _ = run(algorithm="dimctef")
    steps = [(step.r, step.lower_bound, step.upper_bound) for step in result.iterations]
    assert steps == [(2, 20, 22), (3, 20, 20)]
    assert (result.status, result.assignment) == ("optimal", ALL_B | {"T": "a"})


X, Y, Z, T, U, V = range(6)


def kept(tables, filters):
    calculator = Calculator(Budget(), range(6))
    return calculator.combine(tables, range(6), 22, filters).count


def test_dimctef_3_the_filter_drops_three_tuples_of_f_xy_plus_f_yt():
    summed = [Table.dense((X, Y), [[20, 10], [10, 0]]), Table.dense((Y, T), [[0, 4], [4, 12]])]
    from_a2 = [Table.dense((T,), [2, 0]), Table.dense((Z,), [2, 0])]
    assert 8 - kept(summed, from_a2) == 3


def test_dimctef_3_the_filter_drops_four_tuples_of_f_tu_plus_f_uv():
    summed = [Table.dense((T, U), [[3, 2], [2, 0]]), Table.dense((U, V), [[0, 10], [10, 0]])]
    from_a1 = [Table.dense((T,), [0, 4]), Table.dense((Z, T), [[14, 10], [14, 10]])]
    assert 8 - kept(summed, from_a1) == 4


def test_dimctef_3_g5_of_a_is_4(run):
    sent = functions(run(algorithm="dimctef")[1], "a1", iteration=2)
    assert sent["T"] == {"a": 4, "b": 12}


def test_filtering_at_the_optimum_sends_the_empty_function_and_proves_nothing_is_better(run):
    result, messages = run(algorithm="ctef", ub=20, filter="mcte", filter_r=1)
    assert result.status == "infeasible"
    result, messages = run(algorithm="dcte", ub=18)
    assert functions(messages, "a1") == {"ZT": {}}
    assert result.status == "infeasible"


def test_the_projected_input_functions_filter_ctef(run):
    result, messages = run(algorithm="ctef", ub=21)
    assert functions(messages, "a1") == {"ZT": {"ba": 18}}
    assert (result.cost, {m["type"] for m in messages}) == (20, {"CF"})


def test_dpop_sends_util_up_and_value_down_only(run):
    result, messages = run(algorithm="dpop")
    solving = [(m["type"], m["from"]) for m in messages if m["iteration"]]
    assert (result.cost, solving) == (20, [("CF", "a1"), ("SS", "a2")])


def test_auto_goes_straight_to_the_exact_pass(run):
    result, messages = run()
    assert (result.cost, len(result.iterations)) == (20, 1)
    assert [m["type"] for m in messages if m["iteration"]] == ["SIZE", "EASY", "CF", "SS"]
