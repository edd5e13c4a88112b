"""What halving or doubling each of `auto`'s thresholds does to the work of a proof."""

import statistics
from dataclasses import fields, replace
from itertools import takewhile

import dcte
from dcte.protocols.tuning import RELEASED
from tests.benchmarks.harness import publish
from tests.support import CORPUS, solve_tuned

FILES = (
    "spot5/404.wcsp",
    "spot5/505.wcsp",
    "generated/random-30-d3.xml",
    "generated/grid-10x10-d4.wcsp",
    "generated/max2sat-50-500.wcnf",
)
FIRST_FOR_RULES = "most_transitions"  # these files have no rules, and no limit on bytes
NOTABLE = 1.25  # a row is shown if some file's work changes by this factor


def work(problem, tuning):
    result = solve_tuned(problem, tuning, memory_limit="4GB", time_limit=60, threads=1)
    assert result.status == "optimal", (problem.name, result.reason)
    return sum(agent.work for agent in result.agents)


def scaled(value, factor):
    """A share stays below 1."""
    return (
        max(1, round(value * factor))
        if type(value) is int
        else min(value * factor, 0.99 if value < 1 else 99)
    )


def main():
    problems = [dcte.load(CORPUS / file) for file in FILES]
    usual = [work(problem, RELEASED) for problem in problems]
    rows, others = [], 0
    for field in takewhile(lambda field: field.name != FIRST_FOR_RULES, fields(RELEASED)):
        value, cells, notable = getattr(RELEASED, field.name), [], False
        for factor in (0.5, 2):
            tuning = replace(RELEASED, **{field.name: scaled(value, factor)})
            ratios = [work(p, tuning) / base for p, base in zip(problems, usual, strict=True)]
            notable |= max(*ratios, 1 / min(ratios)) > NOTABLE
            cells.append(
                f"{statistics.geometric_mean(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
            )
        if notable:
            rows.append([f"`{field.name}`", *cells])
        others += not notable
    publish(
        "tuning",
        ["threshold", "halved", "doubled"],
        [*rows, [f"the other {others}", *["0.8 to 1.25"] * 2]],
    )
