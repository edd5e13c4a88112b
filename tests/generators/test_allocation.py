"""The families with rules are feasible and tight at every size."""

import pytest

from dcte.generators import generate
from tests.cp_sat import cp_sat

SIZES = {
    "roster": {"nurses": 12},
    "charging": {"cars": 30},
    "tasks": {"robots": 6, "jobs": 40},
    "satellites": {"satellites": 15, "requests": 100},
}


def scaled(family, times, seed=0):
    return generate(family, seed=seed, **{name: times * n for name, n in SIZES[family].items()})


def rules(problem, prefix):
    return [rule for rule in problem.rules if rule.name.startswith(prefix)]


@pytest.mark.parametrize(
    ("family", "parameters"),
    [
        *(("roster", {"nurses": n, "days": d, "load": 1}) for n, d in [(1, 1), (3, 9), (8, 7)]),
        *(("charging", {"cars": c, "slots": s, "load": 1}) for c, s in [(1, 1), (2, 9), (9, 5)]),
        *(("tasks", {"robots": r, "jobs": j, "capacity": 0}) for r, j in [(1, 1), (9, 2), (3, 9)]),
        *(("satellites", {"satellites": s, "requests": 5, "capacity": 0}) for s in (1, 30)),
    ],
)
def test_the_tightest_settings_have_a_solution(family, parameters):
    for seed in range(4):
        problem = generate(family, seed=seed, **parameters)
        hard = [c for c in problem.all_constraints if len(c.scope) > 1] + [
            rule for rule in problem.rules if len(rule.scope) == 1
        ]
        assert cp_sat(problem.with_constraints(hard), workers=1).status == "optimal"


@pytest.mark.parametrize("times", [1, 10])
@pytest.mark.parametrize(
    ("family", "shared"),
    [("roster", "cover"), ("charging", "fuse"), ("tasks", "battery"), ("satellites", "memory")],
)
def test_choosing_selfishly_breaks_a_shared_limit(family, shared, times):
    """Each variable takes its best value, or each car its cheapest slots and each job its robot."""
    problem = scaled(family, times)
    costs = {c.scope[0]: c.costs for c in problem.constraints if len(c.scope) == 1}
    values = {x: c.argmin() if problem.objective == "min" else c.argmax() for x, c in costs.items()}
    for rule in rules(problem, ("need", "once_j")):
        for x in sorted(rule.scope, key=lambda x: costs[x][1])[: rule.at_least]:
            values[x] = 1
    assert any(rule.cost_at([values[x] for x in rule.scope]) for rule in rules(problem, shared))


@pytest.mark.parametrize("times", [1, 10])
def test_the_limits_grow_with_the_problem(times):
    ward = scaled("roster", times)
    cover = sum(rule.at_least for rule in rules(ward, "cover"))
    assert cover / len(ward.variables) == pytest.approx(0.93 * 5 / 7, rel=0.02)

    park = scaled("charging", times)
    fuses = rules(park, "fuse")
    power = {x: kw for rule in fuses for x, kw in zip(rule.scope, rule.weights, strict=True)}
    energy = sum(rule.at_least * power[rule.scope[0]] for rule in rules(park, "need"))
    assert energy / sum(rule.at_most for rule in fuses) == pytest.approx(0.8, rel=0.02)

    for family, prefix, part in ("tasks", "battery", 0.8 / 6), ("satellites", "memory", 0.7 / 3):
        limits = rules(scaled(family, times), prefix)
        offered = sum(sum(rule.weights) for rule in limits)
        assert sum(rule.at_most for rule in limits) / offered == pytest.approx(part, rel=0.02)


def test_a_nurse_never_starts_earlier_than_the_day_before():
    problem = generate("roster", nurses=1, days=2, load=0, max_cost=0)
    pairs = {"late early": None, "night late": None, "early night": 0, "night free": 0}
    days = "n1_d1", "n1_d2"
    assert {p: problem.cost(dict(zip(days, p.split(), strict=True))) for p in pairs} == pairs


@pytest.mark.parametrize("clashes", [0, 2, 6])
def test_pictures_clash_as_often_as_asked_and_within_one_satellite(clashes):
    problem = generate("satellites", satellites=4, requests=300, clashes=clashes)
    pairs = [c.scope for c in problem.constraints if len(c.scope) == 2]
    assert 2 * len(pairs) / len(problem.variables) == pytest.approx(clashes, rel=0.1)
    assert all(problem.variables[a].owner == problem.variables[b].owner for a, b in pairs)
