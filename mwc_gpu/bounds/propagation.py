"""Unit propagation over a cover's sets, which finds room in the budget for vertices set aside.

Assume a vertex v. A set left with one member adjacent to v forces that member, and a set left with
none is a conflict: no clique holds v and meets all the sets that led there. Those sets can then pay
for part of v at no cost, and each gives up that much of its weight.

A *state* is a bitset of slots: a member's slot is on while that member can join the clique, and a
mark is on while the clique does not yet meet its set. Assuming a vertex is one AND, and one
addition, whose carries stop at the marks, examines every set at once.
"""

from mwc_gpu.bounds.cover import MAX_CHUNKS, MAX_SLOTS, SplitCover
from mwc_gpu.bounds.lookup import make_keys, slot_words, slots_in, slots_of
from mwc_gpu.bounds.subgraph import Subgraph
from mwc_gpu.jit.bitset import clear, holds, insert
from mwc_gpu.jit.compiler import inline
from mwc_gpu.jit.lanes import LANES, load, splat
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.word import (
    as_shorts,
    bit,
    bit_length,
    choose,
    lowest,
    without_lowest,
    wrapping_add,
)

_STATE = MAX_CHUNKS * LANES  # words in the widest state
MAX_STEPS = 256
_MAX_UNDO = 2 * MAX_SLOTS


class Trail(Record):
    states: Words  # before each step, and after the last
    vertices: Words  # by step: the vertex assumed or forced
    reasons: Words  # by step: the mark of the set that forced it
    culprits: Words  # the steps behind a conflict
    live: Words  # marks of the sets that still have weight
    empty: Words  # marks of the open sets with no member left
    units: Words  # marks of the open sets with one member left; then the heavy ones among them
    survivors: Words  # by vertex: the slots that stay on when it is assumed
    own: Words  # the slots of the vertex to be covered
    known: Words  # bitset of the vertices whose survivors are worked out
    undo: Words  # pairs of a mark and the weight taken from it
    undo_count: int
    ticks: int  # spent on the node, in units of about a nanosecond


def new_trail(capacity: int, words: int) -> Trail:
    trail = Trail()
    trail.reserve(
        states=(MAX_STEPS + 2) * _STATE,
        vertices=MAX_STEPS + 1,
        reasons=MAX_STEPS + 2,
        culprits=MAX_STEPS + 1,
        live=_STATE,
        empty=_STATE,
        units=2 * _STATE,
        survivors=capacity * _STATE,
        own=_STATE,
        known=words,
        undo=2 * (_MAX_UNDO + MAX_STEPS + 1),
    )
    return trail


@inline
def begin_propagation(trail: Trail, cover: SplitCover, subgraph: Subgraph, aside: Words) -> None:
    """Set up the first state, in which all the covered vertices are on."""
    clear(trail.known, subgraph.words)
    make_keys(cover)
    for at in range(0, cover.chunks * LANES, LANES):
        splat(0).store(trail.states + at)
        load(cover.marks + at).store(trail.live + at)
    for word in range(slot_words(cover)):
        absent = slots_in(cover, word, aside, (subgraph.words + 1) >> 1)
        trail.states[word] = cover.marks[word] | cover.bodies[word] & ~absent


@inline
def take_easiest(cover: SplitCover) -> int:
    """Remove the vertex aside of least residual: it is the likeliest to fit, and spends least."""
    aside, residual, left, best = cover.aside, cover.residual, cover.aside_count - 1, 0
    least = residual[aside[0]]
    for index in range(1, left + 1):
        is_less = residual[aside[index]] < least
        best, least = choose(is_less, index, best), choose(is_less, residual[aside[index]], least)
    vertex, aside[best], cover.aside_count = aside[best], aside[left], left
    return vertex


@inline
def absorb(trail: Trail, cover: SplitCover, subgraph: Subgraph, vertex: int) -> bool:
    """Try to cover a vertex that was set aside. On failure nothing has changed."""
    need = _need(trail, cover, vertex)
    width = cover.chunks * LANES
    trail.undo_count = step = 0
    trail.vertices[0] = vertex
    while need > cover.budget:
        if not holds(trail.known, trail.vertices[step]):
            _find_survivors(trail, cover, subgraph, trail.vertices[step])
        empty, units, heavy = _assume(trail, cover, step)
        if empty and trail.undo_count < _MAX_UNDO:
            word = lowest(empty)
            paid, step = _resolve(trail, cover, step, 64 * word + lowest(trail.empty[word]), need)
            need -= paid
        elif units and not empty and step < MAX_STEPS:
            # Heavy sets first: a conflict pays no more than its lightest set weighs.
            word = lowest(choose(heavy != 0, heavy, units))
            mark = 64 * word + lowest(trail.units[word + choose(heavy != 0, _STATE, 0)])
            step += 1
            member = lowest(trail.states[step * width + word] & cover.set_body[mark])
            trail.vertices[step] = as_shorts(cover.slot_vertex)[64 * word + member]
            trail.reasons[step] = mark
        else:
            undo_payments(trail, cover)
            return False
        trail.ticks += 70 + 30 * cover.chunks
    cover.budget -= need
    for at in range(0, width, LANES):
        (load(trail.states + at) | load(trail.own + at)).store(trail.states + at)
    return True


@inline
def _need(trail: Trail, cover: SplitCover, vertex: int) -> int:
    """The residual is not enough: earlier conflicts spent part of the sets that hold the vertex,
    while they assumed it absent."""
    need = cover.residual[vertex]
    splat(0).store(trail.own + max(0, cover.chunks - 1) * LANES)
    for word in range(slot_words(cover)):
        own = trail.own[word] = slots_of(cover, word, vertex)
        marks = wrapping_add(own, cover.bodies[word]) & cover.marks[word]
        while marks:
            need += cover.set_spent[64 * word + lowest(marks)]
            marks = without_lowest(marks)
    return need


@inline
def _find_survivors(trail: Trail, cover: SplitCover, subgraph: Subgraph, vertex: int) -> None:
    insert(trail.known, vertex)
    survivors, apart = (
        trail.survivors + vertex * cover.chunks * LANES,
        subgraph.apart + vertex * subgraph.words,
    )
    if subgraph.words <= 2:
        _look_up_survivors(survivors, cover, vertex, apart, 1)
    elif subgraph.words <= 4:
        _look_up_survivors(survivors, cover, vertex, apart, 2)
    else:
        _look_up_survivors(survivors, cover, vertex, apart, (subgraph.words + 1) >> 1)


@inline
def _look_up_survivors(
    survivors: Words, cover: SplitCover, vertex: int, apart: Words, pages: int
) -> None:
    for word in range(slot_words(cover)):
        bodies = cover.bodies[word]
        met = wrapping_add(slots_of(cover, word, vertex), bodies)
        survivors[word] = bodies ^ slots_in(cover, word, apart, pages) | cover.marks[word] & ~met


@inline
def _assume(trail: Trail, cover: SplitCover, step: int) -> tuple[int, int, int]:
    """Apply a step. Return which words have empty sets, unit sets, and heavy unit sets."""
    width = cover.chunks * LANES
    before = trail.states + step * width
    survivors = trail.survivors + trail.vertices[step] * width
    empty_words = unit_words = heavy_words = 0
    for at in range(0, width, LANES):
        state = load(before + at) & load(survivors + at)
        state.store(before + width + at)
        bodies = load(cover.bodies + at)
        unmet = state & load(trail.live + at)
        members = state & bodies
        one_or_more = members + bodies
        two_or_more = (members & one_or_more) + bodies
        empty, units = unmet & ~one_or_more, unmet & ~two_or_more
        heavy = units & load(cover.heavy + at)
        empty.store(trail.empty + at)
        units.store(trail.units + at)
        heavy.store(trail.units + _STATE + at)
        empty_words |= empty.nonzero() << at
        unit_words |= units.nonzero() << at
        heavy_words |= heavy.nonzero() << at
    return empty_words, unit_words, heavy_words


@inline
def _resolve(
    trail: Trail, cover: SplitCover, last: int, conflict: int, need: int
) -> tuple[int, int]:
    """Trace a conflict and spend its sets. Return what they paid, and the step to go on from."""
    culprits, reasons, weights = trail.culprits, trail.reasons, cover.set_weight
    culprits[0], reasons[last + 1] = last + 1, conflict
    count, paid, base = 1, min(need, weights[conflict]), last & -64
    blamed = _blame(trail, cover, last + 1, base)
    while blamed or base:
        if blamed:
            step = culprits[count] = base + bit_length(blamed) - 1
            count, paid = count + 1, min(paid, weights[reasons[step]])
            blamed = blamed ^ bit(step) | _blame(trail, cover, step, base)
        else:
            base -= 64
            for index in range(count):
                blamed |= _blame(trail, cover, culprits[index], base)
    undo, live, spent = trail.undo + 2 * trail.undo_count, trail.live, cover.set_spent
    trail.undo_count += count
    for index in range(count):
        mark = reasons[culprits[index]]
        left = weights[mark] = weights[mark] - paid
        spent[mark] += paid
        undo[2 * index], undo[2 * index + 1] = mark, paid
        live[mark >> 6] ^= choose(left == 0, bit(mark), 0)
        # The trail stands up to the first step whose set has run out.
        last = choose(left == 0, culprits[index] - 1, last)
    return paid, last


@inline
def _blame(trail: Trail, cover: SplitCover, culprit: int, base: int) -> int:
    """Return a mask of the 64 steps from `base` on: those that turned off part of a step's set."""
    mark = trail.reasons[culprit]
    width, body, blamed = cover.chunks * LANES, cover.set_body[mark], 0
    states = trail.states + (mark >> 6)
    for step in range(max(1, base), min(culprit, base + 64)):
        lost = (states[step * width] ^ states[(step + 1) * width]) & body
        blamed |= choose(lost != 0, bit(step), 0)
    return blamed


@inline
def undo_payments(trail: Trail, cover: SplitCover) -> None:
    for index in range(trail.undo_count):
        mark, paid = trail.undo[2 * index], trail.undo[2 * index + 1]
        cover.set_weight[mark] += paid
        cover.set_spent[mark] -= paid
        insert(trail.live, mark)
