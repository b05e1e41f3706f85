"""Picks the second member of a greedy independent set so that more can follow.

In a dense graph most greedy sets end at two or three members, and larger ones make a lighter cover.
With unequal weights it pays to count what a member leaves; with equal ones, only to see if any is.
"""

from mwc_gpu.bounds.subgraph import Subgraph
from mwc_gpu.jit.bitset import Bitset, or_else, size_of, without_first
from mwc_gpu.jit.compiler import inline
from mwc_gpu.jit.record import Words
from mwc_gpu.jit.word import choose

_CHOICES = 3  # more still help where a graph hides large sets, but slow a random one
_PLACES_PER_VERTEX = 36  # in the order, that one more in the pool is worth: late ones cover easily
_VERTEX_BITS = 9  # for the widest `Bitset`
_MIN_DENSITY = 75  # in percent, with equal weights; below it, a third member mostly follows anyway


@inline
def roomiest_member(pool: Bitset, apart: Words, words: int) -> int:
    """Of the pool's first few, the one that leaves most of it, unless that comes much later."""
    first = pool.first()
    best, rest = _merit(pool, apart, words, first), pool
    for _ in range(_CHOICES - 1):
        rest = without_first(rest)
        merit = _merit(pool, apart, words, choose(rest.any(), rest.first(), first))
        best = choose(merit > best, merit, best)
    return best & (1 << _VERTEX_BITS) - 1


@inline
def _merit(pool: Bitset, apart: Words, words: int, vertex: int) -> int:
    """The low bits name the vertex."""
    room = size_of(pool & apart + vertex * words)
    return (room * _PLACES_PER_VERTEX - vertex << _VERTEX_BITS) + vertex


@inline
def repays_lookahead(subgraph: Subgraph) -> bool:
    return subgraph.density >= _MIN_DENSITY


@inline
def second_member(pool: Bitset, apart: Words, words: int) -> tuple[int, Bitset]:
    """Of the pool's first three, the first that leaves a pool, or else the very first; and what it
    leaves. Looking further takes light vertices too early. Nothing branches, so a pool that has run
    out offers its last vertex again."""
    first = pool.first()
    rest = or_else(without_first(pool), pool)
    second = rest.first()
    third = or_else(without_first(rest), rest).first()
    after_first = pool & apart + first * words
    after_second = pool & apart + second * words
    after_third = pool & apart + third * words
    later = choose(after_second.any(), second, choose(after_third.any(), third, first))
    vertex = choose(after_first.any(), first, later)
    return vertex, or_else(after_first, or_else(after_second, after_third))
