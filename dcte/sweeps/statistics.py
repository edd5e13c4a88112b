"""Medians and their intervals, by rank alone: sizes and times are far from normal."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple


class MedianEstimate(NamedTuple):
    median: float
    ci_low: float | None  # None with under six figures, which cannot give 95%
    ci_high: float | None
    min: float
    max: float


def median(figures: Sequence[float]) -> float:
    ordered = sorted(figures)
    low, high = ordered[(len(ordered) - 1) // 2], ordered[len(ordered) // 2]
    return low if low == high or math.isinf(low) else (low + high) / 2


def samples(figures: Sequence[float], problems: Sequence[object]) -> list[float]:
    """Independent samples, from one figure for each run and the problem that the run solved.

    Runs on one problem are correlated, so each problem gives one sample: their median. If there
    is only one problem, all that varies is the run, and each run is a sample.
    """
    by_problem = defaultdict(list)
    for figure, problem in zip(figures, problems, strict=True):
        by_problem[problem].append(figure)
    return list(map(median, by_problem.values()) if len(by_problem) > 1 else figures)


def estimate(figures: Sequence[float]) -> MedianEstimate:
    ordered = sorted(figures)
    rank = interval_rank(len(ordered))
    ci_low, ci_high = (ordered[rank - 1], ordered[-rank]) if rank else (None, None)
    return MedianEstimate(median(ordered), ci_low, ci_high, ordered[0], ordered[-1])


@cache
def interval_rank(count: int) -> int:
    """The greatest k for which the kth figures from each end hold the median 95% of the time."""
    rank, ways, tail = 0, 1, 1
    limit = 2**count // 40  # the figures below the median are binomial; 2.5% is left in each tail
    while tail <= limit:
        ways = ways * (count - rank) // (rank + 1)
        rank += 1
        tail += ways
    return rank
