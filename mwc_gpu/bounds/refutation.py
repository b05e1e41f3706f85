"""Propagation over disjoint independent sets, to show that a vertex adds nothing to their bound.

Assume the vertex. A set with one survivor forces it, and a set with none is a conflict. When no set
forces anything, cores are unlocked. When that does not help either, the search *forks* once, on a
set with two survivors, and both must lead to a conflict.
"""

from mwc_gpu.bounds.colour_sets import SLOTS, all_but
from mwc_gpu.bounds.cores import Cores, core_of, merge, unlock
from mwc_gpu.bounds.cover import SplitCover
from mwc_gpu.bounds.lookup import slots_in
from mwc_gpu.bounds.propagation import MAX_STEPS
from mwc_gpu.bounds.subgraph import Subgraph
from mwc_gpu.jit.bitset import Bitset, holds, load_like, only_if, or_else, width_of
from mwc_gpu.jit.compiler import inline
from mwc_gpu.jit.lanes import LANES
from mwc_gpu.jit.word import as_shorts, bit, bit_length

_STEP_TICKS = 100


@inline
def refute(
    cover: SplitCover,
    cores: Cores,
    subgraph: Subgraph,
    marks: Bitset,
    vertex: int,
    slot: int,
    pages: int,
) -> bool:
    """On success the vertex is in a core. Its `slot`, if that is in use, is a set by itself."""
    state, locked = load_like(marks, cover.bodies), cores.standing
    waiting = older = load_like(marks, cores.live)  # the sets that the clique has yet to meet
    only_if(_only(cover, marks, slot & SLOTS - 1), slot < cover.slots).store(cores.culprits)
    step = fork_step = fork_locked = merged = 0
    alternative = -1
    while step < MAX_STEPS:
        cores.ticks += _STEP_TICKS
        lost, apart = cores.states + step * LANES, subgraph.apart + vertex * subgraph.words
        state.store(cores.own)
        for word in range(width_of(marks)):
            lost[word] = cores.own[word] & slots_in(cover, word, apart, pages)
        state ^= load_like(marks, lost)
        others = _without_firsts(state, marks)
        empty, under_two = ~_occupied(state, marks), ~_occupied(others, marks)
        if locked and not (waiting & under_two).any():
            locked, freed = unlock(cores, locked, empty)
            waiting |= freed
        step += 1
        if (waiting & empty).any():
            cores.reasons[step] = (waiting & empty).first()
            blamed_sets, blamed_cores = _blame(cover, cores, marks, step)
            culprits, merged = load_like(marks, cores.culprits) | blamed_sets, merged | blamed_cores
            if alternative < 0:
                merge(cores, merged, culprits)
                return True
            culprits.store(cores.culprits)
            state, waiting = load_like(marks, cores.fork), load_like(marks, cores.fork + LANES)
            step, locked, vertex, alternative = fork_step, fork_locked, alternative, -1
            older ^= older
        elif (waiting & under_two).any():
            # Oldest first: short chains spend fewer sets.
            older = or_else(older & waiting & under_two, waiting & under_two)
            mark = cores.reasons[step] = older.first()
            waiting &= all_but(cover, mark)
            vertex = _last_member(cover, cores, state, mark)
        else:
            pairs = waiting & ~_occupied(_without_firsts(others, marks), marks)
            if fork_step or not pairs.any():
                return False
            mark = cores.reasons[step] = pairs.first()
            waiting &= all_but(cover, mark)
            state.store(cores.fork)
            waiting.store(cores.fork + LANES)
            fork_step, fork_locked = step, locked
            vertex = _last_member(cover, cores, state ^ others, mark)
            alternative = _last_member(cover, cores, state, mark)
    return False


@inline
def _blame(cover: SplitCover, cores: Cores, marks: Bitset, last: int) -> tuple[Bitset, int]:
    """Return the sets and the cores behind the empty set that is the `last` reason.

    A step is to blame if it was the first to turn off a member of a set that is."""
    culprits, merged = marks ^ marks, 0
    for step in range(last, 0, -1):
        touched = _occupied(load_like(marks, cores.states + step * LANES), marks)
        if step == last or (touched & culprits).any():
            mark = cores.reasons[step]
            culprits |= _only(cover, marks, mark)
            if not holds(cores.live, mark):
                core = core_of(cores, mark)
                merged |= bit(core)
                culprits |= load_like(marks, cores.missed + core * LANES)
    return culprits, merged


@inline
def _occupied(slots: Bitset, marks: Bitset) -> Bitset:
    """Tell at each mark whether that set has any of the slots."""
    return ((slots & ~marks) + ~marks) | slots


@inline
def _without_firsts(slots: Bitset, marks: Bitset) -> Bitset:
    """Return all but the first of the slots in each set."""
    starts = ~(~marks + ~marks)  # each word's first slot, and those after a mark
    return slots & ((slots | marks) - starts)


@inline
def _last_member(cover: SplitCover, cores: Cores, slots: Bitset, mark: int) -> int:
    slots.store(cores.own)
    up_to_mark = cores.own[mark >> 6] << (~mark & 63)
    return as_shorts(cover.slot_vertex)[mark - 64 + bit_length(up_to_mark)]


@inline
def _only(cover: SplitCover, marks: Bitset, slot: int) -> Bitset:
    return ~load_like(marks, all_but(cover, slot))
