"""Helpers shared by the tests: the corpus, the command line and brute force."""

import csv
import itertools
import subprocess
import sys
from pathlib import Path

import pytest

from dcte.solving.run import Run, complete

ROOT = Path(__file__).resolve().parent.parent
SCENARIOS = ROOT / "scenarios"
PAPER_EXAMPLE = SCENARIOS / "paper-example.yaml"
CORPUS = ROOT.parent / "shared" / "corpus"

needs_corpus = pytest.mark.skipif(not CORPUS.is_dir(), reason="../shared/corpus is absent")


def manifest():
    if not CORPUS.is_dir():
        return []
    with (CORPUS / "manifest.tsv").open(encoding="utf-8") as rows:
        return list(csv.DictReader(rows, delimiter="\t"))


def run_dcte(*arguments, timeout=300, **keywords):
    """Run the real command in a process of its own."""
    command = [sys.executable, "-m", "dcte", *map(str, arguments)]
    keywords.setdefault("text", True)
    return subprocess.run(command, capture_output=True, timeout=timeout, check=False, **keywords)


def solve_tuned(problem, tuning, **options):
    """`dcte.solve`, with other thresholds for `auto`."""
    return complete(Run(problem, options, tuning=tuning))


def brute_force(problem):
    """The optimum in the problem's units, or None if nothing is acceptable."""
    sign = 1 if problem.objective == "min" else -1
    everything = itertools.product(*(range(len(v.values)) for v in problem.variables))
    totals = [sign * cost for cost in map(problem.cost_at, everything) if cost is not None]
    if problem.ub is not None:
        totals = [total for total in totals if total < sign * problem.ub]
    return sign * min(totals) if totals else None
