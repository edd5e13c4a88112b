"""The runs whose CF messages are pinned. A release records them, from a checkout of its own:

    PYTHONPATH=CHECKOUT python tests/compatibility/cases.py > tests/compatibility/COMMIT/cf.json

So this file uses only what every release has.
"""

import hashlib
import itertools
import json
import math
import random
import tempfile
from pathlib import Path

import dcte

SWITCHES = "probing two_sided diffusion matching content_partition scheduling shortcuts".split()  # noqa: SIM905
OPTIONS = [
    *({"algorithm": name} for name in ("dcte", "dimctef", "cte", "ctef", "imctef", "dpop")),
    *({"algorithm": name, "r": 3} for name in ("dmcte", "dmctef", "mcte", "mctef")),
    {"algorithm": "ctef", "filter": "mcte"},
    *({"algorithm": "dimctef", "tree": tree} for tree in ("shortest", "heaviest", "planned")),
    {"algorithm": "dpop", "tree": "planned"},
    {"algorithm": "dcte", "seed": 3},
    {"algorithm": "dimctef", "diffusion": True, "matching": True},
    {"algorithm": "dimctef", **dict.fromkeys(SWITCHES, True)},
]
OWNERS = ["none", "variables", "groups", "constraints"]


def problem_with(owners, count, pairs):
    """Two parts, a long clause, a unary and a ternary constraint, and some forbidden tuples."""
    chance = random.Random(owners)
    problem = dcte.Problem(owners)
    for x in range(count):
        owner = {"variables": f"a{x}", "groups": f"a{x % 6}"}.get(owners)
        problem.add_variable(f"x{x}", range(2 + x % 2), owner)
    scopes = chance.sample(list(itertools.combinations(range(count - 2), 2)), pairs)
    for number, scope in enumerate([*scopes, (count - 2, count - 1), (4,), (1, 5, 9)]):
        size = math.prod(2 + x % 2 for x in scope)
        costs = [math.inf if chance.random() < 0.02 else chance.randint(0, 40) for _ in range(size)]
        owner = f"a{scope[0] % 9}" if owners == "constraints" else None
        problem.add_constraint(f"c{number}", [f"x{x}" for x in scope], costs, owner)
    owner = "a0" if owners == "constraints" else None
    problem.add_rows("clause", [f"x{x}" for x in range(11)], {(0,) * 11: 9}, 0, owner)
    return problem


def fingerprint(owners, options):
    """Of each edge's CF messages in order, with their sizes and rows."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "run.jsonl")
        # Exact passes, and the widest tree, get a problem on which they finish.
        exact = options["algorithm"] in ("dcte", "cte", "ctef", "dpop")
        size = (13, 20) if exact or options.get("tree") == "shortest" else (19, 52)
        limits = {"memory_limit": "8GB", "max_tuples": 20_000}
        problem = problem_with(owners, *size)
        result = dcte.solve(problem, log=log, log_tables=True, **limits, **options)
        lines = map(json.loads, log.read_text(encoding="utf-8").splitlines())
    edges = {}
    for line in lines:
        if line.get("type") == "CF":
            content = [line["iteration"], line["bytes"], line.get("functions")]
            edges.setdefault(f"{line['from']} {line['to']}", []).append(content)
    digest = hashlib.sha256(json.dumps(edges, sort_keys=True).encode()).hexdigest()[:16]
    return [result.status, result.cost, result.totals.tuples, digest]


def name_of(owners, options):
    return " ".join([owners, *(f"{key}={value}" for key, value in options.items())])


if __name__ == "__main__":
    cases = itertools.product(OWNERS, OPTIONS)
    lines = (f" {json.dumps(name_of(*case))}: {json.dumps(fingerprint(*case))}" for case in cases)
    print("{\n" + ",\n".join(lines) + "\n}")
