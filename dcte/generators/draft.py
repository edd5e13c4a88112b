"""A problem being drawn."""

from collections.abc import Iterable, Mapping, Sequence

from numpy.typing import ArrayLike

from dcte.model.problem import Problem
from dcte.model.variable import DomainValue


class Draft:
    """A problem being built, which keeps the owners that the setting `owners` asks for."""

    def __init__(self, name: str, owners: str) -> None:
        self.problem = Problem(name)
        self._owners = owners

    def agents(self, names: Iterable[str]) -> None:
        if self._owners != "none":
            for name in names:
                self.problem.add_agent(name)

    def variable(self, name: str, values: Iterable[DomainValue], owner: str) -> None:
        self.problem.add_variable(name, values, None if self._owners == "none" else owner)

    def numbered(self, count: int, values: Sequence[DomainValue], agents: int) -> list[str]:
        """Variables x1, x2, ..., in even blocks to the agents a1, a2, ..."""
        names = [f"x{place + 1}" for place in range(count)]
        for place, name in enumerate(names):
            self.variable(name, values, f"a{place * (agents or count) // count + 1}")
        return names

    def table(self, name: str, scope: Sequence[str], costs: ArrayLike) -> None:
        self.problem.add_constraint(name, scope, costs, self.holder(scope))

    def count(
        self,
        name: str,
        scope: Sequence[str],
        value: DomainValue,
        at_least: int | None = None,
        at_most: int | None = None,
    ) -> None:
        self.problem.add_count(
            name, scope, self.holder(scope), value=value, at_least=at_least, at_most=at_most
        )

    def capacity(self, name: str, weights: Mapping[str, int], at_most: int) -> None:
        """A limit on a weighted sum. One on no variables is left out."""
        if scope := list(weights):
            self.problem.add_sum(name, scope, self.holder(scope), weights=weights, at_most=at_most)

    def holder(self, scope: Sequence[str]) -> str | None:
        """The last variable's owner: in a tree or a star, each child holds its own link."""
        if self._owners != "all":
            return None
        return self.problem.variables[self.problem.variable_index(scope[-1])].owner
