"""One agent's private variables as a small tree of buckets, each with its own mini-buckets."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from dcte.inference.elimination import merged
from dcte.inference.miniclusters import Recipe, classes_of, project_classes
from dcte.tables import keys as packing
from dcte.tables.calculator import Calculator, domain_sizes
from dcte.tables.keys import Ints
from dcte.tables.table import Scope, Table

_SIDE_FILTERS = 16


@dataclass(slots=True, eq=False)
class BucketNode:
    """A bucket if it has a `variable`, a child agent if it has a `child`, or else the top."""

    context: Scope  # the variables that its subtree shares with the rest
    variable: int | None = None
    child: int | None = None
    below: list["BucketNode"] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)  # those whose last variable is this one
    sent: list[Table] = field(default_factory=list)  # their projection, passed to buckets above
    exact: bool = True  # nothing in its subtree was split
    chosen: Ints | None = None  # from a probe: the best key of context and variable, by context
    kept: Table | None = None  # from a probe that retains: all that survived, with their bounds

    @property
    def costs(self) -> list[Table]:
        """Functions that rank its variable's values exactly, for any one tuple of its context."""
        if self.exact:
            return self.tables
        assert self.kept is not None
        return [self.kept]


class Buckets:
    """The calculator's order is the parent's separator, then the private variables."""

    def __init__(
        self,
        calculator: Calculator,
        sizes: Mapping[int, int],
        separator: Scope,
        scopes: Iterable[Scope],
        children: Mapping[int, Scope],
    ) -> None:
        self.calculator = calculator
        self.sizes = sizes
        self.top = BucketNode(separator)
        self.children = {child: BucketNode(scope, child=child) for child, scope in children.items()}
        private = list(calculator.rank)[len(separator) :]
        self.buckets = {variable: BucketNode((), variable) for variable in private}
        self.retains = False  # whether a probe leaves all its tuples here, and not only the best
        self.arity = 0  # of the widest sum in the latest pass
        around: dict[int, set[int]] = {variable: set() for variable in private}
        for scope in (*scopes, *children.values()):
            if scope and scope[-1] in around:
                around[scope[-1]].update(scope)
        for variable in reversed(private):
            calculator.budget.check()
            calculator.budget.check_memory(100 * len(around[variable]))
            context = calculator.ordered(around.pop(variable) - {variable})
            self.buckets[variable].context = context
            if context and context[-1] in around:
                around[context[-1]].update(context)
        # Narrow subtrees come first: they are cheap, and what they rule out spares the wide ones.
        for node in sorted((*self.children.values(), *self.buckets.values()), key=_width):
            self._home(node.context).below.append(node)

    def _home(self, scope: Scope) -> BucketNode:
        return self.buckets.get(scope[-1], self.top) if scope else self.top

    def dims(self, scope: Scope) -> tuple[int, ...]:
        return tuple([self.sizes[variable] for variable in scope])

    def clear(self) -> None:
        for node in (self.top, *self.buckets.values()):
            node.tables, node.sent, node.chosen, node.kept = [], [], None, None

    def forget_kept(self) -> None:
        for node in self.buckets.values():
            node.kept = None

    def project(
        self, tables: Iterable[Table], k: int, recipe: Recipe, floor: int = 0
    ) -> list[Table]:
        """Eliminate the private variables. Returns a lower-bound set on the parent's separator.

        `floor` is a constant that the root's functions add to every total.
        """
        self.clear()
        self.arity = 0
        for table in tables:
            self._home(table.scope).tables.append(table)
        for node in reversed(self.buckets.values()):
            self.calculator.budget.check()
            node.exact = all(below.exact for below in node.below)
            if not node.tables:
                continue
            keep = set(node.context)
            classes = classes_of(self.calculator, node.tables, keep, recipe)
            node.exact &= len(classes) == 1
            self.arity = max(self.arity, *(len(domain_sizes(members)) for members in classes))
            filters = self._waiting(node) if recipe.two_sided else ()
            node.sent = project_classes(self.calculator, classes, keep, k - floor, recipe, filters)
            for table in node.sent:
                self._home(table.scope).tables.append(table)
        self.top.exact = all(below.exact for below in self.top.below)
        return merged(self.calculator, self.top.tables, k)

    def _waiting(self, node: BucketNode) -> list[Table]:
        """Filters for a bucket: the tightest functions of later buckets within its context."""
        context = set(node.context)
        homes = dict.fromkeys(self._home((variable,)) for variable in node.context)
        near = (table for home in homes for table in home.tables[-4 * _SIDE_FILTERS :])
        telling = [t for t in near if t.count < t.size and context.issuperset(t.scope)]
        return sorted(telling, key=lambda table: table.count / table.size)[:_SIDE_FILTERS]

    def decode(self, given: Mapping[int, int]) -> dict[int, int]:
        """Extend the separator's values, by the last probe's choices where a bucket was split."""
        values = dict(given)
        for variable, node in self.buckets.items():
            if node.exact or node.chosen is None:
                tables = [table.given(values) for table in node.tables]
                values[variable] = self.calculator.best(tables)[1].get(variable, 0)
                continue
            dims = self.dims((*node.context, variable))
            options = np.arange(dims[-1])
            fixed = [np.full(dims[-1], values[other]) for other in node.context]
            wanted = packing.pack([*fixed, options], dims, dims[-1])
            values[variable] = int(packing.find(node.chosen, wanted).argmax())
        return values


def _width(node: BucketNode) -> int:
    return len(node.context)


def stored_bytes(tables: Sequence[Table]) -> int:
    return sum(table.nbytes for table in tables)
