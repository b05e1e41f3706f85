"""Maximal independent sets of a sparse graph, in nearly linear time. A set is a flag for each
vertex."""

import numpy as np

from mwc_gpu.jit.compiler import inline, kernel
from mwc_gpu.jit.record import Bytes, Indices, Record
from mwc_gpu.jit.sparse import Sparse, sparse
from mwc_gpu.model.bits import Array
from mwc_gpu.model.conflicts import Conflicts

_TAKEN, _SHUT_OUT, _REACHED = 1, 2, 3


class _Greed(Record):
    order: Indices
    states: Bytes


def greedy_set(graph: Conflicts) -> Array:
    """The better of going by weight, and by weight for each vertex shut out."""
    weights, degrees = graph.weights, np.diff(graph.adjacency.starts)
    sets = []
    for worth in (weights / (degrees + 1), weights):
        greed = _Greed(order=_falling(worth), states=np.zeros(graph.size, np.uint8))
        _take_in_order(greed, sparse(graph))
        sets.append(greed.states == _TAKEN)
    return improved(graph, max(sets, key=weights.dot))


def grown_set(graph: Conflicts, seed: int) -> Array:
    """Take what can be taken, breadth first from a vertex. On a lattice that gives one pattern,
    where starting in many places leaves seams that no local move can mend."""
    greed = _Greed(order=np.empty(graph.size, np.int32), states=np.zeros(graph.size, np.uint8))
    _grow(greed, sparse(graph), seed)
    return greed.states == _TAKEN


def improved(graph: Conflicts, taken: Array) -> Array:
    """Take each vertex that outweighs the members that it shuts out. The result is maximal."""
    greed = _Greed(states=taken.astype(np.uint8))
    _take_gains(greed, sparse(graph))
    return greed.states.view(bool)


def _falling(worth: Array) -> Array:
    """Sorting keys that hold their vertices is several times quicker than a stable `argsort`."""
    keys = -worth.astype(np.float32).view(np.int32).astype(np.int64) << 32
    keys |= np.arange(len(keys))
    keys.sort()
    return keys.astype(np.int32)


@kernel
def _take_in_order(greed: _Greed, graph: Sparse) -> None:
    for index in range(graph.size):
        vertex = greed.order[index]
        if not greed.states[vertex] and graph.weights[vertex]:
            _take(greed, graph, vertex, _SHUT_OUT)


@kernel
def _grow(greed: _Greed, graph: Sparse, seed: int) -> None:
    order, states, found, visited = greed.order, greed.states, 1, 0
    order[0], states[seed] = seed, _REACHED
    while visited < found:
        vertex, is_free = order[visited], True
        visited += 1
        for at in range(graph.starts[vertex], graph.starts[vertex + 1]):
            other = graph.neighbours[at]
            is_free &= states[other] != _TAKEN
            if not states[other]:
                order[found], states[other] = other, _REACHED
                found += 1
        states[vertex] = _TAKEN if is_free else _SHUT_OUT


@inline
def _take(greed: _Greed, graph: Sparse, vertex: int, neighbours_state: int) -> None:
    greed.states[vertex] = _TAKEN
    for at in range(graph.starts[vertex], graph.starts[vertex + 1]):
        greed.states[graph.neighbours[at]] = neighbours_state


@kernel
def _take_gains(greed: _Greed, graph: Sparse) -> None:
    """The second pass displaces nothing, and fills the gaps that the first has left."""
    for is_filling in range(2):
        for vertex in range(graph.size):
            if not greed.states[vertex]:
                lost = 0
                for at in range(graph.starts[vertex], graph.starts[vertex + 1]):
                    if greed.states[graph.neighbours[at]]:
                        lost += graph.weights[graph.neighbours[at]]
                if graph.weights[vertex] > lost and not (is_filling and lost):
                    _take(greed, graph, vertex, 0)
