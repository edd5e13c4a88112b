"""Protocols that a careless recovery would get wrong."""

import os

from dcte.plugin import Chosen, Message, Send, register
from dcte.protocols.effects import Listen


class Rumour(Message):
    type = "RUMOUR"
    hops: int
    digest: int


@register("racing", tree=None)
def racing(agent):
    """What each sends depends on the order of all that it has heard. It checks each hush."""
    digest = agent.id
    for wave in range(3):
        everyone = range(agent.rules.agents)
        for other in ((agent.id + 1) % len(everyone), (agent.id + 3) % len(everyone)):
            yield Send(other, Rumour(hops=wave * 100 + 6, digest=digest))
        while heard := (yield Listen(Rumour, until_quiet=True)):
            [rumour] = heard.values()
            assert rumour.hops // 100 == wave
            digest = hash((digest, rumour.digest)) % 2**20 + 2**20
            if rumour.hops % 100:
                yield Send(digest % len(everyone), Rumour(hops=rumour.hops - 1, digest=digest))
    yield Chosen(dict.fromkeys(agent.variables, 0))


@register("fickle", tree=None)
def fickle(agent):
    """It draws from no seed, so a rebuilt agent acts otherwise."""
    for _ in range(2):
        yield Send((agent.id + 1) % agent.rules.agents, Rumour(hops=0, digest=0))
        yield Listen(Rumour)
    yield Chosen(dict.fromkeys(agent.variables, 0))
    for turn in range(60):
        digest = int.from_bytes(os.urandom(4))
        yield Send((agent.id + 1) % agent.rules.agents, Rumour(hops=turn, digest=digest))
        yield Listen(Rumour)
