"""What lists of solutions and marginals take, beside the best solution alone."""

import statistics

import dcte
from dcte.generators import generate
from dcte.tables.loading import warm_up
from tests.benchmarks.bench_practical import PRACTICAL
from tests.benchmarks.harness import publish
from tests.cp_sat import best_costs

FAMILIES = {
    "tree": ("tree", {}),
    "grid": ("grid", {"domain": 5}),
    "scale-free": ("scale-free", {"domain": 4}),
    "random, density 0.2": ("random", {"density": 0.2}),
    "random, density 0.3": ("random", {"density": 0.3}),
    "colouring": ("colouring", {}),
    "Max-SAT": ("maxsat", {}),
}
SEEDS = range(10)
FILES = "channels", "roster", "tasks", "assignment", "projects", "cover", "gap-c05100", "scp41"
LIMITS = {"memory_limit": "4GB", "time_limit": 60}


def ten_best():
    rows = []
    for name, (family, shape) in FAMILIES.items():
        ratios = []
        for seed in SEEDS:
            problem = generate(family, variables=30, seed=seed, **shape)
            alone, ten = (dcte.solve(problem, solutions=n, **LIMITS) for n in (None, 10))
            assert ten.solutions_complete and ten.cost == alone.cost
            ratios.append(ten.totals.bytes / alone.totals.bytes)
        rows.append([name, f"{statistics.mean(ratios):.1f}×", f"{max(ratios):.1f}×"])
    publish("ten-best", ["30 variables", "bytes, mean", "worst"], rows)


def everyday():
    rows = []
    for name in FILES:
        problem = dcte.load(PRACTICAL / f"{name}.yaml.xz")
        alone, five, priced = (
            dcte.solve(problem, **asked, **LIMITS)
            for asked in ({}, {"solutions": 5}, {"marginals": True})
        )
        costs = [solution.cost for solution in five.solutions]
        proved = best_costs(problem, 5, seconds=10)
        assert not five.solutions_complete or costs[: len(proved)] == proved
        ends = [(m.lower_bound, m.upper_bound) for m in priced.marginals]
        exact = sum(lower == upper for lower, upper in ends)
        bounded = sum(None not in each and each[0] != each[1] for each in ends)
        rows.append(
            [
                name,
                ", ".join(map(str, costs)) + ("" if five.solutions_complete else " (no proof)"),
                len(proved),
                f"{five.totals.bytes / alone.totals.bytes:.1f}×",
                f"{exact / len(ends):.0%}",
                f"{bounded / len(ends):.0%}",
                f"{priced.totals.bytes / alone.totals.bytes:.1f}×",
            ]
        )
    columns = ["problem", "the five best", "confirmed", "bytes", "marginals: exact", "two bounds"]
    publish("questions", [*columns, "bytes"], rows)


def main():
    warm_up()
    ten_best()
    everyday()
