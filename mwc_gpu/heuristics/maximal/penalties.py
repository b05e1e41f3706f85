"""Vertex penalties, after Pullan and Hoos's dynamic local search (2006).

Each round grows a clique from one vertex, and then swaps members until none of the first is left.
It always takes the vertex that has least often been in a round's last clique. So it finds a clique
that is hidden among vertices of low degree, from which weights and temperatures lead away.
"""

import numpy as np

from mwc_gpu.heuristics.maximal.walk import (
    NOBODY,
    Walk,
    choose_free,
    empty,
    fill,
    list_conflicts,
    list_vertices,
    note_peak,
    swap,
)
from mwc_gpu.jit.compiler import inline, kernel
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.word import next_random

_DELAY = 45  # rounds, after which every penalty falls by one
_MOVED = 1 << 60  # in the key of a vertex that has come or gone in this round
_PENALTY = 1 << 32  # the unit of a key's penalty; below it are a random part and the vertex


class Penalties(Record):
    keys: Words  # by vertex
    moved: Words  # the vertices that have come or gone in this round
    first_in: Words  # by vertex: the last round in whose first maximal clique it was
    round: int
    last: int  # the vertex that came last, from which the next round starts


def new_penalties(size: int) -> Penalties:
    keys, first_in = np.zeros((2, size), np.int64)
    return Penalties(keys=keys, moved=np.empty(size, np.int64), first_in=first_in)


@kernel
def penalise(walk: Walk, penalties: Penalties) -> None:
    """Make rounds until the ticks are spent."""
    keys = penalties.keys
    while walk.ticks >= 0:
        penalties.round += 1
        for index in range(_round(walk, penalties)):
            keys[penalties.moved[index]] -= _MOVED
        for index in range(walk.count):
            keys[walk.members[index]] += _PENALTY
        if penalties.round % _DELAY == 0:
            for vertex in range(walk.size):
                keys[vertex] = max(0, keys[vertex] - _PENALTY)
    fill(walk)


@inline
def _round(walk: Walk, penalties: Penalties) -> int:
    """Make one round, and return how many vertices have moved. None comes twice."""
    empty(walk)
    vertex, moved, old_members = penalties.last, 0, -1
    while vertex != NOBODY:
        if walk.has_free:
            swap(walk, vertex, NOBODY)
        else:
            list_conflicts(walk, vertex)
            old_members -= penalties.first_in[walk.evicted[0]] == penalties.round
            swap(walk, vertex, walk.evicted[0])
        note_peak(walk)
        penalties.keys[vertex] += _MOVED
        penalties.moved[moved], penalties.last, moved = vertex, vertex, moved + 1
        if walk.has_free:
            choose_free(walk)
            vertex = _least_penalised(walk, penalties, walk.chosen)
            continue
        if old_members < 0:
            old_members = walk.count
            for index in range(walk.count):
                penalties.first_in[walk.members[index]] = penalties.round
        vertex = _least_penalised(walk, penalties, walk.near) if old_members else NOBODY
    return moved


@inline
def _least_penalised(walk: Walk, penalties: Penalties, vertices: Words) -> int:
    """Return one of these vertices that has not moved, with ties broken at random; or NOBODY."""
    least, listed, keys = _MOVED, walk.listed, penalties.keys
    count = list_vertices(walk, vertices)
    walk.ticks += 4 * count  # this loop has no branch, and costs less than a sweep's
    walk.random = next_random(walk.random)
    scramble = walk.random >> 40 & 0xFFFF | 1
    for index in range(count):
        vertex = listed[index]
        least = min(least, keys[vertex] | ((vertex + scramble) * scramble & 0xFFFF) << 16 | vertex)
    return least & 0xFFFF if least < _MOVED else NOBODY
