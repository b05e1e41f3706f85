"""The core-guided search of a conflict graph, which learns from its dead ends.

It has three phases. It first finds a tight cover by cliques. Where that leaves almost no slack, it
asks a SAT solver outright for a set that meets the bound: one vertex from each clique. If there is
none, it follows the solver's cores, each of which lowers the bound.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from enum import Enum

import numpy as np

from mwc_gpu.bounds.conflict.cover import CliqueCover
from mwc_gpu.bounds.conflict.relaxation import Relaxation
from mwc_gpu.heuristics.standing import Standing
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.ticks import MEGATICK, TICKS_A_SECOND, Steps
from mwc_gpu.strategies.core_guided.clusters import without_bridges
from mwc_gpu.strategies.core_guided.cores import Cores
from mwc_gpu.strategies.core_guided.partition import partition
from mwc_gpu.strategies.core_guided.sat import Sat, clauses_of

NAME = "core-guided"
MAX_VERTICES, MAX_EDGES = 300_000, 2_000_000  # past which one call of the solver is too long

_MAX_ROUNDS = 12  # of the clique LP
_CONVERGED = 0.02  # of the mean weight: a cover that has changed by less is final
_MIN_REQUIRED = 0.8  # of a cover's total; with less in hard clauses, a model says little
_HEAD_START_PASSES = 200  # over the graph, before a second solver is worth loading
_LONGEST_STEP = 1000 * MEGATICK
_NEARLY_PERFECT = 1.01  # times the clique LP's bound, for a partition
_FIRST_PATIENCE = 150_000  # ticks for each vertex and edge, with one partition


class Phase(Enum):
    COVERING, MEETING, CORES = range(3)


class CoreGuidedSearch:
    def __init__(
        self,
        graph: Conflicts,
        seed: int,
        limit: float = math.inf,
        seconds_left: Callable[[], float] = lambda: math.inf,
    ) -> None:
        """Take a graph whose weights are all positive, and the ticks of any time limit."""
        self._longest_step, self._seconds_left = min(limit / 8, _LONGEST_STEP), seconds_left
        self._graph, self._random = graph, np.random.default_rng(seed % 2**64)
        self.standing, self.phase = Standing(graph), Phase.COVERING
        # Weights that only break ties need whole cliques too: the LP's prices would give cores
        # without end, each cheaper than the last.
        least, most = int(graph.weights.min()), int(graph.weights.max())
        self._size_decides = (most - least) * graph.size < least

    def steps(self) -> Steps[None]:
        """Search until the bound is met, or until it gives up."""
        graph, standing = self._graph, self.standing
        covers = yield from self._covers(graph)
        if not standing.is_settled:
            yield from self._meet_bound(covers)
        if standing.is_settled:
            return
        self.phase = Phase.CORES
        if not self._size_decides:
            yield from Cores(graph, covers[0], standing).search()
            return
        # One partition may make the last cores very hard, so others are tried in turn.
        is_loose = covers[-1].bound > _NEARLY_PERFECT * covers[0].bound
        patience = _FIRST_PATIENCE * (graph.size + graph.adjacency.edge_count)
        for attempt in itertools.count():
            if attempt % 2 != is_loose:
                covers = yield from self._covers((yield from without_bridges(graph)))
            elif attempt:
                covers = yield from self._covers(graph)
            cores = Cores(graph, covers[-1], standing).search()
            if (yield from _ends_within(patience << attempt, cores)):
                return

    def _covers(self, graph: Conflicts) -> Steps[list[CliqueCover]]:
        """Return the clique LP's cover, and where size decides a partition, from these edges."""
        relaxation, standing = Relaxation(graph), self.standing
        tolerance, totals = _CONVERGED * graph.weights.mean(), [math.inf]
        for _ in range(_MAX_ROUNDS):
            yield from relaxation.tighten()
            covers = [cover := relaxation.cover()]
            standing.prove(relaxation.bound)
            totals.append(cover.total / 2**cover.fraction_bits)
            if standing.is_settled or abs(totals[-2] - totals[-1]) < tolerance:
                break
        if self._size_decides:
            covers.append(
                (yield from partition(graph, cover, relaxation.fractions(), self._random))
            )
            standing.prove(covers[-1].bound)
        return covers

    def _meet_bound(self, covers: list[CliqueCover]) -> Steps[None]:
        """Look for a set as heavy as the bound, with hard clauses, which the solver does best."""
        graph, wanted = self._graph, self.standing.bound
        clauses, is_telling = list[list[int]](), False
        for cover in covers:
            is_required = cover.prices > cover.slack(wanted)
            is_telling |= bool(cover.prices @ is_required >= _MIN_REQUIRED * cover.total)
            clauses += itertools.compress(clauses_of(cover), is_required.tolist())
            barred = np.flatnonzero(cover.excess(graph.weights) > cover.slack(wanted))
            clauses += (-1 - barred[:, None]).tolist()
            yield graph.pass_ticks + 500 * len(cover.prices)
        if not is_telling:
            return
        self.phase, distinct = (
            Phase.MEETING,
            list(dict.fromkeys(tuple(sorted(one)) for one in clauses)),
        )
        # Each of the solver's two modes settles at once some formulas on which the other is lost.
        attempts = [self._attempt(distinct, wanted, walks) for walks in (False, True)]
        spent = [0, _HEAD_START_PASSES * graph.pass_ticks]
        while (ticks := next(attempts[turn := spent.index(min(spent))], None)) is not None:
            spent[turn] += ticks
            yield ticks

    def _attempt(self, clauses: list[tuple[int, ...]], wanted: int, walks: bool) -> Steps[None]:
        # The solver's first step cannot be cut short, and may take four times its estimate.
        longest_step = min(self._longest_step, TICKS_A_SECOND * self._seconds_left() / 4)
        sat = Sat(self._graph, longest_step, walks)
        yield from sat.add_conflicts()
        yield from sat.add(clauses)
        if (yield from sat.solve([])):
            yield from self.standing.offer(sat.taken())
        else:
            self.standing.prove(wanted - 1)


def _ends_within(ticks: int, steps: Steps[None]) -> Steps[bool]:
    for step in steps:
        yield step
        if (ticks := ticks - step) < 0:
            return False
    return True
