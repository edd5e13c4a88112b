"""BnB-ADOPT (Yeoh, Felner and Koenig, 2010): ADOPT with depth-first branch and bound."""

from dcte.algorithms.bounding import BoundedSearch
from dcte.algorithms.choices import SearchParams
from dcte.plugin import Agent, Steps, register


class DepthFirst(BoundedSearch):
    exact_thresholds = False  # thresholds only prune here, so are seldom worth an extra message

    def choose(self, fresh: bool) -> list[int]:
        """A threshold is an upper bound: a choice whose lower bound reaches it is pruned."""
        limit = min(self.agent.k if self.allowance is None else self.allowance, *self.upper)
        if fresh or self.lower[self.choice] >= limit:
            self.choice = self.least(self.lower)
        spare = limit - self.lower[self.choice]
        return [max(0, spare + child.lower[self.choice]) for child in self.children.values()]


@register("bnb-adopt", tree="dfs", params=SearchParams)
def bnb_adopt(agent: Agent) -> Steps[None]:
    return DepthFirst(agent).run()
