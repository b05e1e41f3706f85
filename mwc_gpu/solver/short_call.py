"""Searches a small graph for some milliseconds, in scratch that is kept between calls.

Pricing, tracking and registration make thousands of such calls, and setting up a pipeline would
cost several times as much as the search. If this does not end it, the dense pipeline goes on from
here.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mwc_gpu.heuristics.tabu import TabuSearch
from mwc_gpu.jit.bitset import clear, count, insert, remove
from mwc_gpu.jit.compiler import kernel
from mwc_gpu.jit.dense import Dense, dense
from mwc_gpu.jit.induced import Induced, cut_rows, induced_lengths
from mwc_gpu.model import bits
from mwc_gpu.model.adjacency import DenseAdjacency
from mwc_gpu.model.bits import Array
from mwc_gpu.model.incumbent import Clique
from mwc_gpu.model.settings import SPLITTING, Settings
from mwc_gpu.model.subproblem import BOUND, CLIQUE, Problem
from mwc_gpu.runtime.slice import Slice, new_slice
from mwc_gpu.runtime.state import State
from mwc_gpu.solver.question import Question
from mwc_gpu.strategies.splitting.strategy import Splitting

_MAX_SIZE = 512  # vertices
_MAX_SHARED = 100  # neighbours that two vertices have in common; with more, it seldom ends in time
_WARM_START_FROM = 12  # shared neighbours; with fewer, the search finds the best clique as soon


class HeadStart(NamedTuple):
    """How far a short call came."""

    nodes: int = 0
    is_complete: bool = False
    ids: Array | None = None  # the vertices, in the order in which it numbered them
    subproblems: Array | None = None  # those still open
    ticks: int = 0


def attempt(question: Question, state: State) -> HeadStart:
    """Search if the graph is small and nothing follows the search, and enter the best clique."""
    settings, adjacency = question.settings, question.graph.adjacency
    is_followed = settings.progress or settings.checkpoint is not None or settings.time_limit == 0
    is_chosen = settings.algorithm != "auto" or settings.backend == "gpu"
    if is_followed or is_chosen or not settings.parameters.allows("short call"):
        return HeadStart()
    if not isinstance(adjacency, DenseAdjacency) or not 0 < adjacency.size <= _MAX_SIZE:
        return HeadStart()
    order = (-state.weights).argsort(kind="stable")[: np.count_nonzero(state.weights)]
    weights = state.weights[order]
    has_equal_weights = not len(order) or weights[0] == weights[-1]
    kind = adjacency.rows.shape[1], bool(has_equal_weights)
    try:
        bench = _idle[kind].pop()
    except IndexError:
        bench = _Workbench(*kind)
    shared = bench.load(adjacency.rows, order, weights, settings.complement)
    head_start = _search(bench, shared, order, settings, state)
    _idle[kind].append(bench)
    return head_start


def _search(
    bench: _Workbench, shared: int, order: Array, settings: Settings, state: State
) -> HeadStart:
    if shared > _MAX_SHARED:
        return HeadStart()
    if shared >= _WARM_START_FROM and settings.parameters.allows("warm start"):
        state.incumbent.offer(bench.warm_start(len(order), settings.seed, shared))
    ticks, work = settings.parameters.short_search, bench.work
    state.incumbent.offer(bench.search(state.weight_to_beat, ticks))
    state.strategy = SPLITTING
    if work.count:
        return HeadStart(work.nodes, False, order, work.stack[: work.count].copy(), ticks)
    state.bound = min(state.bound, state.weight_to_beat)
    return HeadStart(work.nodes, True)


class _Workbench:
    """Holds a problem of the greatest size for its width, of which each call uses a corner."""

    def __init__(self, words: int, has_equal_weights: bool) -> None:
        size = 64 * words
        # The search picks its bounds by the weights that it is bound to.
        weights = np.ones(size, np.int64) if has_equal_weights else np.arange(1, size + 1)
        problem = Problem(np.zeros((size, words), np.int64), weights, np.arange(size))
        self._problem, self._graph = problem, dense(problem)
        self._given = dense(Problem(problem.rows.copy(), weights.copy(), problem.ids))
        self._part = Induced(words=words)
        self._part.reserve(**induced_lengths(size, words, words))
        self._part.ids = problem.ids
        self.work = new_slice(problem)
        self.work.lower_bound, self.work.cutoff = np.zeros((2, 1), np.int64)
        self._advance = Splitting(problem).bind(self.work)
        self._tabu = TabuSearch(problem, 0)

    def load(self, rows: Array, order: Array, weights: Array, complement: bool) -> int:
        """Take the graph on these vertices. Return about how many neighbours two of them share."""
        size = self._part.size = len(order)
        self._given.rows[: len(rows)] = rows
        self._problem.ids[:size], self._problem.weights[:size] = order, weights
        arcs = _load(self._graph, self._part, self._given, self.work, complement)
        return arcs * arcs // max(1, size) ** 3

    def warm_start(self, size: int, seed: int, shared: int) -> Clique:
        self._tabu.reset(size, seed)
        return self._tabu.advance(shared * shared // 8 * self._tabu.step_ticks)

    def search(self, lower_bound: int, ticks: int) -> Clique:
        work = self.work
        work.lower_bound[0], work.ticks = lower_bound, ticks
        self._advance()
        weight = work.best_weight
        return (
            Clique(self._problem.ids[bits.members(work.best_clique)], weight)
            if weight
            else Clique()
        )


# A call takes its workbench out of here, so no other can use it: not on another thread, and not
# in a signal handler on the same one.
_idle: dict[tuple[int, bool], list[_Workbench]] = defaultdict(list)


@kernel
def _load(graph: Dense, part: Induced, given: Dense, work: Slice, complement: int) -> int:
    """Renumber the rows into `graph`, make the root the only subproblem, and count the arcs."""
    cut_rows(part, given)
    words, root = graph.words, work.stack
    everyone = root + CLIQUE + words
    clear(root, work.stride)
    for vertex in range(part.size):
        insert(everyone, vertex)
        root[BOUND] += graph.weights[vertex]
    for vertex in range(part.size):
        row, apart = graph.rows + vertex * words, part.apart + vertex * words
        for word in range(words):
            row[word] = apart[word] if complement else everyone[word] & ~apart[word]
        remove(row, vertex)
    work.count, work.nodes, work.best_weight = 1, 0, 0
    return count(graph.rows, part.size * words)
