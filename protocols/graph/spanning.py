"""A spanning tree of each connected part of the constraint graph, by the Yo-Yo election.

Every edge points from the lesser id to the greater. The ids of the agents that no edge points to
flow down the edges, and votes flow back: an edge that brought an id other than the least is turned
round. Edges that bring nothing new are dropped, and a leaf is dropped with its last edge, which
joins it to its parent. At least half of the candidates lose in each pass. No wait depends on the
order of arrival, so the tree is the same on any network.
"""

from typing import ClassVar, Literal

from dcte.protocols.agent import Agent
from dcte.protocols.effects import Send, Steps
from dcte.protocols.messages import Index, Message, Names
from dcte.protocols.passes import Position, gather, tell


class BestMessage(Message):
    """One of the messages by which agents learn which round was best."""

    type: ClassVar[str] = "BESTROUND"


class Nominee(BestMessage):
    """The lowest id that the sender has heard of: its candidate for the root."""

    agent: Index

    def body(self, names: Names) -> dict[str, object]:
        return {"candidate": names.agent(self.agent)}


class Ballot(BestMessage):
    """Whether the receiver's candidate may go on, and what becomes of this link in the tree."""

    yes: bool
    link: Literal["keep", "drop", "child"]


def spanning_tree(agent: Agent) -> Steps[Position]:
    above = [other for other in agent.neighbours if other < agent.id]
    below = [other for other in agent.neighbours if other > agent.id]
    children: list[int] = []
    while above or below:
        heard = yield from gather(above, Nominee)
        least = min((nominee.agent for nominee in heard.values()), default=agent.id)
        yield from tell(below, Nominee(agent=least))
        ballots = yield from gather(below, Ballot)
        children += [other for other in below if ballots[other].link == "child"]
        kept = [other for other in below if ballots[other].link == "keep"]
        agreed = all(ballot.yes for ballot in ballots.values())
        bringers = {heard[other].agent: other for other in reversed(above)}  # one edge for each id
        leaf = not kept and len(bringers) == 1
        stays = {other: ballots[other].yes for other in kept}
        asked, above = above, [other for other in kept if not stays[other]]
        below = [other for other in kept if stays[other]]
        dropped: dict[bool, list[int]] = {False: [], True: []}
        for other in asked:
            yes = agreed and heard[other].agent == least
            if bringers[heard[other].agent] != other:
                dropped[yes].append(other)
            else:
                yield Send(other, Ballot(yes=yes, link="child" if leaf else "keep"))
                (above if yes else below).append(other)
        for yes, others in dropped.items():
            yield from tell(others, Ballot(yes=yes, link="drop"))
        if leaf:
            return Position(bringers[least], children)
    return Position(None, children)
