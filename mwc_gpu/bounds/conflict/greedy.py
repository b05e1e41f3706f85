"""A greedy cover of the weights by cliques, in nearly linear time."""

from mwc_gpu.jit.compiler import inline, kernel
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.sparse import Sparse, are_adjacent, sparse
from mwc_gpu.model.bits import Array
from mwc_gpu.model.conflicts import Conflicts

_REACH = 64  # neighbours that are tried for one clique, so that a hub stays linear


class _Cover(Record):
    residual: Words
    members: Words


def greedy_cover(graph: Conflicts, weights: Array) -> Array:
    """By vertex, the weight of the cliques that start at it. Their sum bounds its component."""
    cover = _Cover(residual=weights.copy())
    cover.reserve(members=_REACH + 1)
    _cover(cover, sparse(graph))
    return cover.residual


@kernel
def _cover(cover: _Cover, graph: Sparse) -> None:
    """Only later vertices join, so a vertex's own residual is left to stand for its cliques."""
    residual, members = cover.residual, cover.members
    for vertex in range(graph.size):
        left, at, end = residual[vertex], graph.starts[vertex], graph.starts[vertex + 1]
        while left and at < end:
            if graph.neighbours[at] < vertex or not residual[graph.neighbours[at]]:
                at += 1
                continue
            size, weight = _grow(cover, graph, at, min(end, at + _REACH)), left
            for index in range(size):
                weight = min(weight, residual[members[index]])
            for index in range(size):
                residual[members[index]] -= weight
            left -= weight


@inline
def _grow(cover: _Cover, graph: Sparse, start: int, end: int) -> int:
    size = 0
    for at in range(start, end):
        vertex, index = graph.neighbours[at], 0
        if cover.residual[vertex]:
            while index < size and are_adjacent(graph, vertex, cover.members[index]):
                index += 1
            cover.members[size] = vertex
            size += index == size
    return size
