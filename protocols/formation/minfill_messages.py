"""The messages of the min-fill elimination."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Self

from dcte.protocols.messages import Index, Message, Names

Entries = tuple[tuple[Index, int, Index, Index, Index], ...]
Orphans = tuple[tuple[Index, Index, Index], ...]


class _Variables(Message):
    """Variables with their owners and domain sizes, in a compact form."""

    variables: tuple[Index, ...]
    owners: tuple[Index, ...]  # empty if each owner's id equals its variable's index
    sizes: tuple[Index, ...]  # just one, if all are equal

    @classmethod
    def of(
        cls, group: Iterable[int], owner: Mapping[int, int], size: Mapping[int, int], **more: Any
    ) -> Self:
        variables = tuple(sorted(group))
        owners, sizes = tuple([owner[x] for x in variables]), tuple([size[x] for x in variables])
        return cls(
            variables=variables,
            owners=() if owners == variables else owners,
            sizes=sizes[:1] if len(set(sizes)) == 1 else sizes,
            **more,
        )

    def with_owners(self) -> Iterator[tuple[int, int]]:
        return zip(self.variables, self.owners or self.variables, strict=True)

    def with_sizes(self) -> Iterator[tuple[int, int]]:
        sizes = self.sizes * len(self.variables) if len(self.sizes) == 1 else self.sizes
        return zip(self.variables, sizes, strict=True)

    def body(self, names: Names) -> dict[str, Any]:
        return {"owners": {names.variable(x): names.agent(a) for x, a in self.with_owners()}}


class Border(_Variables):
    """The variables that the sender holds and shares. If they are too many, only the receiver's."""

    type = "BORDER"
    wide: bool

    def body(self, names: Names) -> dict[str, Any]:
        return {**super().body(names), "wide": self.wide}


class Clique(_Variables):
    """A variable was eliminated, so its neighbours are now neighbours of one another."""

    type = "CLIQUE"
    gone: Index
    orphans: Orphans

    def body(self, names: Names) -> dict[str, Any]:
        orphans = [names.agent(agent) for agent, _, _ in self.orphans]
        return {"eliminated": names.variable(self.gone), **super().body(names), "orphans": orphans}


class Fill(Message):
    """The new fill of each of the sender's variables in a clique."""

    fills: tuple[Index | None, ...]


class Queue(Message):
    """The best variables to eliminate in the sender's subtree, and how many there are in all."""

    left: Index
    entries: Entries

    def body(self, names: Names) -> dict[str, Any]:
        return {"left": self.left, "fills": {names.variable(e[2]): e[0] for e in self.entries}}


class Turn(Queue):
    """The token that lets one agent eliminate. With no variable to offer, the trial is over."""

    type = "TURN"
    step: Index = 0
    volume: Index = 0  # the tuples in the tables of the order so far
    effort: Index = 0  # about the bytes that the trial has sent
    strain: Index = 0  # the part of that which went on very wide cliques


class Verdict(Message):
    """Whether the order just found is the best so far, and whether to try another."""

    best: bool
    again: bool


class Seating(Message):
    """The receiver's parent, and how many children it has."""

    parent: Index | None
    children: Index

    def body(self, names: Names) -> dict[str, Any]:
        parent = None if self.parent is None else names.agent(self.parent)
        return {"parent": parent, "children": self.children}


class Tops(Message):
    """Agents that the elimination left with no parent, and the sizes of their subtrees."""

    tops: Orphans

    def body(self, names: Names) -> dict[str, Any]:
        return {"subtrees": {names.agent(agent): size for agent, size, _ in self.tops}}
