"""The messages that form the cluster tree."""

from typing import Any, Literal

from dcte.protocols.messages import Index, Message, Names

APPOINTED = -1  # outranks every id in an election


class Elect(Message):
    """The lowest id on the sender's side of a tree edge."""

    lowest: int

    def body(self, names: Names) -> dict[str, Any]:
        return {"lowest": None if self.lowest == APPOINTED else names.agent(self.lowest)}


class Best(Message):
    """The heaviest link out of the fragment on the sender's side: its weight and its ends."""

    link: tuple[Index, Index, Index] | None

    def body(self, names: Names) -> dict[str, Any]:
        if self.link is None:
            return {"link": None}
        return {"link": [names.agent(end) for end in self.link[1:]], "weight": self.link[0]}


class Join(Message):
    """Whether the sender takes this link into the tree."""

    chosen: bool


class Fragment(Message):
    """The lowest id in the sender's fragment."""

    leader: Index

    def body(self, names: Names) -> dict[str, Any]:
        return {"leader": names.agent(self.leader)}


class Hop(Message):
    """An offer of a path to the root, its acknowledgement, or the end of all offers."""

    step: Literal["offer", "ack", "done"]
    distance: Index = 0


class Count(Message):
    """How many agents are in the sender's subtree."""

    agents: Index


class Census(Message):
    """How many agents are on the sender's side, and which of them has the most neighbours."""

    agents: Index
    best: Index
    degree: Index

    def body(self, names: Names) -> dict[str, Any]:
        return {"agents": self.agents, "best": names.agent(self.best), "neighbours": self.degree}


class Root(Message):
    """The root, where the search of this part of the problem starts, and how many parts exist."""

    root: Index
    first: Index
    parts: Index

    def body(self, names: Names) -> dict[str, Any]:
        root, first = names.agent(self.root), names.agent(self.first)
        return {"root": root, "first": first, "parts": self.parts}


class Degree(Message):
    """How many agents the sender shares a constraint with."""

    neighbours: Index


class Visit(Message):
    """The token of the depth-first search, with the sender's depth. An ancestor hands it back."""

    depth: Index


class Lineage(Message):
    """The sender's depth, and the owner of each variable of the separator, with its depth."""

    depth: Index
    owners: tuple[tuple[Index, Index, Index], ...]

    def body(self, names: Names) -> dict[str, Any]:
        owners = {names.variable(x): names.agent(owner) for x, owner, _ in self.owners}
        return {"depth": self.depth, "owners": owners}


class Vars(Message):
    """The variables of a subtree that are also held outside it.

    Each comes with its domain's size, the holders seen so far, and the holders in all. That is 0
    while nobody in the subtree knows it.
    """

    variables: tuple[tuple[Index, Index, Index, Index], ...]

    def body(self, names: Names) -> dict[str, Any]:
        seen = {
            names.variable(x): f"{seen} of {total}" if total else f"{seen} so far"
            for x, _, seen, total in self.variables
        }
        return {"holders": seen}


class Start(Message):
    """The separator, in the order that tables on this edge follow."""

    separator: tuple[Index, ...]

    def body(self, names: Names) -> dict[str, Any]:
        return {"separator": [names.variable(variable) for variable in self.separator]}
