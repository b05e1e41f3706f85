"""Reductions on a dense graph. If any clique beats the lower bound, a heaviest one survives."""

import numpy as np

from mwc_gpu.jit.bitset import first, holds, remove
from mwc_gpu.jit.compiler import inline, kernel
from mwc_gpu.jit.dense import Dense, dense
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.word import lowest, popcount, without_lowest
from mwc_gpu.model import bits
from mwc_gpu.model.bits import Array
from mwc_gpu.model.parameters import Parameters
from mwc_gpu.model.subproblem import Problem

_MAX_PASSES = 8
_WITNESSES = 8


class _Remaining(Record):
    common_weight: int  # of every vertex; 0 if they differ
    alive: Words  # bitset
    rivals: Words  # bitset: scratch
    first_words: Words  # of each row, side by side, so that they stay in the cache
    order: Words  # the vertices, one component after another
    ends: Words  # where each component ends in that order


def reduce(problem: Problem, lower_bound: int, parameters: Parameters) -> tuple[Array, list[Array]]:
    """Return the vertices adjacent to all that remain, and the other components of the complement.

    A heaviest clique is the first together with a heaviest clique of each of the others.
    """
    graph, remaining = dense(problem), _Remaining(alive=bits.pack(np.ones(problem.size, bool)))
    remaining.common_weight = problem.common_weight
    remaining.first_words = problem.rows[:, 0].copy()
    remaining.reserve(rivals=problem.words, order=problem.size, ends=problem.size)
    for _ in range(_MAX_PASSES):
        light = parameters.allows("light") and _drop_light(graph, remaining, lower_bound)
        dominated = parameters.allows("dominated") and _drop_dominated(graph, remaining)
        if not (light or dominated):
            break
    if not parameters.allows("components"):
        alive = bits.members(remaining.alive)
        return alive[:0], [alive] if len(alive) else []
    return _components(graph, remaining)


def _components(graph: Dense, remaining: _Remaining) -> tuple[Array, list[Array]]:
    ends = remaining.ends[: _label_components(graph, remaining)].tolist()
    spans = list(zip([0, *ends], ends, strict=False))
    universal = remaining.order[[start for start, end in spans if end == start + 1]]
    return universal, [remaining.order[start:end] for start, end in spans if end > start + 1]


@kernel
def _drop_light(graph: Dense, remaining: _Remaining, lower_bound: int) -> int:
    """Drop each vertex that weighs, with all its neighbours, no more than the lower bound."""
    dropped = 0
    for vertex in range(graph.size):
        if holds(remaining.alive, vertex) and _is_light(graph, remaining, vertex, lower_bound):
            remove(remaining.alive, vertex)
            dropped += 1
    return dropped


@inline
def _is_light(graph: Dense, remaining: _Remaining, vertex: int, lower_bound: int) -> bool:
    short, common_weight = lower_bound - graph.weights[vertex], remaining.common_weight
    for word in range(graph.words):
        neighbours = graph.rows[vertex * graph.words + word] & remaining.alive[word]
        short -= common_weight * popcount(neighbours)
        while not common_weight and neighbours and short >= 0:
            short -= graph.weights[64 * word + lowest(neighbours)]
            neighbours = without_lowest(neighbours)
    return short >= 0


@kernel
def _drop_dominated(graph: Dense, remaining: _Remaining) -> int:
    """Drop each vertex that another, at least as heavy, can replace in every clique."""
    dropped = 0
    for vertex in range(graph.size):
        if holds(remaining.alive, vertex) and _is_dominated(graph, remaining, vertex):
            remove(remaining.alive, vertex)
            dropped += 1
    return dropped


@inline
def _is_dominated(graph: Dense, remaining: _Remaining, vertex: int) -> bool:
    words, alive = graph.words, remaining.alive
    row = graph.rows + vertex * words
    for word in range(words):
        remaining.rivals[word] = alive[word] & ~row[word]
    # A rival is adjacent to all the neighbours, so a few of them rule out most at a stroke.
    witnesses = 0
    for word in range(words):
        if row[word] & alive[word] and witnesses < _WITNESSES:
            _keep_adjacent(graph, remaining, 64 * word + lowest(row[word] & alive[word]))
            witnesses += 1
    first_neighbours = row[0] & alive[0]
    for word in range(words):
        rivals = remaining.rivals[word]
        while rivals:
            rival, rivals = 64 * word + lowest(rivals), without_lowest(rivals)
            may_replace = not first_neighbours & ~remaining.first_words[rival]
            if may_replace and rival != vertex and graph.weights[rival] >= graph.weights[vertex]:
                other, at = graph.rows + rival * words, 0
                while at < words and not row[at] & alive[at] & ~other[at]:
                    at += 1
                if at == words:
                    return True
                # The neighbour that this rival misses is likely to rule out others like it.
                _keep_adjacent(graph, remaining, 64 * at + lowest(row[at] & alive[at] & ~other[at]))
                rivals &= remaining.rivals[word]
    return False


@inline
def _keep_adjacent(graph: Dense, remaining: _Remaining, witness: int) -> None:
    rivals, row = remaining.rivals, graph.rows + witness * graph.words
    for word in range(graph.words):
        rivals[word] &= row[word]


@kernel
def _label_components(graph: Dense, remaining: _Remaining) -> int:
    """Search the complement breadth first. This empties `alive`, and returns how many there are."""
    alive, order = remaining.alive, remaining.order
    found = visited = components = 0
    seed = first(alive, graph.words)
    while seed >= 0:
        remove(alive, seed)
        order[found] = seed
        found += 1
        while visited < found:
            row = graph.rows + order[visited] * graph.words
            visited += 1
            for word in range(graph.words):
                reached = alive[word] & ~row[word]
                alive[word] &= row[word]
                while reached:
                    order[found] = 64 * word + lowest(reached)
                    found += 1
                    reached = without_lowest(reached)
        remaining.ends[components] = found
        components += 1
        seed = first(alive, graph.words)
    return components
