"""The best solution and bound, where no observer sees them all.

Whenever the agents choose values, each party prices its own constraints, and the sums go up the
tree. The root tells everyone the *standing*: which iteration's values are the best, and the bound.
So whoever is lost later, the others know which of their values go together.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction

from dcte.agents.envelope import Stamp
from dcte.common.limits import Budget
from dcte.planning.instance import Instance
from dcte.protocols.agent import Agent
from dcte.protocols.effects import Bound
from dcte.protocols.parties import Searched, Standing, Subtotal
from dcte.solving.observer.incumbent import Incumbent, PricedAssignment
from dcte.solving.observer.trace import Moment
from dcte.solving.party.exchange import Exchange
from dcte.tables.table import INF

Choice = tuple[int, int]  # see `Subtotal.choice`


class Tallier:
    def __init__(
        self,
        agent: Agent,
        agents: Sequence[str],
        instance: Instance,
        numbers: Sequence[int],
        exchange: Exchange,
        budget: Budget,
    ) -> None:
        self._agent, self._agents, self._exchange = agent, agents, exchange
        self._instance, self._numbers = instance, numbers
        self.incumbent = Incumbent(instance, budget, is_part=True)
        self.standing = Standing()
        self.root: str | None = None
        self.moments: dict[int, Moment] = {}  # the last of each iteration
        self._values: dict[Choice, Mapping[int, int]] = {}  # in the instance's numbers
        self._shares: dict[Choice, dict[int, Subtotal]] = defaultdict(dict)  # until all are in

    @property
    def is_idle(self) -> bool:
        return not self._shares

    def placed(self) -> None:
        if self._agent.parent is None:
            self._announce(self.standing)

    def chose(self, iteration: int, values: Mapping[int, int], candidate: int = 0) -> None:
        """A variable that is in none of its functions costs it the same with any value."""
        count, instance = len(self._instance.problem.variables), self._instance
        own = {x: values.get(self._numbers[x], 0) for x in range(count)}
        priced = self.incumbent.pricer.price(own)
        self._values[iteration, candidate] = priced.values
        real = None if instance.scale.exact else instance.problem.cost_at(list(own.values()))
        share = Subtotal(
            iteration=iteration, candidate=candidate, cost=priced.rounded, real=real or 0
        )
        self.add(self._agent.id, share)

    def add(self, sender: int, share: Subtotal) -> None:
        agent, shares = self._agent, self._shares[share.choice]
        parent, children = agent.parent, agent.children
        if share.candidate:
            parent, children = (0, []) if agent.id else (None, [*range(1, len(self._agents))])
        if sender != agent.id and sender not in children:
            raise self._exchange.blame(self._agents[sender], "a subtotal, but is no child")
        shares[sender] = share
        if len(shares) <= len(children):
            return
        del self._shares[share.choice]
        cost = min(INF, sum(each.cost for each in shares.values()))
        total = share.model_copy(
            update={"cost": cost, "real": math.fsum(s.real for s in shares.values())}
        )
        if parent is not None:
            self._exchange.tell([self._agents[parent]], total, share.iteration)
        elif share.candidate and self._is_better(total):
            self._exchange.tell(self._exchange.others, Searched(best=total), share.iteration)
            self.hear(self._exchange.me, Searched(best=total))
        elif self._is_better(total):
            self._announce(self.standing.model_copy(update={"best": total}), total.iteration)

    def bounded(self, iteration: int, bound: Bound) -> None:
        """At the root. The others are not told of each small rise while costs are shifted."""
        lower = max(self.standing.lower_bound, bound.lower)
        r = bound.r or (self.standing.r if iteration == self.standing.iteration else None)
        standing = self.standing.model_copy(
            update={"lower_bound": lower, "iteration": iteration, "r": r}
        )
        if bound.closing or (bound.r and lower > self.standing.lower_bound):
            self._announce(standing)
        else:
            self.standing = standing
            self.incumbent.raise_bound(lower)

    def _announce(self, standing: Standing, iteration: int = 0) -> None:
        standing = standing.model_copy(update={"iteration": max(iteration, standing.iteration)})
        self._exchange.tell(self._exchange.others, standing, max(1, standing.iteration))
        self.root = self._exchange.me
        self.hear(self._exchange.me, standing)

    def hear(self, sender: str, standing: Standing) -> None:
        best, incumbent = standing.best, self.incumbent
        if best and best.choice not in self._values:
            raise self._exchange.blame(sender, "a best solution that was never chosen")
        if best and self._is_better(best):
            incumbent.best = None  # it may cost the same
            incumbent.accept(
                PricedAssignment(self._values[best.choice], best.cost, self._cost(best))
            )
        else:
            best = self.standing.best
        incumbent.raise_bound(standing.lower_bound)
        iteration = max(standing.iteration, self.standing.iteration)
        r = standing.r if standing.iteration == iteration else self.standing.r
        self.standing = Standing(iteration=iteration, r=r, best=best, lower_bound=incumbent.lower)
        if iteration:
            stamp, cost = Stamp(self._exchange.clock, self._exchange.depth, 0, 0), incumbent.cost()
            self.moments[iteration] = Moment(
                stamp, self._exchange.checks, iteration, r, cost, cost, *incumbent.bounds()
            )

    def _cost(self, total: Subtotal) -> Fraction | None:
        """To be minimised, or None if it is unacceptable."""
        instance, scale = self._instance, self._instance.scale
        if total.cost >= instance.k:
            return None
        if scale.exact:
            return scale.total(total.cost)
        bound = math.inf if instance.ub is None else scale.sign * instance.ub
        return Fraction(scale.sign * total.real) if scale.sign * total.real < bound else None

    def _is_better(self, total: Subtotal) -> bool:
        """Of two that cost the same, all parties prefer the same one, whichever came first."""
        cost, best = self._cost(total), self.standing.best
        if cost is None or best is None:
            return cost is not None
        return (cost, total.choice) < (self._cost(best), best.choice)
