"""Bitsets in NumPy: rows of little-endian int64 words, in which vertex v is bit v."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

_BLOCK_BYTES = 1 << 24  # bounds what is unpacked at once
_POWERS_OF_TWO = 1 << np.arange(8, dtype=np.uint64)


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
    """The adjacency among `vertices`, renumbered in their order.

    Picking columns is the slow step, so eight rows first share each byte. The matrix is symmetric,
    which makes those bytes the columns of the result.
    """
    size, width = len(vertices), 64 * rows.shape[1]
    result = np.zeros((size, 8 * words_for(size)), np.uint8)
    for block in blocks((size + 7) // 8, 8 * width):
        chosen = vertices[8 * block.start : 8 * block.stop]
        padded = np.zeros((8 * (block.stop - block.start), rows.shape[1]), np.int64)
        padded[: len(chosen)] = rows[chosen]
        eights = unpack(padded, width).view(np.uint64).reshape(-1, 8, width // 8)
        shared = np.einsum("brw,r->bw", eights, _POWERS_OF_TWO).view(np.uint8)
        result[:, block] = shared.take(vertices, axis=1).T
    return result.view(np.int64)


def complement(rows: Array) -> Array:
    vertices = np.arange(len(rows))
    result = rows ^ pack(np.ones(len(rows), bool))
    result[vertices, vertices >> 6] ^= 1 << (vertices & 63)
    return result


def transposed(rows: Array) -> Array:
    """Return a bitset for each of the rows' 64 columns a word.

    Each block of 8 by 8 bits is one word, and is turned in three swaps.
    """
    height, width = 8 * words_for(len(rows)), 8 * rows.shape[1]  # in bytes
    padded = np.zeros((8 * height, width), np.uint8)
    padded[: len(rows)] = rows.view(np.uint8)
    eights = np.ascontiguousarray(padded.reshape(height, 8, width).transpose(0, 2, 1))
    blocks = np.ascontiguousarray(eights.view(np.uint64)[..., 0].T)
    for shift, mask in ((7, 0x00AA00AA00AA00AA), (14, 0x0000CCCC0000CCCC), (28, 0xF0F0F0F0)):
        traded = (blocks >> shift ^ blocks) & mask
        blocks ^= traded ^ traded << shift
    turned = blocks.view(np.uint8).reshape(width, height, 8).transpose(0, 2, 1)
    return np.ascontiguousarray(turned).reshape(8 * width, height).view(np.int64)


def clear_diagonal(rows: Array) -> None:
    vertices = np.arange(len(rows))
    rows[vertices, vertices >> 6] &= ~(1 << (vertices & 63))


def distinct(numbers: Array) -> Array:
    """Return each number once, in order. `np.unique` hashes them, which takes 30 times as long."""
    ordered = np.sort(numbers, axis=None)
    return ordered[np.append(True, ordered[1:] != ordered[:-1])[: len(ordered)]]
