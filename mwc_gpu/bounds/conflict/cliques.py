"""A growing list of cliques, and the search for those that a fractional set takes over 1 from."""

import numpy as np

from mwc_gpu.jit.compiler import inline, kernel, routine
from mwc_gpu.jit.record import Indices, Reals, Record, Words
from mwc_gpu.jit.sparse import Sparse, are_adjacent
from mwc_gpu.jit.word import next_random, wrapping_add
from mwc_gpu.model.conflicts import Conflicts

_VIOLATED = 1.01
_MAX_POOL = 2048  # neighbours that one clique is grown from
_TRIES = 2  # from each vertex
_LOOKUP_TICKS = 30  # for a binary search among a vertex's neighbours


class Cliques(Record):
    count: int
    capacity: int
    starts: Words
    members: Indices
    member_capacity: int
    prices: Reals  # by clique: its weight in the cover
    hashes: Words  # a table of those listed, so that none is listed twice
    hash_mask: int
    pool: Indices
    marks: Indices  # by vertex: some neighbour of it, or -1
    random: int
    cursor: int
    ticks: int


def new_cliques(graph: Conflicts) -> Cliques:
    arcs = len(graph.adjacency.neighbours)
    capacity = min(arcs // 2, 8 * graph.size) + 2 * graph.size
    slots, member_capacity = 2 << capacity.bit_length(), 4 * arcs + (_TRIES + 1) * _MAX_POOL
    return Cliques(
        capacity=capacity,
        starts=np.zeros(capacity + 1, np.int64),
        members=np.empty(member_capacity, np.int32),
        member_capacity=member_capacity,
        prices=np.zeros(capacity),
        hashes=np.zeros(slots, np.int64),
        hash_mask=slots - 1,
        pool=np.empty(_MAX_POOL, np.int32),
        marks=np.full(graph.size, -1, np.int32),
    )


class Fractions(Record):
    values: Reals  # by vertex: from 0 to 1, or negative if no clique need hold it


@kernel
def separate(cliques: Cliques, graph: Sparse, taken: Fractions, until: int) -> bool:
    """Go on until `ticks` reaches a total. Return whether each vertex has had its turn."""
    if not cliques.cursor:
        _drop_unpriced(cliques)
    while cliques.cursor < graph.size and cliques.ticks < until:
        has_room = cliques.starts[cliques.count] + _TRIES * _MAX_POOL < cliques.member_capacity
        if has_room and cliques.count + _TRIES <= cliques.capacity:
            for attempt in range(_TRIES if taken.values[cliques.cursor] > 0 else 0):
                _grow(cliques, graph, taken.values, cliques.cursor, 0.01 + 0.5 * attempt)
        cliques.cursor += 1
    return cliques.cursor == graph.size


@inline
def _drop_unpriced(cliques: Cliques) -> None:
    """Only once room runs short: a clique that was dropped is often wanted again."""
    starts, members, kept = cliques.starts, cliques.members, 0
    is_crowded = 4 * starts[cliques.count] > 3 * cliques.member_capacity
    if not (is_crowded or 4 * cliques.count > 3 * cliques.capacity):
        return
    for slot in range(cliques.hash_mask + 1):
        cliques.hashes[slot] = 0
    start = 0
    for clique in range(cliques.count):
        end = starts[clique + 1]
        if cliques.prices[clique] > 0:
            for at in range(end - start):
                members[starts[kept] + at] = members[start + at]
            _is_new(cliques, members + starts[kept], end - start)
            starts[kept + 1], cliques.prices[kept] = (
                starts[kept] + end - start,
                cliques.prices[clique],
            )
            kept += 1
        start = end
    cliques.count = kept


@routine
def _grow(cliques: Cliques, graph: Sparse, values: Reals, vertex: int, noise: float) -> None:
    """Add the neighbour that is taken most, give or take the noise, until none is left."""
    pool, members = cliques.pool, cliques.members + cliques.starts[cliques.count]
    start, end = graph.starts[vertex], graph.starts[vertex + 1]
    left, size, total = 0, 1, values[vertex]
    cliques.random, members[0] = next_random(cliques.random), vertex
    start += (cliques.random >> 33 & (1 << 30) - 1) % (max(0, end - start - _MAX_POOL + 1) + 1)
    for at in range(start, min(end, start + _MAX_POOL - 1)):
        other = pool[left] = graph.neighbours[at]
        left += values[other] >= 0
    while left:
        best, highest, reach = 0, -1.0, total
        for index in range(left):
            cliques.random = next_random(cliques.random)
            worth = values[pool[index]] + noise / 256 * (cliques.random >> 56 & 255)
            reach += values[pool[index]]
            if worth > highest:
                best, highest = index, worth
        cliques.ticks += 30 + 5 * left
        if reach <= _VIOLATED:
            return
        member = members[size] = pool[best]
        size, total, left = size + 1, total + values[member], _narrow(cliques, graph, member, left)
    if total > _VIOLATED and _is_new(cliques, members, size):
        cliques.starts[cliques.count + 1] = cliques.starts[cliques.count] + size
        cliques.prices[cliques.count] = 0.0
        cliques.count += 1


@inline
def _narrow(cliques: Cliques, graph: Sparse, member: int, left: int) -> int:
    """Keep the member's neighbours in the pool, and count them. A long pool goes by marks."""
    pool, start, end, kept = cliques.pool, graph.starts[member], graph.starts[member + 1], 0
    if _LOOKUP_TICKS * left < end - start:
        for index in range(left):
            other = pool[kept] = pool[index]
            kept += are_adjacent(graph, member, other)
    else:
        for at in range(start, end):
            cliques.marks[graph.neighbours[at]] = member
        for index in range(left):
            other = pool[kept] = pool[index]
            kept += cliques.marks[other] == member
    cliques.ticks += min(_LOOKUP_TICKS * left, end - start + 10 * left)
    return kept


@routine
def _is_new(cliques: Cliques, members: Indices, size: int) -> bool:
    """It is entered in the table. A collision only leaves a clique out."""
    code = 0
    for index in range(size):
        mixed = next_random(members[index])
        code = wrapping_add(code, next_random(mixed ^ mixed >> 29))
    slot = code >> 24 & cliques.hash_mask
    while cliques.hashes[slot] and cliques.hashes[slot] != code | 1:
        slot = (slot + 1) & cliques.hash_mask
    is_new, cliques.hashes[slot] = not cliques.hashes[slot], code | 1
    return is_new
