"""Picks the second member of a greedy independent set so that a third can follow.

In a dense graph most greedy sets end at two members, and a cover by threes needs fewer sets.
"""

from mwc_gpu.bounds.subgraph import Subgraph
from mwc_gpu.jit.bitset import Bitset, or_else, without
from mwc_gpu.jit.compiler import inline
from mwc_gpu.jit.record import Words
from mwc_gpu.jit.word import choose

_MIN_DENSITY = 75  # in percent; below it, a third member mostly follows anyway


@inline
def repays_lookahead(subgraph: Subgraph) -> bool:
    return subgraph.density >= _MIN_DENSITY


@inline
def second_member(pool: Bitset, apart: Words, words: int) -> tuple[int, Bitset]:
    """Of the pool's first three, the first that leaves a pool, or else the very first; and what it
    leaves. Looking further takes light vertices too early. Nothing branches, so a pool that has run
    out offers its last vertex again."""
    first = pool.first()
    rest = or_else(without(pool, first), pool)
    second = rest.first()
    third = or_else(without(rest, second), rest).first()
    after_first = pool & apart + first * words
    after_second = pool & apart + second * words
    after_third = pool & apart + third * words
    later = choose(after_second.any(), second, choose(after_third.any(), third, first))
    vertex = choose(after_first.any(), first, later)
    return vertex, or_else(after_first, or_else(after_second, after_third))
