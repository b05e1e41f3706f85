"""A clique that changes a vertex at a time, and knows which outsiders could replace a member.

An outsider's *conflicts* are the members that it is not adjacent to. Their counts are bit-sliced:
one bitset holds every vertex's lowest binary digit, another the next, and so on. So one pass of
vector operations updates all the counts for a swap, and finds the outsiders with at most one.
"""

import numpy as np

from mwc_gpu.jit.bitset import clear, copy, insert, remove
from mwc_gpu.jit.compiler import inline, kernel, routine
from mwc_gpu.jit.dense import Dense
from mwc_gpu.jit.lanes import LANES, load, splat
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.word import choose, lowest, next_random, popcount, scaled_below, without_lowest
from mwc_gpu.model import bits
from mwc_gpu.model.limits import MAX_DENSE
from mwc_gpu.model.subproblem import Problem

NOBODY = -1
_MAX_DIGITS = MAX_DENSE.bit_length() + 1
_CACHED_WORDS = 1 << 18  # the rows of a larger graph come from main memory


class Walk(Dense):
    width: int  # of a bitset in words, rounded up to whole vectors
    tail_from: int  # a row from here on would be read past the end of the matrix
    tail: Words  # a copy of those rows, with room behind
    full_row: Words  # that of NOBODY, who conflicts with no vertex
    digits: Words  # a bitset for each binary digit of the counts
    used: int  # digits
    everyone: Words  # bitset
    clique: Words  # bitset
    outside: Words  # bitset
    near: Words  # bitset: the outsiders with at most one conflict
    has_free: int  # whether some outsider has none
    members: Words
    count: int  # of the members
    weight: int
    places: Words  # by vertex: its index among the members, or NOBODY
    chosen: Words  # scratch bitset
    listed: Words  # scratch: what `list_vertices` found
    evicted: Words  # scratch: what `list_conflicts` found
    peak: int  # the weight of the heaviest clique since this was last zeroed
    peak_clique: Words  # bitset
    random: int
    pass_ticks: int  # for one update of the counts
    ticks: int  # left to spend


class _Vertices(Record):
    numbers: Words
    count: int


def new_walk(problem: Problem, seed: int) -> Walk:
    size, words = problem.size, problem.words
    width = -(-words // LANES) * LANES
    walk = Walk(size=size, words=words, width=width, rows=problem.rows, weights=problem.weights)
    bitsets = "full_row", "everyone", "clique", "outside", "near", "chosen", "peak_clique"
    walk.reserve(
        digits=_MAX_DIGITS * width,
        tail=LANES * words + width,
        **dict.fromkeys(bitsets, width),
        **dict.fromkeys(("members", "places", "listed", "evicted"), size + LANES),
    )
    walk.tail_from, walk.random = max(0, size - LANES), seed % 2**63
    walk.tail[: (size - walk.tail_from) * words] = problem.rows[walk.tail_from :].ravel()
    walk.everyone[:] = bits.pack(np.arange(64 * width) < size)
    walk.full_row[:], walk.places[:], walk.peak_clique[:] = -1, NOBODY, 0
    walk.pass_ticks = 22 + width * (1 if size * words < _CACHED_WORDS else 2)
    start_from(walk, np.empty(0, np.int64))
    return walk


def start_from(walk: Walk, clique: np.ndarray) -> None:
    """Make the walk's clique a maximal one that holds these vertices."""
    _start_from(walk, _Vertices(numbers=clique, count=len(clique)))


@kernel
def _start_from(walk: Walk, vertices: _Vertices) -> None:
    empty(walk)
    for index in range(vertices.count):
        swap(walk, vertices.numbers[index], NOBODY)
    fill(walk)


@routine
def empty(walk: Walk) -> None:
    for index in range(walk.count):
        walk.places[walk.members[index]] = NOBODY
    walk.count, walk.weight, walk.used, walk.has_free = 0, 0, 2, True
    clear(walk.clique, walk.width)
    clear(walk.digits, walk.used * walk.width)
    copy(walk.outside, walk.everyone, walk.width)
    copy(walk.near, walk.everyone, walk.width)


@inline
def below(walk: Walk, limit: int) -> int:
    """Return a random number from 0 to `limit - 1`."""
    walk.random = next_random(walk.random)
    return scaled_below(walk.random, limit)


@inline
def row_of(walk: Walk, vertex: int) -> Words:
    """Return a row that may be read in whole vectors. What lies past its end means nothing."""
    if vertex < walk.tail_from:
        return walk.full_row if vertex == NOBODY else walk.rows + vertex * walk.words
    return walk.tail + (vertex - walk.tail_from) * walk.words


@routine
def swap(walk: Walk, comer: int, leaver: int) -> None:
    """Let one vertex join the clique and another leave it. Either may be NOBODY."""
    if leaver != NOBODY:
        walk.count -= 1
        last, place = walk.members[walk.count], walk.places[leaver]
        walk.members[place], walk.places[last] = last, place
        walk.places[leaver] = NOBODY
        walk.weight -= walk.weights[leaver]
        remove(walk.clique, leaver)
        insert(walk.outside, leaver)
    if comer != NOBODY:
        walk.members[walk.count], walk.places[comer] = comer, walk.count
        walk.count += 1
        walk.weight += walk.weights[comer]
        insert(walk.clique, comer)
        remove(walk.outside, comer)
    walk.ticks -= walk.pass_ticks
    coming, leaving = row_of(walk, comer), row_of(walk, leaver)
    # A constant number of digits lets the compiler unroll the loop over them.
    if walk.used == 3:
        _recount(walk, coming, leaving, 3)
    elif walk.used == 4:
        _recount(walk, coming, leaving, 4)
    elif walk.used == 5:
        _recount(walk, coming, leaving, 5)
    elif walk.used == 6:
        _recount(walk, coming, leaving, 6)
    else:
        _recount(walk, coming, leaving, walk.used)


@inline
def _recount(walk: Walk, coming: Words, leaving: Words, used: int) -> None:
    """Add one row's missing edges to the counts, and take off another's. A member counts itself."""
    width, digits, outside, near = walk.width, walk.digits, walk.outside, walk.near
    free = overflow = splat(0)
    for at in range(0, width, LANES):
        rising = load(leaving + at)  # where a count changes at all, this tells which way
        carry, before = load(coming + at) ^ rising, load(digits + at)
        odd, many, outsiders = before ^ carry, splat(0), load(outside + at)
        odd.store(digits + at)
        carry &= ~(before ^ rising)
        for digit in range(1, used):
            before = load(digits + digit * width + at)
            (before ^ carry).store(digits + digit * width + at)
            many |= before ^ carry
            carry &= ~(before ^ rising)
        carry &= outsiders
        carry.store(digits + used * width + at)
        few = outsiders & ~(many | carry)
        few.store(near + at)
        free, overflow = free | few & ~odd, overflow | carry
    walk.has_free = free.nonzero() != 0
    walk.used = used + (overflow.nonzero() != 0)


@inline
def choose_free(walk: Walk) -> None:
    """Set `chosen` to the outsiders that have no conflict."""
    for at in range(0, walk.width, LANES):
        (load(walk.near + at) & ~load(walk.digits + at)).store(walk.chosen + at)


@routine
def fill(walk: Walk) -> None:
    """Add random vertices until the clique is maximal, and keep it if it is the heaviest so far."""
    while walk.has_free:
        word = below(walk, walk.words)
        while not walk.near[word] & ~walk.digits[word]:
            word = choose(word + 1 < walk.words, word + 1, 0)
        free = walk.near[word] & ~walk.digits[word]
        for _ in range(below(walk, popcount(free))):
            free = without_lowest(free)
        swap(walk, 64 * word + lowest(free), NOBODY)
    note_peak(walk)


@inline
def note_peak(walk: Walk) -> None:
    if walk.weight > walk.peak:
        walk.peak = walk.weight
        copy(walk.peak_clique, walk.clique, walk.words)


@routine
def list_vertices(walk: Walk, bitset: Words) -> int:
    """Write a bitset's vertices to `listed`, and return how many there are."""
    count, listed = 0, walk.listed
    for start in range(0, walk.width, 64):
        words = 0
        for at in range(start, min(walk.width, start + 64), LANES):
            words |= load(bitset + at).nonzero() << at - start
        while words:
            word = start + lowest(words)
            vertices, at, words = bitset[word], count, without_lowest(words)
            count += popcount(vertices)
            while at < count:  # four at a time, which spares most words a mispredicted branch
                for offset in range(4):
                    listed[at + offset] = 64 * word + lowest(vertices)
                    vertices = without_lowest(vertices)
                at += 4
    walk.ticks -= 20 + walk.width // 4 + 6 * count
    return count


@routine
def list_conflicts(walk: Walk, vertex: int) -> int:
    """Write an outsider's conflicts to `evicted`, and return how many there are."""
    count, evicted, clique = 0, walk.evicted, walk.clique
    walk.ticks -= 15 + min(walk.width // 2, 2 * walk.count)
    if 3 * walk.count < walk.width:  # the members' rows are in the cache, and its own may not be
        column, members, words = walk.rows + (vertex >> 6), walk.members, walk.words
        for index in range(walk.count):
            evicted[count] = members[index]
            count += ~column[members[index] * words] >> (vertex & 63) & 1
        return count
    row = row_of(walk, vertex)
    for start in range(0, walk.width, 64):
        words = 0
        for at in range(start, min(walk.width, start + 64), LANES):
            words |= (load(clique + at) & ~load(row + at)).nonzero() << at - start
        while words:
            word = start + lowest(words)
            conflicts, words = clique[word] & ~row[word], without_lowest(words)
            while conflicts:
                evicted[count] = 64 * word + lowest(conflicts)
                count, conflicts = count + 1, without_lowest(conflicts)
    return count


@routine
def force(walk: Walk, vertex: int, conflicts: int) -> None:
    """Let a vertex replace the members that `list_conflicts` has just found."""
    for index in range(1, conflicts):
        swap(walk, NOBODY, walk.evicted[index])
    swap(walk, vertex, walk.evicted[0])
    fill(walk)
