"""Writes out what is left of a mutable graph, one component after another."""

import numpy as np

from mwc_gpu.jit.compiler import inline, kernel
from mwc_gpu.jit.record import Indices, Record, Words
from mwc_gpu.model.adjacency import SparseAdjacency
from mwc_gpu.model.bits import Array
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.presolve.conflict.mutable import Mutable, id_of, list_of


class _Remainder(Record):
    numbers: Indices  # by old vertex: 0, or 1 more than its new number
    order: Indices  # the old vertices, breadth first
    ends: Words  # of the components
    starts: Words
    neighbours: Indices
    weights: Words
    ids: Words


def remainder(graph: Mutable) -> tuple[Conflicts, Array]:
    """The graph, and where each of its components ends."""
    size = graph.alive
    rest = _Remainder(
        numbers=np.zeros(graph.size, np.int32),
        order=np.empty(size, np.int32),
        starts=np.zeros(size + 2, np.int64),
        neighbours=np.empty(2 * graph.edges, np.int32),
        **{name: np.empty(size, np.int64) for name in ("ends", "weights", "ids")},
    )
    ends = rest.ends[: _write(rest, graph)]
    adjacency = SparseAdjacency(rest.starts[:-1], rest.neighbours)
    return Conflicts(adjacency, rest.weights, rest.ids), ends


@kernel
def _write(rest: _Remainder, graph: Mutable) -> int:
    components, cursors = _number(rest, graph), rest.starts + 1
    for number in range(graph.alive):
        vertex = rest.order[number]
        rest.weights[number], rest.ids[number] = graph.weights[vertex], id_of(graph, vertex)
        cursors[number + 1] = cursors[number] + graph.degrees[vertex]
    # Each vertex enters itself in its neighbours' lists, which leaves those in order.
    for number in range(graph.alive):
        near, length = list_of(graph, rest.order[number])
        for at in range(length):
            other = rest.numbers[near[at]] - 1
            if other >= 0:
                rest.neighbours[cursors[other]] = number
                cursors[other] += 1
    return components


@inline
def _number(rest: _Remainder, graph: Mutable) -> int:
    numbers, order, weights = rest.numbers, rest.order, graph.weights
    found = visited = components = 0
    for seed in range(graph.size):
        if weights[seed] and not numbers[seed]:
            order[found], numbers[seed] = seed, found + 1
            found += 1
            while visited < found:
                near, length = list_of(graph, order[visited])
                visited += 1
                for at in range(length):
                    if not numbers[near[at]] and weights[near[at]]:
                        order[found], numbers[near[at]] = near[at], found + 1
                        found += 1
            rest.ends[components] = found
            components += 1
    return components
