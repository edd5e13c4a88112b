"""The kernels beside plain NumPy: broadcast the sum, then take the minimum."""

import math
import time
import tracemalloc

import numpy as np

from dcte.common.limits import Budget
from dcte.common.units import show_bytes
from dcte.tables.calculator import Calculator
from dcte.tables.dense import spread
from dcte.tables.table import INF, Table
from tests.benchmarks.harness import publish


def tables_on(scopes, size, forbidden=0.0):
    chance = np.random.default_rng(0)
    made = []
    for scope in scopes:
        costs = chance.integers(0, 100, [size] * len(scope))
        made.append(
            Table.dense(scope, np.where(chance.random(costs.shape) < forbidden, INF, costs))
        )
    return made


def bucket(arity):
    """Two large messages, and a binary function from the last variable to each of four others."""
    last = arity - 1
    return [range(1, arity), [0, *range(2, arity)], *([other, last] for other in range(4))]


def clique(arity):
    return [(a, b) for b in range(arity) for a in range(b)]


CASES = [
    ("dense: a bucket, 4^12", bucket(12), 4, 0.0, 11),
    ("dense: a bucket, 2^24", bucket(24), 2, 0.0, 23),
    ("dense: three binary functions, 256^3", clique(3), 256, 0.0, 2),
    ("dense: 21 binary functions, 10^7", clique(7), 10, 0.0, 4),
    ("depth-first: 66 binary functions, 10% forbidden, 4^12", clique(12), 4, 0.1, 11),
]


def plain_numpy(tables, arity, kept):
    # INF is lowered so that the sum cannot wrap, which spares NumPy a saturating step.
    arrays = [np.minimum(spread(table, tuple(range(arity))), 2**40) for table in tables]
    return lambda: sum(arrays).min(axis=tuple(range(kept, arity)))


def best_of_three(work):
    times = []
    for _ in range(3):
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak, answer


def main():
    rows = []
    for name, scopes, size, forbidden, kept in CASES:
        tables = tables_on(scopes, size, forbidden)
        arity = 1 + max(max(table.scope) for table in tables)
        assert size**arity >= 10**7
        calculator = Calculator(Budget(threads=1), range(arity))
        ours, our_peak, table = best_of_three(lambda: calculator.combine(tables, range(kept)))  # noqa: B023
        theirs, their_peak, costs = best_of_three(plain_numpy(tables, arity, kept))
        assert (table.as_dense().costs == np.where(costs < 2**40, costs, INF)).all()
        sizes = map(show_bytes, (their_peak, our_peak, table.nbytes))
        speed = theirs / ours
        shown = f"{speed:.1f}" if speed < 100 else math.floor(speed)
        rows.append([name, f"{theirs * 1e3:.0f} ms", f"{ours * 1e3:.0f} ms", shown, *sizes])
    columns = ["sum", "NumPy", "dcte", "times as fast", "NumPy's memory", "dcte's", "the output"]
    publish("kernels", columns, rows)
