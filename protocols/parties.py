"""The messages by which parties do the simulator's work: agree, add up, and end."""

from typing import Annotated, Any, ClassVar

from pydantic import Field

from dcte.common.limits import StoppedBy
from dcte.model.variable import MAX_DOMAIN_SIZE, DomainValue
from dcte.protocols.messages import Index, Message, Names, WireCost

Finite = Annotated[float, Field(allow_inf_nan=False)]
Size = Annotated[int, Field(ge=1, le=MAX_DOMAIN_SIZE)]
Domain = tuple[DomainValue, ...]
Text = Annotated[str, Field(max_length=2000)]


class Agree(Message):
    """One of the rounds before the agents start. In each, every party writes to every other."""


class Hello(Agree):
    terms: dict[Text, Text]  # the same for all: the version, the objective, the options
    memory_limit: Annotated[int, Field(ge=10**6)]
    max_tuples: Annotated[int, Field(ge=1)] | None
    agents: tuple[str, ...]  # in the order of its part
    digests: tuple[bytes, ...]  # of its own variables' names, to find two with one name
    positions: tuple[Index, ...]  # of those in the whole problem, if its part gives them
    mentions: dict[str, Domain]  # the receiver's variables in its part
    constraints: tuple[
        bytes, ...
    ]  # digests of the names of those on them, to find one in two parts

    def body(self, names: Names) -> dict[str, Any]:
        own = {"own_variables": len(self.digests)}
        return {"stage": "hello", "terms": self.terms, **own, "variables": list(self.mentions)}


class Numbers(Agree):
    faults: tuple[Text, ...]  # in what was mentioned to the sender
    variables: dict[str, tuple[Index, Domain]]  # those that the receiver mentioned

    def body(self, names: Names) -> dict[str, Any]:
        return {"stage": "numbers", "variables": list(self.variables)}


class Ranges(Agree):
    """A `CostRange`, with its sizes rounded up to powers of two."""

    places: Annotated[int, Field(ge=0, le=100)] | None
    largest_decimal: Annotated[Finite, Field(ge=0, le=2.0**100)]
    magnitude: Annotated[Finite, Field(ge=0, le=2.0**100)]

    def body(self, names: Names) -> dict[str, Any]:
        return {"stage": "ranges", "places": self.places, "magnitude": self.magnitude}


class Ceilings(Agree):
    """On the agreed scale: what the sender's costs were raised by, and their greatest sum."""

    raised: WireCost
    ceiling: WireCost  # rounded up to a power of two

    def body(self, names: Names) -> dict[str, Any]:
        return {"stage": "totals", "raised": self.raised, "ceiling": self.ceiling}


class Borrowed(Agree):
    """The sender's scopes with a variable of the receiver: each variable, its owner and size."""

    scopes: tuple[tuple[tuple[Index, Index, Size], ...], ...]
    states: Annotated[int, Field(ge=0, le=10**9)]  # how many variables its own chains have added
    searched: tuple[Index, ...]  # the receiver's variables on which it will quote in a search

    def body(self, names: Names) -> dict[str, Any]:
        scopes = [[names.variable(x) for x, _, _ in scope] for scope in self.scopes]
        return {"stage": "scopes", "scopes": scopes}


class Holders(Agree):
    variables: dict[Index, tuple[Index, ...]]  # who holds each of its own that the receiver does
    groups: tuple[tuple[Index, ...], ...]  # all the sets of parties that hold one of its variables

    def body(self, names: Names) -> dict[str, Any]:
        return {"stage": "scopes", "variables": [names.variable(x) for x in self.variables]}


class Tally(Message):
    """What an observer would have seen."""


class Subtotal(Tally):
    """Going up: what an iteration's values cost in the sender's subtree.

    For a candidate of the search, which needs no tree, all send theirs to the first party.
    """

    iteration: Index
    candidate: Index = 0  # its number, from 1
    cost: WireCost
    real: Finite  # on the file's own numbers, if those had to be rounded

    @property
    def choice(self) -> tuple[int, int]:
        return self.iteration, self.candidate

    def body(self, names: Names) -> dict[str, Any]:
        return {"stage": "share", "cost": names.cost(self.cost)}


class Standing(Tally):
    """From the root to all: the best solution and bound, as of an iteration."""

    iteration: Index = 0
    r: Index | None = None
    best: Subtotal | None = None
    lower_bound: WireCost = 0

    def body(self, names: Names) -> dict[str, Any]:
        cost = self.best and names.cost(self.best.cost)
        return {"stage": "standing", "cost": cost, "lower_bound": names.cost(self.lower_bound)}


class Searched(Standing):
    """From the first party to all: the search has found a better solution."""


class Farewell(Message):
    """A party's last message to each other: why the run ends, and the latest that it had heard."""

    type: ClassVar[str] = "FAREWELL"

    limit: StoppedBy | None
    reason: Text | None
    standing: Standing

    def body(self, names: Names) -> dict[str, Any]:
        standing = self.standing.body(names)
        return {"reason": self.reason, **{key: standing[key] for key in ("cost", "lower_bound")}}
