"""Greedy independent sets where all weights are equal, so that the sets are disjoint.

Slots are laid out as in `cover`, but a set's last member serves as its mark, and they all fit in
eight words.
"""

from mwc_gpu.bounds.cover import SplitCover
from mwc_gpu.bounds.lookahead import repays_lookahead, second_member
from mwc_gpu.bounds.subgraph import Subgraph
from mwc_gpu.jit.bitset import (
    Bitset,
    count,
    insert,
    load_1,
    load_2,
    load_3,
    load_4,
    load_5,
    load_6,
    or_else,
    remove,
)
from mwc_gpu.jit.compiler import inline
from mwc_gpu.jit.lanes import LANES, splat
from mwc_gpu.jit.record import Words
from mwc_gpu.jit.word import (
    as_shorts,
    bit,
    bit_length,
    choose,
    lowest,
    without_lowest,
    wrapping_sub,
)

SLOTS = 64 * LANES
_MAX_MOVED = 48  # members of a set that has reached the end of a word


@inline
def colour(cover: SplitCover, subgraph: Subgraph, late: Words, colours: int, words: int) -> None:
    """Take up to `colours` sets out of `late`, whose members lie in its first `words`."""
    _clear_slots(cover)
    is_coloured = False
    if words <= 1:
        is_coloured = _colour_narrow(cover, subgraph, late, colours, load_1(late))
    elif words == 2:
        is_coloured = _colour_narrow(cover, subgraph, late, colours, load_2(late))
    elif words == 3:
        is_coloured = _colour_narrow(cover, subgraph, late, colours, load_3(late))
    elif words == 4:
        is_coloured = _colour_narrow(cover, subgraph, late, colours, load_4(late))
    elif words == 5:
        is_coloured = _colour_narrow(cover, subgraph, late, colours, load_5(late))
    elif words == 6:
        is_coloured = _colour_narrow(cover, subgraph, late, colours, load_6(late))
    if not is_coloured:
        _clear_slots(cover)
        _colour_wide(cover, subgraph, late, colours, words)


@inline
def _colour_narrow(
    cover: SplitCover, subgraph: Subgraph, rest: Words, colours: int, left: Bitset
) -> bool:
    """As `_colour_wide`, with no branch at a set's end, which no processor could predict.

    It gives up where sets are very large."""
    if repays_lookahead(subgraph):
        return _colour_ahead(cover, subgraph, rest, colours, left)
    vertices, apart, words = as_shorts(cover.slot_vertex), subgraph.apart, subgraph.words
    pool, slot, marks, end = left, 0, 0, count(rest, words)
    while True:
        stop = min(end, slot | 63)
        while colours and slot < stop:
            vertex = vertices[slot] = pool.first()
            left &= all_but(cover, vertex)
            pool &= apart + vertex * words
            is_last = not pool.any()
            pool = or_else(pool, left)
            marks |= choose(is_last, bit(slot), 0)
            slot, colours = slot + 1, colours - is_last
        if not colours or slot == end:
            break
        size = 63 - bit_length(marks)
        if size > _MAX_MOVED or slot >= SLOTS - 64:
            return False
        moved = _move_to_next_word(cover, slot - size, size, marks) + size
        slot, marks, end = moved, 0, end + moved - slot
    _end_word(cover, slot >> 6, marks)
    cover.slots = slot
    left.store(rest)
    return True


@inline
def _colour_ahead(
    cover: SplitCover, subgraph: Subgraph, rest: Words, colours: int, left: Bitset
) -> bool:
    """As `_colour_wide`, in registers, and looking ahead. It gives up when slots run out."""
    vertices, apart, words = as_shorts(cover.slot_vertex), subgraph.apart, subgraph.words
    slot = marks = 0
    while colours and left.any():
        start, vertex = slot, left.first()
        vertices[slot], slot, left = vertex, slot + 1, left & all_but(cover, vertex)
        pool = left & apart + vertex * words
        if pool.any():
            vertex, pool = second_member(pool, apart, words)
            vertices[slot], slot, left = vertex, slot + 1, left & all_but(cover, vertex)
            while pool.any():
                vertex = pool.first()
                vertices[slot], slot, left = vertex, slot + 1, left & all_but(cover, vertex)
                pool &= apart + vertex * words
        size = slot - start
        if (start & 63) + size > 63:
            if size > 63 or start >= SLOTS - 64:
                return False
            start, marks = _move_to_next_word(cover, start, size, marks), 0
            slot = start + size
        marks |= bit(slot - 1)
        colours -= 1
    _end_word(cover, slot >> 6, marks)
    cover.slots = slot
    left.store(rest)
    return True


@inline
def _colour_wide(
    cover: SplitCover, subgraph: Subgraph, left: Words, colours: int, words: int
) -> None:
    """Take greedy independent sets out of `left`, and give them slots while there is room."""
    vertices = as_shorts(cover.slot_vertex)
    slot = marks = 0
    for _ in range(colours):
        size = _take_set(subgraph, left, vertices + slot, words)
        if not size:
            break
        if (slot & 63) + size > 63:
            if size > 63 or slot >= SLOTS - 64:
                continue
            slot, marks = _move_to_next_word(cover, slot, size, marks), 0
        marks |= bit(slot + size - 1)
        slot += size
    _end_word(cover, slot >> 6, marks)
    cover.slots = slot


@inline
def all_but(cover: SplitCover, vertex: int) -> Words:
    """Return a table's row of eight words that lacks only this bit. It beats finding the word."""
    return cover.all_but + (8 * (vertex & 63) + 7 - (vertex >> 6))


@inline
def _move_to_next_word(cover: SplitCover, start: int, size: int, marks: int) -> int:
    """End the word before the set at `start`, and return where that now starts."""
    vertices, moved = as_shorts(cover.slot_vertex), (start | 63) + 1
    _end_word(cover, start >> 6, marks)
    for index in range(size - 1, -1, -1):
        vertices[moved + index] = vertices[start + index]
    return moved


@inline
def _end_word(cover: SplitCover, word: int, marks: int) -> None:
    cover.marks[word], cover.bodies[word] = marks, wrapping_sub(bit(bit_length(marks)), 1)


@inline
def _take_set(subgraph: Subgraph, left: Words, members: Words, words: int) -> int:
    size, stride = 0, subgraph.words
    for word in range(words):
        pool = left[word]
        for index in range(size):
            pool &= subgraph.apart[members[index] * stride + word]
        while pool:
            vertex = members[size] = 64 * word + lowest(pool)
            size += 1
            remove(left, vertex)
            pool &= subgraph.apart[vertex * stride + word]
    return size


@inline
def _clear_slots(cover: SplitCover) -> None:
    splat(0).store(cover.marks)
    splat(0).store(cover.bodies)


@inline
def add_singles(cover: SplitCover, vertices: Words, words: int, limit: int) -> None:
    """Give the first few vertices a set each, in the slots that follow."""
    slot, end = cover.slots, min(SLOTS, cover.slots + limit)
    for word in range(words):
        rest = vertices[word]
        while rest and slot < end:
            as_shorts(cover.slot_vertex)[slot] = 64 * word + lowest(rest)
            insert(cover.marks, slot)
            insert(cover.bodies, slot)
            rest, slot = without_lowest(rest), slot + 1
    cover.slots = slot
