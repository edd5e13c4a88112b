"""Agents take turns."""

import pytest

import dcte
from tests.random_problems import shaped_problem


@pytest.mark.parametrize("faults", [{}, {"loss": 0.1, "crashes": "first@3ms+2ms"}])
def test_an_agent_with_no_neighbour_does_not_run_ahead_of_the_others(faults):
    problem = dcte.Problem()
    problem.add_variable("alone", range(2), "first")
    for name in "xy":
        problem.add_variable(name, range(2), name)
    problem.add_constraint("c", ["x", "y"], [3, 1, 2, 5])
    problem.add_constraint("d", ["x", "y"], [0, 9, 9, 0])
    result = dcte.solve(problem, algorithm="dsa", rounds=10**9, max_bytes=2000, **faults)
    assert (result.stopped_by, result.cost is None) == ("bytes", False)
    assert result.trace[-1].round < 200


def test_agents_that_are_all_alone_play_every_round():
    result = dcte.solve(shaped_problem("chain", 1), algorithm="mgm", rounds=30)
    assert [point.round for point in result.trace] == list(range(1, 31))
