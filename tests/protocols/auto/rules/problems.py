"""Seeded problems in which hard and soft rules of every kind cross, with tables among them."""

import math
import random

import numpy as np

from dcte import Problem


def crossing_problem(seed, variables, rules, widest, sizes=(2, 3, 4), planted=True):
    """With `planted`, every hard constraint allows one hidden assignment."""
    chance = random.Random(seed)
    problem = Problem(objective=chance.choice(["min", "max"]))
    agents = chance.choice([[None], [f"p{n}" for n in range(chance.randint(1, variables // 2))]])
    tenths = chance.choice([1, 1, 0.1])
    hidden = {}
    for name in map("x{}".format, range(variables)):
        values = range(chance.choice(sizes))
        hidden[name] = chance.choice(values)
        problem.add_variable(name, values, chance.choice(agents))
        costs = [round(chance.randint(-9, 20) * tenths, 1) for _ in values]
        problem.add_constraint(f"wish {name}", [name], costs)
    for number in range(chance.choice([0, variables // 3])):
        _add_table(problem, f"table {number}", hidden, chance)
    for number in range(rules):
        names = chance.sample(list(hidden), chance.randint(2, widest))
        given = [hidden[name] for name in names]
        soft = chance.choice(
            [{}, {}, {}, {"penalty": 7}, {"penalty_each": 1.5}, {"penalty": 3, "penalty_each": 2}]
        )
        slip = chance.choice([-2, -1, 0, 1]) if soft or not planted else 0
        add = chance.choice([_add_sum, _add_sum, _add_count, _add_counts, _add_all_different])
        add(problem, f"rule {number}", names, given, slip, soft, chance)
    problem.add_constraint("fee", [], chance.choice([0, 3, -2]))
    return problem


def _add_table(problem, name, hidden, chance):
    names = chance.sample(list(hidden), chance.choice([2, 2, 3]))
    dims = [len(problem.variables[int(x[1:])].values) for x in names]
    worst = math.inf if problem.objective == "min" else -math.inf
    costs = np.array([chance.choice([0, 0, 2, 5, worst]) for _ in range(math.prod(dims))], float)
    costs = costs.reshape(dims)
    costs[tuple(hidden[x] for x in names)] = 1
    problem.add_constraint(name, names, costs)


def _limits(total, slip, chance):
    ends = chance.choice([["at_most"], ["at_most"], ["at_least"], ["at_least", "at_most"]])
    return {end: round(total + slip, 2) for end in ends}


def _add_sum(problem, name, names, given, slip, soft, chance):
    pool = chance.choice([[1, 2, 3, 5, 8], [-3, -1, 2, 4, 7], [0.25, 1.5, -0.1, 2]])
    weights, value = chance.choices(pool, k=len(names)), chance.choice([None, 0, 1])
    amounts = given if value is None else [each == value for each in given]
    total = sum(weight * amount for weight, amount in zip(weights, amounts, strict=True))
    limits = _limits(total, slip, chance)
    if chance.random() < 0.1 and "penalty_each" not in soft:
        limits = {"other_than": round(total + 1, 2)}
    problem.add_sum(name, names, weights=weights, value=value, **limits, **soft)


def _add_count(problem, name, names, given, slip, soft, chance):
    value = chance.randrange(2)
    limits = _limits(given.count(value), max(slip, -given.count(value)), chance)
    problem.add_count(name, names, value=value, **limits, **soft)


def _add_counts(problem, name, names, given, slip, soft, chance):
    most = max(map(given.count, given))
    problem.add_count(name, names, at_most=max(1, most + slip), **soft)


def _add_all_different(problem, name, names, given, slip, soft, chance):
    free = chance.choice([None, 0])
    if not slip:
        names = [x for n, x in enumerate(names) if given[n] == free or given[n] not in given[:n]]
    problem.add_all_different(name, names, except_=free, **soft)
