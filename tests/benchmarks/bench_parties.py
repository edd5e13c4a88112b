"""Parties as processes with a real broker, beside the simulator on the same problem."""

import tempfile
import time
from pathlib import Path
from statistics import median

from dcte.formats.saving import save
from dcte.generators import generate
from dcte.solving.party.part import parts_of, with_owners
from dcte.tables.loading import warm_up
from tests.agents.broker.network import Network, ended
from tests.benchmarks.harness import measure_solve, paired_ratios, publish

TURNS = 3
OPTIONS = "--threads", 1, "--memory-limit", "1GB"
COLUMNS = [
    *("parties", "the simulator's seconds", "the parties'", "ratio", "solving: simulator"),
    *("parties", "kB sent: simulator", "parties", "with frames"),
]


def apart(problem, folder):
    with Network(folder, problem.agents).start_broker() as network:
        parts, start = parts_of(problem), time.perf_counter()
        processes = [network.launch(name, part, *OPTIONS) for name, part in parts.items()]
        results = [ended(process)[1] for process in processes]
        return time.perf_counter() - start, results


def row(parties):
    problem = with_owners(generate("random", variables=32, density=0.2, domain=3, agents=parties))
    simulated, real = [], []
    for _ in range(TURNS):
        with tempfile.TemporaryDirectory() as folder:
            save(problem, file := Path(folder, "whole.yaml"))
            simulated.append(measure_solve(file, "--private", *OPTIONS))
            real.append(apart(problem, Path(folder)))
        whole, results = simulated[-1].result, real[-1][1]
        assert {(r["status"], r["cost"]) for r in (whole, *results)} == {("optimal", whole["cost"])}
    ours, theirs = [seconds for seconds, _ in real], [run.seconds for run in simulated]
    return [
        parties,
        f"{median(theirs):.1f}",
        f"{median(ours):.1f}",
        f"{median(paired_ratios(ours, theirs)):.1f}×",
        f"{median(run.result['totals']['seconds'] for run in simulated):.1f}",
        f"{median(min(r['totals']['seconds'] for r in turn) for _, turn in real):.1f}",
        f"{whole['totals']['bytes'] / 1e3:.0f}",
        f"{sum(r['totals']['bytes'] for r in results) / 1e3:.0f}",
        f"{sum(r['party']['frame_bytes'] for r in results) / 1e3:.0f}",
    ]


def main():
    warm_up()
    publish("parties", COLUMNS, [row(parties) for parties in (4, 16)])
