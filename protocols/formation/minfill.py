"""A narrow tree by messages: the owners eliminate their shared variables, least fill first.

One token goes to the owner of the variable with the least fill. That agent introduces the
variable's neighbours to one another, and hears their new fills. Nothing else moves meanwhile,
so delays cannot change the order.
"""

import math
from collections.abc import Mapping, Sequence

from dcte.protocols.agent import Brief, RunSettings
from dcte.protocols.effects import Gather, Listen, Send, Steps
from dcte.protocols.formation.fill import (
    WIDEST_GROUP,
    LocalElimination,
    LocalGraph,
    Orphan,
    QueueEntry,
    SpreadQueue,
    agent_of,
)
from dcte.protocols.formation.messages import Vars
from dcte.protocols.formation.minfill_messages import (
    Border,
    Clique,
    Fill,
    Queue,
    Seating,
    Tops,
    Turn,
    Verdict,
)
from dcte.protocols.formation.spanning import COORDINATOR, Formed, any_tree
from dcte.protocols.messages import Message
from dcte.protocols.passes import Position, gather, receive_any, tell

_NOISES = (0.0, 0.3, 0.1, 0.6, 0.3, 1.0)  # one for each trial
_TUPLES_A_BYTE = 200  # another trial is worth its bytes only if the tables are this much larger
_MAX_EFFORT = 1_000_000
_MOST_TUPLES = 2**63
_STRAINING_WIDTH = 24
_MAX_STRAIN = 1_000_000


def min_fill_tree(brief: Brief, settings: RunSettings) -> Steps[Formed]:
    known = yield from _survey(brief)
    spanning = yield from any_tree(brief, settings)
    compare = _TrialComparer() if spanning.parent is None else None
    for number, noise in enumerate(_NOISES):
        elimination = LocalElimination(
            brief.id, known, noise, f"{settings.seed} {number} {brief.id}"
        )
        verdict = yield from _trial(elimination, spanning, compare)
        if verdict.best:
            best = elimination
        if not verdict.again:
            break
    parent, below = yield from _learn_places(best, settings.agents)
    unowned = (constraint for constraint in brief.known if constraint.holder is None)
    return Formed(parent, below, {each.number: best.holder(each.table.scope) for each in unowned})


def _survey(brief: Brief) -> Steps[LocalGraph]:
    """Build the local graph. A holder of others' variables sends their owners its border."""
    me, shared = brief.id, set[int]()
    known = LocalGraph([], [], {}, set(), dict.fromkeys(brief.owned, me), dict(brief.owned))
    borrowers = set()
    for _, table, owners, holder in brief.known:
        known.owners.update(zip(table.scope, owners, strict=True))
        known.sizes.update(zip(table.scope, table.dims, strict=True))
        if holder == me:
            shared.update(x for x in table.scope if x not in brief.owned)
        elif holder is not None or set(owners) != {me}:
            shared.update(x for x in table.scope if x in brief.owned)
            if holder is None:
                known.scopes.append(frozenset(table.scope))
            else:
                borrowers.add(holder)
    lent = _by_owner(sorted(shared), known.owners)
    known.own.extend(lent.pop(me, ()))
    if len(shared) > WIDEST_GROUP:
        known.never_eliminated.update(known.own)
        for owner, theirs in lent.items():
            yield Send(owner, Border.of(theirs, known.owners, known.sizes, wide=True))
    elif shared:
        known.borders[me] = frozenset(shared)
        if lent:
            yield from tell(lent, Border.of(shared, known.owners, known.sizes, wide=False))
    for agent, border in (yield from gather(sorted(borrowers), Border)).items():
        _learn(known, border)
        if border.wide:
            known.never_eliminated.update(border.variables)
        else:
            known.borders[agent] = frozenset(border.variables)
    return known


class _TrialComparer:
    """The coordinator compares the trials, of which it hears nothing but their totals."""

    def __init__(self) -> None:
        self._least = (math.inf, math.inf)
        self._spent = self._trials = 0

    def __call__(self, ended: Turn) -> Verdict:
        best = (ended.left, ended.volume) < self._least
        self._least = min(self._least, (ended.left, ended.volume))
        self._spent += ended.effort
        self._trials += 1
        allowance = min(self._least[1] / _TUPLES_A_BYTE, _MAX_EFFORT)
        again = self._trials < len(_NOISES) and self._spent + ended.effort < allowance
        return Verdict(best=best, again=again)


def _trial(
    elimination: LocalElimination, spanning: Position, compare: _TrialComparer | None
) -> Steps[Verdict]:
    """The first fills go up the tree, the token does its round, and the verdict comes down."""
    me, spread = elimination.me, SpreadQueue(elimination.me)
    queues = yield from _peel(elimination, *spanning)
    fills = ((elimination.refill(x), x) for x in elimination.known.own if x not in elimination.gone)
    entries = [(fill, 0, x, me, 0) for fill, x in fills if fill is not None]
    left = len(entries) + sum(queue.left for queue in queues)
    entries += [entry for queue in queues for entry in queue.entries]
    message: Message | None = None
    if spanning.parent is None:
        message = Turn(left=left, entries=tuple(spread.shorten(entries)))
    else:
        yield Send(spanning.parent, Queue(left=left, entries=tuple(spread.shorten(entries))))
    while not isinstance(message, Verdict):
        if isinstance(message, Turn):
            turn = yield from _take_turn(elimination, spread, message)
            if compare and not turn.entries:
                message = compare(turn)
                continue
            yield Send(agent_of(turn.entries[0]) if turn.entries else COORDINATOR, turn)
        ((sender, message),) = (yield Listen((Clique, Turn, Verdict))).items()
        if isinstance(message, Clique):
            _hear(elimination, message)
            own = [x for x, owner in message.with_owners() if owner == me]
            yield Send(sender, Fill(fills=tuple(map(elimination.refill, own))))
    yield from tell(spanning.children, message)
    return message


def _peel(
    elimination: LocalElimination, parent: int | None, children: Sequence[int]
) -> Steps[list[Queue]]:
    """Variables with at most one neighbour are eliminated on the way up, and need no token."""
    queues = []
    for child in children:
        while isinstance(message := (yield Gather((child,), (Clique, Queue)))[child], Clique):
            _hear(elimination, message)
        queues.append(message)
    for variable in elimination.known.own:
        if elimination.hangs_from(variable, parent):
            yield from _eliminate(elimination, variable)
    return queues


def _take_turn(elimination: LocalElimination, spread: SpreadQueue, turn: Turn) -> Steps[Turn]:
    """Eliminate while the head of the queue is this agent's. Returns the token to pass on."""
    queue: list[QueueEntry] = list(turn.entries)
    step, left, tuples = turn.step, turn.left, turn.volume
    effort, strain, sizes = turn.effort, turn.strain, elimination.known.sizes
    while queue and agent_of(queue[0]) == elimination.me:
        fill, _, variable, _, pile = queue.pop(0)
        if pile:
            queue = spread.shorten([*queue, *spread.open(pile)])
        elif fill == elimination.fill(variable):  # or else the entry went stale in a pile
            width = elimination.width(variable)
            spent = 100 + width * (30 + 2 * width)
            strain += spent if width > _STRAINING_WIDTH else 0
            if strain > _MAX_STRAIN or width > 2 * WIDEST_GROUP:
                queue = []
                break
            fills = yield from _new_fills(
                elimination, (yield from _eliminate(elimination, variable))
            )
            step, left, effort = step + 1, left - 1, effort + spent
            tuples = min(_MOST_TUPLES, tuples + math.prod([sizes[x] for x in (variable, *fills)]))
            kept = [(f, age, x, at, p) for f, age, x, at, p in queue if p or x not in fills]
            owners = elimination.known.owners
            fresh = [(f, -step, x, owners[x], 0) for x, f in fills.items() if f is not None]
            queue = spread.shorten([*kept, *fresh]) if left else []
    return Turn(
        left=left, entries=tuple(queue), step=step, volume=tuples, effort=effort, strain=strain
    )


def _eliminate(elimination: LocalElimination, variable: int) -> Steps[dict[int, list[int]]]:
    """Eliminate `variable` and tell its neighbours' owners. Returns the neighbours by owner."""
    known = elimination.known
    group, orphans = elimination.eliminate(variable)
    theirs = _by_owner(sorted(group), known.owners)
    if others := [owner for owner in theirs if owner != elimination.me]:
        clique = Clique.of(group, known.owners, known.sizes, gone=variable, orphans=tuple(orphans))
        yield from tell(others, clique)
    elimination.hear(variable, group, orphans)
    return theirs


def _hear(elimination: LocalElimination, clique: Clique) -> None:
    _learn(elimination.known, clique)
    elimination.hear(clique.gone, frozenset(clique.variables), clique.orphans)


def _new_fills(
    elimination: LocalElimination, theirs: dict[int, list[int]]
) -> Steps[dict[int, int | None]]:
    fills = {x: elimination.refill(x) for x in theirs.pop(elimination.me, ())}
    for owner, reply in (yield from gather(theirs, Fill)).items():
        fills.update(zip(theirs[owner], reply.fills, strict=True))
    return fills


def _learn_places(
    elimination: LocalElimination, agents: int
) -> Steps[tuple[int | None, dict[int, Vars]]]:
    """Each agent hears of its parent from whoever decided on it, and then from its children."""
    elimination.settle_the_rest()
    placements = {
        agent: Seating(parent=parent, children=children)
        for (agent, _, children), parent in elimination.adoptions
    }
    if elimination.me == COORDINATOR:
        placements |= yield from _join_tops(elimination.tops, agents)
    elif elimination.tops:
        yield Send(COORDINATOR, Tops(tops=tuple(elimination.tops)))
    placement = placements.pop(elimination.me, None)
    for agent, theirs in placements.items():
        yield Send(agent, theirs)
    if placement is None:
        _, placement = yield from receive_any(Seating)
    below: dict[int, Vars] = {}
    while len(below) < placement.children:
        child, below[child] = yield from receive_any(Vars)
    return placement.parent, below


def _join_tops(tops: list[Orphan], agents: int) -> Steps[dict[int, Seating]]:
    """Join the forest: the largest subtree's root becomes the parent of the other roots."""
    counted = sum(size for _, size, _ in tops)
    while counted < agents:
        _, report = yield from receive_any(Tops)
        tops += report.tops
        counted += sum(size for _, size, _ in report.tops)
    (root, _, its_own), *others = sorted(tops, key=lambda top: (-top[1], top[0]))
    placements = {agent: Seating(parent=root, children=children) for agent, _, children in others}
    return placements | {root: Seating(parent=None, children=its_own + len(others))}


def _learn(known: LocalGraph, message: Border | Clique) -> None:
    known.owners.update(message.with_owners())
    known.sizes.update(message.with_sizes())


def _by_owner(variables: list[int], owners: Mapping[int, int]) -> dict[int, list[int]]:
    found: dict[int, list[int]] = {}
    for variable in variables:
        found.setdefault(owners[variable], []).append(variable)
    return found
