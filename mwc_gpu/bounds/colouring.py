"""The bound where all weights are equal, in bit operations alone.

The sets are then disjoint, and a conflict uses up all of its sets. Their slots stay in a register.
"""

import numpy as np

from mwc_gpu.bounds.colour_sets import colour, note_bodies
from mwc_gpu.bounds.cover import Cover
from mwc_gpu.bounds.lookup import make_keys, slot_words, slots_in
from mwc_gpu.bounds.propagation import MAX_STEPS, Trail
from mwc_gpu.bounds.subgraph import Subgraph
from mwc_gpu.jit.bitset import (
    clear,
    copy,
    count,
    holds,
    insert,
    last,
    remove,
)
from mwc_gpu.jit.compiler import address_of, inline, kernel
from mwc_gpu.jit.lanes import LANES, Lanes, blend, load, splat
from mwc_gpu.jit.record import Words
from mwc_gpu.jit.word import (
    as_shorts,
    choose,
    lowest,
    without_lowest,
)
from mwc_gpu.model.bits import Array

_MIN_SHARE = 0.25  # of the vertices at one weight; with less, few subgraphs have no other
_STEP_EFFORT = 100
_PATIENCE = 5  # vertices in a row that propagation may fail on


def offer_colouring(cover: Cover, weights: Array) -> None:
    """Let `find_branches` use this bound, if the graph may have subgraphs that suit it."""
    if np.unique(weights, return_counts=True)[1].max() >= _MIN_SHARE * len(weights):
        cover.find_late = address_of(find_late)


@kernel
def find_late(
    cover: Cover,
    trail: Trail,
    subgraph: Subgraph,
    candidates: Words,
    colours: int,
    late: Words,
    max_late: int,
) -> int:
    """Find candidates of which every clique of over `colours` vertices holds one, and count
    them."""
    copy(late, candidates, subgraph.words)
    words = (last(candidates, subgraph.words) >> 6) + 1
    colour(cover, subgraph, late, colours, words)
    left = count(late, words)
    trail.effort += 400 + cover.slots * (12 + 2 * words)
    if not left or colours < 2 or left - colours // 2 > max_late:
        return left
    note_bodies(cover)
    make_keys(cover)
    return left - _absorb_late(cover, trail, subgraph, late, (words + 1) >> 1)


@inline
def _absorb_late(cover: Cover, trail: Trail, subgraph: Subgraph, late: Words, pages: int) -> int:
    """Remove the late vertices that lead to a conflict, and count them."""
    load(cover.marks).store(trail.live)
    clear(trail.known, subgraph.words)
    absorbed = failures = 0
    for word in range(subgraph.words):
        untried = late[word]
        while untried:
            vertex, untried = 64 * word + lowest(untried), without_lowest(untried)
            failures += 1
            if _conflicts(cover, trail, subgraph, vertex, pages):
                remove(late, vertex)
                absorbed, failures = absorbed + 1, 0
            elif failures == _PATIENCE:
                return absorbed
    return absorbed


@inline
def _conflicts(cover: Cover, trail: Trail, subgraph: Subgraph, vertex: int, pages: int) -> bool:
    """Assume a vertex and propagate. If a set is left empty, spend the sets behind that."""
    marks, live, state = load(cover.marks), load(trail.live), load(cover.bodies)
    firsts, waiting, older = marks << splat(1) | splat(1), live, live
    for step in range(MAX_STEPS):
        lost = state & _slots_apart(cover, trail, subgraph, vertex, pages)
        lost.store(trail.states + step * LANES)
        state = state ^ lost
        empty = live & ~_occupied(state, marks)
        if empty.nonzero():
            _spend(cover, trail, _first_slot(empty, trail.empty), step)
            trail.effort += (step + 1) * _STEP_EFFORT
            return True
        units = waiting & ~_occupied(state & ((state | marks) - firsts), marks)
        if not units.nonzero():
            trail.effort += (step + 1) * _STEP_EFFORT
            return False
        # Oldest first: short chains spend fewer sets on a conflict.
        older = older & units
        older = blend(older, choose(older.nonzero() != 0, 0, -1), units)
        mark = trail.reasons[step + 1] = _first_slot(older, trail.units)
        waiting = waiting & ~_body(cover, mark)
        state.store(trail.own)
        member = (mark & -64) + lowest(trail.own[mark >> 6] & cover.set_body[mark])
        vertex = as_shorts(cover.slot_vertex)[member]
    return False


@inline
def _slots_apart(cover: Cover, trail: Trail, subgraph: Subgraph, vertex: int, pages: int) -> Lanes:
    kept, apart = trail.survivors + vertex * LANES, subgraph.apart + vertex * subgraph.words
    if holds(trail.known, vertex):
        return load(kept)
    insert(trail.known, vertex)
    # It is put together in a register: a vector cannot be loaded from words that were just stored.
    slots = splat(0)
    for word in range(slot_words(cover)):
        slots = blend(slots, 1 << word, splat(slots_in(cover, word, apart, pages)))
    slots.store(kept)
    return slots


@inline
def _occupied(slots: Lanes, marks: Lanes) -> Lanes:
    """At each mark: whether that set has any of the slots."""
    return ((slots & ~marks) + ~marks) | slots


@inline
def _first_slot(slots: Lanes, scratch: Words) -> int:
    slots.store(scratch)
    word = lowest(slots.nonzero())
    return 64 * word + lowest(scratch[word])


@inline
def _body(cover: Cover, mark: int) -> Lanes:
    return blend(splat(0), 1 << (mark >> 6), splat(cover.set_body[mark]))


@inline
def _spend(cover: Cover, trail: Trail, conflict: int, last: int) -> None:
    """A step is to blame if it was the first to turn off a member of a set that is."""
    culprits = _body(cover, conflict)
    for step in range(last, 0, -1):
        is_blamed = (load(trail.states + step * LANES) & culprits).nonzero() != 0
        culprits = blend(
            culprits, choose(is_blamed, -1, 0), culprits | _body(cover, trail.reasons[step])
        )
    (load(trail.live) & ~culprits).store(trail.live)
