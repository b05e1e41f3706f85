"""Vertex orders and classes for the colour-class algorithm.

Each function returns the vertices in search order. Rounds go from the end.
"""

import numpy as np

from mwc_gpu.jit.bitset import clear, holds
from mwc_gpu.jit.compiler import kernel
from mwc_gpu.jit.dense import Dense, add_to_neighbours, dense
from mwc_gpu.jit.lanes import LANES, load, minimum, splat
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.model.bits import Array
from mwc_gpu.model.limits import MAX_DENSE
from mwc_gpu.model.subproblem import Problem

_TIE_BITS = (MAX_DENSE - 1).bit_length()
_PULL_BITS = 61 - 2 * _TIE_BITS
_PLACED = 1 << 62


class _Colouring(Record):
    order: Words
    colours: Words  # by position in the order
    blocked: Words  # bitset: the neighbours of the class being formed
    waiting: Words  # the vertices not yet placed, lightest first


class _Ranking(Record):
    """The least key goes next. From the top down, a key holds its vertex's rank by weight, less the
    weight of its neighbours not yet placed, and then a number that breaks ties and names it."""

    keys: Words
    pulls: Words  # by vertex: its weight, coarsened, as it counts in its neighbours' keys
    by_tie: Words  # the vertex that each number names
    order: Words


def greedy_classes(problem: Problem) -> tuple[Array, Array]:
    """The paper's: colour greedily, lightest first, and put the class found first at the end.

    Also return the class of each.
    """
    colouring, size = _Colouring(), problem.size
    colouring.reserve(order=size, colours=size, blocked=problem.words, waiting=size)
    colouring.waiting[:] = np.argsort(problem.weights, kind="stable")
    _colour_greedily(dense(problem), colouring)
    # Weights rise within a class, so reversing puts its heaviest vertex first.
    return colouring.order[::-1].copy(), colouring.colours[-1] - colouring.colours[::-1]


def clustered_order(problem: Problem) -> Array:
    """Östergård's: lightest first, and of those the one with the heaviest neighbours left.

    It keeps c low for long on symmetric graphs.
    """
    weights, size = problem.weights, problem.size
    shift = (int(weights.sum()) >> _PULL_BITS - 1).bit_length()
    # The caller's order often follows a graph's structure, so it breaks ties.
    ranking = _Ranking(pulls=weights >> shift << _TIE_BITS, by_tie=np.argsort(-problem.ids))
    ranking.reserve(keys=64 * problem.words, order=size)
    ranking.keys[:size] = np.searchsorted(np.sort(weights), weights) << _PULL_BITS + _TIE_BITS
    ranking.keys[size:] = _PLACED
    ranking.keys[ranking.by_tie] += np.arange(size)
    _order_by_pull(dense(problem), ranking)
    return ranking.order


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
def _order_by_pull(graph: Dense, ranking: _Ranking) -> None:
    keys, pulls = ranking.keys, ranking.pulls
    for vertex in range(graph.size):
        add_to_neighbours(graph, keys, vertex, -pulls[vertex])
    vertex = amount = 0
    for place in range(graph.size - 1, -1, -1):
        add_to_neighbours(graph, keys, vertex, amount)
        least = splat(_PLACED)
        for at in range(0, graph.size, LANES):
            least = minimum(least, load(keys + at))
        vertex = ranking.order[place] = ranking.by_tie[least.least() & (1 << _TIE_BITS) - 1]
        keys[vertex], amount = _PLACED, pulls[vertex]
