"""One agent's min-marginals: the best total of the solutions that have a given value.

They go from the top of its buckets down. A bucket is given the best total for each tuple of its
context. It takes off what its own best value costs there, and adds what each value costs instead.
"""

from collections.abc import Collection

import numpy as np

from dcte.inference.buckets import BucketNode, Buckets
from dcte.inference.elimination import merged
from dcte.tables.calculator import Calculator
from dcte.tables.keys import Ints
from dcte.tables.table import Scope, Table


def min_marginals(
    buckets: Buckets, totals: Table, variables: Collection[int], k: int, for_children: bool
) -> tuple[dict[int, Ints], dict[int, Table]]:
    """Given `totals` on the separator: those of `variables`, and of each child's separator.

    Where a bucket was split, only the solutions that the last probe kept are counted.
    """
    calculator = buckets.calculator
    of_variables: dict[int, Ints] = {}
    of_children: dict[int, Table] = {}
    waiting = [(buckets.top, totals)]
    while waiting:
        calculator.budget.check()
        node, totals = waiting.pop()
        if node.child is not None:
            of_children[node.child] = totals
            continue
        here = node.context if node.variable is None else (node.variable,)
        own = [(x,) for x in here if x in variables]
        below = [each for each in node.below if for_children or each.child is None]
        tables = [totals] if node.variable is None else _terms(calculator, node, totals, k)
        scopes: dict[Scope, None] = dict.fromkeys([*own, *(each.context for each in below)])
        projected = {scope: calculator.combine(tables, scope, k) for scope in scopes}
        for (x,) in own:
            costs = projected[x,].as_dense().costs
            of_variables[x] = np.broadcast_to(costs, buckets.sizes[x]).copy()
        waiting += [(each, projected[each.context]) for each in below]
    return of_variables, of_children


def _terms(calculator: Calculator, node: BucketNode, totals: Table, k: int) -> list[Table]:
    """Functions whose sum is the best total for each tuple of a bucket's context and variable."""
    calculator.work += totals.costs.size
    calculator.budget.check_memory(4 * totals.nbytes)
    if not node.exact:
        (kept,) = node.costs
        calculator.budget.check_memory(4 * kept.nbytes)
        return [totals, kept.minus(calculator.project(kept, node.context))]
    for best in node.sent:
        totals = totals.minus(best)
    return merged(calculator, [totals, *node.tables], k)
