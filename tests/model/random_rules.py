"""Seeded problems with rules, each beside a plain statement of what its rules mean."""

import itertools
import random
from fractions import Fraction

from dcte import Problem
from dcte.model.rule import excepted_values

KINDS = ("require", "all_different", "count", "sum")


def add_random_rule(problem, name, kind, chance, penalty):
    """Returns a test of an assignment that shares no code with the rule."""
    domains = {v.name: v.values for v in problem.variables}
    names = chance.sample(list(domains), chance.randint(1, len(domains)))
    every = sorted({value for name in names for value in domains[name]})
    owner = chance.choice([None, None, *problem.agents])
    if kind == "require":
        names, rest = names[:3], chance.randrange(3)
        problem.add_require(name, names, lambda *v: sum(v) % 3 != rest, owner, penalty=penalty)
        return lambda given: sum(given[n] for n in names) % 3 != rest
    if kind == "all_different":
        problem.add_all_different(name, names, owner, penalty=penalty)
        return lambda given: len({given[n] for n in names}) == len(names)
    if kind == "count":
        value = chance.choice([None, chance.choice(every)])
        low, high = chance.choice([(0, 1), (0, 2), (1, 2), (1, 9), (2, 2), (0, 0), (0, 3)])
        problem.add_count(
            name, names, owner, value=value, at_least=low, at_most=high, penalty=penalty
        )
        counted = every if value is None else [value]
        return lambda given: all(low <= [given[n] for n in names].count(v) <= high for v in counted)
    weights = [chance.choice(["1", "2", "-3", "0", "0.1", "0.2", "7", "1e20"]) for _ in names]

    def total(given):
        return sum(Fraction(w) * given[n] for w, n in zip(weights, names, strict=True))

    some = [total({n: chance.choice(domains[n]) for n in names}) for _ in range(2)]
    low, high = (Fraction(repr(float(end))) for end in sorted(some))
    ends = chance.choice([["at_least"], ["at_most"], ["at_least", "at_most"], ["other_than"]])
    limits = {end: float(low if end == "at_least" else high) for end in ends}
    problem.add_sum(name, names, owner, weights=map(float, weights), penalty=penalty, **limits)
    tests = {"at_least": low.__le__, "at_most": high.__ge__, "other_than": high.__ne__}
    return lambda given: all(tests[end](total(given)) for end in ends)


def random_rules(seed, kinds=KINDS, most_rules=2, soft=0.5):
    """A problem, and the cost of each of its assignments (None where it is forbidden)."""
    chance = random.Random(seed)
    problem = Problem(objective=chance.choice(["min", "max"]))
    agents = chance.choice([[None], ["p", "q", "r"]])
    prices = {}
    for name in "abcde"[: chance.randint(2, 5)]:
        values = chance.sample(range(-1, 4), chance.randint(1, 4))
        prices[name] = {value: chance.randint(-2, 6) for value in values}
        problem.add_variable(name, values, chance.choice(agents))
        problem.add_constraint(f"price {name}", [name], list(prices[name].values()))
    rules = []
    for number in range(chance.randint(1, most_rules)):
        penalty = chance.choice([0, 1, 4, 2.5]) if chance.random() < soft else None
        kind = chance.choice(kinds)
        rules.append((add_random_rule(problem, f"rule {number}", kind, chance, penalty), penalty))
    costs = {}
    for values in itertools.product(*prices.values()):
        given = dict(zip(prices, values, strict=True))
        paid = [penalty for holds, penalty in rules if not holds(given)]
        price = sum(prices[name][value] for name, value in given.items())
        sign = 1 if problem.objective == "min" else -1
        costs[values] = None if None in paid else price + sign * sum(paid)
    return problem, costs


def add_measured_rule(problem, name, kind, chance, penalties, digits):
    """A rule with `except`, a sum's `value` or `penalty_each`. Returns an assignment's excess."""
    domains = {v.name: v.values for v in problem.variables}
    names = chance.sample(list(domains), chance.randint(1, len(domains)))
    every = list(dict.fromkeys(value for name in names for value in domains[name]))
    fixed = chance.choices([*every, 7], k=chance.choice([0, 0, 1, 2]))
    every = list(dict.fromkeys(every + fixed))
    terms, low, high = {}, None, 1
    if kind == "all_different":
        free = chance.sample(every, chance.randint(0, min(2, len(every))))
        terms["excepted"] = excepted_values(free)

        def totals(values):
            return [values.count(value) for value in every if value not in free]
    elif kind == "count":
        terms["value"] = counted = chance.choice([None, None, chance.choice(every)])
        low, high = chance.choice([(0, 1), (None, 2), (1, 2), (1, None), (2, 2), (0, 0), (7, None)])

        def totals(values):
            return [values.count(value) for value in every if counted in (None, value)]
    else:
        plain = chance.random() < 0.4 and not any(isinstance(value, str) for value in every)
        terms["value"] = weighed = None if plain else chance.choice(every)
        weights = [chance.choice([1, 2, -3, 0, 7, 0.1, 0.25, *digits]) for _ in names + fixed]
        terms["weights"] = tuple(weights)
        low, high = sorted(chance.choice([-4, 0, 0.35, 1, 2, 3.5, 8, 40]) for _ in range(2))
        low, high = chance.choice([(low, None), (None, high), (low, high)])

        def totals(values):
            amounts = values if plain else [value == weighed for value in values]
            return [sum(written(w) * n for w, n in zip(weights, amounts, strict=True))]

    def excess(given):
        found = totals([given[n] for n in names] + fixed)
        over = [total - written(high) for total in found if high is not None]
        under = [written(low) - total for total in found if low is not None]
        return sum(amount for amount in over + under if amount > 0)

    owner, (penalty, each) = chance.choice([None, None, *problem.agents]), penalties
    terms |= {"constants": tuple(fixed), "penalty_each": each}
    problem.add_rule(name, kind, names, owner, penalty, low, high, **terms)
    return excess


def written(number):
    return Fraction(str(number))


def random_measured_rules(seed, kinds=KINDS[1:], rounded=False):
    """As `random_rules`, of `add_measured_rule`. With `rounded`, no scale may hold the costs."""
    chance = random.Random(seed)
    problem = Problem(objective=chance.choice(["min", "max"]))
    sign, digits = 1 if problem.objective == "min" else -1, [1 / 3, 22 / 7] * rounded
    agents = chance.choice([[None], ["p", "q", "r"]])
    pool = chance.choice([[-1, 0, 1, 2, 3], ["red", "off", "blue", "0", 1]])
    prices = {}
    for name in "abcde"[: chance.randint(2, 5)]:
        values = chance.sample(pool, chance.randint(1, 4))
        prices[name] = {value: chance.randint(-2, 6) for value in values}
        problem.add_variable(name, values, chance.choice(agents))
        problem.add_constraint(f"price {name}", [name], list(prices[name].values()))
    rules = []
    for number in range(chance.randint(1, 2)):
        penalties = (
            chance.choice([None, None, None, 0, 4, 2.5]),
            chance.choice([None, None, 0, 1, 3, 0.1, 1.5, *digits]),
        )
        kind = chance.choice(kinds)
        excess = add_measured_rule(problem, f"rule {number}", kind, chance, penalties, digits)
        rules.append((excess, penalties))

    def cost(given):
        total = sum(prices[name][value] for name, value in given.items())
        for excess, (penalty, each) in rules:
            if amount := excess(given):
                if penalty is each is None:
                    return None
                total += sign * (written(penalty or 0) + written(each or 0) * amount)
        return float(total)

    every = itertools.product(*prices.values())
    return problem, {values: cost(dict(zip(prices, values, strict=True))) for values in every}


def optimum(problem, costs):
    best = min if problem.objective == "min" else max
    return best((cost for cost in costs.values() if cost is not None), default=None)
