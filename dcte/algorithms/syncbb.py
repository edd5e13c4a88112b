"""Synchronous branch and bound (Hirayama and Yokoo, 1997), in the pseudo-tree's depth-first order.

Each connected component of the problem has one token: the current partial assignment.
"""

from collections.abc import Mapping
from itertools import pairwise

from dcte.algorithms.choices import Choices, SearchParams
from dcte.algorithms.estimates import Estimates
from dcte.plugin import (
    INF,
    Agent,
    Bound,
    Message,
    Moved,
    Names,
    Send,
    Steps,
    find_family,
    gather,
    named_values,
    receive,
    receive_any,
    register,
    tell,
)


class Lineup(Message):
    """Who takes the token after the receiver's subtree."""

    next: int | None

    def body(self, names: Names) -> dict[str, object]:
        return {"next": None if self.next is None else names.agent(self.next)}


class Path(Message):
    """The token going forward: the values so far, the least they can lead to, the cost to beat."""

    values: dict[int, int]
    lower_bound: int
    upper_bound: int

    def body(self, names: Names) -> dict[str, object]:
        return {
            "values": named_values(names, self.values),
            "lower_bound": names.cost(self.lower_bound),
            "upper_bound": names.cost(self.upper_bound),
        }


class Backtrack(Message):
    """The token coming back: nothing further on costs less than this."""

    upper_bound: int

    def body(self, names: Names) -> dict[str, object]:
        return {"upper_bound": names.cost(self.upper_bound)}


class Finish(Message):
    """The search is over, and every agent holds its values in the best solution."""

    type = "TERMINATE"


class BranchAndBound:
    def __init__(self, agent: Agent, choices: Choices, estimates: Estimates, after: int | None):
        self._agent, self._choices, self._next = agent, choices, after
        self._own = estimates.own
        below = [choices.read(t) for child, t in estimates.below.items() if agent.separators[child]]
        self._below = [sum(costs) for costs in zip([0] * len(choices.rows), *below, strict=True)]
        # A lower bound on the other connected components, which are children of the root.
        self._apart = sum(t.least for c, t in estimates.below.items() if not agent.separators[c])

    def extend(self, path: Mapping[int, int], lower: int, upper: int) -> Steps[int]:
        """Try the agent's choices, least lower bound first. Gives the new upper bound."""
        agent, choices = self._agent, self._choices
        if agent.separator:  # replace this subtree's estimate with local costs and the children's
            lower -= self._own.at(path)
        bounds = [lower + a + b for a, b in zip(choices.costs(path), self._below, strict=True)]
        order = sorted(range(len(bounds)), key=bounds.__getitem__)
        for choice in order if choices.shared else order[:1]:
            if bounds[choice] >= min(upper, agent.k):
                break
            if agent.parent is None:
                yield Bound(bounds[choice] + self._apart, closing=False)
            own = choices.values(choice, path)
            values = {**path, **own}
            if self._next is None:
                yield Moved(values)
                found = bounds[choice]
            else:
                yield Send(
                    self._next, Path(values=values, lower_bound=bounds[choice], upper_bound=upper)
                )
                found = (yield from receive(self._next, Backtrack)).upper_bound
            if found < upper:
                upper = found
                agent.keep(own)
        return upper


@register("syncbb", tree="dfs", params=SearchParams)
def syncbb(agent: Agent) -> Steps[None]:
    family = yield from find_family(agent)
    choices = Choices(agent)
    estimates = yield from agent.params.estimates(agent, family)
    joined = [child for child in agent.children if agent.separators[child]]
    after = None
    if agent.parent is not None and agent.separator:
        after = (yield from receive(agent.parent, Lineup)).next
    for child, following in pairwise([*joined, after]):
        assert child is not None
        yield Send(child, Lineup(next=following))
    searcher = BranchAndBound(agent, choices, estimates, joined[0] if joined else after)

    if agent.separator:
        while True:
            sender, token = yield from receive_any(Path, Finish)
            if not isinstance(token, Path):
                return (yield from tell(joined, token))
            upper = yield from searcher.extend(token.values, token.lower_bound, token.upper_bound)
            yield Send(sender, Backtrack(upper_bound=upper))
    optimum = yield from searcher.extend({}, 0, INF)
    yield from tell(joined, Finish())
    if agent.parent is not None:
        yield Send(agent.parent, Backtrack(upper_bound=optimum))
    else:
        parts = yield from gather([c for c in agent.children if c not in joined], Backtrack)
        yield Bound(min(INF, optimum + sum(part.upper_bound for part in parts.values())))
