"""What the planner sees: scopes, domain sizes and owners, never costs."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from dcte.tables.table import Scope


@dataclass(frozen=True)
class Outline:
    """Agents, variables and functions are indices. An owner that the file leaves open is None."""

    agents: Sequence[str]
    variables: Sequence[str]
    sizes: Sequence[int]
    scopes: Sequence[Scope]
    variable_owners: Sequence[int | None]
    function_owners: Sequence[int | None]
    anchors: Mapping[int, int] = field(default_factory=dict)  # a state variable's real variable


@dataclass
class Holdings:
    """Who holds what. `variables` is each agent's χ before the tree is formed."""

    agents: list[str]
    functions: list[list[int]]
    variables: list[set[int]]
    owners: list[int] = field(default_factory=list)  # the agent that answers for each variable

    @classmethod
    def empty(cls, agents: Sequence[str]) -> "Holdings":
        return cls(list(agents), [[] for _ in agents], [set() for _ in agents])

    def copy(self) -> "Holdings":
        functions, variables = map(list, self.functions), map(set, self.variables)
        return Holdings(self.agents, list(functions), list(variables), self.owners)

    def give(self, agent: int, function: int, scope: Scope) -> None:
        self.functions[agent].append(function)
        self.variables[agent].update(scope)

    def holders(self) -> dict[int, list[int]]:
        """The agents that hold each variable, in id order."""
        found: dict[int, list[int]] = {}
        for agent, variables in enumerate(self.variables):
            for variable in variables:
                found.setdefault(variable, []).append(agent)
        return found


def named_holdings(outline: Outline) -> tuple[Holdings, list[int]]:
    """What the file gives each agent, and an owner for every variable.

    A variable with no owner goes to the first agent with a function on it, or else to an idle
    agent. Failing that it gets an agent of its own, unless some function has an owner.
    """
    holdings = Holdings.empty(outline.agents)
    owners = list(outline.variable_owners)
    for function, agent in enumerate(outline.function_owners):
        if agent is not None:
            holdings.give(agent, function, outline.scopes[function])
    for variable, holders in holdings.holders().items():
        if owners[variable] is None:
            owners[variable] = holders[0]
    busy = {*owners, *outline.function_owners}
    idle = deque(agent for agent in range(len(outline.agents)) if agent not in busy)
    by_function = any(holdings.functions)
    beside = _owners_beside(outline.scopes, owners) if by_function else {}
    taken = set(outline.agents)
    settled: list[int] = []
    for variable, owner in enumerate(owners):
        if owner is not None:
            settled.append(owner)
        elif variable in outline.anchors:
            settled.append(settled[outline.anchors[variable]])
        elif idle or by_function:
            settled.append(idle.popleft() if idle else beside.get(variable, 0))
        else:
            settled.append(_add_agent(holdings, f"a_{outline.variables[variable]}", taken))
        holdings.variables[settled[-1]].add(variable)
    if not holdings.agents:
        _add_agent(holdings, "a1", taken)
    holdings.owners = settled
    return holdings, settled


def _owners_beside(scopes: Sequence[Scope], owners: Sequence[int | None]) -> dict[int, int]:
    beside: dict[int, int] = {}
    for scope in scopes:
        owner = next((o for variable in scope if (o := owners[variable]) is not None), None)
        if owner is not None:
            beside.update(dict.fromkeys(scope, owner))
    return beside


def _add_agent(holdings: Holdings, name: str, taken: set[str]) -> int:
    while name in taken:
        name += "_"
    taken.add(name)
    holdings.agents.append(name)
    holdings.functions.append([])
    holdings.variables.append(set())
    return len(holdings.agents) - 1
