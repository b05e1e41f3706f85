"""The weight-splitting cover: independent sets whose weights add up to at most a budget.

A clique meets each set at most once. So if every vertex in a group lies in sets that weigh as much
as it does, no clique of that group outweighs the budget. Vertices that do not fit are set aside.

For propagation, the sets are laid out in one long bitset of *slots*: a slot for each member, then
one for the set itself, its *mark*. No set straddles a word. Slots come in chunks of one vector.
"""

import numpy as np

from mwc_gpu.bounds.lookahead import roomiest_member
from mwc_gpu.bounds.subgraph import Subgraph
from mwc_gpu.jit.bitset import (
    Bitset,
    copy,
    count,
    load_1,
    load_2,
    load_3,
    load_4,
    load_5,
    load_6,
    load_7,
    load_8,
    remove,
)
from mwc_gpu.jit.compiler import inline
from mwc_gpu.jit.lanes import LANES, splat
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.word import as_shorts, bit, choose, lowest, wrapping_sub

MAX_CHUNKS = 8  # so that one word has a bit for each word of slots; later sets go without slots
MAX_SLOTS = 64 * LANES * MAX_CHUNKS
_BIT_BY_PLACE = np.array([1 << place % 8 for place in range(16)], np.uint8).view(np.int64)
# Row i lacks only bit i of its last word, and one more row follows.
_ALL_BUT = ~((np.arange(8) == 7).astype(np.int64) << np.arange(65)[:, None])


class SplitCover(Record):
    budget: int  # what the sets have left unspent
    residual: Words  # by vertex: its weight less that of the sets that hold it
    uncovered: Words
    aside: Words  # the vertices set aside, listed
    aside_count: int
    members: Words  # the set being formed
    chunks: int
    slots: int  # the next free one
    marks: Words  # bitset of slots
    bodies: Words  # bitset of slots: those of members
    heavy: Words  # bitset of slots: the marks of the sets that weigh at least `usual_weight`
    usual_weight: int
    slot_vertex: Words  # shorts, by member's slot
    set_body: Words  # by mark: the slots of that set's members, within their word
    set_weight: Words  # by mark
    set_spent: Words  # by mark: the weight that conflicts have taken from it
    keys: Words  # by word of slots: see `lookup`
    bits: Words  # a table for `lookup`
    all_but: Words  # a table for `colour_sets`
    find_late: int  # the address of the bound for equal weights, or 0


def new_cover(capacity: int, words: int) -> SplitCover:
    cover = SplitCover(bits=_BIT_BY_PLACE, all_but=_ALL_BUT)
    cover.reserve(
        residual=capacity,
        uncovered=words,
        aside=capacity,
        members=capacity,
        marks=MAX_CHUNKS * LANES,
        bodies=MAX_CHUNKS * LANES,
        heavy=MAX_CHUNKS * LANES,
        slot_vertex=(MAX_SLOTS + capacity) // 4 + 1,
        set_body=MAX_SLOTS,
        set_weight=MAX_SLOTS,
        set_spent=MAX_SLOTS,
        keys=3 * MAX_SLOTS // 8,  # three bytes a slot
    )
    return cover


@inline
def start_cover(cover: SplitCover, subgraph: Subgraph, candidates: Words, budget: int) -> None:
    cover.usual_weight = budget // max(1, count(candidates, subgraph.words))  # about one set each
    copy(cover.uncovered, candidates, subgraph.words)
    copy(cover.residual, subgraph.weights, subgraph.size)
    cover.aside_count = cover.chunks = cover.slots = 0


@inline
def cover_candidates(cover: SplitCover, subgraph: Subgraph, candidates: Words, budget: int) -> None:
    words, uncovered, residual = subgraph.words, cover.uncovered, cover.residual
    start_cover(cover, subgraph, candidates, budget)
    for word in range(words):
        while uncovered[word]:
            leader = 64 * word + lowest(uncovered[word])
            if residual[leader] > budget:
                remove(uncovered, leader)
                cover.aside[cover.aside_count] = leader
                cover.aside_count += 1
                continue
            size, weight = form_set(cover, subgraph, word)
            charge_set(cover, subgraph, size, weight)
            budget -= weight
    cover.budget = budget


@inline
def form_set(cover: SplitCover, subgraph: Subgraph, start: int) -> tuple[int, int]:
    """List a greedy independent set; return its size and its members' least residual.

    All the words before `start` are covered.
    """
    words, uncovered = subgraph.words - start, cover.uncovered + start
    if words == 1:
        return _form_narrow_set(cover, subgraph, start, load_1(uncovered))
    if words == 2:
        return _form_narrow_set(cover, subgraph, start, load_2(uncovered))
    if words == 3:
        return _form_narrow_set(cover, subgraph, start, load_3(uncovered))
    if words == 4:
        return _form_narrow_set(cover, subgraph, start, load_4(uncovered))
    if words == 5:
        return _form_narrow_set(cover, subgraph, start, load_5(uncovered))
    if words == 6:
        return _form_narrow_set(cover, subgraph, start, load_6(uncovered))
    if words == 7:
        return _form_narrow_set(cover, subgraph, start, load_7(uncovered))
    if words == 8:
        return _form_narrow_set(cover, subgraph, start, load_8(uncovered))
    return _form_wide_set(cover, subgraph, start)


@inline
def _form_narrow_set(
    cover: SplitCover, subgraph: Subgraph, start: int, pool: Bitset
) -> tuple[int, int]:
    members, words, base = cover.members, subgraph.words, 64 * start
    residual, apart = cover.residual + base, subgraph.apart + base * words + start
    vertex = lowest(cover.uncovered[start])
    members[0], size, least = base + vertex, 1, residual[vertex]
    pool &= apart + vertex * words
    while pool.any():
        vertex = roomiest_member(pool, apart, words) if size == 1 else pool.first()
        members[size] = base + vertex
        size += 1
        least = choose(residual[vertex] < least, residual[vertex], least)
        pool &= apart + vertex * words
    return size, least


@inline
def _form_wide_set(cover: SplitCover, subgraph: Subgraph, start: int) -> tuple[int, int]:
    """For any width. Each word is narrowed only when its turn comes."""
    members, residual, apart, words = cover.members, cover.residual, subgraph.apart, subgraph.words
    size, least = 0, (1 << 63) - 1
    for word in range(start, words):
        pool = cover.uncovered[word]
        for index in range(size):
            pool &= apart[members[index] * words + word]
        while pool:
            vertex = members[size] = 64 * word + lowest(pool)
            size += 1
            least = min(least, residual[vertex])
            pool &= apart[vertex * words + word]
    return size, least


@inline
def charge_set(cover: SplitCover, subgraph: Subgraph, size: int, weight: int) -> None:
    """Take the set's weight from its members, and give it slots if there is room."""
    members, residual, uncovered = cover.members, cover.residual, cover.uncovered
    slot = choose((cover.slots & 63) + size > 63, (cover.slots + 63) & -64, cover.slots)
    if size > 63 or slot >= MAX_SLOTS:
        for index in range(size):
            _charge_vertex(residual, uncovered, members[index], weight)
        return
    if slot >> 9 == cover.chunks:
        _open_chunk(cover)
    word, mark, slot_vertex = slot >> 6, slot + size, as_shorts(cover.slot_vertex)
    for index in range(size):
        vertex = members[index]
        slot_vertex[slot + index] = vertex
        _charge_vertex(residual, uncovered, vertex, weight)
    body = wrapping_sub(bit(mark), bit(slot))
    cover.marks[word] |= bit(mark)
    cover.bodies[word] |= body
    cover.heavy[word] |= choose(weight >= cover.usual_weight, bit(mark), 0)
    cover.set_body[mark] = body
    cover.set_weight[mark] = weight
    cover.set_spent[mark] = 0
    cover.slots = mark + 1


@inline
def _charge_vertex(residual: Words, uncovered: Words, vertex: int, weight: int) -> None:
    left = residual[vertex] = residual[vertex] - weight
    uncovered[vertex >> 6] ^= choose(left == 0, bit(vertex), 0)


@inline
def _open_chunk(cover: SplitCover) -> None:
    splat(0).store(cover.marks + cover.chunks * LANES)
    splat(0).store(cover.bodies + cover.chunks * LANES)
    splat(0).store(cover.heavy + cover.chunks * LANES)
    cover.chunks += 1
