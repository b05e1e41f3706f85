"""Tabu search: add the vertex that gains most, and drop the members that it is not adjacent to.

It makes many short walks. Some start from a random clique, and the others from most of the *elite*,
the best clique of late. Most are *biased*: they add a constant to each weight, which finds cliques
of many light vertices that the heavy ones would otherwise push out.

Moves are chosen by rough costs, or by counts if all weights are equal. Cliques are weighed exactly.
"""

from mwc_gpu.heuristics.moves_by_cost import ROOM, Costs, add_cost, cheapest, new_costs, start_costs
from mwc_gpu.heuristics.moves_by_count import (
    Counts,
    add_count,
    least_costly,
    new_counts,
    start_counts,
)
from mwc_gpu.jit.bitset import clear, copy, count, insert, remove
from mwc_gpu.jit.compiler import inline, kernel, routine
from mwc_gpu.jit.dense import Dense, dense, load_row
from mwc_gpu.jit.lanes import LANES, load
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.word import choose, lowest, next_random, without_lowest
from mwc_gpu.model import bits
from mwc_gpu.model.incumbent import Clique
from mwc_gpu.model.subproblem import Problem

_TENURE = 5  # a dropped vertex stays out this many steps, and up to 7 more
_FIRST_PATIENCE, _PATIENCE, _FRESH_PATIENCE = 2000, 300, 100  # steps with no gain before a restart
_PATIENCE_A_MEMBER = 8  # a large clique takes longer to mend
_KEPT = 0.7  # of the elite
_ELITE_LIFE = 800  # walks with no gain
_FRESH, _FRESH_IF_EQUAL = 0.4, 0.85  # of the walks; equal weights give no slope to climb


class _Walk(Record):
    clique: Words  # it is read in whole vectors
    spare: Words  # a vector of scratch
    size: int
    weight: int
    peak_clique: Words  # the best of this walk
    peak: int
    elite_clique: Words
    elite: int
    elite_age: int
    best_clique: Words
    best: int
    revisits: int  # how many walks from a random clique have since come upon that very one
    may_revisit: int  # whether this walk could count as one
    step: int  # of this walk
    patience: int
    restart_at: int
    walks: int
    random: int
    pool: Words  # bitset: the vertices adjacent to all those drawn
    heaviest: int
    mean: int
    is_level: int  # whether all weights are equal
    part_ticks: int  # for each part of a step: choosing a vertex, adding it, and dropping one
    ticks: int


class TabuSearch:
    def __init__(self, problem: Problem, seed: int) -> None:
        self._problem, self._graph = problem, dense(problem)
        self._walk, self._moves = _Walk(), (new_costs(problem.words), new_counts(problem.words))
        bitsets = "clique", "peak_clique", "elite_clique", "best_clique", "pool"
        self._walk.reserve(**dict.fromkeys(bitsets, problem.words + LANES), spare=LANES)
        self.reset(problem.size, seed)

    def reset(self, size: int, seed: int) -> None:
        """Start afresh, on the first so many of the problem's vertices."""
        self._graph.size = size
        _reset(self._graph, self._walk, seed % 2**63)
        self.step_ticks = 3 * self._walk.part_ticks

    @property
    def revisits(self) -> int:
        """Count the walks from a random clique that have met the best clique again."""
        return self._walk.revisits

    def advance(self, ticks: int) -> Clique:
        """Walk on, and return the best clique met so far."""
        _walk(self._graph, self._walk, *self._moves, ticks)
        best = self._walk.best_clique[: self._problem.words]
        return Clique(self._problem.ids[bits.members(best)], self._walk.best)


@kernel
def _reset(graph: Dense, walk: _Walk, seed: int) -> None:
    walk.random, walk.heaviest, total = seed, 0, 0
    for vertex in range(graph.size):
        walk.heaviest = max(walk.heaviest, graph.weights[vertex])
        total += graph.weights[vertex]
    walk.mean = total // graph.size
    walk.is_level = walk.mean == walk.heaviest
    walk.part_ticks = 36 + graph.size // 50 if walk.is_level else 40 + graph.size // 12
    walk.size = walk.weight = walk.peak = walk.elite = walk.elite_age = walk.best = 0
    walk.step = walk.restart_at = walk.walks = walk.revisits = 0
    for word in range(graph.words):
        walk.best_clique[word] = walk.elite_clique[word] = walk.peak_clique[word] = 0


@kernel
def _walk(graph: Dense, walk: _Walk, costs: Costs, counts: Counts, ticks: int) -> None:
    walk.ticks = ticks
    while walk.ticks >= 0:
        vertex = _best_move(graph, walk, costs, counts) if walk.step < walk.restart_at else -1
        if vertex < 0:
            _restart(graph, walk, costs, counts)
        else:
            _add(graph, walk, costs, counts, vertex)
        walk.step += 1
        if walk.weight > walk.peak:
            walk.peak, walk.restart_at = walk.weight, walk.step + walk.patience
            copy(walk.peak_clique, walk.clique, graph.words)
        if walk.weight > walk.best:
            walk.best, walk.revisits, walk.may_revisit = walk.weight, 0, False
            copy(walk.best_clique, walk.clique, graph.words)
        elif walk.weight == walk.best and walk.may_revisit and _is_at_best(graph, walk):
            walk.revisits, walk.may_revisit = walk.revisits + 1, False


@inline
def _is_at_best(graph: Dense, walk: _Walk) -> bool:
    differences = 0
    for word in range(graph.words):
        differences |= walk.clique[word] ^ walk.best_clique[word]
    return not differences


@inline
def _random_bits(walk: _Walk) -> int:
    """Return 32 random bits."""
    walk.random = next_random(walk.random)
    return walk.random >> 32 & 0xFFFFFFFF


@inline
def _chance(walk: _Walk) -> float:
    return (_random_bits(walk) >> 8) / (1 << 24)


@routine
def _restart(graph: Dense, walk: _Walk, costs: Costs, counts: Counts) -> None:
    """Begin a new walk. The first has no bias, and starts from one vertex."""
    walk.elite_age += 1
    if walk.peak > walk.elite or walk.elite_age > _ELITE_LIFE:
        walk.elite, walk.elite_age = walk.peak, 0
    if walk.peak == walk.elite:
        copy(walk.elite_clique, walk.peak_clique, graph.words)
    is_fresh = _chance(walk) < (_FRESH_IF_EQUAL if walk.is_level else _FRESH)
    walk.may_revisit = is_fresh
    bias = _chance(walk) * (4 * _chance(walk) if is_fresh else 0.7)
    walk.patience = _FRESH_PATIENCE if is_fresh and not walk.is_level else _PATIENCE
    walk.patience = max(walk.patience, _PATIENCE_A_MEMBER * walk.size * (not is_fresh))
    if not walk.walks:
        bias, walk.patience = 0.0, _FIRST_PATIENCE
    for word in range(graph.words):
        present = max(0, graph.size - 64 * word)
        walk.pool[word] = ~(-1 << present) if present < 64 else -1
    if walk.is_level:
        start_counts(counts, graph, walk.pool)
    else:
        size = max(walk.size, count(walk.best_clique, graph.words))
        start_costs(costs, graph, walk.heaviest, bias * walk.mean, size)
        walk.ticks -= graph.size
    walk.weight = walk.peak = walk.size = walk.step = 0
    clear(walk.clique, graph.words + LANES)
    for word in range(0 if is_fresh else graph.words):
        members = walk.elite_clique[word]
        while members:
            if _chance(walk) < _KEPT:
                _take(graph, walk, costs, counts, 64 * word + lowest(members))
            members = without_lowest(members)
    vertex = _draw(graph, walk)
    while vertex >= 0:
        _take(graph, walk, costs, counts, vertex)
        vertex = _draw(graph, walk) if walk.walks else -1
    walk.walks += 1


@inline
def _draw(graph: Dense, walk: _Walk) -> int:
    """A vertex of the pool, more or less at random; -1 if it is empty."""
    start = int(_chance(walk) * graph.size)
    word, later = start >> 6, -1 << (start & 63)
    for _ in range(graph.words + 1):
        if walk.pool[word] & later:
            return 64 * word + lowest(walk.pool[word] & later)
        word, later = (word + 1) * (word + 1 < graph.words), -1
    return -1


@inline
def _take(graph: Dense, walk: _Walk, costs: Costs, counts: Counts, vertex: int) -> None:
    insert(walk.clique, vertex)
    _account(graph, walk, costs, counts, vertex, 1)
    for word in range(graph.words):
        walk.pool[word] &= graph.rows[vertex * graph.words + word]


@inline
def _best_move(graph: Dense, walk: _Walk, costs: Costs, counts: Counts) -> int:
    """Return the vertex that gains most, with ties broken at random; -1 if the walk must end."""
    walk.ticks -= walk.part_ticks
    if walk.is_level:
        return least_costly(counts, walk.step, _random_bits(walk))
    if max(walk.step, walk.size * costs.top) >= ROOM:
        return -1
    return cheapest(costs, graph, walk.step, _random_bits(walk) * graph.size >> 32)


@inline
def _add(graph: Dense, walk: _Walk, costs: Costs, counts: Counts, vertex: int) -> None:
    """Add a vertex, and drop the members that it is not adjacent to."""
    clique, row = walk.clique, graph.rows + vertex * graph.words
    for at in range(0, graph.words, LANES):
        touched = (load(clique + at) & ~load_row(graph, vertex, at, walk.spare)).nonzero()
        while touched:
            word = at + lowest(touched)
            dropped = clique[word] & ~row[word]
            remove(clique, 64 * word + lowest(dropped))
            _account(graph, walk, costs, counts, 64 * word + lowest(dropped), -1)
            touched = choose(without_lowest(dropped) != 0, touched, without_lowest(touched))
    insert(clique, vertex)
    _account(graph, walk, costs, counts, vertex, 1)


@inline
def _account(
    graph: Dense, walk: _Walk, costs: Costs, counts: Counts, member: int, sign: int
) -> None:
    """Update the weight and the moves for a member that comes, or with a negative sign leaves."""
    walk.weight, walk.size = walk.weight + sign * graph.weights[member], walk.size + sign
    walk.ticks -= walk.part_ticks
    free_at = walk.step + _TENURE + (_random_bits(walk) >> 29) if sign < 0 else 0
    if walk.is_level:
        add_count(counts, graph, member, sign, free_at, walk.size)
    else:
        add_cost(costs, graph, member, sign, free_at)
