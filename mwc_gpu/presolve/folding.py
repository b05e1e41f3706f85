"""Reductions for the heaviest independent set of a sparse graph, made before anything is dense.

Each rule removes a vertex of low degree, may move weight or edges among its neighbours, and logs
how to decide that vertex once the rest is decided.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np

from mwc_gpu.model.adjacency import SparseAdjacency
from mwc_gpu.model.bits import Array
from mwc_gpu.presolve.foldable import MAX_DEGREE, survey

# A log entry is: its vertices, then their count, then its kind, so that it reads from the end.
_TAKE_UNLESS = 0  # take the first vertex unless one of the others is taken
_IMPLY = 1  # if the first is taken, take the second
_FOLD = 2  # the first stands for the other two: if it is taken take them instead, else take it
_TAKE_ALL = 3


@dataclass(frozen=True)
class Folded:
    ids: Array  # the vertices that remain
    adjacency: SparseAdjacency  # among them, numbered from 0
    weights: Array
    offset: int  # the weight that unfolding adds, at the least
    log: Array


def fold(adjacency: SparseAdjacency, weights: Array, stopped: Callable[[], bool]) -> Folded:
    graph = _Shrinking(adjacency, weights)
    steps = 0
    while graph.queue and not (steps % 4096 == 0 and stopped()):
        steps += 1
        graph.reduce(graph.pop())
    return graph.remainder()


def unfold(log: Array, ids: Array) -> Array:
    """Extend an independent set of the remainder to one of the whole graph."""
    taken, entries = set(ids.tolist()), log.tolist()
    while entries:
        kind, count = entries.pop(), entries.pop()
        vertex, *others = entries[-count:]
        del entries[-count:]
        if kind == _TAKE_UNLESS:
            if taken.isdisjoint(others):
                taken.add(vertex)
        elif kind == _TAKE_ALL:
            taken.update(others, [vertex])
        elif vertex in taken:
            taken.update(others)
            if kind == _FOLD:
                taken.remove(vertex)
        elif kind == _FOLD:
            taken.add(vertex)
    return np.fromiter(taken, np.int64, len(taken))


class _Shrinking:
    """The graph as it changes. A vertex gets a set of neighbours only when a rule looks at it."""

    def __init__(self, adjacency: SparseAdjacency, weights: Array) -> None:
        self._original = adjacency
        self._sets: dict[int, set[int]] = {}
        degrees, promising = survey(adjacency, weights)
        self._degrees: list[int] = degrees.tolist()
        self._weights: list[int] = (weights * (degrees > 0)).tolist()  # 0 once a vertex is gone
        self._log: list[int] = []
        self._offset = int(weights[degrees == 0].sum())
        if self._offset:
            self._record(_TAKE_ALL, np.flatnonzero((degrees == 0) & (weights > 0)).tolist())
        self._queued = bytearray(adjacency.size)
        self.queue: list[int] = []
        self._revisit(promising.tolist())

    def pop(self) -> int:
        vertex = self.queue.pop()
        self._queued[vertex] = False
        return vertex

    def reduce(self, vertex: int) -> None:
        weights = self._weights
        if not weights[vertex] or self._degrees[vertex] > MAX_DEGREE:
            return
        around = sorted(self._neighbours(vertex), key=weights.__getitem__)
        if weights[vertex] >= sum(weights[other] for other in around):
            self._transfer(vertex, around)
        elif covered := [other for other in around if self._covers(other, vertex)]:
            if len(covered) == len(around):
                self._transfer(vertex, around)
            elif weights[covered[0]] <= weights[vertex]:
                self._remove(covered[0])
        elif len(around) == 2 and weights[vertex] >= weights[around[0]]:
            self._fold_path(vertex, *around)

    def remainder(self) -> Folded:
        weights = np.array(self._weights, np.int64)
        ids = weights.nonzero()[0]
        added = [(vertex, other) for vertex, near in self._sets.items() for other in near]
        first, second = self._original.pairs()
        untouched = weights > 0
        untouched[list(self._sets)] = False
        kept = untouched[first] & untouched[second]
        ends = np.fromiter(chain.from_iterable(added), np.int64, 2 * len(added))
        numbers = (np.cumsum(weights > 0) - 1).astype(np.int32)
        adjacency = SparseAdjacency.from_pairs(
            len(ids),
            numbers[np.concatenate((first[kept], ends[0::2]))],
            numbers[np.concatenate((second[kept], ends[1::2]))],
        )
        return Folded(ids, adjacency, weights[ids], self._offset, np.array(self._log, np.int64))

    def _covers(self, other: int, vertex: int) -> bool:
        """Whether `other` is adjacent to all the other neighbours of `vertex`."""
        near = self._neighbours(vertex)
        if self._degrees[other] < len(near):
            return False
        return len(near & self._neighbours(other)) == len(near) - 1

    def _transfer(self, vertex: int, around: list[int]) -> None:
        """Count the vertex as taken, and charge each neighbour for displacing it. This is sound if
        at most one of them can be taken, or if the vertex outweighs them all together."""
        weight = self._weights[vertex]
        self._take_unless(vertex, around)
        for other in around:
            if self._weights[other] <= weight:
                self._remove(other)
            else:
                self._set_weight(other, self._weights[other] - weight)

    def _fold_path(self, vertex: int, light: int, heavy: int) -> None:
        """Reduce a vertex between two that are not adjacent, and outweigh it only together."""
        weights = self._weights
        weight = weights[vertex]
        if weight < weights[heavy]:
            # The light one is worth taking only along with the heavy one.
            self._take_unless(vertex, [light, heavy])
            self._record(_IMPLY, [light, heavy])
            self._set_weight(heavy, weights[heavy] - weight)
            self._join(light, self._neighbours(heavy))
        else:
            self._offset += weight
            self._record(_FOLD, [vertex, light, heavy])
            beyond = (self._neighbours(light) | self._neighbours(heavy)) - {vertex}
            self._set_weight(vertex, weights[light] + weights[heavy] - weight)
            self._remove(light)
            self._remove(heavy)
            self._join(vertex, beyond)

    def _take_unless(self, vertex: int, around: list[int]) -> None:
        self._offset += self._weights[vertex]
        self._record(_TAKE_UNLESS, [vertex, *around])
        self._remove(vertex)

    def _record(self, kind: int, vertices: list[int]) -> None:
        self._log += (*vertices, len(vertices), kind)

    def _neighbours(self, vertex: int) -> set[int]:
        if vertex not in self._sets:
            listed = self._original.neighbours_of(vertex).tolist()
            self._sets[vertex] = {other for other in listed if self._weights[other]}
        return self._sets[vertex]

    def _join(self, vertex: int, others: set[int]) -> None:
        near = self._neighbours(vertex)
        for other in others - near:
            near.add(other)
            self._neighbours(other).add(vertex)
            self._degrees[other] += 1
        self._degrees[vertex] = len(near)
        self._revisit(near)

    def _set_weight(self, vertex: int, weight: int) -> None:
        self._weights[vertex] = weight
        self._revisit([vertex])
        if self._degrees[vertex] <= MAX_DEGREE**2:  # or a hub with many leaves takes square time
            self._revisit(self._neighbours(vertex))

    def _remove(self, vertex: int) -> None:
        near = self._neighbours(vertex)
        self._weights[vertex] = 0
        del self._sets[vertex]
        for other in near:
            self._degrees[other] -= 1
            if other in self._sets:
                self._sets[other].remove(vertex)
        self._revisit(near)

    def _revisit(self, vertices: Iterable[int]) -> None:
        for vertex in vertices:
            if self._degrees[vertex] <= MAX_DEGREE and not self._queued[vertex]:
                self._queued[vertex] = True
                self.queue.append(vertex)
