"""Cost shifting between the functions of different agents, along the tree."""

from collections.abc import Sequence

import numpy as np

from dcte.protocols.agent import Agent
from dcte.protocols.auto.frozen.min_sum import Diffusion
from dcte.protocols.auto.shifting import Shift
from dcte.protocols.effects import Send, Steps
from dcte.protocols.passes import gather, receive
from dcte.tables.keys import Ints

_BYTES_A_VALUE = 100  # its slots in the pool, or its Python integer in a message


def diffuse(agent: Agent, rounds: int) -> Steps[None]:
    """Replace the agent's functions. Across all agents, every total below k stays the same."""
    budget = agent.calculator.budget
    budget.check_memory(_BYTES_A_VALUE * sum(agent.sizes.values()))
    diffusion = Diffusion(agent.calculator, agent.functions, agent.sizes, agent.k)
    scopes = {neighbour: scope for neighbour, scope in agent.separators.items() if scope}
    shared = sum(agent.sizes[variable] for scope in scopes.values() for variable in scope)
    budget.check_memory(8 * shared)
    slots = {neighbour: diffusion.slots(scope) for neighbour, scope in scopes.items()}
    dims = {n: tuple(agent.sizes[variable] for variable in scope) for n, scope in scopes.items()}
    children = [child for child in agent.children if child in scopes]

    def send(neighbour: int, costs: Ints, sharers: Sequence[int] = ()) -> Send:
        budget.check_memory(_BYTES_A_VALUE * len(slots[neighbour]))
        costs_there = costs[slots[neighbour]].tolist()
        scope, sizes = scopes[neighbour], dims[neighbour]
        return Send(neighbour, Shift(scope=scope, dims=sizes, costs=costs_there, sharers=sharers))

    for number in range(rounds):
        diffusion.take()
        for child, message in (yield from gather(children, Shift)).items():
            diffusion.add(slots[child], np.array(message.costs))
            if message.sharers:
                diffusion.sharers[slots[child]] += np.repeat(message.sharers, message.dims)
        given: Sequence[int] = ()
        if agent.parent in scopes:
            firsts = np.cumsum(dims[agent.parent]) - 1 if number == 0 else []
            yield send(agent.parent, diffusion.pool, diffusion.sharers[firsts].tolist())
            given = (yield from receive(agent.parent, Shift)).costs
        shares = diffusion.share_out(np.array(given, dtype=np.int64))
        for child in children:
            yield send(child, shares)
    agent.functions = diffusion.tables()
