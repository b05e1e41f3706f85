"""The Russian-doll search below one root, a wave of steps at a time.

Depth first, nearly all its time would go to branches that no processor can predict. Here a step has
none: it writes out its results, and moves the end of each list past those that may beat the lower
bound. The steps of a wave are independent, so the processor overlaps them.

A *cursor* points at a node's next candidate. Its bounds are c, and the *rough weight* of the
candidates left: each counted at the greatest weight in its run of 16 vertices.
"""

import numpy as np

from mwc_gpu.jit.bitset import copy
from mwc_gpu.jit.compiler import inline
from mwc_gpu.jit.induced import Induced
from mwc_gpu.jit.lanes import LANES, load, load_shorts, weigh
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.word import as_shorts, bit, bit_length, choose, lowest

WAVE = 48  # cursors
RUN = 16  # vertices: those of one short
MAX_WORDS = 64  # so that one word has a bit for each
_TOP_BITS = 14  # before rounding up

# A node is these facts, then from `CANDIDATES` on two bitsets: its candidates and its clique.
NODE_WEIGHT, _OCCUPIED, CANDIDATES = 0, 1, LANES
# A cursor is these, and `CURSOR` words long. Its reach is its node's weight and that rough weight.
NODE, VERTEX, REACH, CURSOR = 0, 1, 2, 3


class Pool(Record):
    nodes: Words  # a node is known by where it starts in here
    free: Words  # a stack of the nodes not in use
    free_count: int
    cursors: Words  # a stack
    count: int
    hopefuls: Words  # a wave's cursors whose child may be heavy enough, with the child's reach
    spent: Words  # the nodes whose cursors ended in a wave
    ceilings: Words  # c, by vertex
    tops: Words  # shorts, by run of 16 vertices: its greatest weight, coarsened upward
    rough_weights: Words  # by vertex: what it adds to a rough weight
    shift: int  # by which weights are coarsened
    lower_bound: int  # no node in the pool is heavier
    best: Words  # the clique that last raised the lower bound


def new_pool(capacity: int, words: int) -> Pool:
    stride, capacity = CANDIDATES + 2 * words, capacity + WAVE
    pool = Pool(free_count=capacity)
    pool.reserve(
        nodes=capacity * stride,
        free=capacity,
        cursors=capacity * CURSOR,
        hopefuls=WAVE * CURSOR,
        spent=WAVE,
        ceilings=64 * words + 1,
        tops=words,
        rough_weights=64 * words,
        best=words,
    )
    pool.free[:] = stride * np.arange(capacity)[::-1]
    return pool


@inline
def prepare_pool(pool: Pool, part: Induced) -> None:
    """Work out the rough weights, and set each vertex apart from itself and all earlier ones."""
    heaviest, weights, size = 0, part.weights, part.size
    for vertex in range(size):
        heaviest = max(heaviest, weights[vertex])
        row = part.apart + vertex * part.words
        for word in range(vertex >> 6):
            row[word] = -1
        row[vertex >> 6] |= ~(-2 << (vertex & 63))
    pool.shift = shift = bit_length(heaviest >> _TOP_BITS)
    for run in range(4 * part.words):
        top = 0
        for vertex in range(RUN * run, min(RUN * (run + 1), size)):
            top = max(top, -(-weights[vertex] >> shift))
        as_shorts(pool.tops)[run] = top
        for vertex in range(RUN * run, RUN * (run + 1)):
            pool.rough_weights[vertex] = top << shift


@inline
def next_node(pool: Pool) -> Words:
    """Where to write the bitsets of the node for `open_node`."""
    return pool.nodes + pool.free[pool.free_count - 1]


@inline
def open_node(pool: Pool, words: int, weight: int) -> None:
    """Push a cursor on the next node, if it may beat the lower bound."""
    node, occupied, rough = next_node(pool), 0, 0
    for at in range(0, words, LANES):
        occupied |= load(node + CANDIDATES + at).nonzero() << at
        rough += weigh(load(node + CANDIDATES + at), load_shorts(pool.tops + at))
    node[NODE_WEIGHT], node[_OCCUPIED] = weight, occupied
    cursor, word = pool.cursors + pool.count * CURSOR, lowest(occupied | bit(words - 1))
    cursor[NODE], cursor[REACH] = pool.free[pool.free_count - 1], weight + (rough << pool.shift)
    cursor[VERTEX] = 64 * word + lowest(node[CANDIDATES + word])
    if _may_beat(pool.lower_bound, cursor[REACH], weight + pool.ceilings[cursor[VERTEX]]):
        pool.count += 1
        pool.free_count -= 1


@inline
def run_wave(pool: Pool, part: Induced, words: int, steps: int) -> None:
    """Step the top cursors. The stack grows by at most as many."""
    start = pool.count - steps
    hopefuls = _weigh_children(pool, part, words, start, steps)
    _move_cursors(pool, words, start, steps)
    spent = start + steps - pool.count
    _open_children(pool, part, words, hopefuls)
    copy(pool.free + pool.free_count, pool.spent, spent)
    pool.free_count += spent


@inline
def _weigh_children(pool: Pool, part: Induced, words: int, start: int, steps: int) -> int:
    nodes, tops, shift, lower_bound = pool.nodes, pool.tops, pool.shift, pool.lower_bound
    weights, rows, hopefuls, end = part.weights, part.apart, pool.hopefuls, 0
    cursor = pool.cursors + start * CURSOR
    for _ in range(steps):
        place, vertex, rough = cursor[NODE], cursor[VERTEX], 0
        for at in range(0, words, LANES):
            child = load(nodes + place + CANDIDATES + at) & ~load(rows + vertex * words + at)
            rough += weigh(child, load_shorts(tops + at))
        reach = nodes[place + NODE_WEIGHT] + weights[vertex] + (rough << shift)
        hopefuls[end + NODE], hopefuls[end + VERTEX], hopefuls[end + REACH] = place, vertex, reach
        end += CURSOR * (reach > lower_bound)
        cursor += CURSOR
    return end


@inline
def _move_cursors(pool: Pool, words: int, start: int, steps: int) -> None:
    nodes, ceilings, rough_weights, lower_bound = (
        pool.nodes,
        pool.ceilings,
        pool.rough_weights,
        pool.lower_bound,
    )
    cursors, spent, end = pool.cursors, pool.spent, start * CURSOR
    cursor = cursors + end
    for _ in range(steps):
        place, vertex = cursor[NODE], cursor[VERTEX]
        node, word, reach = nodes + place, vertex >> 6, cursor[REACH] - rough_weights[vertex]
        # Past the last candidate this finds any vertex, but then there is no weight left.
        onward = lowest(node[_OCCUPIED] & -2 << word | bit(words - 1))
        left = node[CANDIDATES + word] & -2 << (vertex & 63)
        vertex = 64 * choose(left != 0, word, onward)
        vertex += lowest(choose(left != 0, left, node[CANDIDATES + onward]))
        goes_on = _may_beat(lower_bound, reach, node[NODE_WEIGHT] + ceilings[vertex])
        cursors[end + NODE], cursors[end + VERTEX], cursors[end + REACH] = place, vertex, reach
        spent[0] = place
        end += CURSOR * goes_on
        spent += 1 - goes_on
        cursor += CURSOR
    pool.count = end // CURSOR


@inline
def _open_children(pool: Pool, part: Induced, words: int, end: int) -> None:
    nodes, ceilings, lower_bound, free = pool.nodes, pool.ceilings, pool.lower_bound, pool.free
    weights, rows, hopefuls, cursors = part.weights, part.apart, pool.hopefuls, pool.cursors
    count, unused = pool.count, pool.free_count - 1
    for index in range(0, end, CURSOR):
        parent, vertex = nodes + hopefuls[index + NODE], hopefuls[index + VERTEX]
        place, apart, occupied = free[unused], rows + vertex * words, 0
        node, weight = nodes + place, parent[NODE_WEIGHT] + weights[vertex]
        clique, inherited = node + CANDIDATES + words, parent + CANDIDATES + words
        for at in range(0, words, LANES):
            child = load(parent + CANDIDATES + at) & ~load(apart + at)
            child.store(node + CANDIDATES + at)
            load(inherited + at).store(clique + at)
            occupied |= child.nonzero() << at
        clique[vertex >> 6] = inherited[vertex >> 6] | bit(vertex)
        if weight > lower_bound:
            lower_bound = pool.lower_bound = weight
            copy(pool.best, clique, words)
        node[NODE_WEIGHT], node[_OCCUPIED] = weight, occupied
        word = lowest(occupied | bit(words - 1))
        first = 64 * word + lowest(parent[CANDIDATES + word] & ~apart[word])
        cursor, reach = cursors + count * CURSOR, hopefuls[index + REACH]
        cursor[NODE], cursor[VERTEX], cursor[REACH] = place, first, reach
        is_open = _may_beat(lower_bound, reach, weight + ceilings[first])
        count += is_open
        unused -= is_open
    pool.count, pool.free_count = count, unused + 1


@inline
def _may_beat(lower_bound: int, one_bound: int, another: int) -> int:
    """1 or 0, by the signs: LLVM would turn comparisons into a branch."""
    return ((lower_bound - one_bound) & (lower_bound - another)) >> 63 & 1
