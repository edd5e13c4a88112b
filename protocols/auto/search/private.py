"""The search under `--private`, where a constraint is with one agent, which answers for it.

In a sweep the agents take turns. Each is sent `quotes` by the holders of the constraints on its
variables, moves a few of them, and tells those holders. After a sweep the costs are added up.
While a hard constraint is broken its weight rises, and once none is, all weights fall. So the
search keeps crossing the border of what is allowed, where the cheap solutions lie.
"""

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from dcte.protocols.agent import Agent, first_choice
from dcte.protocols.auto.plans import SearchAllowance
from dcte.protocols.auto.search.appraisal import Best
from dcte.protocols.auto.search.messages import Extent, Picks, Quote, added_up
from dcte.protocols.auto.search.quotes import Floats, Quoter
from dcte.protocols.effects import Fork, Join, Send, Steps
from dcte.protocols.machine import ProtocolError
from dcte.protocols.passes import downward, gather, numbered_tree, receive, upward
from dcte.tables.rule_parts import turn
from dcte.tables.table import INF

_RISE, _FALL = 1.25, 0.6  # what a sweep multiplies a weight by
_HOT, _COLD = 0.07, 0.003  # temperatures, in units of the costs
_MOST_MOVES = 10  # in a turn
_FAR = 60_000  # in a quote: a 16-bit float holds little more
_SWEEPS_A_VARIABLE, _SHORTEST_OPENING, _LONGEST_OPENING = 2, 4, 300  # sweeps
_OPENING_QUOTES = 20_000  # so that many agents, whose tree may be quick, do not wait long for it
_WORK_A_MESSAGE = 20_000  # look-ups that take about as long as a quote and its answer


class PrivateSearch:
    """All agents make the same calls, and decide alike from the totals that all hear."""

    def __init__(self, agent: Agent) -> None:
        self._agent, self._position, self._best = agent, numbered_tree(agent), Best(agent)
        brief = agent.brief
        self._own = tuple(sorted(agent.variables.keys() - brief.rule_states))
        self._sizes = {x: agent.variables[x] for x in self._own}
        groups: dict[int, set[int]] = defaultdict(set, {agent.id: set(self._own)})
        for table in (*agent.constraints, *(part.whole for part in brief.rules if part.whole)):
            for x, size in zip(table.scope, table.dims, strict=True):
                groups[agent.owners[x]].add(x)
                self._sizes[x] = size
        self._groups = {
            member: tuple(sorted(groups[member])) for member in sorted(groups, key=turn)
        }
        lengths = np.array([self._sizes[x] for x in self._own], dtype=np.int64)
        self._starts = np.cumsum(lengths) - lengths  # of each own variable's values, in a quote
        self._places = np.repeat(np.arange(len(lengths)), lengths)  # the variable of each of those
        self._slots = {
            holder: np.flatnonzero(np.isin(np.array(self._own)[self._places], scope))
            for holder, scope in brief.holders.items()
        }
        self._quoter = Quoter(agent, self._groups, self._sizes)
        self._random = np.random.default_rng(agent.stream("private search").getrandbits(64))
        self._extent = Extent(variables=0, edges=0, links=1, spread=0)
        self._saved = 0.0  # sweeps
        self._is_fresh = True

    def open(self) -> Steps[None]:
        return self._run(self._open)

    def offer(self, allowance: SearchAllowance) -> Steps[None]:
        """It takes its turn at once, but the agent learns of its solution only by `join`."""
        self._saved += allowance.work / (_WORK_A_MESSAGE * self._extent.links)
        if self._saved >= self._opening_sweeps:
            sweeps, self._saved = int(self._saved), 0
            self._best.agree()
            yield Fork(self._anneal(sweeps, allowance.lower))
            yield Join()

    def join(self) -> Steps[int]:
        yield from ()
        self._best.agree()
        return 0

    def flip(self) -> Steps[None]:
        yield from ()  # only questions need that, and they are answered with no search

    def finish(self, lower: int) -> Steps[None]:
        """No proof fits, so use the time that is left. With no limit on it, anneal once."""

        def steps() -> Steps[None]:
            sweeps = 2 * self._opening_sweeps
            yield from self._anneal(sweeps, lower)
            while self._extent.timed and lower < self._best.k:
                sweeps *= 2
                yield from self._anneal(sweeps, lower)

        return self._run(steps)

    def _run(self, steps: Callable[[], Steps[None]]) -> Steps[None]:
        self._best.agree()
        yield Fork(steps())
        yield Join()
        self._best.agree()

    @property
    def _opening_sweeps(self) -> int:
        extent = self._extent
        limits = _SWEEPS_A_VARIABLE * extent.variables, _OPENING_QUOTES // extent.links
        return max(_SHORTEST_OPENING, min(_LONGEST_OPENING, *limits))

    def _open(self) -> Steps[None]:
        """With few cycles the tree is quick. Else anneal, ever longer, until a solution."""
        total = yield from upward(self._position, Extent, self._own_extent().plus)
        self._extent = extent = yield from downward(self._position, Extent, lambda: total)
        if extent.edges - extent.variables + 1 < self._agent.settings.tuning.few_cycles:
            return
        sweeps = self._opening_sweeps
        while sweeps <= 2 * _LONGEST_OPENING and not self._best.is_known:
            yield from self._anneal(sweeps, 0)
            sweeps *= 2

    def _own_extent(self) -> Extent:
        agent, spread = self._agent, self._quoter.spread()
        scopes = {table.scope for table in agent.constraints if table.scope}
        rules = ((len(part.terms) - 1) * len(part.shape.totals) for part in agent.brief.rules)
        return Extent(
            timed=int(agent.calculator.budget.time_limit is not None),
            variables=len(self._own),
            edges=sum(len(scope) - 1 for scope in scopes) + sum(rules),
            links=len(self._groups),
            spread=2.0 ** round(math.log2(spread)) if spread else 0,  # which tells the others less
        )

    def _anneal(self, sweeps: int, lower: int) -> Steps[None]:
        """It goes on from the last values and weights. A solution that meets `lower` ends it."""
        quoter, best = self._quoter, self._best
        if self._is_fresh:
            quoter.weigh_afresh(self._extent.spread / max(1, self._extent.variables) or 1)
        for temperature in np.geomspace(_HOT, _COLD, sweeps).tolist():
            if lower >= best.k:
                return
            self._agent.calculator.budget.check()
            for member, scope in self._groups.items():
                if member == self._agent.id:
                    yield from self._take_turn(temperature)
                    continue
                quote = self._from_present(quoter.quote(member), scope).clip(-_FAR, _FAR)
                yield Send(member, Quote(packed=quote.astype("<f2").tobytes()))
                for x, value in (yield from receive(member, Picks)).values.items():
                    if x not in scope or value >= self._sizes[x]:
                        raise ProtocolError("a value is not one of its sender's")
                    quoter.move(x, value)
            cost = (yield from added_up(self._position, quoter.cost())).cost
            if cost < best.k:
                yield self._agent.candidate(dict(quoter.values))
                best.keep(cost, {x: quoter.values[x] for x in self._own})
            quoter.reweigh(_RISE, _FALL if cost < INF else 1)

    def _from_present(self, quote: Floats, scope: tuple[int, ...]) -> Floats:
        """What each value would cost more than its variable's present one."""
        sizes = np.array([self._sizes[x] for x in scope], dtype=np.int64)
        present = np.cumsum(sizes) - sizes + [self._quoter.values[x] for x in scope]
        return np.asarray(quote - np.repeat(quote[present], sizes))

    def _take_turn(self, temperature: float) -> Steps[None]:
        agent, quoter = self._agent, self._quoter
        others = np.zeros(len(self._places))
        for holder, message in (yield from gather(self._slots, Quote)).items():
            if len(message.packed) != 2 * len(self._slots[holder]):
                raise ProtocolError("a quote is not for the variables that the two share")
            others[self._slots[holder]] += np.frombuffer(message.packed, dtype="<f2")
        before = {x: quoter.values[x] for x in self._own}
        if self._is_fresh:
            self._is_fresh = False
            start = first_choice(agent.brief)
            for x in self._own:
                quoter.move(x, start[x])
        elif self._own:
            self._move(others, temperature)
        for holder, scope in agent.brief.holders.items():
            moved = {x: quoter.values[x] for x in scope if quoter.values[x] != before[x]}
            yield Send(holder, Picks(values=moved))

    def _move(self, others: Floats, temperature: float) -> None:
        """A few moves only, since each makes the others' quotes a little stale."""
        quoter = self._quoter
        noise = temperature * self._random.logistic(size=len(others))
        noise[self._starts + [quoter.values[x] for x in self._own]] = np.inf
        for _ in range(self._random.integers(_MOST_MOVES) + 1):
            rises = self._from_present(quoter.quote(self._agent.id) + others, self._own) + noise
            if rises[slot := rises.argmin()] >= 0:
                return
            place = self._places[slot]
            quoter.move(self._own[place], int(slot - self._starts[place]))
            noise[self._places == place] = np.inf
