"""Vertex orders and classes for the colour-class algorithm.

Each function returns the vertices in search order and the class of each. Rounds go from the end.
"""

import numpy as np

from mwc_gpu.bits import Array
from mwc_gpu.cpu.records import Dense, add_to_neighbours, dense
from mwc_gpu.frontier import Problem
from mwc_gpu.jit.bitset import clear, holds
from mwc_gpu.jit.compiler import inline, kernel
from mwc_gpu.jit.record import Record, Words


class _Colouring(Record):
    ids: Words  # they break ties, since the caller's order often follows a graph's structure
    order: Words
    colours: Words  # by position in the order
    blocked: Words  # bitset: the neighbours of the class being formed
    pull: Words  # by vertex: the weight of its neighbours not yet placed
    waiting: Words  # the vertices not yet placed, lightest first


def greedy_classes(problem: Problem) -> tuple[Array, Array]:
    """The paper's: colour greedily, lightest first, and put the class found first at the end."""
    colouring = _new_colouring(problem)
    _colour_greedily(dense(problem), colouring)
    return _reversed(colouring)


def clustered_classes(problem: Problem) -> tuple[Array, Array]:
    """Östergård's order: lightest first, and of those the one with the heaviest neighbours left.

    It keeps c low for long on symmetric graphs. A class is a run of vertices with no edge inside.
    """
    colouring = _new_colouring(problem)
    _order_by_pull(dense(problem), colouring)
    return _reversed(colouring)


def _new_colouring(problem: Problem) -> _Colouring:
    colouring, size = _Colouring(ids=problem.ids), problem.size
    words = problem.words
    colouring.reserve(order=size, colours=size, blocked=words, pull=64 * words, waiting=size)
    colouring.waiting[:] = np.argsort(problem.weights, kind="stable")
    return colouring


def _reversed(colouring: _Colouring) -> tuple[Array, Array]:
    """Both orders rise in weight within a class, so reversing puts its heaviest vertex first."""
    return colouring.order[::-1].copy(), colouring.colours[-1] - colouring.colours[::-1]


@kernel
def _colour_greedily(graph: Dense, colouring: _Colouring) -> None:
    placed = colour = 0
    while placed < graph.size:
        clear(colouring.blocked, graph.words)
        left = 0
        for index in range(graph.size - placed):
            vertex = colouring.waiting[index]
            if holds(colouring.blocked, vertex):
                colouring.waiting[left] = vertex
                left += 1
            else:
                _place(graph, colouring, placed, vertex, colour)
                placed += 1
        colour += 1


@kernel
def _order_by_pull(graph: Dense, colouring: _Colouring) -> None:
    pull, waiting, weights = colouring.pull, colouring.waiting, graph.weights
    clear(pull, graph.size)
    clear(colouring.blocked, graph.words)
    for vertex in range(graph.size):
        add_to_neighbours(graph, pull, vertex, weights[vertex])
    ids, colour = colouring.ids, 0
    for placed in range(graph.size):
        best, index = placed, placed + 1
        while index < graph.size and weights[waiting[index]] == weights[waiting[placed]]:
            lead = pull[waiting[index]] - pull[waiting[best]]
            if lead > 0 or (lead == 0 and ids[waiting[index]] > ids[waiting[best]]):
                best = index
            index += 1
        vertex, waiting[best] = waiting[best], waiting[placed]
        if holds(colouring.blocked, vertex):
            clear(colouring.blocked, graph.words)
            colour += 1
        _place(graph, colouring, placed, vertex, colour)
        add_to_neighbours(graph, pull, vertex, -weights[vertex])


@inline
def _place(graph: Dense, colouring: _Colouring, position: int, vertex: int, colour: int) -> None:
    colouring.order[position], colouring.colours[position] = vertex, colour
    for word in range(graph.words):
        colouring.blocked[word] |= graph.rows[vertex * graph.words + word]
