"""The local search for a clique within a budget: ruin part of it, and rebuild it greedily.

The vertices must come by falling weight for their load, so that the first candidate is the best
buy. Each step drops a few members, sometimes forces in an outsider, and then fills up, passing over
candidates at random. It keeps the result unless that is much lighter.
"""

import numpy as np

from mwc_gpu.jit.bitset import clear, copy, holds, insert
from mwc_gpu.jit.compiler import inline, kernel
from mwc_gpu.jit.dense import Dense, dense
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.word import lowest, next_random, scaled_below, without_lowest
from mwc_gpu.model import bits
from mwc_gpu.model.budget import Budget
from mwc_gpu.model.incumbent import Clique
from mwc_gpu.model.subproblem import Problem

_MAX_DROPPED = 3  # members, in one step
_PASS_ODDS = 4  # one candidate in so many is passed over
_TOLERANCE = 8  # a step may lose up to one part in so many of a member's mean weight


class _Walk(Record):
    costs: Words  # rounded up
    room: int
    slots: int
    everyone: Words  # bitset
    free: Words  # bitset: those that could join the trial
    members: Words  # of the current clique
    count: int
    weight: int
    trial: Words  # the members of the next
    trial_count: int
    trial_weight: int
    trial_room: int
    best: Words  # bitset
    best_weight: int
    random: int
    ticks: int


class BudgetedSearch:
    """Keeps one walk between calls, with the best clique that it has met."""

    def __init__(self, problem: Problem, budget: Budget, seed: int) -> None:
        self._problem, self._graph = problem, dense(problem)
        self._walk = _Walk(
            costs=budget.costs + (budget.shift > 0),
            room=budget.room,
            slots=budget.slots,
            everyone=bits.pack(np.ones(problem.size, bool)),
            best=np.zeros(problem.words, np.int64),
            random=seed % 2**63,
        )
        self._walk.reserve(free=problem.words, members=problem.size, trial=problem.size)

    def advance(self, ticks: int) -> Clique:
        """Search for so many more ticks, and return the best clique so far."""
        self._walk.ticks = ticks
        _advance(self._walk, self._graph)
        return self._problem.clique(self._walk.best)


@kernel
def _advance(walk: _Walk, graph: Dense) -> None:
    while walk.ticks > 0:
        _ruin(walk, graph)
        _rebuild(walk, graph)
        tolerated = walk.weight / (_TOLERANCE * max(1, walk.count)) * _below(walk, 256) / 256
        if walk.weight - walk.trial_weight <= tolerated:
            copy(walk.members, walk.trial, walk.trial_count)
            walk.count, walk.weight = walk.trial_count, walk.trial_weight
        if walk.weight > walk.best_weight:
            walk.best_weight = walk.weight
            clear(walk.best, graph.words)
            for index in range(walk.count):
                insert(walk.best, walk.members[index])


@inline
def _below(walk: _Walk, limit: int) -> int:
    walk.random = next_random(walk.random)
    return scaled_below(walk.random, limit)


@inline
def _take(walk: _Walk, graph: Dense, vertex: int) -> None:
    walk.trial[walk.trial_count] = vertex
    walk.trial_count += 1
    walk.trial_weight += graph.weights[vertex]
    walk.trial_room -= walk.costs[vertex]
    for word in range(graph.words):
        walk.free[word] &= graph.rows[vertex * graph.words + word]
    walk.ticks -= 8 + graph.words // 3


@inline
def _can_take(walk: _Walk, vertex: int) -> bool:
    has_slot = walk.trial_count < walk.slots
    return has_slot and walk.costs[vertex] <= walk.trial_room and holds(walk.free, vertex)


@inline
def _ruin(walk: _Walk, graph: Dense) -> None:
    """Start the trial with any outsider, and with the members that it can keep, less a few."""
    walk.trial_count, walk.trial_weight, walk.trial_room = 0, 0, walk.room
    copy(walk.free, walk.everyone, graph.words)
    kept = walk.count
    for _ in range(min(kept, 1 + _below(walk, _MAX_DROPPED))):
        kept -= 1
        place = _below(walk, kept + 1)
        walk.members[place], walk.members[kept] = walk.members[kept], walk.members[place]
    if kept < walk.count and _below(walk, 2):
        # The better buys are drawn more often.
        outsider = _below(walk, 1 + _below(walk, 1 + _below(walk, graph.size)))
        if _can_take(walk, outsider):
            _take(walk, graph, outsider)
            kept = walk.count - 1
    for index in range(kept):
        if _can_take(walk, walk.members[index]):
            _take(walk, graph, walk.members[index])
    walk.ticks -= 60


@inline
def _rebuild(walk: _Walk, graph: Dense) -> None:
    """Fill up with the best buys. The last place goes to the heaviest that could have had it."""
    heaviest = -1
    for word in range(graph.words):
        untried = walk.free[word]
        while untried and walk.trial_count < walk.slots:
            vertex, untried = 64 * word + lowest(untried), without_lowest(untried)
            walk.ticks -= 3
            if _can_take(walk, vertex) and (not walk.count or _below(walk, _PASS_ODDS)):
                heaviest = _heaviest_that_fits(walk, graph, vertex)
                _take(walk, graph, vertex)
                untried &= walk.free[word]
    if heaviest >= 0:
        last = walk.trial_count - 1
        walk.trial_weight += graph.weights[heaviest] - graph.weights[walk.trial[last]]
        walk.trial[last] = heaviest


@inline
def _heaviest_that_fits(walk: _Walk, graph: Dense, vertex: int) -> int:
    """Return this free vertex, or a heavier one. It looks only if few more can follow."""
    if walk.costs[vertex] <= walk.trial_room // _MAX_DROPPED:
        return vertex
    for word in range(graph.words):
        untried = walk.free[word]
        while untried:
            other, untried = 64 * word + lowest(untried), without_lowest(untried)
            walk.ticks -= 3
            if (
                graph.weights[other] > graph.weights[vertex]
                and walk.costs[other] <= walk.trial_room
            ):
                vertex = other
    return vertex
