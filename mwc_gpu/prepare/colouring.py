"""Vertex orders and classes for the colour-class algorithm.

Each function returns the vertices in search order. Rounds go from the end.
"""

import numpy as np

from mwc_gpu.bits import Array
from mwc_gpu.cpu.records import Dense, add_to_neighbours, dense
from mwc_gpu.frontier import Problem
from mwc_gpu.jit.bitset import clear, holds
from mwc_gpu.jit.compiler import kernel
from mwc_gpu.jit.record import Record, Words


class _Colouring(Record):
    ids: Words  # they break ties, since the caller's order often follows a graph's structure
    order: Words
    colours: Words  # by position in the order
    blocked: Words  # bitset: the neighbours of the class being formed
    pull: Words  # by vertex: the weight of its neighbours not yet placed
    waiting: Words  # the vertices not yet placed, lightest first


def greedy_classes(problem: Problem) -> tuple[Array, Array]:
    """The paper's: colour greedily, lightest first, and put the class found first at the end.

    Also return the class of each.
    """
    colouring = _new_colouring(problem)
    _colour_greedily(dense(problem), colouring)
    # Weights rise within a class, so reversing puts its heaviest vertex first.
    return colouring.order[::-1].copy(), colouring.colours[-1] - colouring.colours[::-1]


def clustered_order(problem: Problem) -> Array:
    """Östergård's: lightest first, and of those the one with the heaviest neighbours left.

    It keeps c low for long on symmetric graphs.
    """
    colouring = _new_colouring(problem)
    _order_by_pull(dense(problem), colouring)
    return colouring.waiting[::-1]


def _new_colouring(problem: Problem) -> _Colouring:
    colouring, size = _Colouring(ids=problem.ids), problem.size
    words = problem.words
    colouring.reserve(order=size, colours=size, blocked=words, pull=64 * words, waiting=size)
    colouring.waiting[:] = np.argsort(problem.weights, kind="stable")
    return colouring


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
                colouring.order[placed], colouring.colours[placed] = vertex, colour
                for word in range(graph.words):
                    colouring.blocked[word] |= graph.rows[vertex * graph.words + word]
                placed += 1
        colour += 1


@kernel
def _order_by_pull(graph: Dense, colouring: _Colouring) -> None:
    pull, waiting, weights = colouring.pull, colouring.waiting, graph.weights
    clear(pull, graph.size)
    for vertex in range(graph.size):
        add_to_neighbours(graph, pull, vertex, weights[vertex])
    ids = colouring.ids
    for placed in range(graph.size):
        best, index = placed, placed + 1
        while index < graph.size and weights[waiting[index]] == weights[waiting[placed]]:
            lead = pull[waiting[index]] - pull[waiting[best]]
            if lead > 0 or (lead == 0 and ids[waiting[index]] > ids[waiting[best]]):
                best = index
            index += 1
        vertex = waiting[best]
        waiting[best], waiting[placed] = waiting[placed], vertex
        add_to_neighbours(graph, pull, vertex, -weights[vertex])
