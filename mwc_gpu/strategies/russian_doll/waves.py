"""The Russian-doll search below one root, a wave of steps at a time.

Depth first, nearly all its time would go to branches that no processor can predict. A wave has
none. It is a few short loops, each of which writes one or two facts about every step, and vector
comparisons then give masks of the steps that may beat the lower bound.

A *cursor* points at a node's next candidate. Its bounds are c, and the *rough weight* of the
candidates left: each counted at the greatest weight in its run of 8 vertices.
"""

import numpy as np

from mwc_gpu.jit.bitset import copy, insert
from mwc_gpu.jit.compiler import inline
from mwc_gpu.jit.induced import Induced
from mwc_gpu.jit.lanes import LANES, load, load_bytes, splat
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.shuffle import weigh
from mwc_gpu.jit.word import as_bytes, bit, bit_length, choose, lowest, popcount, without_lowest

WAVE = 64  # steps, so that one word has a bit for each
RUN = 8  # vertices: those of one byte
MAX_WORDS = 64  # so that one word has a bit for each

# A node is these facts, then from `CANDIDATES` on two bitsets: its candidates and its clique.
NODE_WEIGHT, _OCCUPIED, CANDIDATES = 0, 1, LANES
# A cursor is these, and `CURSOR` words long. Its reach is its node's weight and that rough weight.
NODE, VERTEX, REACH, CURSOR = 0, 1, 2, 3
# Each of these facts about a wave's steps is a row of `Pool.steps`. A step takes its cursor's
# vertex into a child, and moves the cursor on. A ceiling is the bound that c gives.
_NODE, _TAKEN, _NEXT, _REACH, _CEILING = range(0, 5 * WAVE, WAVE)
_CHILD_WEIGHT, _CHILD_REACH, _CHILD_FIRST, _CHILD_OCCUPIED, _END = range(5 * WAVE, 10 * WAVE, WAVE)


class Pool(Record):
    nodes: Words  # a node is known by where it starts in here
    free: Words  # a stack of the nodes not in use
    free_count: int
    cursors: Words  # a stack
    count: int
    steps: Words
    ceilings: Words  # c, by vertex
    tops: Words  # bytes, by run: its greatest weight, coarsened upward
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
        steps=_END,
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
    heaviest, weights, size = 1, part.weights, part.size
    for vertex in range(size):
        heaviest = max(heaviest, weights[vertex])
        row = part.apart + vertex * part.words
        for word in range(vertex >> 6):
            row[word] = -1
        row[vertex >> 6] |= ~(-2 << (vertex & 63))
    pool.shift = shift = bit_length((heaviest - 1) // 255)
    for run in range(8 * part.words):
        top = 0
        for vertex in range(RUN * run, min(RUN * (run + 1), size)):
            top = max(top, -(-weights[vertex] >> shift))
        as_bytes(pool.tops)[run] = top
        for vertex in range(RUN * run, RUN * (run + 1)):
            pool.rough_weights[vertex] = top << shift


@inline
def next_node(pool: Pool) -> Words:
    """Return where to write the bitsets of the node for `open_node`."""
    return pool.nodes + pool.free[pool.free_count - 1]


@inline
def open_node(pool: Pool, words: int, weight: int) -> None:
    """Push a cursor on the next node, if it may beat the lower bound."""
    node, occupied, rough = next_node(pool), 0, 0
    for at in range(0, words, LANES):
        occupied |= load(node + CANDIDATES + at).nonzero() << at
        rough += weigh(load(node + CANDIDATES + at), load_bytes(pool.tops + at))
    node[NODE_WEIGHT], node[_OCCUPIED] = weight, occupied
    cursor, word = pool.cursors + pool.count * CURSOR, lowest(occupied | bit(words - 1))
    cursor[NODE], cursor[REACH] = pool.free[pool.free_count - 1], weight + (rough << pool.shift)
    cursor[VERTEX] = 64 * word + lowest(node[CANDIDATES + word])
    if min(cursor[REACH], weight + pool.ceilings[cursor[VERTEX]]) > pool.lower_bound:
        pool.count += 1
        pool.free_count -= 1


@inline
def run_wave(pool: Pool, part: Induced, words: int, size: int) -> None:
    """Step so many of the top cursors. The stack grows by at most as many."""
    pool.count -= size
    everyone = ~(-2 << size - 1)
    _weigh_children(pool, part, words, size)
    _move_cursors(pool, words, size)
    going_on = everyone & _may_beat(pool, _REACH, size)
    hopeful = everyone & _add_reaches(pool, size)
    _look_at_children(pool, part, words, hopeful)
    _push_cursors(pool, going_on)
    _open_children(pool, part, words, hopeful & _may_beat(pool, _CHILD_REACH, size))
    _free_nodes(pool, everyone & ~going_on)


@inline
def _weigh_children(pool: Pool, part: Induced, words: int, size: int) -> None:
    """Note each child's weight, and in place of its reach, its coarse rough weight."""
    nodes, tops, weights, rows = pool.nodes, pool.tops, part.weights, part.apart
    cursor, steps, rough_weights = (
        pool.cursors + pool.count * CURSOR,
        pool.steps,
        pool.rough_weights,
    )
    for index in range(size):
        step, place, vertex, rough = steps + index, cursor[NODE], cursor[VERTEX], 0
        for at in range(0, words, LANES):
            child = load(nodes + place + CANDIDATES + at) & ~load(rows + vertex * words + at)
            rough += weigh(child, load_bytes(tops + at))
        step[_NODE], step[_TAKEN], step[_REACH] = (
            place,
            vertex,
            cursor[REACH] - rough_weights[vertex],
        )
        step[_CHILD_WEIGHT], step[_CHILD_REACH] = (
            nodes[place + NODE_WEIGHT] + weights[vertex],
            rough,
        )
        cursor += CURSOR


@inline
def _add_reaches(pool: Pool, size: int) -> int:
    """Complete the children's reaches, and return a mask of those that beat the lower bound."""
    steps, shift, lower_bound, mask = pool.steps, splat(pool.shift), splat(pool.lower_bound), 0
    for at in range(0, size, LANES):
        reach = load(steps + _CHILD_WEIGHT + at) + (load(steps + _CHILD_REACH + at) << shift)
        reach.store(steps + _CHILD_REACH + at)
        mask |= reach.above(lower_bound) << at
    return mask


@inline
def _move_cursors(pool: Pool, words: int, size: int) -> None:
    nodes, ceilings, steps = pool.nodes, pool.ceilings, pool.steps
    for index in range(size):
        step = steps + index
        node, vertex = nodes + step[_NODE], step[_TAKEN]
        # Past the last candidate this finds any vertex, but then there is no weight left.
        word = vertex >> 6
        onward = lowest(node[_OCCUPIED] & -2 << word | bit(words - 1))
        left = node[CANDIDATES + word] & -2 << (vertex & 63)
        vertex = 64 * choose(left != 0, word, onward)
        step[_NEXT] = vertex + lowest(choose(left != 0, left, node[CANDIDATES + onward]))
    for index in range(size):
        step = steps + index
        step[_CEILING] = nodes[step[_NODE] + NODE_WEIGHT] + ceilings[step[_NEXT]]


@inline
def _may_beat(pool: Pool, reaches: int, size: int) -> int:
    """Return a mask of the steps whose ceiling and such a reach both beat the lower bound."""
    steps, lower_bound, mask = pool.steps, splat(pool.lower_bound), 0
    for at in range(0, size, LANES):
        mask |= (
            load(steps + reaches + at).above(lower_bound)
            & load(steps + _CEILING + at).above(lower_bound)
        ) << at
    return mask


@inline
def _look_at_children(pool: Pool, part: Induced, words: int, chosen: int) -> None:
    """Find their first candidates and ceilings, and raise the lower bound to their weights."""
    nodes, ceilings, steps, rows = pool.nodes, pool.ceilings, pool.steps, part.apart
    while chosen:
        step, chosen, occupied = steps + lowest(chosen), without_lowest(chosen), 0
        candidates, apart = nodes + step[_NODE] + CANDIDATES, rows + step[_TAKEN] * words
        for at in range(0, words, LANES):
            occupied |= (load(candidates + at) & ~load(apart + at)).nonzero() << at
        word, weight = lowest(occupied | bit(words - 1)), step[_CHILD_WEIGHT]
        first = 64 * word + lowest(candidates[word] & ~apart[word])
        step[_CHILD_FIRST], step[_CHILD_OCCUPIED] = first, occupied
        step[_CEILING] = weight + ceilings[first]
        if weight > pool.lower_bound:
            pool.lower_bound = weight
            copy(pool.best, candidates + words, words)
            insert(pool.best, step[_TAKEN])


@inline
def _push_cursors(pool: Pool, chosen: int) -> None:
    cursor, steps = pool.cursors + pool.count * CURSOR, pool.steps
    pool.count += popcount(chosen)
    while chosen:
        step, chosen = steps + lowest(chosen), without_lowest(chosen)
        cursor[NODE], cursor[VERTEX], cursor[REACH] = step[_NODE], step[_NEXT], step[_REACH]
        cursor += CURSOR


@inline
def _open_children(pool: Pool, part: Induced, words: int, chosen: int) -> None:
    nodes, rows, steps, free, unused = (
        pool.nodes,
        part.apart,
        pool.steps,
        pool.free,
        pool.free_count,
    )
    cursor = pool.cursors + pool.count * CURSOR
    pool.count += popcount(chosen)
    while chosen:
        step, chosen, unused = steps + lowest(chosen), without_lowest(chosen), unused - 1
        parent, vertex, place = nodes + step[_NODE], step[_TAKEN], free[unused]
        node = nodes + place
        clique, inherited = node + CANDIDATES + words, parent + CANDIDATES + words
        for at in range(0, words, LANES):
            child = load(parent + CANDIDATES + at) & ~load(rows + vertex * words + at)
            child.store(node + CANDIDATES + at)
            load(inherited + at).store(clique + at)
        clique[vertex >> 6] = inherited[vertex >> 6] | bit(vertex)
        node[NODE_WEIGHT], node[_OCCUPIED] = step[_CHILD_WEIGHT], step[_CHILD_OCCUPIED]
        cursor[NODE], cursor[VERTEX], cursor[REACH] = place, step[_CHILD_FIRST], step[_CHILD_REACH]
        cursor += CURSOR
    pool.free_count = unused


@inline
def _free_nodes(pool: Pool, ended: int) -> None:
    free, steps = pool.free + pool.free_count, pool.steps
    pool.free_count += popcount(ended)
    while ended:
        free[0], ended = steps[_NODE + lowest(ended)], without_lowest(ended)
        free += 1
