"""How agents learn which round was best, without slowing the rounds themselves.

After a batch of rounds, the owner of each constraint's first variable hears how the other values
changed, and evaluates the constraint in each round. The costs are summed up a spanning tree, and
the root names the best round. Each connected part of the graph keeps its own best round.
"""

from collections.abc import Mapping
from itertools import accumulate

from dcte.protocols.agent import Agent
from dcte.protocols.effects import Steps
from dcte.protocols.graph.spanning import BestMessage, spanning_tree
from dcte.protocols.graph.totals import HARD, Packed, pack, unpack
from dcte.protocols.graph.view import named_values
from dcte.protocols.messages import Index, Names
from dcte.protocols.passes import Position, audiences, downward, gather, tell, upward
from dcte.tables.table import INF, Table

Changes = dict[Index, dict[Index, Index]]  # by round, the variables' new values


class History(BestMessage):
    """The rounds in which the sender's variables changed, so that the receiver can price them."""

    changes: Changes

    def body(self, names: Names) -> dict[str, object]:
        rounds = self.changes.items()
        return {"changes": {str(round): named_values(names, values) for round, values in rounds}}


class RoundCosts(BestMessage):
    """By how much the cost of the sender's subtree changed in each round."""

    changes: dict[Index, Packed]

    def body(self, names: Names) -> dict[str, object]:
        totals = accumulate(map(unpack, self.changes.values()))
        costs = [names.cost(min(total, INF)) for total in totals]
        return {"cost_from_round": dict(zip(map(str, self.changes), costs, strict=True))}


class BestRound(BestMessage):
    """The best round so far, whose values every agent keeps."""

    round: Index


class ValueHistory:
    """One agent's values since the last batch was settled."""

    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        self._changes: Changes = {}
        self._last: Mapping[int, int] = {}
        self._tree: Position | None = None
        self._best = (HARD * HARD, 0)  # at the root: the least total, and its round

    def add(self, round: int, values: Mapping[int, int]) -> None:
        last, self._last = self._last, values
        if not self._changes:
            self._changes[round] = dict(values)
        elif values is not last and values != last:
            self._changes[round] = {x: a for x, a in values.items() if last[x] != a}

    def settle(self) -> Steps[None]:
        """Find the best round so far with the others, and keep its values."""
        agent = self._agent
        changes = yield from self._priced()
        self._tree = self._tree or (yield from spanning_tree(agent))

        def add(heard: list[RoundCosts]) -> RoundCosts:
            for below in heard:
                for round, change in below.changes.items():
                    changes[round] = changes.get(round, 0) + unpack(change)
            return RoundCosts(changes={round: pack(changes[round]) for round in sorted(changes)})

        def decide() -> BestRound:
            rounds = sorted(changes)
            totals = accumulate(changes[round] for round in rounds)
            self._best = min(self._best, *zip(totals, rounds, strict=True))
            return BestRound(round=self._best[1])

        yield from upward(self._tree, RoundCosts, add)
        best = yield from downward(self._tree, BestRound, decide)
        if until := [values for round, values in self._changes.items() if round <= best.round]:
            agent.keep({x: a for values in until for x, a in values.items()})
        self._changes = {}

    def _priced(self) -> Steps[dict[int, int]]:
        """By round, the change in cost of the constraints whose first variable this agent owns."""
        agent = self._agent
        mine: list[Table] = []
        wanted: dict[int, set[int]] = {}
        for table in agent.constraints:
            if not table.scope or table.scope[0] in agent.variables:
                mine.append(table)
            else:
                wanted.setdefault(agent.owners[table.scope[0]], set()).update(table.scope)
        concerns = {
            pricer: variables & agent.variables.keys() for pricer, variables in wanted.items()
        }
        for own, pricers in audiences(concerns).items():
            yield from tell(pricers, History(changes=_only(self._changes, frozenset(own))))
        senders = sorted({agent.owners[x] for table in mine for x in table.scope} - {agent.id})
        heard = yield from gather(senders, History)
        merged: Changes = {}
        for changes in (self._changes, *(history.changes for history in heard.values())):
            for round, values in changes.items():
                merged.setdefault(round, {}).update(values)
        return _changes_in_cost(agent, mine, merged)


def _only(changes: Changes, variables: frozenset[int]) -> Changes:
    return {
        round: kept
        for round, values in changes.items()
        if (kept := {x: a for x, a in values.items() if x in variables})
    }


def _changes_in_cost(agent: Agent, tables: list[Table], changes: Changes) -> dict[int, int]:
    on: dict[int, list[int]] = {}
    for place, table in enumerate(tables):
        for x in table.scope:
            on.setdefault(x, []).append(place)
    values: dict[int, int] = {}
    paid, steps, first = [0] * len(tables), {}, min(changes)
    for round in sorted(changes):
        agent.calculator.budget.check()
        values |= changes[round]
        touched = {place for x in changes[round] for place in on.get(x, ())}
        step = 0
        for place in range(len(tables)) if round == first else touched:
            cost = tables[place].at(values)
            cost = HARD if cost == INF else cost
            step, paid[place] = step + cost - paid[place], cost
        if step or round == first:
            steps[round] = step
    return steps
