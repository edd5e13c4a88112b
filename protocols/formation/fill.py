"""One agent's share of an elimination: its own shared variables, and the groups that they are in.

A group is a set of variables that will meet in one table: the scope of an unowned constraint, an
agent's border (the variables that it holds and shares), or what an elimination leaves. A border
brings its agent along, and an elimination's group brings the agents that still need a parent.
"""

import math
from collections.abc import Iterable
from random import Random
from typing import NamedTuple

Group = frozenset[int]
# An agent with no parent yet, its subtree's size, and how many children it has.
Orphan = tuple[int, int, int]

WIDEST_GROUP = 64  # the variables of a wider border are *pinned*: never eliminated
_UNCOUNTED = 2**30  # a variable with more neighbours than that has this fill, plus their number
_A_PAIR, _FEW = 8, 32  # a missing pair, of weight 4 or more, outweighs any number of neighbours

# The fill, minus the step at which it was worked out (so the freshest wins a tie), the variable,
# the agent to go to, and the number of a pile there, or 0 for the variable itself.
QueueEntry = tuple[int, int, int, int, int]

_KEPT = 4
_MOST = 8


class LocalGraph(NamedTuple):
    """What an agent knows before the first elimination."""

    own: list[int]  # its shared variables
    scopes: list[Group]  # of the unowned constraints that it shares
    borders: dict[int, Group]  # of the agents that hold one of its variables, itself included
    never_eliminated: set[int]  # its variables in a border that is too wide
    owners: dict[int, int]
    sizes: dict[int, int]


class _Vertex:
    __slots__ = ("around", "borders", "fill", "orphans")

    def __init__(self) -> None:
        self.around: dict[int, set[Group]] = {}  # each neighbour, and the groups with both
        self.borders: dict[Group, list[int]] = {}
        self.orphans: dict[Group, list[Orphan]] = {}
        self.fill: int | None = None


class LocalElimination:
    """One agent's part of a min-fill trial. Fills rise at random by up to the fraction `noise`."""

    def __init__(self, me: int, known: LocalGraph, noise: float, seed: str) -> None:
        self.me, self.known = me, known
        self.gone: dict[int, int] = {}  # the eliminations that it heard of, in order
        self.adoptions: list[tuple[Orphan, int]] = []  # each orphan that it placed, with its parent
        self.tops: list[Orphan] = []  # orphans left once a whole component is eliminated
        self._nodes = {variable: _Vertex() for variable in known.own}
        chance = Random(seed) if noise else None
        self._stretch = {x: 1 + noise * chance.random() for x in known.own} if chance else {}
        for scope in known.scopes:
            self._join(scope)
        for agent, border in known.borders.items():
            for node in self._join(border):
                node.borders.setdefault(border, []).append(agent)

    def fill(self, variable: int) -> int | None:
        """The result of the last `refill`. None for a variable that is eliminated or pinned."""
        return self._nodes[variable].fill if variable in self._nodes else None

    def width(self, variable: int) -> int:
        return len(self._nodes[variable].around)

    def hangs_from(self, variable: int, agent: int | None) -> bool:
        """Whether the variable has at most one neighbour, owned by this agent or by `agent`."""
        near = self._nodes[variable].around
        if len(near) > 1 or variable in self.known.never_eliminated:
            return False
        return all(self.known.owners[x] in (self.me, agent) for x in near)

    def refill(self, variable: int) -> int | None:
        """The pairs of its neighbours that share no group with it, weighted by domain size.

        Of two variables with as many, the one with fewer neighbours gets the lower number.
        """
        node, sizes = self._nodes[variable], self.known.sizes
        if variable in self.known.never_eliminated:
            return None
        if len(node.around) > WIDEST_GROUP:
            node.fill = _UNCOUNTED + len(node.around)
            return node.fill
        weight = {x: round(2 * math.log2(sizes[x])) for x in node.around}
        near, weigh = set(weight), weight.__getitem__
        twice = sum(
            [weigh(x) * sum(map(weigh, near.difference(*both))) for x, both in node.around.items()]
        )
        missing = round(twice * self._stretch.get(variable, 1) / 2)
        node.fill = _A_PAIR * missing + min(len(near), _FEW - 1)
        return node.fill

    def eliminate(self, variable: int) -> tuple[Group, list[Orphan]]:
        """Eliminate `variable`. Returns the group of its neighbours, and that group's orphans.

        One agent of the variable's groups becomes the parent of the others. The first choice is one
        whose table already spans all these variables, and so need not be sent. Next comes the agent
        with the widest border, then one whose table is as wide as the new one. Or else none does.
        """
        node = self._nodes.pop(variable)
        borders = sorted((-len(b), agent) for b, agents in node.borders.items() for agent in agents)
        orphans = [(agent, 1, 0) for _, agent in borders]
        width = len(node.around)
        alone = [(len(g), one[0]) for g, one in node.orphans.items() if len(one) == 1]
        fit = [o for size, o in sorted(alone) if size >= (width + 1 if borders else width)]
        hosts = fit[-1:] or orphans[:1]
        orphans += [orphan for several in node.orphans.values() for orphan in several]
        for host in hosts:
            orphans = [self._adopt(host, [orphan for orphan in orphans if orphan != host])]
        if not node.around:
            self.tops += orphans
        return frozenset(node.around), orphans

    def hear(self, variable: int, group: Group, orphans: Iterable[Orphan]) -> None:
        """`variable` is gone, and `group` takes the place of all the groups that it was in."""
        self.gone[variable] = len(self.gone)
        for own in filter(self._nodes.__contains__, group):
            node = self._nodes[own]
            for ended in node.around.pop(variable):
                node.borders.pop(ended, None)
                node.orphans.pop(ended, None)
                for other in ended - {own, variable}:
                    node.around[other].discard(ended)
        for node in self._join(group):
            node.orphans.setdefault(group, []).extend(orphans)

    def settle_the_rest(self) -> None:
        """Place the agents of each group that is left, if this agent owns its lowest variable."""
        me, owners = self.me, self.known.owners
        orphans, unplaced = [], me not in self.known.borders
        for variable, node in self._nodes.items():
            for group, several in node.orphans.items():
                if variable == min(group):
                    orphans += several
            for border, agents in node.borders.items():
                unplaced |= me in agents
                for agent in agents if variable == min(border) else ():
                    if all(owners[x] != agent for x in border):  # or else it knows for itself
                        orphans.append((agent, 1, 0))
        self.tops += [self._adopt((me, 1, 0), orphans)] if unplaced else orphans

    def holder(self, scope: Iterable[int]) -> int:
        """An unowned constraint goes to the owner of its variable that was eliminated first."""
        return self.known.owners[min(scope, key=lambda x: (self.gone.get(x, math.inf), x))]

    def _adopt(self, host: Orphan, orphans: list[Orphan]) -> Orphan:
        agent, size, children = host
        self.adoptions += [(orphan, agent) for orphan in orphans]
        return agent, size + sum(orphan[1] for orphan in orphans), children + len(orphans)

    def _join(self, group: Group) -> list[_Vertex]:
        nodes = {x: self._nodes[x] for x in group if x in self._nodes}
        for own, node in nodes.items():
            for other in group:
                if other != own:
                    node.around.setdefault(other, set()).add(group)
        return list(nodes.values())


def agent_of(entry: QueueEntry) -> int:
    """The agent that the token must go to for this entry."""
    return entry[3]


class SpreadQueue:
    """A priority queue spread over the agents. The token carries its head and leaves the rest.

    What an agent keeps is a *pile*. It stands in the queue as a copy of its best entry, so the
    token comes back for it just in time, and the order is that of one sorted list.
    """

    def __init__(self, me: int) -> None:
        self._me = me
        self._piles: list[list[QueueEntry]] = []  # each with its best entry last

    def shorten(self, entries: Iterable[QueueEntry]) -> list[QueueEntry]:
        """The entries in order, with the worst in a new pile if there are too many to carry."""
        queue = sorted(entries)
        if len(queue) <= _MOST:
            return queue
        self._piles.append(queue[::-1])
        return self.open(len(self._piles))

    def open(self, number: int) -> list[QueueEntry]:
        """The best entries of a pile, and one that stands for the others."""
        pile = self._piles[number - 1]
        taken = [pile.pop() for _ in range(min(_KEPT, len(pile)))]
        return [*taken, (*pile[-1][:3], self._me, number)] if pile else taken
