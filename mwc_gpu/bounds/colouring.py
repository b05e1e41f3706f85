"""The bound where all weights are equal, in bit operations alone.

The sets are then disjoint, and their slots stay in a register.
"""

import math

import numpy as np

from mwc_gpu.bounds.branching import DECLINED
from mwc_gpu.bounds.colour_sets import add_singles, colour
from mwc_gpu.bounds.cores import Cores, new_cores
from mwc_gpu.bounds.cover import SplitCover, new_cover
from mwc_gpu.bounds.lookup import make_keys
from mwc_gpu.bounds.propagation import Trail, new_trail
from mwc_gpu.bounds.refutation import refute
from mwc_gpu.bounds.subgraph import Subgraph
from mwc_gpu.jit.bitset import Bitset, copy, count, last, load_2, load_3, load_4, load_8, remove
from mwc_gpu.jit.compiler import address_of, inline, kernel, routine
from mwc_gpu.jit.lanes import load
from mwc_gpu.jit.record import Words
from mwc_gpu.jit.word import lowest, without_lowest
from mwc_gpu.model.bits import Array, words_for

_MIN_SHARE = 0.25  # of the vertices at one weight; with less, few subgraphs have no other
_MAX_COLOURED = 480  # candidates; with more, too many sets would go without slots
_LOW_DENSITY = 60  # in percent; below it, colouring does well enough without them
_PATIENCE = 5  # vertices in a row that propagation may fail on
_MAX_SINGLES = 24  # late vertices with a slot; any more seldom help to unlock a core


def new_bound_scratch(weights: Array) -> tuple[SplitCover, Trail]:
    """Make the scratch of `find_branches` for a graph of these weights, with this bound if the
    graph may have subgraphs that suit it."""
    size, words, ranked = len(weights), words_for(len(weights)), np.sort(weights)
    cover, trail = new_cover(size, words), new_trail(size, words)
    span = max(1, math.ceil(_MIN_SHARE * size))
    if not (ranked[span - 1 :] == ranked[: size - span + 1]).any():
        return cover, trail
    cover.find_late = address_of(find_late)
    return cover, new_cores(trail)


@kernel
def find_late(
    cover: SplitCover,
    cores: Cores,
    subgraph: Subgraph,
    candidates: Words,
    colours: int,
    late: Words,
    max_late: int,
) -> int:
    """Find candidates of which every clique of over `colours` vertices holds one, and count
    them."""
    if subgraph.density >= _LOW_DENSITY and count(candidates, subgraph.words) > _MAX_COLOURED:
        return DECLINED
    copy(late, candidates, subgraph.words)
    words = (last(candidates, subgraph.words) >> 6) + 1
    colour(cover, subgraph, late, colours, words)
    left = count(late, words)
    cores.ticks += 400 + cover.slots * (12 + 2 * words)
    if not left or colours < 2 or left - colours // 3 > max_late:
        return left
    return left - _absorb_late(cover, cores, subgraph, late, words)


@inline
def _absorb_late(
    cover: SplitCover, cores: Cores, subgraph: Subgraph, late: Words, words: int
) -> int:
    """Remove the late vertices that lead to a conflict, and count them."""
    load(cover.marks).store(cores.live)
    slot = cover.slots
    add_singles(cover, late, words, _MAX_SINGLES)
    make_keys(cover)
    if cover.slots <= 128:
        return _refute_each(cover, cores, subgraph, load_2(cover.marks), late, words, slot)
    if cover.slots <= 192:
        return _refute_each(cover, cores, subgraph, load_3(cover.marks), late, words, slot)
    if cover.slots <= 256:
        return _refute_each(cover, cores, subgraph, load_4(cover.marks), late, words, slot)
    return _refute_each(cover, cores, subgraph, load_8(cover.marks), late, words, slot)


@routine
def _refute_each(
    cover: SplitCover,
    cores: Cores,
    subgraph: Subgraph,
    marks: Bitset,
    late: Words,
    words: int,
    slot: int,
) -> int:
    absorbed = failures = cores.standing = 0
    for word in range(words):
        untried = late[word]
        while untried:
            vertex, untried = 64 * word + lowest(untried), without_lowest(untried)
            failures += 1
            if refute(cover, cores, subgraph, marks, vertex, slot, (words + 1) >> 1):
                remove(late, vertex)
                absorbed, failures = absorbed + 1, 0
            elif failures == _PATIENCE:
                return absorbed
            slot += 1
    return absorbed
