"""ADOPT (Modi, Shen, Tambe and Yokoo, 2005): best-first search with backtrack thresholds."""

from dcte.algorithms.bounding import BoundedSearch
from dcte.algorithms.choices import SearchParams
from dcte.plugin import Agent, Steps, register


class BestFirst(BoundedSearch):
    def choose(self, fresh: bool) -> list[int]:
        """A threshold is a lower bound on the subtree: a choice stays until it costs more."""
        upper = min(self.upper)
        threshold = min(max(self.allowance or 0, min(self.lower)), upper)
        if threshold == upper:
            self.choice = self.least(self.upper)
        elif fresh or self.lower[self.choice] > threshold:
            self.choice = self.least(self.lower)
        spare, shares = threshold - self.lower[self.choice], []
        for child in self.children.values():
            lower = min(child.lower[self.choice], self.agent.k)
            more = min(spare, child.upper[self.choice] - lower)
            shares.append(lower + more)
            spare -= more
        return shares


@register("adopt", tree="dfs", params=SearchParams)
def adopt(agent: Agent) -> Steps[None]:
    return BestFirst(agent).run()
