"""The time to turn many small constraints into the agents' tables, against the released commit."""

import sys

from tests.benchmarks.harness import ROOT, measure, publish, released

CONSTRAINTS = 50_000

PREPARE = """
import json, sys, time
import numpy as np
from dcte import Problem
from dcte.model.constraint import Constraint
from dcte.common.limits import Budget
try:
    from dcte.planning.instance import Instance
except ImportError:  # the released commit has it elsewhere
    from dcte.solving.run import Instance

form, count = sys.argv[1], int(sys.argv[2])
problem, costs = Problem(), np.random.default_rng(0).integers(0, 100, (count, 3, 3))
rows = np.array([[0, 1], [1, 1], [2, 0]], dtype=np.int32)
for number in range(1000):
    problem.add_variable(f"x{number}", range(3))
for number, table in enumerate(costs / 10 if form == "decimal costs" else costs):
    stored = (table[0], rows, 0) if form == "rows and a default" else (table,)
    problem.insert(Constraint(f"c{number}", (number % 999, number % 999 + 1), *stored))
start = time.perf_counter()
instance = Instance(problem, None, True, Budget())
print(json.dumps({"seconds": time.perf_counter() - start, "k": instance.k}))
"""


def main():
    rows = []
    for form in ("whole costs", "decimal costs", "rows and a default"):
        before, now = (
            measure(sys.executable, "-c", PREPARE, form, CONSTRAINTS, checkout=checkout).result
            for checkout in (released(), ROOT)
        )
        assert before["k"] == now["k"]
        each = [f"{run['seconds'] / CONSTRAINTS * 1e6:.1f} µs" for run in (before, now)]
        rows.append([form, *each, f"{before['seconds'] / now['seconds']:.1f}×"])
    publish("scaling", ["tables", "each, at a898e17", "each, now", "quicker by"], rows)
