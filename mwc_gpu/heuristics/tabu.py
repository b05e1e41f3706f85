"""Tabu search: add the vertex that gains most, and drop the members that it is not adjacent to.

Most walks are *biased*: they start from a random maximal clique, and add a constant to each weight.
That finds cliques of many light vertices, which the heavy ones would otherwise push out.
The search runs in slices, and goes on where it stopped.
"""

from mwc_gpu.jit.bitset import clear, copy, holds, insert, remove
from mwc_gpu.jit.compiler import inline, kernel
from mwc_gpu.jit.dense import Dense, dense
from mwc_gpu.jit.lanes import LANES, blend, load, minimum, splat
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.word import as_bytes, lowest, next_random, without_lowest
from mwc_gpu.model.incumbent import Clique
from mwc_gpu.model.subproblem import Problem

_INDEX_BITS = 16  # a key holds its vertex below its weight, so the least key names it
_KEY_BITS = 44  # weights are coarsened until their sum has no more bits than this
_NEVER = (1 << 63) - 1  # the key of a vertex that is out of the running
_TENURE = 5  # a dropped vertex stays out this many steps, and up to 7 more
_PATIENCE, _BIASED_PATIENCE = 2000, 400  # steps with no gain before a restart


class _Walk(Record):
    keys: Words  # by vertex: the weight that adding it would drop, less its own
    keys_out: Words  # the same memory: see `Subgraph.keys_out`
    free_at: Words  # by vertex: the step from which it may be added
    clique: Words
    weight: int
    best_clique: Words
    best_weight: int
    peak: int  # the best weight since the last restart
    restart_at: int
    step: int
    random: int
    pool: Words  # bitset: the vertices adjacent to all those drawn
    drawing: int  # whether the clique to start from is still being drawn
    bias: int
    mean: int  # of the weights, coarsened
    shift: int  # by which weights are coarsened to fit a key


class TabuSearch:
    def __init__(self, problem: Problem, seed: int) -> None:
        self._problem, self._graph = problem, dense(problem)
        total = int(problem.weights.sum())
        shift = (total >> _KEY_BITS).bit_length()
        self._walk = walk = _Walk(
            random=seed & _NEVER, shift=shift, mean=total // problem.size >> shift
        )
        words = problem.words
        walk.reserve(
            keys=64 * words, free_at=64 * words, clique=words, pool=words, best_clique=words
        )
        walk.keys_out = walk.keys
        walk.best_clique[:] = 0
        self.step_effort = 90 + 3 * problem.size // 4

    def advance(self, effort: int) -> Clique:
        """Walk on, and return the best clique met so far."""
        _walk(self._graph, self._walk, 1 + effort // self.step_effort)
        return self._problem.clique(self._walk.best_clique)


@kernel
def _walk(graph: Dense, walk: _Walk, steps: int) -> None:
    for _ in range(steps):
        walk.random = next_random(walk.random)
        vertex = _best_move(graph, walk) if walk.step < walk.restart_at else -1
        if vertex < 0:
            _restart(graph, walk)
        if walk.drawing:
            vertex = _draw(graph, walk)
        _add(graph, walk, vertex)
        walk.step += 1
        if walk.weight > walk.peak:
            walk.peak = walk.weight
            walk.restart_at = walk.step + (_BIASED_PATIENCE if walk.bias else _PATIENCE)
        if walk.weight > walk.best_weight:
            walk.best_weight = walk.weight
            copy(walk.best_clique, walk.clique, graph.words)


@inline
def _restart(graph: Dense, walk: _Walk) -> None:
    """The first walk is plain, and so is one in four of the rest."""
    is_biased = walk.step > 0 and walk.random >> 62 != 0
    walk.bias = 1 + (walk.mean * (walk.random >> 24 & 255) >> 8) if is_biased else 0
    walk.weight = walk.peak = 0
    walk.drawing = 1
    clear(walk.clique, graph.words)
    clear(walk.pool, graph.words)
    for vertex in range(64 * graph.words):
        walk.keys[vertex], walk.free_at[vertex] = vertex, _NEVER
    for vertex in range(graph.size):
        walk.keys[vertex] -= _cost(graph, walk, vertex)
        walk.free_at[vertex] = 0
        insert(walk.pool, vertex)


@inline
def _draw(graph: Dense, walk: _Walk) -> int:
    """Take a vertex from the pool at random. A plain walk draws only its first."""
    vertex = (walk.random >> 32 & 0x3FFFFFFF) % graph.size
    while not holds(walk.pool, vertex):
        vertex = vertex + 1 if vertex + 1 < graph.size else 0
    left = 0
    for word in range(graph.words):
        walk.pool[word] &= graph.rows[vertex * graph.words + word]
        left |= walk.pool[word]
    walk.drawing = left != 0 and walk.bias != 0
    return vertex


@inline
def _cost(graph: Dense, walk: _Walk, vertex: int) -> int:
    return (graph.weights[vertex] >> walk.shift) + walk.bias << _INDEX_BITS


@inline
def _best_move(graph: Dense, walk: _Walk) -> int:
    """The free vertex of least cost, with ties broken at random; -1 if none is free."""
    salt = walk.random >> 44 & ((1 << _INDEX_BITS) - 1)
    keys, free_at, now, least = walk.keys, walk.free_at, splat(walk.step), splat(_NEVER)
    for at in range(0, graph.size, LANES):
        key = load(keys + at) ^ splat(salt)
        least = minimum(least, blend(key, load(free_at + at).above(now), splat(_NEVER)))
    best = least.least()
    return -1 if best == _NEVER else (best ^ salt) & ((1 << _INDEX_BITS) - 1)


@inline
def _add(graph: Dense, walk: _Walk, vertex: int) -> None:
    for word in range(graph.words):
        dropped = walk.clique[word] & ~graph.rows[vertex * graph.words + word]
        while dropped:
            member = 64 * word + lowest(dropped)
            remove(walk.clique, member)
            walk.free_at[member] = walk.step + _TENURE + (walk.random >> 61 & 7)
            _account(graph, walk, member, -1)
            dropped = without_lowest(dropped)
    insert(walk.clique, vertex)
    walk.free_at[vertex] = _NEVER
    _account(graph, walk, vertex, 1)


@inline
def _account(graph: Dense, walk: _Walk, member: int, sign: int) -> None:
    walk.weight += sign * graph.weights[member]
    amount = splat(sign * _cost(graph, walk, member))
    keys, keys_out, adjacent = walk.keys, walk.keys_out, as_bytes(graph.rows + member * graph.words)
    for vector in range((graph.size + LANES - 1) // LANES):
        key = load(keys + vector * LANES)
        blend(key + amount, adjacent[vector], key).store(keys_out + vector * LANES)
