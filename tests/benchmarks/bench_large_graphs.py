"""How soon `auto` answers on large random graphs, and how well beside ten rounds of DSA."""

import sys
import tempfile
from pathlib import Path

import dcte
from dcte.formats.saving import save
from dcte.generators import generate
from tests.benchmarks.harness import measure, measure_solve, publish

DEGREE = 6
SECONDS = {2_000: 8, 4_000: 8, 20_000: 30}  # by the number of variables
UNTIL_THE_FIRST = """
import os, sys, dcte
from dcte.solving.observer.incumbent import Incumbent
def report(incumbent, values, consider=Incumbent.consider):
    print(consider(incumbent, values)[0], flush=True)
    os._exit(0)
Incumbent.consider = report
dcte.solve(sys.argv[1], threads=1)
"""


def row(variables, folder):
    density = DEGREE / (variables - 1)
    problem = generate("random", variables=variables, density=density, domain=5, owners="none")
    save(problem, path := Path(folder, f"{variables}.wcsp"))
    timed = measure_solve(path, "--threads", 1, "--time-limit", SECONDS[variables]).result
    early = measure(sys.executable, "-c", UNTIL_THE_FIRST, path)
    return [
        f"{variables:,}",
        f"{len(problem.constraints):,}",
        f"{int(early.output):,} in {early.seconds:.1f} s, {early.peak_bytes / 1e6:.0f} MB",
        f"{timed['cost']:,} in {SECONDS[variables]} s",
        f"{timed['lower_bound']:,}",
        f"{dcte.solve(problem, algorithm='dsa', rounds=10, threads=1).cost:,}",
    ]


def main():
    with tempfile.TemporaryDirectory() as folder:
        rows = [row(variables, folder) for variables in SECONDS]
    columns = ["variables", "constraints", "first solution", "`auto`", "its bound", "DSA"]
    publish("large_graphs", columns, rows)
