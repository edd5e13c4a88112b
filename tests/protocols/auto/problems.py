"""Problems that each suit one of `auto`'s steps."""

import itertools
import math
import random

import dcte


def packing_problem(seed, variables, conflicts, agents=0, always_feasible=True):
    """Costs on single variables, and forbidden pairs and triples. Value 0 may be free of them."""
    chance = random.Random(seed)
    problem = dcte.Problem(f"packing {seed}")
    sizes = [chance.choice([2, 3, 4]) for _ in range(variables)]

    def add(scope, costs):
        owner = f"a{chance.choice(scope) * agents // variables}" if agents else None
        problem.add_constraint(
            f"c{len(problem.constraints)}", [f"x{x}" for x in scope], costs, owner
        )

    for x, size in enumerate(sizes):
        problem.add_variable(f"x{x}", range(size))
        add([x], [chance.randint(5, 40), *(chance.randint(0, 4) for _ in range(size - 1))])
    for _ in range(conflicts):
        span = min(16, variables)
        start = chance.randrange(variables - span + 1)
        scope = chance.sample(range(start, start + span), chance.choice([2, 2, 2, 3]))
        rows = itertools.product(*(range(sizes[x]) for x in scope))
        odds = (lambda row: 0.5 * all(row)) if always_feasible else (lambda row: 0.11)
        add(scope, [math.inf if chance.random() < odds(row) else 0 for row in rows])
    return problem


def labelling_problem(seed, variables, size, agents=0):
    """Strong preferences and weak ties on pairs and triples: shifting nearly solves it."""
    chance = random.Random(seed)
    problem = dcte.Problem(f"labelling {seed}")
    for x in range(variables):
        problem.add_variable(f"x{x}", range(size))
    scopes = [[x] for x in range(variables)]
    scopes += [chance.sample(range(variables), 2 + (n % 8 == 0)) for n in range(4 * variables)]
    for number, scope in enumerate(scopes):
        top, hardness = (60, 0) if len(scope) == 1 else (12, 0.02 * (seed % 2))
        costs = [
            math.inf if chance.random() < hardness else chance.randint(0, top)
            for _ in range(size ** len(scope))
        ]
        owner = f"a{scope[0] % agents}" if agents else None
        problem.add_constraint(f"c{number}", [f"x{x}" for x in scope], costs, owner)
    return problem
