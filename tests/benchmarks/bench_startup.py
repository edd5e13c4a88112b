"""What a process pays before it solves anything, beside the released version."""

import statistics
import sys

from tests.benchmarks.harness import measure, paired_ratios, publish, released
from tests.support import ROOT

TURNS = 7
KERNEL = """
import numpy as np
import dcte
if dcte.__version__ == "0.1.0":
    from dcte.tables import beam_loops as loops
else:
    from dcte.common.limits import Budget
    from dcte.tables.kernels.cache import kernels
    loops = kernels("beam", Budget())
loops.group_rows(np.array([[1], [1], [2]]), np.arange(3), np.arange(3))
"""
COMMANDS = {
    "import NumPy and call one cached kernel": ("-c", KERNEL),
    "`dcte solve paper-example --json`": ("-m", "dcte", "solve", "paper-example", "--json"),
}


def main():
    rows = []
    for name, command in COMMANDS.items():
        turns = [
            [measure(sys.executable, *command, checkout=place) for place in (released(), ROOT)]
            for _ in range(TURNS + 1)
        ]
        assert all(run.status == 0 for turn in turns for run in turn)
        old, new = zip(*turns[1:], strict=True)  # the first turn fills the caches
        ratios = paired_ratios([run.seconds for run in new], [run.seconds for run in old])
        cells = [
            f"{statistics.median(run.seconds for run in runs):.2f} s, "
            f"{max(run.peak_bytes for run in runs) / 1e6:.0f} MB"
            for runs in (old, new)
        ]
        rows.append([name, *cells, f"{statistics.median(ratios):.2f}"])
    publish("startup", ["whole process", "a898e17", "now", "ratio of times"], rows)
