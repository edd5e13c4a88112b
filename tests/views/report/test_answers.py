"""Marginals, listed solutions, and the steps of a problem that changes."""

import pytest
from playwright.sync_api import expect

from dcte.views.report import answers, shapes
from tests.logs.changing import NAME, write_scenario
from tests.support import SCENARIOS
from tests.views.report.reading import column, fact, press

pytestmark = pytest.mark.slow


def drawn(page, agents):
    expect(page.locator("[data-agent]")).to_have_count(len(agents))
    for agent in agents:
        expect(page.locator(f"[data-agent={agent}]")).to_be_visible()


def test_choices_and_solutions_say_what_is_left_out(report, logged, monkeypatch):
    monkeypatch.setattr(answers, "MAX_CHOICES", 22)
    monkeypatch.setattr(answers, "MAX_SOLUTIONS", 4)
    page = report(logged("asked", SCENARIOS / "meetings.yaml", marginals=True, solutions=5))
    assert column(page, "solutions", "Cost") == ["1", "1", "1", "2"]
    expect(page.locator("#solutions")).to_contain_text("none was missed")
    expect(page.locator("#solutions")).to_contain_text("the first 4 of the 5 solutions")
    page.locator("#choices input").fill("design")
    assert column(page, "choices", "Best total") == ["1", "1", "4", "6", "impossible"]
    assert column(page, "choices", "Worse by") == ["0", "0", "3", "5", "–"]
    expect(page.locator("#choices")).to_contain_text("the first 22 of the 30 choices")


def test_a_lower_utility_is_worse_and_large_ones_keep_their_digits(report, logged, tmp_path):
    (scenario := tmp_path / "large.yaml").write_text(
        "objective: max\nvariables: {x: {domain: [low, high]}}\n"
        f"constraints: {{f: {{variables: [x], costs: [{2**53 + 1}, {2**53 + 3}]}}}}"
    )
    page = report(logged("large", scenario, marginals=True, start={"x": "low"}))
    assert column(page, "choices", "Best total") == [f"{2**53 + 3:,}", f"{2**53 + 1:,}"]
    assert column(page, "choices", "Worse by") == ["0", "2"]
    assert fact(page, "Moved").text_content() == "1 of 1"


@pytest.mark.parametrize("options", [{}, {"algorithm": "mgm", "rounds": 3}], ids=str)
def test_the_replay_draws_the_agents_of_each_step(report, logged, tmp_path, options):
    page = report(logged("changing", write_scenario(tmp_path), **options))
    assert column(page, "steps", "Step")[:2] == ["At first", f"Step 1: {NAME}"]
    drawn(page, "ABN")
    page.locator("#steps .link").nth(2).click()
    expect(page.locator(".sentence")).to_contain_text("Step 2 adds the agent N")
    drawn(page, "ABCN")
    page.locator(".changes button").first.click()
    drawn(page, "ABC")
    page.locator("#agents").get_by_role("button", name="N", exact=True).click()
    drawn(page, "ABN")
    press(page, "C")
    drawn(page, "ABCN")
    expect(page.locator("#bounds .chart .change")).to_have_count(4 + 1)  # and the key


def test_a_tree_that_has_no_room_gives_way_to_the_graph(report, logged, tmp_path, monkeypatch):
    monkeypatch.setattr(shapes, "MAX_TREE_ROWS", 1)
    page = report(logged("changing", write_scenario(tmp_path)))
    expect(page.locator(".toolbar h2")).to_contain_text("the page does not hold")
    drawn(page, "ABN")
    press(page, "At first")
    expect(page.locator(".toolbar h2")).to_contain_text("Cluster tree")
    drawn(page, "ABC")
