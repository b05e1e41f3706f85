"""Derives the constraints that many nodes share, from the formula's pairs.

A set's *at-most-one* is kept in a table of fixed size, and deleted when another takes its place. A
vertex's *star* is the sum of its pairs, so that one hint rules out all that conflicts with it.
"""

import numpy as np

from mwc_gpu.jit.bitset import holds
from mwc_gpu.jit.compiler import inline, routine
from mwc_gpu.jit.record import Indices, Record, Words
from mwc_gpu.jit.word import lowest, next_random, popcount, without_lowest, wrapping_add
from mwc_gpu.model import bits
from mwc_gpu.model.bits import Array
from mwc_gpu.proof.text import (
    DIVIDE,
    PLUS,
    POL,
    SPACE,
    TIMES,
    Text,
    end_constraint,
    put,
    say,
    scale,
)

_TABLE = 1 << 15  # at-most-ones that the checker must keep


class Lemmas(Record):
    words: int
    conflicts: Words  # a bit matrix
    pairs_before: Indices  # by word of that: the formula's pairs that come earlier
    searched: Words  # a bitset
    stars: Words  # by vertex: an id, or 0
    keys: Words  # the table: a hash of the set,
    ids: Words  # and its id, or 0
    stale: Words  # ids that have left the table, and are yet to be deleted
    stale_count: int


def new_lemmas(conflicts: Array, searched: Array) -> Lemmas:
    size, words = conflicts.shape
    columns, rows = np.arange(words), np.arange(size)[:, None]
    later = np.where(columns == rows >> 6, conflicts & -1 << (rows & 63), conflicts)
    counts = (np.bitwise_count(later.view(np.uint64)) * (columns >= rows >> 6)).ravel()
    return Lemmas(
        words=words,
        conflicts=conflicts,
        pairs_before=counts.cumsum(dtype=np.int32) - counts,
        searched=bits.pack(searched),
        stars=np.zeros(size, np.int64),
        keys=np.zeros(_TABLE, np.int64),
        ids=np.zeros(_TABLE, np.int64),
        stale=np.empty(size + 1, np.int64),
    )


@inline
def are_in_conflict(lemmas: Lemmas, one: int, other: int) -> bool:
    return holds(lemmas.conflicts + one * lemmas.words, other)


@routine
def pair_id(lemmas: Lemmas, one: int, other: int) -> int:
    """Return the id of a pair. The formula lists them by their first vertex, then their second."""
    low, high = min(one, other), max(one, other)
    at = low * lemmas.words + (high >> 6)
    earlier = lemmas.conflicts[at] & ~(-1 << (high & 63))
    if low >> 6 == high >> 6:
        earlier &= -1 << (low & 63)
    return 1 + lemmas.pairs_before[at] + popcount(earlier)


@routine
def at_most_one(lemmas: Lemmas, text: Text, members: Indices, size: int) -> int:
    """Return the id of an independent set's constraint, deriving it if need be; 0 for a single."""
    if size < 3:
        return pair_id(lemmas, members[0], members[1]) if size == 2 else 0
    key = 0
    for index in range(size):
        mixed = next_random(members[index] + 1)
        mixed = next_random(mixed ^ mixed >> 29)
        key = wrapping_add(key, next_random(mixed ^ mixed >> 32))
    place = key >> 40 & _TABLE - 1
    if lemmas.ids[place] and lemmas.keys[place] == key:
        return lemmas.ids[place]
    if lemmas.ids[place]:
        lemmas.stale[lemmas.stale_count] = lemmas.ids[place]
        lemmas.stale_count += 1
    # That of the first k members, k - 1 times, and the next member's k pairs, all over k.
    say(text, POL)
    put(text, SPACE, pair_id(lemmas, members[0], members[1]))
    for known in range(2, size):
        scale(text, known - 1, TIMES)
        for index in range(known):
            put(text, SPACE, pair_id(lemmas, members[index], members[known]))
            say(text, PLUS)
        scale(text, known, DIVIDE)
    lemmas.keys[place], lemmas.ids[place] = key, end_constraint(text)
    return lemmas.ids[place]


@inline
def derive_star(lemmas: Lemmas, text: Text, vertex: int) -> None:
    """Derive a vertex's star, unless it has one or conflicts with nothing."""
    terms = 0
    for word in range(0 if lemmas.stars[vertex] else lemmas.words):
        others = lemmas.conflicts[vertex * lemmas.words + word] & lemmas.searched[word]
        while others:
            if not terms:
                say(text, POL)
            put(text, SPACE, pair_id(lemmas, vertex, 64 * word + lowest(others)))
            if terms:
                say(text, PLUS)
            others, terms = without_lowest(others), terms + 1
    if terms:
        lemmas.stars[vertex] = end_constraint(text)
