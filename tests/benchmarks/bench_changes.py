"""The bytes that one changed table costs `auto`, beside those of solving the problem afresh."""

import random
import statistics

import dcte
from dcte.common.units import show_bytes
from dcte.generators import generate
from tests.benchmarks.harness import publish

CASES = {
    "tree of 1,000": ("tree", {"variables": 1000}),
    "chain of 1,000": ("chain", {"variables": 1000}),
    "grid, 4 by 250": ("grid", {"variables": 1000, "width": 4}),
    "grid, 7 by 7": ("grid", {"variables": 49}),
    "grid, 14 by 14, two values": ("grid", {"variables": 196, "domain": 2}),
    "grid, 10 by 10": ("grid", {"variables": 100}),
    "random, 30 at density 0.2": ("random", {"variables": 30, "density": 0.2}),
}
SEEDS, STEPS = range(3), 10
LIMITS = {"memory_limit": "4GB"}


def shares(problem, seed):
    """For the first solve and then each step: its bytes over a fresh run's, and the latter."""
    chance, session = random.Random(seed), dcte.Session(problem, **LIMITS)
    sent, fresh = [session.result.totals.bytes], [dcte.solve(problem, **LIMITS).totals.bytes]
    for _ in range(STEPS):
        table = chance.choice(problem.constraints)
        scope = [problem.variables[x].name for x in table.scope]
        costs = [chance.randint(1, 100) for _ in range(table.costs.size)]
        step = session.change(constraints={table.name: {"variables": scope, "costs": costs}})
        afresh = dcte.solve(session.problem, **LIMITS)
        assert (step.status, step.cost) == ("optimal", afresh.cost)
        sent.append(step.totals.bytes)
        fresh.append(afresh.totals.bytes)
    updated = any(edge.type == "TOUCHED" for edge in session.result.edges)
    return [each / whole for each, whole in zip(sent, fresh, strict=True)], fresh, updated


def main():
    rows = []
    for name, (family, shape) in CASES.items():
        runs = [shares(generate(family, seed=seed, **shape), seed) for seed in SEEDS]
        steps = [share for each, _, _ in runs for share in each[1:]]
        rows.append(
            [
                name,
                f"{sum(updated for *_, updated in runs)} of {len(runs)}",
                show_bytes(round(statistics.mean(size for _, fresh, _ in runs for size in fresh))),
                f"{statistics.mean(each[0] for each, _, _ in runs):.0%}",
                f"{statistics.mean(steps):.1%}",
                f"{max(steps):.1%}",
            ]
        )
    columns = ["problem", "tables kept", "a fresh run", "the first solve", "a step, mean", "worst"]
    publish("changes", columns, rows)
