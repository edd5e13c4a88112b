"""Tuples packed into rows of 63-bit words, so that sorting the keys sorts the tuples."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
WORD_BITS = 63


class KeyLayout(NamedTuple):
    """Where each variable's field lies. Appending a variable moves no earlier field."""

    words: int
    word: tuple[int, ...]
    shift: tuple[int, ...]
    mask: tuple[int, ...]


@lru_cache(maxsize=4096)
def layout(dims: tuple[int, ...]) -> KeyLayout:
    word, shift, mask = [], [], []
    current, free = 0, WORD_BITS
    for size in dims:
        bits = (size - 1).bit_length()
        if bits > free:
            current, free = current + 1, WORD_BITS
        free -= bits
        word.append(current)
        shift.append(free)
        mask.append((1 << bits) - 1)
    return KeyLayout(current + 1, tuple(word), tuple(shift), tuple(mask))


def pack(columns: Sequence[NDArray[np.integer]], dims: tuple[int, ...], count: int) -> Ints:
    fields = layout(dims)
    keys = np.zeros((count, fields.words), dtype=np.int64)
    for values, word, shift in zip(columns, fields.word, fields.shift, strict=True):
        keys[:, word] |= values.astype(np.int64) << shift
    return keys


def from_cells(cells: Ints, dims: tuple[int, ...]) -> Ints:
    """The keys of the tuples at these places in a full table."""
    fields = layout(dims)
    keys = np.zeros((len(cells), fields.words), dtype=np.int64)
    for place in reversed(range(len(dims))):
        cells, values = np.divmod(cells, dims[place])
        keys[:, fields.word[place]] |= values << fields.shift[place]
    return keys


def column(keys: Ints, dims: tuple[int, ...], place: int) -> Ints:
    fields = layout(dims)
    return (keys[:, fields.word[place]] >> fields.shift[place]) & fields.mask[place]


def select(keys: Ints, dims: tuple[int, ...], places: Sequence[int]) -> Ints:
    """The keys of the same tuples, cut down to the variables at `places`, in that order."""
    old, new = layout(dims), layout(tuple(dims[place] for place in places))
    # Fields that move by the same amount move together.
    moves: dict[tuple[int, int, int], int] = {}
    for to, place in enumerate(places):
        move = (old.word[place], new.word[to], new.shift[to] - old.shift[place])
        moves[move] = moves.get(move, 0) | old.mask[place] << old.shift[place]
    selected = np.zeros((len(keys), new.words), dtype=np.int64)
    for (source, target, by), mask in moves.items():
        part = keys[:, source] & mask
        part = np.left_shift(part, by, out=part) if by >= 0 else np.right_shift(part, -by, out=part)
        selected[:, target] |= part
    return selected


def sorting(keys: Ints) -> NDArray[np.intp]:
    """The stable order of the keys. They mostly come in sorted runs, which merge sort exploits."""
    if keys.shape[1] == 1:
        return np.argsort(keys[:, 0], kind="stable")
    return np.asarray(np.lexsort(keys.T[::-1]))


def run_heads(keys: NDArray[np.integer]) -> NDArray[np.bool_]:
    """Which of the sorted keys differ from the one before."""
    heads = np.ones(len(keys), dtype=np.bool_)
    heads[1:] = keys[1:, 0] != keys[:-1, 0]
    for word in range(1, keys.shape[1]):
        heads[1:] |= keys[1:, word] != keys[:-1, word]
    return heads


def least_per_key(keys: Ints, costs: Ints) -> tuple[Ints, Ints]:
    """The distinct keys in order, each with its least cost."""
    if not len(costs):
        return keys, costs
    order = sorting(keys)
    keys = keys.take(order, axis=0)
    starts = np.flatnonzero(run_heads(keys))
    return keys.take(starts, axis=0), np.minimum.reduceat(costs[order], starts)


def find(keys: Ints, wanted: Ints) -> Ints:
    """The place of each wanted key among the sorted keys, or -1."""
    if not len(keys):
        return np.full(len(wanted), -1, dtype=np.int64)
    places = np.searchsorted(_comparable(keys), _comparable(wanted)).clip(max=len(keys) - 1)
    return np.where((keys[places] == wanted).all(axis=1), places, -1)


def _comparable(keys: Ints) -> NDArray[np.generic]:
    if keys.shape[1] == 1:
        return keys[:, 0]
    return np.ascontiguousarray(keys, dtype=">i8").view(f"V{8 * keys.shape[1]}")[:, 0]
