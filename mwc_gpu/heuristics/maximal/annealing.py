"""Simulated annealing over maximal cliques, at one temperature at a time.

A *sweep* visits each outsider that has one conflict, and swaps it in by Metropolis's rule: always
if it is heavier than that member, and else with odds of exp(-loss / temperature). One sweep in 8
visits those with two conflicts instead, one in 64 those with three, and so on. Their odds are
raised by as much as their visits are rarer, so that every move keeps its proper rate.
"""

import math

import numpy as np

from mwc_gpu.heuristics.maximal.walk import (
    NOBODY,
    Walk,
    below,
    fill,
    force,
    list_conflicts,
    list_vertices,
    row_of,
    swap,
)
from mwc_gpu.jit.bitset import copy, holds
from mwc_gpu.jit.compiler import inline, kernel, routine
from mwc_gpu.jit.lanes import LANES, load, splat
from mwc_gpu.jit.record import Indices, Record, Words
from mwc_gpu.jit.word import choose, lowest, next_random, popcount
from mwc_gpu.model.subproblem import Problem

_WORTH_BITS = 40  # so that a temperature times a variate fits a word
_VARIATES, _ONE = 1024, 1024  # the size of the table of variates, and their unit
_RARER_BITS = 3  # each further conflict makes a sweep 2 ** 3 times as rare
_RARER = round(_RARER_BITS * math.log(2) * _ONE)
_BATCH = 16  # sweeps between two looks at how far the walk has come
_FORGOTTEN = 30  # percent; with less of a clique left, the walk has forgotten it
_SWEEPS_A_KICK = 20


class Level(Record):
    """The state of the annealing at one temperature."""

    worths: Words  # by vertex: its weight, at a scale that suits the temperature
    blockers: Indices  # by vertex: the member that was last seen to conflict with it
    variates: Words  # of the exponential distribution, at even quantiles
    temperature: int
    has_kicks: int  # whether some moves are forced, and the others are less likely in return
    sweeps: int  # left to make
    forgettings: int  # left before the level ends early
    mark: Words  # bitset: the clique that the walk is to forget
    marked: int  # its size
    least_kept: int  # the least percentage of a mark that has been left


def new_level(problem: Problem) -> Level:
    excess = int(problem.weights.max()).bit_length() - _WORTH_BITS
    quantiles = (np.arange(_VARIATES) + 0.5) / _VARIATES
    level = Level(
        worths=problem.weights >> excess if excess > 0 else problem.weights << -excess,
        blockers=np.arange(problem.size, dtype=np.int32),
        variates=np.round(-np.log(quantiles) * _ONE).astype(np.int64),
    )
    level.reserve(mark=problem.words)
    return level


@kernel
def anneal(walk: Walk, level: Level) -> int:
    """Sweep until the ticks are spent, and return whether the level has ended."""
    while level.sweeps > 0 and level.forgettings > 0:
        if walk.ticks < 0:
            return False
        if not level.marked:
            copy(level.mark, walk.clique, walk.words)
            level.marked = walk.count
        for _ in range(_BATCH):
            if level.has_kicks and not below(walk, _SWEEPS_A_KICK):
                _kick(walk)
            conflicts = 1 + lowest(below(walk, 1 << 30) | 1 << 30) // _RARER_BITS
            if conflicts == 1:
                _sweep_swaps(walk, level)
            elif not conflicts >> walk.used:
                _sweep_evictions(walk, level, conflicts)
        level.sweeps -= _BATCH
        kept = 0
        for word in range(walk.words):
            kept += popcount(level.mark[word] & walk.clique[word])
        level.least_kept = min(level.least_kept, 100 * kept // level.marked)
        if 100 * kept < _FORGOTTEN * level.marked:
            level.forgettings, level.marked = level.forgettings - 1, 0
    return True


@inline
def _allowance(level: Level, random: int, bonus: int) -> int:
    """Return the loss that a move may bring, drawn by the high bits of `random`."""
    variate = level.variates[random >> 40 & _VARIATES - 1]
    return level.temperature * (variate + bonus - level.has_kicks * _ONE) // _ONE


@routine
def _sweep_swaps(walk: Walk, level: Level) -> None:
    count = list_vertices(walk, walk.near)
    at, worths, blockers = below(walk, count), level.worths, level.blockers
    listed, near, places, random = walk.listed, walk.near, walk.places, walk.random
    for _ in range(count):
        vertex, at = listed[at], choose(at + 1 < count, at + 1, 0)
        if not holds(near, vertex):
            continue
        if places[blockers[vertex]] == NOBODY:
            list_conflicts(walk, vertex)
            blockers[vertex] = walk.evicted[0]
        blocker, random = blockers[vertex], next_random(random)
        if worths[vertex] + _allowance(level, random, 0) > worths[blocker]:
            swap(walk, vertex, blocker)
            blockers[blocker] = vertex
            if walk.has_free or walk.weight > walk.peak:
                fill(walk)
    walk.random = next_random(random ^ walk.random >> 32)


@routine
def _sweep_evictions(walk: Walk, level: Level, conflicts: int) -> None:
    """Visit the outsiders that have just so many conflicts."""
    worths, lightest = level.worths, 1 << _WORTH_BITS
    for index in range(walk.count):
        lightest = min(lightest, worths[walk.members[index]])
    for at in range(0, walk.width, LANES):
        matching = load(walk.outside + at)
        for digit in range(walk.used):
            unwanted = splat((conflicts >> digit & 1) - 1)
            matching &= load(walk.digits + digit * walk.width + at) ^ unwanted
        matching.store(walk.chosen + at)
    walk.ticks -= walk.count + walk.width
    count = list_vertices(walk, walk.chosen)
    at = below(walk, count)
    for _ in range(count):
        vertex, at = walk.listed[at], choose(at + 1 < count, at + 1, 0)
        walk.random = next_random(walk.random)
        gain = worths[vertex] + _allowance(level, walk.random, (conflicts - 1) * _RARER)
        if gain > conflicts * lightest and walk.places[vertex] == NOBODY:
            evicted = list_conflicts(walk, vertex)
            for index in range(evicted):
                gain -= worths[walk.evicted[index]]
            if gain > 0:
                force(walk, vertex, evicted)


@routine
def _kick(walk: Walk) -> None:
    """Evict a random member, whatever that costs, for an outsider with at most two conflicts."""
    row, digits, width = (
        row_of(walk, walk.members[below(walk, walk.count)]),
        walk.digits,
        walk.width,
    )
    for at in range(0, width, LANES):
        many = load(digits + at) & load(digits + width + at)
        for digit in range(2, walk.used):
            many |= load(digits + digit * width + at)
        (load(walk.outside + at) & ~(load(row + at) | many)).store(walk.chosen + at)
    count = list_vertices(walk, walk.chosen)
    if count:
        vertex = walk.listed[below(walk, count)]
        force(walk, vertex, list_conflicts(walk, vertex))
