"""Finds, in compiled code, the few vertices of a large graph that a folding rule may apply to."""

import numpy as np

from mwc_gpu.jit.compiler import inline, kernel
from mwc_gpu.jit.record import Indices, Record, Words
from mwc_gpu.model.adjacency import SparseAdjacency
from mwc_gpu.model.bits import Array

MAX_DEGREE = 12  # rules seldom apply above it, and cost its square


class _Survey(Record):
    size: int
    starts: Words
    neighbours: Indices
    weights: Words
    degrees: Indices  # counting only neighbours of positive weight
    around: Indices  # scratch: those neighbours of one vertex
    marked: Indices


def survey(adjacency: SparseAdjacency, weights: Array) -> tuple[Array, Array]:
    """Return each vertex's degree, and the vertices worth a closer look, none of them isolated."""
    graph = _Survey(
        size=adjacency.size,
        starts=adjacency.starts,
        neighbours=adjacency.neighbours,
        weights=weights,
        degrees=np.empty(adjacency.size, np.int32),
        around=np.empty(MAX_DEGREE + 1, np.int32),
        marked=np.empty(adjacency.size, np.int32),
    )
    return graph.degrees, graph.marked[: _mark(graph)]


@kernel
def _mark(graph: _Survey) -> int:
    count = 0
    for vertex in range(graph.size):
        degree = total = 0
        for at in range(graph.starts[vertex], graph.starts[vertex + 1]):
            other = graph.around[min(degree, MAX_DEGREE)] = graph.neighbours[at]
            degree += graph.weights[other] > 0
            total += graph.weights[other]
        graph.degrees[vertex], weight = degree, graph.weights[vertex]
        eligible = weight > 0 and 0 < degree <= MAX_DEGREE
        if eligible and (degree <= 2 or weight >= total or _is_covered(graph, degree)):
            graph.marked[count] = vertex
            count += 1
    return count


@inline
def _is_covered(graph: _Survey, degree: int) -> bool:
    """Whether one of the neighbours is adjacent to all the others."""
    for one in range(degree):
        other = 0
        while other < degree and (
            other == one or _adjacent(graph, graph.around[one], graph.around[other])
        ):
            other += 1
        if other == degree:
            return True
    return False


@inline
def _adjacent(graph: _Survey, vertex: int, other: int) -> bool:
    low, high = graph.starts[vertex], graph.starts[vertex + 1]
    while high - low > 1:
        middle = (low + high) >> 1
        if graph.neighbours[middle] <= other:
            low = middle
        else:
            high = middle
    return graph.neighbours[low] == other
