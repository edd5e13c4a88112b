"""One agent's part of a population of walkers. A walker is a value for every variable."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dcte.protocols.agent import Agent
from dcte.protocols.auto.search.messages import Walks
from dcte.protocols.auto.search.neighbours import SweepNeighbours
from dcte.protocols.effects import Busy, LogDetail, SendAll, Steps
from dcte.protocols.messages import Names
from dcte.protocols.passes import gather
from dcte.tables import keys as packing
from dcte.tables.calculator import domain_sizes
from dcte.tables.kernels.cache import kernels
from dcte.tables.kernels.fields import MOST_CANDIDATES
from dcte.tables.table import INF, Scope, Table

_LARGEST_PAIR = 2**16
_BYTES_A_TABLE = 400
_LONG_WORK = 4_000_000  # look-ups
_PRICING, _STILL, _MOVING = -1, 0, 1  # passes over the variables


def look_ups(agent: Agent, around: SweepNeighbours, weight: int = 1) -> int:
    """For one walker to move each of the agent's variables once. A term's count `weight` times."""
    return sum(
        min(size, MOST_CANDIDATES) * (1 if _is_pair(table, size) else weight)
        for x, size in agent.variables.items()
        for table in around.on[x]
    )


def copied_bytes(agent: Agent, around: SweepNeighbours) -> int:
    """What `Walkers` keeps of the agent's tables."""
    return sum(
        _BYTES_A_TABLE + 4 * table.costs.size * _is_pair(table, agent.variables[x])
        for x, on in around.on.items()
        for table in on
    )


def packed_bytes(size: int, walkers: int) -> int:
    """Of one variable's values."""
    return -(-(size - 1).bit_length() * walkers // 8)


def _is_pair(table: Table, size: int) -> bool:
    small = size <= MOST_CANDIDATES and table.costs.size <= _LARGEST_PAIR
    return small and table.keys is None and 1 <= len(table.scope) <= 2


class Walkers:
    def __init__(self, agent: Agent, around: SweepNeighbours) -> None:
        self._agent, self._around = agent, around
        self._budget = agent.calculator.budget
        self._budget.check_memory(2 * copied_bytes(agent, around))
        self._step = kernels("annealing", self._budget).step
        self._sizes = {**domain_sizes(agent.constraints), **agent.variables}
        self._everyone = around.earlier + around.later
        self._variables = [*around.on, *(x for n in self._everyone for x in around.heard[n])]
        self._slots = {x: slot for slot, x in enumerate(self._variables)}
        self._bits = _ints((self._sizes[x] - 1).bit_length() for x in self._variables)
        self._heard_slots = {
            senders: _ints(self._slots[x] for n in senders for x in around.heard[n])
            for senders in (around.earlier, around.later, self._everyone, ())
        }
        self._told_slots = _ints(self._slots[x] for scope in around.audiences for x in scope)
        self._in_place: list[NDArray[np.int64]] = []  # the plan holds only their addresses
        self._plan, self._rows = self._laid_out()
        self._look_ups = look_ups(agent, around)
        self._values = np.zeros((0, 0), dtype=np.int32)
        self._floats = np.zeros(0, dtype=np.float32)
        self._told = np.zeros(0, dtype=np.uint8)
        self._posts: list[tuple[tuple[int, ...], Scope, slice]] = []
        self._penalty = 0.0

    def start(self, count: int, penalty: float, given: Mapping[int, int] | None) -> Steps[None]:
        """`count` walkers, all at the `given` values or else each at random."""
        own = list(self._around.on)
        self._budget.check_memory(16 * count * len(self._variables))
        self._penalty = penalty
        # The last column stays 0: it is the "other variable" of a unary table.
        self._values = np.zeros((count, len(self._variables) + 1), dtype=np.int32)
        if given is None:
            draws = np.frombuffer(self._agent.random.randbytes(4 * count * len(own)), dtype="<u4")
            sizes = _ints(self._sizes[x] for x in own)
            self._values[:, : len(own)] = draws.reshape(count, len(own)) % sizes
        else:
            self._values[:, : len(own)] = [given[x] for x in own]
        self._floats = np.zeros(max(count, MOST_CANDIDATES), dtype=np.float32)
        self._posts, end = [], 0
        for scope, receivers in self._around.audiences.items():
            start, end = end, end + sum(packed_bytes(self._sizes[x], count) for x in scope)
            self._posts.append((receivers, scope, slice(start, end)))
        self._told = np.zeros(end, dtype=np.uint8)
        self._run((), {}, 0.0, _STILL)
        yield from self._tell()
        self._run(self._everyone, (yield from gather(self._everyone, Walks)), 0.0, _STILL)

    def sweep(self, sweeps: int, temperature: float) -> Steps[int]:
        """Returns how many moves went uphill."""
        uphill, senders = 0, self._around.earlier
        work = self._look_ups * len(self._values)
        for _ in range(sweeps):
            heard = yield from gather(senders, Walks)
            self._agent.charge(work)
            if work > _LONG_WORK:
                yield Busy()
            uphill += self._run(senders, heard, temperature, _MOVING)
            yield from self._tell()
            senders = self._everyone
        return uphill

    def energies(self) -> Steps[NDArray[np.float32]]:
        """Its share of each walker's, which is negated if the walker breaks a hard constraint."""
        later = self._around.later
        self._run(later, (yield from gather(later, Walks)), 0.0, _PRICING)
        self._agent.charge(len(self._around.priced) * len(self._values))
        return self._floats[: len(self._values)].copy()

    def values(self, walker: int) -> dict[int, int]:
        return dict(zip(self._variables, self._values[walker].tolist(), strict=False))

    def breed(self, parents: bytes) -> None:
        """Each walker becomes a copy of its parent."""
        self._values = self._values[np.frombuffer(parents, dtype=np.uint8)]

    def _run(
        self, senders: tuple[int, ...], heard: Mapping[int, Walks], temperature: float, passes: int
    ) -> int:
        self._budget.check()
        data = np.frombuffer(b"".join([message.packed for message in heard.values()]), np.uint8)
        uphill: int = self._step(
            self._plan, self._rows, self._bits, self._values, data, self._heard_slots[senders],
            self._told, self._told_slots, self._floats, temperature, self._penalty,
            self._agent.random.getrandbits(62), passes,
        )  # fmt: skip
        return uphill

    def _tell(self) -> Steps[None]:
        data = self._told.tobytes()
        for receivers, scope, part in self._posts:
            yield LogDetail(partial(self._describe, scope, len(self._values), data[part]))
            yield SendAll(receivers, Walks(packed=data[part]))

    def _describe(self, scope: Scope, count: int, packed: bytes, names: Names) -> dict[str, Any]:
        """The log shows the first walker's values."""
        values, start = {}, 0
        for x in scope:
            size = self._sizes[x]
            first = int.from_bytes(packed[start : start + 4], "little")
            values[names.variable(x)] = names.value(x, first % 2 ** (size - 1).bit_length())
            start += packed_bytes(size, count)
        return {"body": {"walkers": count, "values": values}}

    def _laid_out(self) -> tuple[NDArray[np.int64], NDArray[np.float32]]:
        plan: list[int] = []
        rows, end = [np.zeros(0, dtype=np.float32)], 0
        for x, tables in self._around.on.items():
            self._budget.check()
            size = self._sizes[x]
            pairs, terms, priced = [], [], [0, 0]
            for table in sorted(tables, key=lambda table: table.scope[0] != x):
                if is_pair := _is_pair(table, size):
                    other = next((self._slots[y] for y in table.scope if y != x), len(self._slots))
                    pairs += [end, other]
                    rows.append(_row_for_each_other_value(table, x))
                    end += table.costs.size
                else:
                    terms += self._term(table)
                priced[not is_pair] += table.scope[0] == x
            head = [len(pairs) // 2, *priced]
            length = 2 + len(head) + len(pairs) + len(terms)
            plan += [size, len(plan) + length, *head, *pairs, *terms]
        return _ints(plan), np.concatenate(rows)

    def _term(self, table: Table) -> list[int]:
        costs = np.ascontiguousarray(table.costs)
        self._in_place.append(costs)
        words: Sequence[int]
        if table.keys is None:
            address, width = 0, 1
            words, strides = (
                [0] * costs.ndim,
                [math.prod(table.dims[place + 1 :]) for place in range(costs.ndim)],
            )
        else:
            self._in_place.append(keys := np.ascontiguousarray(table.keys))
            width, words, shifts, _ = packing.layout(table.dims)
            address, strides = keys.ctypes.data, [(1 << shift) % 2**63 for shift in shifts]
        term = [costs.ctypes.data, address, costs.size, width, table.least, len(table.scope)]
        for x, word, stride in zip(table.scope, words, strides, strict=True):
            term += [self._slots[x], word, stride]
        return term


def _row_for_each_other_value(table: Table, x: int) -> NDArray[np.float32]:
    costs = (table.costs.T if table.scope[0] == x else table.costs).reshape(-1)
    row = (costs - table.least).astype(np.float32)
    if table.count < costs.size:
        row[costs == INF] = np.inf
    return row


def _ints(numbers: Iterable[int]) -> NDArray[np.int64]:
    return np.fromiter(numbers, dtype=np.int64)
