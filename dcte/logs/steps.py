"""A logged problem through its changes: what it had at each step."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from dcte.model.events import ChangeLine, ConstraintOutline, StartLine, VariableOutline

Item = TypeVar("Item")


@dataclass(slots=True)
class Span(Generic[Item]):
    """Something that held from step `first` until just before step `until`."""

    item: Item
    first: int
    until: int | None = None  # None if it holds to the end


class Lifetimes(Generic[Item]):
    """Named things that come, change and go. One that stays the same is kept only once."""

    def __init__(self, first: Iterable[tuple[Hashable, Item]] = ()) -> None:
        self.spans: list[Span[Item]] = []
        self.now: dict[Hashable, Span[Item]] = {}
        self.update(0, first, ())

    def update(
        self, step: int, given: Iterable[tuple[Hashable, Item]], removed: Iterable[Hashable]
    ) -> None:
        for name in removed:
            if gone := self.now.pop(name, None):
                gone.until = step
        for name, item in given:
            if before := self.now.get(name):
                if before.item == item:
                    continue
                before.until = step
            self.now[name] = Span(item, step)
            self.spans.append(self.now[name])

    def replace(self, step: int, given: Mapping[Hashable, Item]) -> None:
        self.update(step, given.items(), self.now.keys() - given.keys())

    def at(self, step: int | None) -> list[Item]:
        """Those of one step. With None, those of every step."""
        return [
            span.item
            for span in self.spans
            if step is None or (span.first <= step and (span.until is None or step < span.until))
        ]


class ChangingProblem:
    def __init__(self, start: StartLine) -> None:
        problem = start.problem
        self.agents: Lifetimes[str] = Lifetimes((agent, agent) for agent in start.agents)
        self.variables: Lifetimes[VariableOutline] = Lifetimes(
            (v.name, v) for v in problem.variables
        )
        self.constraints: Lifetimes[ConstraintOutline] = Lifetimes(
            (c.name, c) for c in problem.constraints
        )
        # By step: the variables and the constraints that took the place of one of the same name.
        self.replaced: dict[int, tuple[set[str], set[str]]] = {}

    def apply(self, change: ChangeLine) -> None:
        step, removed = change.step, change.removed
        self.replaced[step] = (
            {v.name for v in change.variables if v.name in self.variables.now},
            {c.name for c in change.constraints if c.name in self.constraints.now},
        )
        self.agents.update(step, ((agent, agent) for agent in change.agents), removed.agents)
        self.variables.update(step, ((v.name, v) for v in change.variables), removed.variables)
        self.constraints.update(
            step, ((c.name, c) for c in change.constraints), removed.constraints
        )

    def agents_at(self, step: int | None) -> list[str]:
        """Each once, even if it left and came back."""
        return list(dict.fromkeys(self.agents.at(step)))
