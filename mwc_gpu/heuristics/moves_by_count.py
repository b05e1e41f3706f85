"""Finds tabu search's next move where all weights are equal.

A move then costs the number of members that it drops. Those counts are *bit-sliced*: one bitset
holds every vertex's lowest binary digit, another the next, and so on. So a few vector operations
update 512 of them.
"""

from mwc_gpu.jit.bitset import clear, copy, insert, remove
from mwc_gpu.jit.compiler import inline
from mwc_gpu.jit.dense import Dense, load_row
from mwc_gpu.jit.lanes import LANES, load, splat
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.word import bit_length, choose, lowest
from mwc_gpu.model.limits import MAX_DENSE

_DIGITS = MAX_DENSE.bit_length()
_LEVELS = 3  # a vertex that drops this many members or more is drawn blindly
_STEPS = 16  # ahead, for which a vertex may be kept out


class Counts(Record):
    width: int  # of a bitset in words, rounded up to whole vectors
    digits: Words  # for each vector of vertices, a vector for each digit
    used: int  # digits
    levels: Words  # bitsets: the free vertices that drop at most 0, 1 and 2 members, and all
    returning: Words  # by step, in a ring: the vertex that is then freed, or one past the last
    spare: Words  # a vector of scratch


def new_counts(words: int) -> Counts:
    width = -(-words // LANES) * LANES
    counts = Counts(width=width)
    levels = (_LEVELS + 1) * width + 1
    counts.reserve(digits=_DIGITS * width, levels=levels, returning=_STEPS, spare=LANES)
    return counts


@inline
def start_counts(moves: Counts, graph: Dense, everyone: Words) -> None:
    """Zero the counts and free every vertex, for a new walk."""
    clear(moves.digits, _DIGITS * moves.width)
    clear(_free(moves), moves.width)
    copy(_free(moves), everyone, graph.words)
    moves.used = 2
    for step in range(_STEPS):
        moves.returning[step] = 64 * moves.width


@inline
def _free(moves: Counts) -> Words:
    return moves.levels + _LEVELS * moves.width


@inline
def least_costly(moves: Counts, step: int, random: int) -> int:
    """Return a free vertex that drops fewest members, by 32 random bits; or -1 if none is free."""
    width, levels, free = moves.width, moves.levels, _free(moves)
    any_none = any_one = any_two = splat(0)
    for at in range(0, width, LANES):
        digits, few = moves.digits + at * _DIGITS, load(free + at)
        for digit in range(2, moves.used):
            few &= ~load(digits + digit * LANES)
        ones, twos = load(digits), load(digits + LANES)
        two, one = few & ~(ones & twos), few & ~twos
        none = one & ~ones
        none.store(levels + at)
        one.store(levels + width + at)
        two.store(levels + 2 * width + at)
        any_none, any_one, any_two = any_none | none, any_one | one, any_two | two
    level = (any_none.nonzero() == 0) + (any_one.nonzero() == 0) + (any_two.nonzero() == 0)
    vertex = _draw(levels + level * width, width, random)
    _put_off(moves, step, 64 * width)  # frees the vertex that is due now
    return vertex


@inline
def _draw(vertices: Words, width: int, random: int) -> int:
    at = (random >> 16) * (width // LANES) >> 16
    for _ in range(width // LANES):
        words = load(vertices + at * LANES).nonzero()
        if words:
            word = at * LANES + _lowest_from(words, random & (LANES - 1))
            return 64 * word + _lowest_from(vertices[word], random >> 8 & 63)
        at = choose((at + 1) * LANES < width, at + 1, 0)
    return -1


@inline
def _lowest_from(word: int, start: int) -> int:
    later = word & -1 << start
    return lowest(choose(later != 0, later, word))


@inline
def _put_off(moves: Counts, step: int, vertex: int) -> None:
    """Keep a vertex out until that step. One that was due then is freed at once."""
    insert(_free(moves), moves.returning[step & (_STEPS - 1)])
    moves.returning[step & (_STEPS - 1)] = vertex


@inline
def add_count(moves: Counts, graph: Dense, member: int, sign: int, free_at: int, size: int) -> None:
    """Update the counts for a member that comes, or with a negative sign leaves until `free_at`."""
    if sign < 0:
        _put_off(moves, free_at, member)
    else:
        remove(_free(moves), member)
        moves.used = max(moves.used, bit_length(size))
    borrows, used = splat(sign >> 1), moves.used
    for at in range(0, moves.width, LANES):
        digits, carry = moves.digits + at * _DIGITS, ~load_row(graph, member, at, moves.spare)
        for digit in range(used):
            before = load(digits + digit * LANES)
            (before ^ carry).store(digits + digit * LANES)
            carry &= before ^ borrows
