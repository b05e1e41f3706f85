"""The two ways in which a graph's edges are kept: a bit matrix, or compressed rows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from mwc_gpu.model import bits
from mwc_gpu.model.bits import Array
from mwc_gpu.model.limits import MAX_DENSE

ALWAYS_DENSE = 4096  # vertices
DENSE_FROM = 0.05  # density
_SHORT_LIST = 100  # vertices, for which Python is quicker than NumPy
_FEW_PARTS = 16  # fewer than one in so many are quicker to visit singly than by a pass over all
_BYTE_MATRIX = 8192  # up to this many vertices, a byte for each pair is the quickest way to build


def _no_loops() -> Array:
    return np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class DenseAdjacency:
    rows: Array
    loops: Array = field(default_factory=_no_loops)  # the vertices whose self-loops were dropped

    @classmethod
    def from_pairs(cls, size: int, first: Array, second: Array) -> DenseAdjacency:
        if size <= _BYTE_MATRIX:
            flags = np.zeros((size, size), bool)
            flags.reshape(-1)[first * np.int64(size) + second] = True
            if _FEW_PARTS * len(first) < size * size:
                flags.reshape(-1)[second * np.int64(size) + first] = True
            else:
                flags |= flags.T
            np.fill_diagonal(flags, False)
            return cls(bits.pack(flags), first[first == second])
        rows = np.zeros((size, bits.words_for(size)), np.int64)
        for block in bits.blocks(len(first), 16):
            for tail, head in ((first[block], second[block]), (second[block], first[block])):
                bit = (tail != head).astype(np.int64) << (head & 63)
                np.bitwise_or.at(rows, (tail, head >> 6), bit)
        return cls(rows, first[first == second])

    @property
    def size(self) -> int:
        return len(self.rows)

    @property
    def edge_count(self) -> int:
        return int(bits.counts(self.rows).sum()) // 2

    def pairs(self) -> tuple[Array, Array]:
        """Each edge once, with its lower end first, in order."""
        firsts, seconds = zip(*self.pair_blocks(), strict=True)
        return np.concatenate(firsts), np.concatenate(seconds)

    def pair_blocks(self) -> Iterator[tuple[Array, Array]]:
        """Yield the same a few rows at a time, unpacking only the words that hold an edge."""
        yield np.empty(0, np.int32), np.empty(0, np.int32)
        for block in bits.blocks(self.size, 8 * self.size):
            rows, words = self.rows[block].nonzero()
            places, offsets = bits.unpack(self.rows[block][rows, words, None], 64).nonzero()
            first, second = rows[places] + block.start, 64 * words[places] + offsets
            upward = first < second
            yield first[upward].astype(np.int32), second[upward].astype(np.int32)

    def submatrix(self, vertices: Array) -> Array:
        return bits.submatrix(self.rows, vertices)

    def edges_among(self, vertices: Array) -> int:
        rows = self.rows.take(vertices, axis=0)
        if len(vertices) * self.size <= _BYTE_MATRIX:
            return int(np.count_nonzero(bits.unpack(rows, self.size).take(vertices, axis=1))) // 2
        return int(bits.counts(rows & bits.bitset_of(vertices, self.size)).sum()) // 2

    def sparse(self) -> SparseAdjacency:
        return SparseAdjacency.from_pairs(self.size, *self.pairs())


@dataclass(frozen=True, eq=False)
class SparseAdjacency:
    starts: Array  # int64: where each vertex's neighbours begin, and where the last one's end
    neighbours: Array  # int32, rising within each vertex
    loops: Array = field(default_factory=_no_loops)

    @classmethod
    def from_pairs(cls, size: int, first: Array, second: Array) -> SparseAdjacency:
        count = len(first)
        keys = np.empty(2 * count, np.int64)
        for half, tail, head in ((keys[:count], first, second), (keys[count:], second, first)):
            half[:] = tail
            half <<= 32
            half |= head
            half[tail == head] = -1
        keys.sort()
        distinct = keys >= 0
        distinct[1:] &= keys[1:] != keys[:-1]
        keys = keys[distinct]
        starts = np.searchsorted(keys, np.arange(size + 1) << 32)
        return cls(starts, keys.astype(np.int32), first[first == second])

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    @property
    def edge_count(self) -> int:
        return len(self.neighbours) // 2

    def neighbours_of(self, vertex: int) -> Array:
        return self.neighbours[self.starts[vertex] : self.starts[vertex + 1]]

    def pairs(self) -> tuple[Array, Array]:
        """Each edge once, with its lower end first, in order."""
        tails = np.repeat(np.arange(self.size, dtype=np.int32), np.diff(self.starts))
        upward = tails < self.neighbours
        return tails[upward], self.neighbours[upward]

    def submatrix(self, vertices: Array) -> Array:
        tails, heads = self._arcs_from(vertices)
        order = np.argsort(vertices)
        places = order[np.searchsorted(vertices, heads, sorter=order) % max(1, len(vertices))]
        inside = vertices[places] == heads
        return DenseAdjacency.from_pairs(len(vertices), tails[inside], places[inside]).rows

    def edges_among(self, vertices: Array) -> int:
        inside = np.zeros(self.size, bool)
        inside[vertices] = True
        if _FEW_PARTS * len(vertices) < self.size:
            return int(np.count_nonzero(inside[self.neighbours_of_all(vertices)])) // 2
        leaves_inside = inside.repeat(np.diff(self.starts))
        return int(np.count_nonzero(leaves_inside & inside.take(self.neighbours))) // 2

    def neighbours_of_all(self, vertices: Array) -> Array:
        """With repeats."""
        return self._arcs_from(vertices)[1]

    def common_neighbours(self, vertices: Array) -> Array:
        first, *others = sorted(map(self.neighbours_of, vertices.tolist()), key=len)
        for listed in others:
            first = first[listed[np.searchsorted(listed, first) % len(listed)] == first]
        return first

    def sparse(self) -> SparseAdjacency:
        return self

    def _arcs_from(self, vertices: Array) -> tuple[Array, Array]:
        """The arcs that leave these vertices: the tail's place among them, and the head."""
        lengths = self.starts[vertices + 1] - self.starts[vertices]
        tails = np.repeat(np.arange(len(vertices)), lengths)
        shifts = self.starts[vertices] - (np.cumsum(lengths) - lengths)
        return tails, self.neighbours[np.arange(len(tails)) + shifts[tails]]


Adjacency: TypeAlias = DenseAdjacency | SparseAdjacency


def from_pairs(size: int, first: Array, second: Array) -> Adjacency:
    """Loops and repeats are dropped, and direction is ignored."""
    if size <= ALWAYS_DENSE or (size <= MAX_DENSE and 2 * len(first) >= DENSE_FROM * size * size):
        return DenseAdjacency.from_pairs(size, first, second)
    return SparseAdjacency.from_pairs(size, first, second)


def triangle_pairs(size: int, places: Array) -> tuple[Array, Array]:
    """The pairs at these places in the list (0, 1), (0, 2), (1, 2), (0, 3) and so on."""
    starts = np.arange(size) * (np.arange(size) - 1) // 2
    later = np.searchsorted(starts, places, side="right") - 1
    return places - starts[later], later


def common_neighbours(adjacency: Adjacency, vertices: Array, complement: bool = False) -> Array:
    """Flag the other vertices that could join all of these in a clique."""
    if isinstance(adjacency, DenseAdjacency):
        merge = np.bitwise_or if complement else np.bitwise_and
        merged = merge.reduce(adjacency.rows[vertices], axis=0, initial=0 if complement else -1)
        can_join = bits.unpack(merged, adjacency.size) != complement
    else:
        met = np.bincount(adjacency.neighbours_of_all(vertices), minlength=adjacency.size)
        can_join = met == (0 if complement else len(vertices))
    can_join[vertices] = False
    return can_join


def is_clique(adjacency: Adjacency, vertices: Array, complement: bool = False) -> bool:
    """Tell whether these vertices are distinct and all adjacent."""
    size = len(vertices)
    wanted = 0 if complement else size * (size - 1) // 2
    if size <= _SHORT_LIST:
        is_distinct = len(set(vertices.tolist())) == size
    else:
        is_distinct = bool(np.diff(np.sort(vertices, kind="stable")).all())  # quick if in order
    return is_distinct and adjacency.edges_among(vertices) == wanted
