import math
from collections import Counter
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import dcte
from dcte import InputError
from dcte.formats.names import WRITABLE
from dcte.formats.saving import save
from dcte.generators import FAMILIES, generate
from dcte.generators.graphs import sample, seeded
from dcte.model.constraint import forbidden_in
from tests.support import brute_force, run_dcte

SMALL = {
    **{name: {"variables": 6} for name in FAMILIES},
    "random": {"variables": 6, "density": 0.5, "tightness": 0.2},
    "meetings": {"people": 3, "meetings": 3, "attendees": 2, "slots": 2},
    "sensors": {"rows": 2, "columns": 3, "targets": 2},
    "ising": {"rows": 2, "columns": 3},
    "maxsat": {"variables": 6, "clauses": 30, "hard_share": 0.1},
    "roster": {"nurses": 2, "days": 2},
    "charging": {"cars": 2, "slots": 3},
    "tasks": {"robots": 2, "jobs": 3},
    "satellites": {"satellites": 2, "requests": 3},
}


def content(problem):
    return [
        (c.scope, c.costs.tolist(), None if c.tuples is None else c.tuples.tolist())
        for c in problem.constraints
    ] + [rule.terms for rule in problem.rules]


def graph_of(problem):
    graph = nx.empty_graph(len(problem.variables))
    graph.add_edges_from(c.scope for c in problem.constraints if len(c.scope) == 2)
    return graph


@pytest.mark.parametrize("family", FAMILIES)
def test_the_seed_decides_the_problem(family):
    first = content(generate(family, seed=1))
    assert content(generate(family, seed=1)) == first
    assert content(generate(family, seed=2)) != first


def test_a_published_seed_keeps_its_problem():
    problem = generate("random", seed=7, variables=4, density=0.3, domain=2)
    assert content(problem) == [
        ((0, 2), [[22, 61], [99, 96]], None),
        ((0, 3), [[67, 44], [70, 26]], None),
    ]


@pytest.mark.parametrize("family", FAMILIES)
def test_every_format_and_the_solver_keep_the_optimum(family, tmp_path):
    problem = generate(family, seed=3, **SMALL[family])
    optimum = brute_force(problem)
    assert optimum is not None
    assert dcte.solve(problem).cost == pytest.approx(optimum)
    for kind in WRITABLE:
        save(problem, tmp_path / kind, kind)
        assert brute_force(dcte.load(tmp_path / kind)) == pytest.approx(optimum)


@pytest.mark.parametrize("family", FAMILIES)
def test_owners(family):
    usual, full, bare = (generate(family, owners=owners) for owners in ("variables", "all", "none"))
    assert {v.owner for v in usual.variables} == set(usual.agents)
    assert {c.owner for c in usual.all_constraints} == {None}
    assert all(c.owner in {full.variables[v].owner for v in c.scope} for c in full.all_constraints)
    assert bare.agents == []
    assert content(usual) == content(full) == content(bare)


def test_agents_share_the_variables_evenly():
    owners = Counter(v.owner for v in generate("chain", variables=10, agents=3).variables)
    assert owners == {"a1": 4, "a2": 3, "a3": 3}


@pytest.mark.parametrize(("density", "edges"), [(0, 0), (0.1, 19), (0.35, 67), (1, 190)])
def test_density_and_tightness_are_exact(density, edges):
    problem = generate("random", variables=20, density=density, domain=4, tightness=0.25)
    assert len(problem.constraints) == graph_of(problem).number_of_edges() == edges
    for constraint in problem.constraints:
        allowed = constraint.costs[~forbidden_in(constraint.costs)]
        assert len(allowed) == 12
        assert 1 <= allowed.min() <= allowed.max() <= 100


def test_soft_tightness_is_max_csp():
    problem = generate("random", domain=4, tightness=0.25, soft=True, max_cost=1)
    assert {tuple(sorted(c.costs.flat)) for c in problem.constraints} == {(0,) * 12 + (1,) * 4}


@pytest.mark.parametrize(("density", "edges"), [(0.1, 19), (0.5, 95), (1, 190)])
def test_connected_keeps_the_density(density, edges):
    for seed in range(5):
        graph = graph_of(generate("random", seed=seed, density=density, connected=True))
        assert nx.is_connected(graph)
        assert graph.number_of_edges() == edges


def test_samples_are_uniform():
    random = seeded(0)
    counts = Counter(tuple(sample(random, 5, 2)) for _ in range(3000))
    assert set(counts) == set(combinations(range(5), 2))
    assert all(240 < count < 360 for count in counts.values())


def test_the_graphs_have_their_shapes():
    assert nx.is_tree(graph_of(generate("tree", variables=200)))
    assert nx.is_isomorphic(graph_of(generate("star", variables=9)), nx.star_graph(8))
    assert nx.is_isomorphic(graph_of(generate("chain", variables=9)), nx.path_graph(9))
    grid = generate("colouring", graph="grid", variables=12)
    assert nx.is_isomorphic(graph_of(grid), nx.grid_2d_graph(3, 4))
    torus = generate("ising", rows=3, columns=4, torus=True)
    assert nx.is_isomorphic(graph_of(torus), nx.grid_2d_graph(3, 4, periodic=True))
    hubs = graph_of(generate("colouring", graph="scale-free", variables=2000))
    assert hubs.number_of_edges() == 3 + 2 * 1997
    assert max(degree for _, degree in hubs.degree) > 50  # uniform attachment gives about 20


@pytest.mark.parametrize("family", ["random", "scale-free", "grid", "tree", "star", "chain"])
def test_one_variable(family):
    problem = generate(family, variables=1)
    assert (len(problem.variables), problem.constraints) == (1, [])


def test_colouring_a_clique():
    assert brute_force(generate("coloring", variables=4, density=1, colors=3)) == 1
    assert brute_force(generate("colouring", variables=4, density=1, hard=True)) is None


def test_meetings_agree_and_do_not_clash():
    problem = generate("meetings", people=2, meetings=2, attendees=2, slots=2, max_utility=1)
    names = ("m1_p1", "m1_p2", "m2_p1", "m2_p2")
    assert [v.owner for v in problem.variables] == ["p1", "p2", "p1", "p2"]
    worth = {(1, 1, 2, 2): 4, (0, 0, 2, 2): 2, (0, 0, 0, 0): 0, (1, 2, 0, 0): None, (1,) * 4: None}
    assert {s: problem.cost(dict(zip(names, s, strict=True))) for s in worth} == worth


@pytest.mark.parametrize(("needed", "tracked"), [(3, 2), (4, 1)])
def test_neighbouring_targets_compete_for_sensors(needed, tracked):
    settings = {"rows": 2, "columns": 3, "targets": 2, "max_reward": 1, "energy": 0}
    assert brute_force(generate("sensors", needed=needed, **settings)) == tracked


def test_an_ising_chain_with_no_field_satisfies_every_coupling():
    problem = generate("ising", rows=1, columns=6, field=0, torus=False)
    couplings = [np.abs(c.costs).max() for c in problem.constraints]
    assert len(couplings) == 5
    assert brute_force(problem) == pytest.approx(-sum(couplings))


def test_a_clause_has_one_falsifying_tuple():
    problem = generate("maxsat", clauses=40, clause_size=3, hard_share=0.25)
    assert {(c.tuples.shape, c.default) for c in problem.constraints} == {((1, 3), 0)}
    weights = [c.cost_at(c.tuples[0]) for c in problem.constraints]
    assert weights.count(math.inf) == 10
    assert set(weights) <= {math.inf, *range(1, 11)}


@pytest.mark.parametrize(
    ("family", "parameters", "cause"),
    [
        ("randm", {}, "did you mean 'random'"),
        ("random", {"densty": 0.1}, "did you mean 'density'"),
        ("random", {"density": 30}, "'density' must be a number from 0 to 1, not 30"),
        ("random", {"density": math.nan}, "'density' must be"),
        ("random", {"variables": 2.5}, "a whole number"),
        ("random", {"variables": True}, "a whole number"),
        ("random", {"seed": -1}, "'seed' must be"),
        ("random", {"variables": 10**6}, "constraints: the limit"),
        ("chain", {"domain": 10**4}, "table entries: the limit"),
        ("random", {"density": 0.05, "connected": True}, "need 19"),
        ("random", {"min_cost": 200}, "above 'max_cost'"),
        ("random", {"agents": 21}, "cannot share 20"),
        ("colouring", {"graph": "grid", "density": 0.5}, "is for the graph 'random'"),
        ("meetings", {"people": 2}, "3 attendees among 2"),
        ("sensors", {"targets": 10}, "room for 9"),
        ("maxsat", {"variables": 1}, "2 different variables"),
        ("roster", {"nurses": 10**6}, "constraints: the limit"),
        ("roster", {"load": 1.1}, "'load' must be"),
        ("charging", {"cars": 10**6}, "constraints: the limit"),
        ("charging", {"load": 0}, "'load' must be"),
        ("tasks", {"jobs": 10**6}, "constraints: the limit"),
        ("satellites", {"requests": 10**5, "clashes": 1000}, "constraints: the limit"),
    ],
)
def test_bad_parameters(family, parameters, cause):
    with pytest.raises(InputError, match=cause):
        generate(family, **parameters)


def test_the_description_is_the_command_that_makes_the_file(tmp_path):
    path = tmp_path / "g.yaml"
    flags = ("--graph", "grid", "--colors", 4, "--hard", "--seed", 5)
    assert run_dcte("generate", "coloring", *flags, "-o", path).returncode == 0
    problem = dcte.load(path)
    assert content(problem) == content(generate("colouring", graph="grid", colours=4, hard=True))
    assert run_dcte(*problem.description.split()[1:]).stdout == path.read_text()


def test_the_command_refuses_a_bad_value_and_writes_nothing(tmp_path):
    done = run_dcte("generate", "random", "--density", 2, "-o", tmp_path / "p.yaml")
    assert done.returncode == 2
    assert done.stderr == "error: 'density' must be a number from 0 to 1, not 2.0\n"
    assert list(tmp_path.iterdir()) == []
