"""Renumbers some vertices of a graph, and cuts out their rows.

Picking a row's bits one by one is slow, and picking whole rows is not. So the rows of 64 vertices
are transposed, and since the graph is symmetric, that leaves one word of every new row.
"""

from mwc_gpu.jit.bitset import remove
from mwc_gpu.jit.compiler import inline, routine
from mwc_gpu.jit.dense import Dense, load_row
from mwc_gpu.jit.lanes import LANES, Lanes, load, splat
from mwc_gpu.jit.record import Record, Words

_BLOCK = 64 * LANES  # words in 64 vectors, which are transposed lane by lane


class Induced(Record):
    size: int
    words: int
    ids: Words  # each vertex's number in the graph
    weights: Words
    apart: Words  # by vertex: the others not adjacent to it
    blocks: Words  # scratch
    spots: Words  # scratch, by vertex: where its word lies in the blocks


def induced_lengths(capacity: int, words: int, graph_words: int) -> dict[str, int]:
    """What to reserve for up to `capacity` vertices, in rows of up to `words`. The last row may be
    read in whole vectors."""
    by_vertex = dict.fromkeys(("ids", "weights", "spots"), 64 * words)
    return by_vertex | {"apart": capacity * words + LANES, "blocks": 64 * (graph_words + LANES)}


@routine
def cut_rows(part: Induced, graph: Dense) -> None:
    """Fill in the weights and the rows, given the rest."""
    size, words, ids, apart, spots = part.size, part.words, part.ids, part.apart, part.spots
    low, high = graph.words, 0
    for index in range(size):
        low, high = min(low, ids[index] >> 6), max(high, ids[index] >> 6)
    for index in range(size):
        part.weights[index] = graph.weights[ids[index]]
        column = ids[index] - 64 * low
        spots[index] = (column & -_BLOCK) + (column & 63) * LANES + (column >> 6 & (LANES - 1))
    blocks = part.blocks
    for word in range(words):
        rows = min(max(size - 64 * word, 0), 64)
        for start in range(low, high + 1 if rows else low, LANES):
            _transpose(blocks + 64 * (start - low), graph, ids + 64 * word, rows, start)
        present = ~(-1 << rows) if rows < 64 else -1
        for index in range(size):
            apart[index * words + word] = present & ~blocks[spots[index]]
    for index in range(size):
        remove(apart + index * words, index)


@inline
def _transpose(block: Words, graph: Dense, ids: Words, rows: int, start: int) -> None:
    """Whatever lies past the rows, or past the end of each, ends up in bits that go unused."""
    for row in range(rows):
        load_row(graph, ids[row], start, block + row * LANES).store(block + row * LANES)
    _exchange_fours(block, 16, 0x0000FFFF0000FFFF, 0x00000000FFFFFFFF)
    _exchange_fours(block, 4, 0x0F0F0F0F0F0F0F0F, 0x00FF00FF00FF00FF)
    _exchange_fours(block, 1, 0x5555555555555555, 0x3333333333333333)


@inline
def _exchange_fours(block: Words, step: int, near: int, far: int) -> None:
    """Two stages of the butterfly: rows trade bits `step` apart, and twice as far."""
    for group in range(16):
        at, gap = block + ((group & -step) * 4 + (group & (step - 1))) * LANES, step * LANES
        first, third = _exchange(load(at), load(at + 2 * gap), 2 * step, far)
        second, fourth = _exchange(load(at + gap), load(at + 3 * gap), 2 * step, far)
        first, second = _exchange(first, second, step, near)
        third, fourth = _exchange(third, fourth, step, near)
        first.store(at)
        second.store(at + gap)
        third.store(at + 2 * gap)
        fourth.store(at + 3 * gap)


@inline
def _exchange(upper: Lanes, lower: Lanes, step: int, mask: int) -> tuple[Lanes, Lanes]:
    kept, traded, by = splat(mask), splat(~mask), splat(step)
    return (upper & kept) | (lower << by & traded), (upper >> by & kept) | (lower & traded)
