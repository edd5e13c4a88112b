"""Automata that read a rule's variables in order, and keep only what matters to the rest.

An automaton is one array for each variable: `layer[state, value]` is the next state, or BROKEN.
The start state is 0. The last layer holds 0 where the rule is satisfied.

The automaton of a rule with `penalty_each` rejects nothing. Its transitions carry the excess.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Layer = NDArray[np.int32]
Reserve = Callable[[int], None]  # called with each layer's number of transitions; may raise

BROKEN = -1
_FEW_SUMS = 4096  # with no more partial sums than this, merging them is left to `_reduced`
_MAX_KNOWN_SUMS = 2**23
_WORD = 2**62


def sum_automaton(
    parts: Sequence[Sequence[int]], low: int, high: int, reserve: Reserve
) -> list[Layer]:
    """Accepts `low <= sum <= high`, where variable i adds `parts[i][value]`."""
    least, most = (
        [*itertools.accumulate(map(end, reversed(parts)), initial=0)][::-1] for end in (min, max)
    )
    low = min(max(low, least[0]), most[0] + 1)
    high = max(min(high, most[0]), least[0] - 1)
    fits = sum(max(max(part), -min(part)) for part in parts) < _WORD // 2
    kind = np.int64 if fits else object
    distinct = [np.unique(np.array(part, dtype=kind), return_inverse=True) for part in parts]
    rests: dict[int, NDArray[Any]] = {}
    sums = np.zeros(1, dtype=kind)
    layers = []
    for after, (steps, step_of) in enumerate(distinct, 1):
        reserve(len(sums) * len(step_of))
        reached = (sums[:, None] + steps).ravel()
        if len(reached) > _FEW_SUMS and not rests:
            rests = _sums_of_the_rest([steps for steps, _ in distinct], after)
        if after in rests:  # merge partial sums that the same suffix sums bring within range
            first = np.searchsorted(rests[after], low - reached, "left")
            end = np.searchsorted(rests[after], high - reached, "right")
            alive, keys = first < end, first * (len(rests[after]) + 1) + end
        else:
            alive = (reached >= low - most[after]) & (reached <= high - least[after])
            safe = (reached >= low - least[after]) & (reached <= high - most[after])
            keys = np.where(safe, reached[safe.argmax()], reached) if safe.any() else reached
        following, kept = _numbered(keys, alive)
        layers.append(following.reshape(len(sums), len(steps))[:, step_of])
        sums = reached[kept]
    return _reduced(layers)


def _sums_of_the_rest(steps: Sequence[NDArray[Any]], earliest: int) -> dict[int, NDArray[Any]]:
    """The possible sums of each suffix of the variables, for as many suffixes as stay small."""
    rests = {len(steps): np.zeros(1, dtype=steps[0].dtype)}
    known = 0
    for place in range(len(steps) - 1, earliest - 1, -1):
        later = rests[place + 1]
        if len(later) * len(steps[place]) + known > _MAX_KNOWN_SUMS // 2:
            break
        merged = np.sort((steps[place][:, None] + later).ravel(), kind="stable")
        rests[place] = merged[np.append(True, merged[1:] != merged[:-1])]
        known += len(rests[place])
    return rests


def counts_automaton(
    marks: Sequence[NDArray[np.intp]], start: Sequence[int], low: int, high: int, reserve: Reserve
) -> list[Layer]:
    """Accepts the tuples for which each of several counts ends between `low` and `high`.

    Variable i adds one to the count numbered `marks[i][value]`, or to none for -1.
    """
    width = len(start)
    able = np.zeros(width + 1, dtype=np.int32)  # the later variables that can add to each count
    for mark in marks:
        able[mark] += 1
    counts = np.array([start], dtype=np.int32)
    layers = []
    for after, mark in enumerate(marks, 1):
        reserve(len(counts) * len(mark))
        able[mark] -= 1
        added = mark[:, None] == np.arange(width)
        reached = (counts[:, None, :] + added).reshape(len(counts) * len(mark), width)
        utmost = reached + able[:width]
        alive = ((reached <= high) & (utmost >= low)).all(axis=1)
        if low:
            alive &= np.maximum(low - reached, 0).sum(axis=1) <= len(marks) - after
        reached[(reached >= low) & (utmost <= high)] = low  # sure to end within the limits
        following, kept = _numbered(_row_keys(reached), alive)
        layers.append(following.reshape(len(counts), len(mark)))
        counts = reached[kept]
    return _reduced(layers)


class ExcessLayer(NamedTuple):
    """Each array has an entry for each state and value."""

    following: Layer
    excess: NDArray[Any]  # how much more of the excess has become certain
    breaks: NDArray[np.bool_]  # whether that is the first of it
    broken: NDArray[np.bool_]  # whether there has been any

    def then(self, later: "ExcessLayer") -> "ExcessLayer":
        """The first two layers as one, whose states are the first variable's values."""
        states = self.following[0]
        return ExcessLayer(
            later.following[states],
            later.excess[states] + self.excess.T,
            later.breaks[states] | self.breaks.T,
            later.broken[states],
        )


def excess_automaton(
    added: Sequence[NDArray[Any]],
    start: Sequence[int],
    limits: tuple[int, int],
    once: bool,
    reserve: Reserve,
) -> list[ExcessLayer]:
    """Measures how far some totals end outside `limits`. Variable i adds `added[i][value]` to them.

    Excess is charged as soon as no later values can undo it, and is then taken off the total, so
    the states beyond a limit are one. Only with `once` do states remember that there was any,
    which `breaks` and `broken` need.
    """
    low, high = limits
    reach = sum(max(int(rows.max()), -int(rows.min())) for rows in added)
    fits = (reach + max(start) + abs(low) + abs(high)) * len(start) < _WORD // 4
    kind = np.int64 if fits else object
    ends = [(rows.min(axis=0).astype(kind), rows.max(axis=0).astype(kind)) for rows in added]
    least, most = (np.sum(end, axis=0) for end in zip(*ends, strict=True))  # of what is to come
    totals, was_broken = np.array([start], dtype=kind), np.zeros((1, 1), dtype=bool)
    layers = []
    for rows, (its_least, its_most) in zip(added, ends, strict=True):
        reserve(len(totals) * len(rows))
        least, most = least - its_least, most - its_most
        reached = totals[:, None, :] + rows.astype(kind)
        kept = np.minimum(np.maximum(reached, low - most), high - least)
        excess = np.abs(reached - kept).sum(axis=2)
        broken = (was_broken | (excess > 0)) & once
        safe = (kept >= low - least) & (kept <= high - most)
        kept = np.where(safe, low - least, kept).reshape(-1, len(start))
        if len(start) == 1:
            keys = 2 * kept[:, 0] + broken.ravel()
        else:
            small = (kept - kept.min(axis=0)).astype(np.int32)
            keys = _row_keys(np.column_stack([small, broken.ravel()]))
        following, firsts = _numbered(keys, np.ones(len(keys), dtype=bool))
        breaks = broken & ~was_broken
        layers.append(ExcessLayer(following.reshape(excess.shape), excess, breaks, broken))
        totals, was_broken = kept[firsts], broken.reshape(-1, 1)[firsts]
    return layers


def negated(layers: Sequence[Layer]) -> list[Layer]:
    """The complement: accepts the tuples that `layers` rejects."""
    total = []
    for layer, later in itertools.pairwise([*layers, np.zeros((1, 1), dtype=np.int32)]):
        rows = np.vstack([layer, np.full_like(layer[:1], BROKEN)])  # the last state: broken
        total.append(np.where(rows == BROKEN, len(later), rows))
    total[0] = total[0][:1]
    total[-1] = np.where(total[-1] == 0, BROKEN, 0)
    return _reduced(total)


def _reduced(layers: Sequence[NDArray[Any]]) -> list[Layer]:
    """Minimises the automaton: drops the states that cannot accept, and merges equivalent ones.

    If no tuple is accepted, each layer is left with one state, whose every transition is BROKEN.
    """
    reduced: list[Layer] = []
    renamed = np.zeros(1, dtype=np.int32)
    for layer in reversed(layers):
        rows = np.append(renamed, np.int32(BROKEN))[layer]
        renamed, kept = _numbered(_row_keys(rows + 1), (rows != BROKEN).any(axis=1))
        reduced.append(rows[kept] if len(kept) else np.full((1, rows.shape[1]), BROKEN, np.int32))
    return reduced[::-1]


def _numbered(keys: NDArray[Any], alive: NDArray[Any]) -> tuple[Layer, NDArray[np.intp]]:
    """Each key's state number (BROKEN unless `alive`), and the index of one key for each state."""
    places = np.flatnonzero(alive)
    _, first, inverse = np.unique(keys[places], return_index=True, return_inverse=True)
    numbers = np.full(len(keys), BROKEN, dtype=np.int32)
    numbers[places] = inverse
    return numbers, places[first]


def _row_keys(rows: NDArray[Any]) -> NDArray[Any]:
    """One key a row, equal only for equal rows. The entries are not negative."""
    base = int(rows.max(initial=0)) + 1
    if rows.shape[1] * math.log2(base) < math.log2(_WORD):
        return np.asarray(rows @ base ** np.arange(rows.shape[1], dtype=np.int64))
    return np.ascontiguousarray(rows).view(f"V{rows.shape[1] * rows.itemsize}").ravel()
