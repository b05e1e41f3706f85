"""The cover and its propagation where all weights are equal, in bit operations alone.

The sets are then disjoint, and a conflict uses up all of its sets. Slots are laid out as in
`cover`, but a set's last member serves as its mark, and they all fit in one vector, which stays in
a register.
"""

from mwc_gpu.bounds.cover import Cover
from mwc_gpu.bounds.lookup import make_keys, slot_words, slots_in
from mwc_gpu.bounds.propagation import MAX_STEPS, Trail
from mwc_gpu.bounds.subgraph import Subgraph
from mwc_gpu.jit.bitset import (
    Bitset,
    clear,
    copy,
    count,
    holds,
    insert,
    last,
    load_1,
    load_2,
    load_3,
    load_4,
    or_else,
    remove,
    without,
)
from mwc_gpu.jit.compiler import inline, routine
from mwc_gpu.jit.lanes import LANES, Lanes, blend, load, splat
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

_SLOTS = 64 * LANES
MAX_COLOURED = 480  # candidates; with more, too many sets would go without slots
_MAX_MOVED = 48  # members of a set that has reached the end of a word
_STEP_EFFORT = 60
_PATIENCE = 5  # vertices in a row that propagation may fail on


@routine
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
    if not is_coloured:
        _clear_slots(cover)
        _colour_wide(cover, subgraph, late, colours, words)
    left = count(late, words)
    trail.effort += 200 + cover.slots * (10 + words)
    if not left or colours < 2 or left - colours // 2 > max_late:
        return left
    make_keys(cover)
    return left - _absorb_late(cover, trail, subgraph, late, (words + 1) >> 1)


@inline
def _colour_narrow(
    cover: Cover, subgraph: Subgraph, rest: Words, colours: int, left: Bitset
) -> bool:
    """As `_colour_wide`, with no branch at a set's end, which no processor could predict.

    It gives up where sets are very large."""
    vertices, set_body, apart, words = (
        as_shorts(cover.slot_vertex),
        cover.set_body,
        subgraph.apart,
        subgraph.words,
    )
    pool, slot, marks, first = left, 0, 0, 1
    while colours and left.any():
        if slot & 63 == 63:
            _end_word(cover, slot >> 6, marks)
            size = 63 - lowest(first)
            if size > _MAX_MOVED or slot >= _SLOTS - 64:
                return False
            for index in range(size):
                vertices[slot + 1 + index] = vertices[slot - size + index]
            slot, marks, first = slot + 1 + size, 0, 1
        vertex = vertices[slot] = pool.first()
        left = without(left, vertex)
        pool &= apart + vertex * words
        is_last, after = not pool.any(), bit(slot + 1)
        pool = or_else(pool, left)
        set_body[slot] = wrapping_sub(after, first)
        marks |= choose(is_last, bit(slot), 0)
        first = choose(is_last, after, first)
        slot, colours = slot + 1, colours - is_last
    _end_word(cover, slot >> 6, marks)
    cover.slots = slot
    left.store(rest)
    return True


@inline
def _colour_wide(cover: Cover, subgraph: Subgraph, left: Words, colours: int, words: int) -> None:
    """Take greedy independent sets out of `left`, and give them slots while there is room."""
    vertices, set_body = as_shorts(cover.slot_vertex), cover.set_body
    slot = marks = 0
    for _ in range(colours):
        size = _take_set(subgraph, left, vertices + slot, words)
        if not size:
            break
        if (slot & 63) + size > 63:
            if size > 63 or slot >= _SLOTS - 64:
                continue
            _end_word(cover, slot >> 6, marks)
            for index in range(size - 1, -1, -1):
                vertices[(slot | 63) + 1 + index] = vertices[slot + index]
            slot, marks = (slot | 63) + 1, 0
        marks |= bit(slot + size - 1)
        set_body[slot + size - 1] = wrapping_sub(bit(slot + size), bit(slot))
        slot += size
    _end_word(cover, slot >> 6, marks)
    cover.slots = slot


@inline
def _end_word(cover: Cover, word: int, marks: int) -> None:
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
def _clear_slots(cover: Cover) -> None:
    splat(0).store(cover.marks)
    splat(0).store(cover.bodies)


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
