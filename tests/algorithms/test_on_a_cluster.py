"""Every algorithm's messages survive the wire, and give the same answer on Dask."""

import pytest

from tests.algorithms.problems import COMPLETE, LOCAL, graph_problem, solve

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def scheduler():
    settings = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **settings) as cluster:
        yield cluster.scheduler_address


@pytest.mark.parametrize("algorithm", LOCAL + COMPLETE)
def test_the_answer_is_the_same(algorithm, scheduler):
    problem = graph_problem(4, 7, 9, agents=5, arity=3, hardness=0.15)
    here = solve(problem, algorithm, rounds=6)
    there = solve(problem, algorithm, rounds=6, engine="dask", scheduler=scheduler)
    assert (there.stopped_by, there.status, there.cost) == (None, here.status, here.cost)
    if "adopt" not in algorithm:  # its traffic depends on the order of arrival
        assert (there.assignment, there.edges) == (here.assignment, here.edges)
