"""Chooses between the cheap and the strong bound at a node, and applies them."""

from mwc_gpu.bounds.cover import SplitCover, cover_candidates
from mwc_gpu.bounds.propagation import Trail, absorb, begin_propagation, take_easiest
from mwc_gpu.bounds.subgraph import Subgraph
from mwc_gpu.bounds.sweep import MAX_SWEEP, sweep
from mwc_gpu.jit.bitset import clear, count, insert, remove
from mwc_gpu.jit.compiler import inline
from mwc_gpu.jit.primitive import INT, POINTER, RECORD, call_kernel, primitive
from mwc_gpu.jit.record import Words

_SWEEP_FIRST_DENSITY = 40  # in percent; above it the sweep seldom settles an uneven subgraph
_SWEEP_ONLY_DENSITY = 55  # below it, propagation finds too little in a uniform subgraph
_FEW_BRANCHES = 3  # so few are cheaper to search than to shorten
_PATIENCE = 3  # vertices in a row that propagation may fail on

DECLINED = -1  # by a bound for equal weights, in place of its count
call_bound = primitive(INT, INT, RECORD, RECORD, RECORD, POINTER, INT, POINTER, INT)(call_kernel)


@inline
def find_branches(
    cover: SplitCover,
    trail: Trail,
    subgraph: Subgraph,
    candidates: Words,
    budget: int,
    branches: Words,
    max_branches: int,
) -> int:
    """Find candidates of which every clique heavier than the budget holds one, and count them.

    If the count exceeds `max_branches`, the set may be incomplete. Candidates that are in no such
    clique may be dropped.
    """
    if cover.find_late and subgraph.common_weight:
        colours = budget if subgraph.common_weight == 1 else budget // subgraph.common_weight
        late = call_bound(
            cover.find_late, cover, trail, subgraph, candidates, colours, branches, max_branches
        )
        if late != DECLINED:
            return late
    size = count(candidates, subgraph.words)
    trail.ticks += 200
    enough = subgraph.uniform and subgraph.density < _SWEEP_ONLY_DENSITY
    if (enough or subgraph.density < _SWEEP_FIRST_DENSITY) and subgraph.size <= MAX_SWEEP:
        trail.ticks += size * (30 + 3 * subgraph.words)
        late = sweep(
            subgraph, candidates, budget, branches, max_branches if enough else _FEW_BRANCHES
        )
        if enough or late <= _FEW_BRANCHES:
            return late
    trail.ticks += size * (60 + 15 * subgraph.words)
    cover_candidates(cover, subgraph, candidates, budget)
    clear(branches, subgraph.words)
    for index in range(cover.aside_count):
        insert(branches, cover.aside[index])
    if cover.aside_count:
        _absorb_branches(cover, trail, subgraph, branches)
    return count(branches, subgraph.words)


@inline
def _absorb_branches(cover: SplitCover, trail: Trail, subgraph: Subgraph, branches: Words) -> None:
    begin_propagation(trail, cover, subgraph, branches)
    failures = 0
    while cover.aside_count and failures < _PATIENCE:
        vertex, failures = take_easiest(cover), failures + 1
        if absorb(trail, cover, subgraph, vertex):
            remove(branches, vertex)
            failures = 0
