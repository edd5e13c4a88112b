"""MB-DPOP (Petcu and Faltings, 2007): DPOP whose tables span at most r variables.

The highest variables of a wider separator are cycle-cuts: the parent asks for one table for each
combination of their values. Each agent tries only the cut variables that its own parent has not
fixed, and each branch on its own, as in RMB-DPOP (Chen et al., 2020).
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product, zip_longest

import numpy as np

from dcte.algorithms.estimates import estimate
from dcte.plugin import (
    CF,
    SS,
    Agent,
    Bound,
    Busy,
    Moved,
    Send,
    Steps,
    Table,
    find_family,
    gather,
    marginal,
    receive,
    register,
)

_LONG_WORK = 10**6  # tuples in a sum that is worth a thread
_MAX_AXES = 32
_BYTES_A_TABLE = 400


class Greedy(SS):
    """The separator's values in a greedy first solution, for a run that is stopped early."""

    type = "GREEDY"


class Cut(SS):
    """Values for the cut variables: the receiver should send its table for them."""

    type = "CUT"


class Branches:
    """The children's tables, each for the latest values that were fixed in its separator."""

    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        self._cuts = {child: cut_of(agent, agent.separators[child]) for child in agent.children}
        self._held: dict[int, tuple[dict[int, int], Table]] = {}

    def tables(self, context: Mapping[int, int]) -> Steps[list[Table]]:
        """One from each child, with the variables in `context` fixed."""
        agent, held = self._agent, self._held
        fixed = {
            child: {x: context[x] for x in cut if x in context}
            for child, cut in self._cuts.items()
            if child not in held or not held[child][0].items() <= context.items()
        }
        pieces: dict[int, list[Table]] = {child: [] for child in fixed}
        for turn in zip_longest(*(self._questions(child, fixed[child]) for child in fixed)):
            asked = {c: values for c, values in zip(fixed, turn, strict=True) if values is not None}
            for child, values in asked.items():
                if values:  # a child with no cut sends its table unasked
                    yield Send(child, Cut(values=values))
            for child, message in (yield from gather(asked, CF)).items():
                pieces[child] += message.functions
                agent.calculator.budget.check_memory(_BYTES_A_TABLE + pieces[child][-1].nbytes)
        for child, values in fixed.items():
            tried = [x for x in self._cuts[child] if x not in values]
            held[child] = values, _stacked(agent, tried, pieces.pop(child))
        return [held[child][1].given(context) for child in self._cuts]

    def _questions(self, child: int, fixed: dict[int, int]) -> Iterator[dict[int, int]]:
        tried = [x for x in self._cuts[child] if x not in fixed]
        for row in product(*(range(self._agent.sizes[x]) for x in tried)):
            yield fixed | dict(zip(tried, row, strict=True))


def cut_of(agent: Agent, separator: tuple[int, ...]) -> tuple[int, ...]:
    """The cycle-cut variables: all but the last r. A separator lists the highest ones first."""
    return separator[: max(0, len(separator) - (agent.rules.r or 0))]


@register("mb-dpop", tree="dfs", needs_r=True)
def mb_dpop(agent: Agent) -> Steps[None]:
    yield from _first_solution(agent)
    branches, parent = Branches(agent), agent.parent
    given: Mapping[int, int] = {}
    if parent is not None:
        if not cut_of(agent, agent.separator):
            yield from _answer(agent, parent, branches, {})
        while isinstance(message := (yield from receive(parent, SS)), Cut):
            yield from _answer(agent, parent, branches, message.values)
        given = message.values
    below = yield from branches.tables(given)
    values = yield from _decide(agent, given, below, SS)
    agent.keep(values)
    if parent is None:
        optimum = sum(table.at(values) for table in (*agent.functions, *below))
        yield Bound(min(optimum, agent.k), agent.rules.r, closing=False)


def _first_solution(agent: Agent) -> Steps[None]:
    family = yield from find_family(agent)
    estimates = yield from estimate(agent, family, agent.rules.r)
    if agent.parent is None:
        yield Bound(estimates.own.least, closing=False)
    given = {} if agent.parent is None else (yield from receive(agent.parent, Greedy)).values
    yield from _decide(agent, given, list(estimates.below.values()), Greedy)


def _decide(
    agent: Agent, given: Mapping[int, int], below: list[Table], kind: type[SS]
) -> Steps[dict[int, int]]:
    values = dict.fromkeys(agent.variables, 0) | agent.optimise(given, below)
    yield Moved({x: values[x] for x in agent.variables})
    for child in agent.children:
        yield Send(child, kind(values={x: values[x] for x in agent.separators[child]}))
    return values


def _answer(
    agent: Agent, parent: int, branches: Branches, context: Mapping[int, int]
) -> Steps[None]:
    tables = [table.given(context) for table in agent.functions]
    tables += yield from branches.tables(context)
    if math.prod(agent.sizes[x] for x in agent.chi if x not in context) > _LONG_WORK:
        yield Busy()
    yield Send(
        parent, CF(functions=(marginal(agent.calculator, tables, agent.separator, agent.k),))
    )


def _stacked(agent: Agent, tried: Sequence[int], pieces: Sequence[Table]) -> Table:
    """One table from those for each combination of the values of `tried`."""
    if not tried:
        return pieces[0]
    sizes, budget = [agent.sizes[x] for x in tried], agent.calculator.budget
    scope, dims = (*tried, *pieces[0].scope), (*sizes, *pieces[0].dims)
    if len(scope) <= _MAX_AXES and all(piece.keys is None for piece in pieces):
        budget.check_memory(8 * math.prod(dims))
        table = Table.dense(scope, np.stack([piece.costs for piece in pieces]).reshape(dims))
    else:
        budget.check_memory((200 + 24 * len(scope)) * sum(piece.count for piece in pieces))
        heads = zip(product(*map(range, sizes)), pieces, strict=True)
        listed = [(*head, *row, cost) for head, piece in heads for row, cost in piece.rows()]
        rows = np.array(listed, dtype=np.int64).reshape(-1, len(scope) + 1)
        table = Table.from_rows(scope, dims, rows[:, :-1], rows[:, -1])
    return agent.calculator.built(table)
