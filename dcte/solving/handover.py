"""What passes from one step of a changing problem to the next: the tree, and each agent's memory.

Between steps things are known by name, since a change renumbers agents, variables and functions.
An agent gets back only its own memory, and is told whether its own part has changed.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from dcte.common.limits import Budget, checked_items
from dcte.model.result import Tree
from dcte.model.variable import DomainValue
from dcte.planning.instance import Instance
from dcte.planning.layout import Layout
from dcte.planning.links import links_of
from dcte.planning.mending import Remains, mended
from dcte.planning.orders import table_size
from dcte.planning.outline import named_holdings
from dcte.protocols.agent import KEPT_TREE, Kept, Memory
from dcte.protocols.effects import Placed
from dcte.tables.table import Table

# A mended tree serves until its separators hold this many times the tuples that it was formed with.
_MOST_GROWTH = 4
_FEW_TUPLES = 256  # or this many more

_NOTHING = Memory({}, None, {})


class Continuation(NamedTuple):
    layout: Layout
    kept: list[Kept]
    tree: Literal["kept", "mended"]
    updating: bool  # the agents remember an exact pass


@dataclass(frozen=True)
class Handover:
    instance: Instance
    layout: Layout
    tree: Tree
    places: Sequence[Placed]
    memories: Sequence[Memory] | None
    formed_tuples: float  # in the separators, when the tree was formed

    @classmethod
    def after(
        cls,
        instance: Instance,
        layout: Layout,
        tree: Tree,
        places: Sequence[Placed],
        memories: Sequence[Memory | None],
        earlier: "Handover | None",
    ) -> "Handover":
        tuples = sum(table_size(place.separator, instance.sizes) for place in places)
        if earlier and layout.formation == KEPT_TREE:
            tuples = earlier.formed_tuples
        whole = [memory for memory in memories if memory is not None]
        remembered = whole if len(whole) == len(places) else None
        return cls(instance, layout, tree, places, remembered, tuples)

    def onto(self, instance: Instance, may_mend: bool, budget: Budget) -> Continuation | None:
        """The agents' places in the changed problem, or None if the tree no longer serves."""
        old_agents, outline = self.layout.holdings.agents, instance.outline()
        named = named_holdings(outline)[0]
        is_named = set(old_agents) == set(named_holdings(self.instance.outline())[0].agents)
        if outline.agents and not is_named:
            return None
        agents = named.agents if is_named else old_agents
        renamed = _Renaming(self.instance, instance, old_agents, agents)
        if not renamed.agents:
            return None
        plan, chose = mended(outline, named if is_named else None, self._remains(renamed))
        plan.holdings.agents = agents
        links = links_of(plan.holdings, plan.edges)
        layout = Layout(KEPT_TREE, plan.holdings, links, budget, plan.root, self.layout.central)
        most = max(_MOST_GROWTH * self.formed_tuples, self.formed_tuples + _FEW_TUPLES)
        if layout.tree.cost(instance.sizes) > most:
            return None
        kept, moved = self._kept(layout, renamed, budget)
        if not (chose or moved):
            return Continuation(layout, kept, "kept", self.memories is not None)
        layout.central = True
        return Continuation(layout, kept, "mended", self.memories is not None) if may_mend else None

    def _psi(self, agent: int) -> Sequence[int]:
        placed = self.places[agent].psi
        return self.layout.holdings.functions[agent] if placed is None else placed

    def _remains(self, renamed: "_Renaming") -> Remains:
        parents, clusters, holders = {}, {}, dict[int, int]()
        for old, new in renamed.agents.items():
            above = self.places[old].parent
            while above is not None and above not in renamed.agents:
                above = self.places[above].parent
            parents[new] = None if above is None else renamed.agents[above]
            clusters[new] = {
                renamed.variables[x] for x in self.places[old].chi if x in renamed.variables
            }
            holders |= {renamed.functions[f]: new for f in self._psi(old) if f in renamed.functions}
        owners = {
            new: renamed.agents[owner]
            for old, new in renamed.variables.items()
            if (owner := self.layout.owners[old]) in renamed.agents
        }
        return Remains(parents, clusters, holders, owners)

    def _kept(
        self, layout: Layout, renamed: "_Renaming", budget: Budget
    ) -> tuple[list[Kept], bool]:
        """Each agent's place and memory, and whether any link or separator has changed."""
        tree, sizes = layout.tree, renamed.new.sizes
        separators: list[dict[int, dict[int, int]]] = [{} for _ in tree.parents]
        for agent, parent in enumerate(tree.parents):
            if parent is not None:
                shared = {x: sizes[x] for x in sorted(tree.separators[agent])}
                separators[agent][parent] = separators[parent][agent] = shared
        before: dict[int, dict[int | None, set[int | None]]] = {
            old: {} for old in range(len(self.places))
        }
        for old, place in enumerate(self.places):
            if place.parent is not None:
                then = set(map(renamed.variables.get, place.separator))
                before[old][renamed.agents.get(place.parent)] = then
                before[place.parent][renamed.agents.get(old)] = then
        # Tables that a lower bound filtered lack tuples that may now be needed.
        unfiltered = _binding_k(renamed.new) > _binding_k(renamed.old)
        was = {new: old for old, new in renamed.agents.items()}
        kept, any_moved = [], False
        for agent, parent in checked_items(enumerate(tree.parents), budget):
            if (old := was.get(agent, -1)) < 0:
                kept.append(Kept(parent, separators[agent], True, True, _NOTHING))
                any_moved = True
                continue
            place, above = self.places[old], self.places[old].parent
            same_parent = parent == (None if above is None else renamed.agents.get(above, -1))
            moved = not same_parent or before[old] != {
                n: set(s) for n, s in separators[agent].items()
            }
            chi = layout.holdings.variables[agent].union(*separators[agent].values())
            psi = layout.holdings.functions[agent]
            pairs = [(f, renamed.functions.get(f)) for f in self._psi(old)]
            grown = (
                moved
                or chi != set(map(renamed.alike.get, place.chi))
                or {new for _, new in pairs} != set(psi)
                or not all(renamed.same_scope(f, new or 0) for f, new in pairs)
            )
            touched = (
                grown or unfiltered or not all(renamed.same_costs(f, n or 0) for f, n in pairs)
            )
            memory = renamed.memory(self.memories[old]) if self.memories else _NOTHING
            heard = {c: t for c, t in memory.heard.items() if tree.parents[c] == agent}
            memory = Memory(heard, memory.sent if same_parent else None, memory.values)
            kept.append(Kept(parent, separators[agent], touched, grown, memory))
            any_moved |= moved
        return kept, any_moved


def _binding_k(instance: Instance) -> float:
    """Its k, if any sum of allowed costs can reach that."""
    if instance.ub is None or sum(table.greatest for table in instance.tables) < instance.k:
        return math.inf
    return instance.k


class _Renaming:
    """From the old numbers to the new, for what has the same name in both."""

    def __init__(
        self, old: Instance, new: Instance, old_agents: Sequence[str], new_agents: Sequence[str]
    ) -> None:
        self.old, self.new = old, new
        self.agents = _by_name(old_agents, new_agents)
        self.functions = _by_name(old.function_names, new.function_names)
        self.variables = _by_name(old.variables, new.variables)
        self.alike = {a: b for a, b in self.variables.items() if _domain(old, a) == _domain(new, b)}

    def same_scope(self, old: int, new: int) -> bool:
        return tuple(map(self.alike.get, self.old.tables[old].scope)) == self.new.tables[new].scope

    def same_costs(self, old: int, new: int) -> bool:
        before, now = self.old.tables[old], self.new.tables[new]
        if (before.keys is None) != (now.keys is None):
            return False
        same_keys = before.keys is None or np.array_equal(before.keys, np.asarray(now.keys))
        return same_keys and np.array_equal(before.costs, now.costs)

    def memory(self, memory: Memory) -> Memory:
        """Without what concerns an agent or a variable that has gone, or changed its domain."""
        heard = {
            self.agents.get(child): self._table(table) for child, table in memory.heard.items()
        }
        return Memory(
            {child: table for child, table in heard.items() if child is not None and table},
            memory.sent and self._table(memory.sent),
            dict(filter(None, itertools.starmap(self._value, memory.values.items()))),
        )

    def _value(self, old: int, index: int) -> tuple[int, int] | None:
        if (new := self.variables.get(old)) is None:
            return None
        if old in self.alike:
            return new, index
        value, domain = _domain(self.old, old)[index], _domain(self.new, new)
        return (new, domain.index(value)) if value in domain else None

    def _table(self, table: Table) -> Table | None:
        if not all(x in self.alike for x in table.scope):
            return None
        scope = tuple([self.alike[x] for x in table.scope])
        return table if scope == table.scope else Table(scope, table.dims, table.costs, table.keys)


def _domain(instance: Instance, variable: int) -> Sequence[DomainValue]:
    declared = instance.problem.variables
    return (
        declared[variable].values if variable < len(declared) else range(instance.sizes[variable])
    )


def _by_name(old: Sequence[str], new: Sequence[str]) -> Mapping[int, int]:
    places = {name: place for place, name in enumerate(new)}
    return {place: places[name] for place, name in enumerate(old) if name in places}
