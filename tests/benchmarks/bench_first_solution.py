"""What `auto` spends on its first solution, and how that grows with ten times the agents."""

import math
import statistics
import time
from typing import NamedTuple
from unittest import mock

from dcte.generators import generate
from dcte.solving.run import Run, complete
from dcte.solving.stage import Stage
from dcte.tables.loading import warm_up
from tests.benchmarks.harness import publish

CASES = ("charging", "cars", 30, 300), ("roster", "nurses", 12, 120)
SEEDS = range(3)
OPTIONS = {"time_limit": 60, "memory_limit": "4GB", "threads": 1}


class Spent(NamedTuple):
    """Infinite if no solution was found."""

    seconds: float = math.inf
    simulated: float = math.inf
    bytes: float = math.inf


class UntilSolved(Stage):
    """It stops as soon as its observer has a cost."""

    solved_at = None

    def _start(self, log):
        started = super()._start(log)
        if observer := self.observer:
            usual = observer.note

            def note(content):
                usual(content)
                if self.solved_at is None and observer._incumbent.cost() is not None:
                    self.solved_at = time.perf_counter()
                    self.budget.stop("interrupt", "a solution was found")

            observer.note = note
        return started


def first_solution(problem, seed):
    start = time.perf_counter()
    with mock.patch("dcte.solving.run.Stage", UntilSolved):
        run = Run(problem, {**OPTIONS, "seed": seed})
    result = complete(run)
    seconds = (
        run.stage.solved_at or time.perf_counter()
    ) - start  # some have a cost only at the end
    assert result.stopped_by != "failure", result.reason
    if (
        result.stopped_by and not run.stage.solved_at
    ):  # any cost is the observer's guess at the limit
        return Spent()
    first = next((point for point in result.trace if point.best_cost is not None), None)
    return Spent(seconds, first.simulated_time, first.bytes) if first else Spent()


def medians(family, **size):
    problems = [generate(family, seed=seed, **size) for seed in SEEDS]
    first_solution(problems[0], SEEDS[0])  # loads the kernels that this size needs
    runs = list(map(first_solution, problems, SEEDS))
    return Spent(*map(statistics.median, zip(*runs, strict=True)))


def cells(spent):
    if spent == Spent():
        return ["-"] * len(spent)
    return [f"{spent.seconds:.2f} s", f"{spent.simulated:.3f} s", f"{spent.bytes / 1e3:,.0f} kB"]


def main():
    warm_up()
    rows = []
    for family, parameter, few, many in CASES:
        small, large = (medians(family, **{parameter: count}) for count in (few, many))
        ratios = [
            f"{b / a:.1f}" if a and math.isfinite(a + b) else "-"
            for a, b in zip(small, large, strict=True)
        ]
        rows += [
            [f"`{family}`, {few} {parameter}", *cells(small)],
            [f"`{family}`, {many} {parameter}", *cells(large)],
            [f"{many} ÷ {few} {parameter}", *ratios],
        ]
    publish("first_solution", ["problem", "wall time", "simulated time", "sent"], rows)
