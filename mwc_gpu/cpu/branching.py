"""Chooses between the cheap and the strong bound at a node, and applies them."""

from mwc_gpu.cpu.cover import Cover, cover_candidates
from mwc_gpu.cpu.propagation import Trail, absorb, begin_propagation
from mwc_gpu.cpu.sweep import MAX_SWEEP, sweep
from mwc_gpu.cpu.view import View
from mwc_gpu.jit.bitset import clear, count, insert, remove
from mwc_gpu.jit.compiler import inline
from mwc_gpu.jit.record import Words

_SWEEP_FIRST_DENSITY = 60  # in percent; above it the sweep seldom settles a node
_SWEEP_ONLY_DENSITY = 55  # below it, propagation finds too little in a uniform view
_FEW_BRANCHES = 3  # so few are cheaper to search than to shorten
_PATIENCE = 3  # vertices in a row that propagation may fail on


@inline
def find_branches(
    cover: Cover,
    trail: Trail,
    view: View,
    candidates: Words,
    budget: int,
    branches: Words,
    most: int,
) -> int:
    """Find candidates of which every clique heavier than the budget holds one, and count them.

    If the count exceeds `most`, the set may be incomplete.
    """
    size = count(candidates, view.words)
    trail.effort += 200
    if view.density < _SWEEP_FIRST_DENSITY and view.size <= MAX_SWEEP:
        trail.effort += size * (30 + 3 * view.words)
        enough = view.uniform and view.density < _SWEEP_ONLY_DENSITY
        late = sweep(view, candidates, budget, branches, most if enough else _FEW_BRANCHES)
        if enough or late <= _FEW_BRANCHES:
            return late
    trail.effort += size * (60 + 15 * view.words)
    cover_candidates(cover, view, candidates, budget)
    clear(branches, view.words)
    for index in range(cover.aside_count):
        insert(branches, cover.aside[index])
    if cover.aside_count:
        _absorb_branches(cover, trail, view, branches)
    return count(branches, view.words)


@inline
def _absorb_branches(cover: Cover, trail: Trail, view: View, branches: Words) -> None:
    begin_propagation(trail, cover, view, branches)
    aside, left, failures = cover.aside, cover.aside_count, 0
    while left and failures < _PATIENCE:
        # The least residual first: it is the likeliest to fit, and spends the fewest sets.
        best = 0
        for index in range(1, left):
            if cover.residual[aside[index]] < cover.residual[aside[best]]:
                best = index
        vertex = aside[best]
        left -= 1
        aside[best] = aside[left]
        failures += 1
        if absorb(trail, cover, view, vertex):
            remove(branches, vertex)
            failures = 0
