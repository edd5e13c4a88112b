"""One table as bytes: a header, which tuples are present, and their costs.

The header is the msgpack array [scope, dims, count, least, shift, width, sparse]. Presence takes
nothing if the table is full, and otherwise a bitmap or the packed keys, whichever is shorter.
A cost is `least + (n << shift)`, where n takes `width` bytes.
"""

import math
from typing import NamedTuple

import msgpack
import numpy as np
from numpy.typing import NDArray

from dcte.tables import keys as packing
from dcte.tables.keys import Ints
from dcte.tables.table import INF, MAX_DENSE_ARITY, Table

_MAX_HEADER_BYTES = 2**22
_MAX_DOMAIN_SIZE = 2**31


class WireError(ValueError):
    """Bytes that are not a message, or a message too large to accept."""


class _Header(NamedTuple):
    scope: tuple[int, ...]
    dims: tuple[int, ...]
    stored: int
    least: int
    shift: int
    width: int
    sparse: bool

    def presence(self) -> tuple[str, int]:
        """The encoding of which tuples are present, and its length in bytes."""
        size = math.prod(self.dims)
        if self.stored == size:
            return "all", 0
        bitmap, keys = (size + 7) // 8, self.stored * sum(_key_widths(self.dims))
        return ("bitmap", bitmap) if bitmap < keys else ("keys", keys)

    def body_size(self) -> int:
        return self.presence()[1] + self.stored * self.width


def _header(table: Table) -> _Header:
    least = shift = width = 0
    if table.count:
        least, full = table.least, table.count == table.costs.size
        if spread := table.greatest - least:
            costs = table.costs if full else table.costs[table.costs < INF]
            bits = int(np.bitwise_or.reduce(costs, axis=None))
            shift = (bits & -bits).bit_length() - 1
            width = ((spread >> shift).bit_length() + 7) // 8
    sparse = table.keys is not None
    return _Header(table.scope, table.dims, table.count, least, shift, width, sparse)


def _key_widths(dims: tuple[int, ...]) -> list[int]:
    """The bytes in use in each word of a key."""
    fields = packing.layout(dims)
    unused = dict(zip(fields.word, fields.shift, strict=True))
    return [(packing.WORD_BITS - bits + 7) // 8 for bits in unused.values()]


def encoded_size(table: Table) -> int:
    header = _header(table)
    return len(msgpack.packb(header)) + header.body_size()


def encode_table(table: Table) -> bytes:
    header = _header(table)
    parts = [msgpack.packb(header)]
    style, _ = header.presence()
    if style == "bitmap":
        present = np.zeros(table.size, dtype=np.bool_)
        present[table.cells()] = True
        parts.append(np.packbits(present).tobytes())
    elif style == "keys":
        keys = table.stored()[0].view(np.uint64)
        for word, width in enumerate(_key_widths(table.dims)):
            parts.append(_narrowed(keys[:, word] << 1 >> (64 - 8 * width), width))
    costs = table.costs[table.costs < INF]
    parts.append(_narrowed(((costs - header.least) >> header.shift).view(np.uint64), header.width))
    return b"".join(parts)


def _narrowed(numbers: NDArray[np.integer], width: int) -> bytes:
    return numbers.astype("<u8").view(np.uint8).reshape(-1, 8)[:, :width].tobytes()


def _widened(data: memoryview, count: int, width: int) -> NDArray[np.uint64]:
    octets = np.zeros((count, 8), dtype=np.uint8)
    octets[:, :width] = np.frombuffer(data, np.uint8, count * width).reshape(count, width)
    return octets.view("<u8").reshape(count).astype(np.uint64, copy=False)


def decode_table(data: bytes, max_bytes: int) -> Table:
    reader = msgpack.Unpacker(use_list=False, max_buffer_size=_MAX_HEADER_BYTES)
    reader.feed(data[:_MAX_HEADER_BYTES])
    header = _checked(_Header(*reader.unpack()))
    body = memoryview(data)[reader.tell() :]
    scope, dims, count = header[:3]
    if len(body) != header.body_size():
        raise WireError("a table's length does not match its header")
    needed = 8 * (count * (1 + packing.layout(dims).words) if header.sparse else math.prod(dims))
    if needed > max_bytes:
        raise WireError(f"a table would take more than the {max_bytes:,} bytes allowed")
    style, length = header.presence()
    steps = _widened(body[length:], count, header.width)
    if header.least + (int(steps.max(initial=0)) << header.shift) >= INF:
        raise WireError("a cost is out of range")
    costs = header.least + (steps.view(np.int64) << header.shift)
    if style == "all" and not header.sparse:
        return Table(scope, dims, costs.reshape(dims))
    if style == "keys":
        keys = _decoded_keys(body, count, dims)
    elif style == "all":
        keys = packing.from_cells(np.arange(count), dims)
    else:
        cells = np.flatnonzero(np.unpackbits(np.frombuffer(body, np.uint8, length)))
        if len(cells) != count or int(cells[-1]) >= math.prod(dims):
            raise WireError("a table's bitmap does not match its header")
        keys = packing.from_cells(cells, dims)
    table = Table(scope, dims, costs, keys)
    return table if header.sparse else table.as_dense()


def _checked(header: _Header) -> _Header:
    scope, dims, count, least, shift, width, sparse = header
    numbers = (*scope, *dims, count, least, shift, width)
    if not (
        type(scope) is type(dims) is tuple
        and all(type(number) is int and number >= 0 for number in numbers)
        and len(set(scope)) == len(scope) == len(dims)
        and all(0 < size <= _MAX_DOMAIN_SIZE for size in dims)
        and (sparse is True or (sparse is False and len(dims) <= MAX_DENSE_ARITY))
        and count <= math.prod(dims)
        and shift < 62
        and width <= 8
    ):
        raise WireError("a table's header is malformed")
    return header


def _decoded_keys(body: memoryview, count: int, dims: tuple[int, ...]) -> Ints:
    keys = np.zeros((count, packing.layout(dims).words), dtype=np.int64)
    for word, width in enumerate(_key_widths(dims)):
        keys[:, word] = (_widened(body, count, width) << (64 - 8 * width) >> 1).view(np.int64)
        body = body[count * width :]
    keys = packing.select(keys, dims, range(len(dims)))  # clears the bits between fields
    for place, size in enumerate(dims):
        if size & (size - 1) and (packing.column(keys, dims, place) >= size).any():
            raise WireError("a value is outside its domain")
    if not packing.run_heads(keys).all() or (packing.sorting(keys) != np.arange(count)).any():
        raise WireError("a table's tuples are repeated or out of order")
    return keys
