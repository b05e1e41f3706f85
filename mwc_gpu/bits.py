"""Bitsets in NumPy: rows of little-endian int64 words, in which vertex v is bit v."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

_BLOCK_BYTES = 1 << 24  # bounds what is unpacked at once


def words_for(size: int) -> int:
    return max(1, (size + 63) // 64)


def pack(flags: Array) -> Array:
    """Bitsets from booleans, along the last axis."""
    size = flags.shape[-1]
    packed = np.zeros((*flags.shape[:-1], 8 * words_for(size)), np.uint8)
    packed[..., : (size + 7) // 8] = np.packbits(flags, axis=-1, bitorder="little")
    return packed.view(np.int64)


def unpack(bitsets: Array, size: int) -> Array:
    as_bytes = np.ascontiguousarray(bitsets).view(np.uint8)
    return np.unpackbits(as_bytes, axis=-1, count=size, bitorder="little").view(bool)


def members(bitset: Array) -> Array:
    return unpack(bitset, 64 * len(bitset)).nonzero()[0]


def bitset_of(vertices: Array, size: int) -> Array:
    flags = np.zeros(size, bool)
    flags[vertices] = True
    return pack(flags)


def counts(bitsets: Array) -> Array:
    return np.bitwise_count(bitsets.view(np.uint64)).sum(axis=-1, dtype=np.int64)


def blocks(count: int, width: int) -> list[slice]:
    """Runs of rows that are small enough to unpack."""
    step = max(1, _BLOCK_BYTES // max(1, width))
    return [slice(start, min(count, start + step)) for start in range(0, count, step)]


def submatrix(rows: Array, vertices: Array) -> Array:
    """The adjacency among `vertices`, renumbered in their order."""
    result = np.empty((len(vertices), words_for(len(vertices))), np.int64)
    for block in blocks(len(vertices), len(rows)):
        result[block] = pack(unpack(rows[vertices[block]], len(rows)).take(vertices, axis=1))
    return result


def complement(rows: Array) -> Array:
    vertices = np.arange(len(rows))
    result = ~rows & pack(np.ones(len(rows), bool))
    result[vertices, vertices >> 6] ^= 1 << (vertices & 63)
    return result
