"""What `--private` costs `auto` on ../shared/practical, once every constraint has an owner."""

import csv
import tempfile
from pathlib import Path

import dcte
from dcte.formats.saving import save
from dcte.solving.party.part import with_owners
from dcte.tables.loading import warm_up
from tests.benchmarks.bench_practical import LIMITS, PRACTICAL, bound_of, cell, check
from tests.benchmarks.harness import measure_solve, publish

SECONDS = 10
COLUMNS = ["problem", "agents", "cost", "bound", "MB", "`--private`: cost", "bound", "MB"]


def row(entry):
    problem = with_owners(dcte.load(PRACTICAL / entry["file"]))
    cells = [entry["file"].partition(".")[0], len(problem.agents)]
    with tempfile.TemporaryDirectory() as folder:
        save(problem, file := Path(folder, "owned.yaml"))
        for options in (), ("--private",):
            result = measure_solve(file, "--time-limit", SECONDS, *LIMITS, *options).result
            check(entry, result)
            cost = cell(result["cost"]) + "\\*" * (result["status"] == "optimal")
            cells += cost, cell(bound_of(result)), f"{result['totals']['bytes'] / 1e6:.1f}"
    return cells


def main():
    with (PRACTICAL / "manifest.tsv").open(encoding="utf-8") as manifest:
        entries = list(csv.DictReader(manifest, delimiter="\t"))
    warm_up()
    publish("private", COLUMNS, [row(entry) for entry in entries])
