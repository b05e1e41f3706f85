"""Branch and cut as a worker, whose weight follows how quickly its bound falls."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from mwc_gpu.model.bits import Array
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.portfolio.stepped import SteppedSearch
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.worker import Claim, Review
from mwc_gpu.strategies.branch_and_cut.lp import CALL_TICKS
from mwc_gpu.strategies.branch_and_cut.search import MAX_EDGES, MAX_VERTICES, NAME, BranchAndCut

_FIRST_TICKS = 2000  # for each vertex and conflict


class Cutting(SteppedSearch[BranchAndCut]):
    """Searches the graph as it was given, whose short cycles and cliques presolve would hide."""

    name = NAME

    def __init__(self, make_graph: Callable[[], Conflicts], edges: int, context: Context) -> None:
        self._make_graph, self.edges, weights = make_graph, edges, context.state.weights
        # With equal weights, the LP has many solutions, and cuts seldom lower its bound.
        self._is_likely = bool(context.items) or bool((weights != weights[:1]).any())
        fits = bool(context.items) or (len(weights) <= MAX_VERTICES and edges <= MAX_EDGES)
        super().__init__(None, context, context.parameters.medium_search, fits)

    @property
    def least_ticks(self) -> int:
        """Return the work that it saves up before its first LP, which cannot pause soon."""
        if self._search is not None or self._is_likely:
            return 0
        return min(_FIRST_TICKS * (len(self._context.state.weights) + self.edges), CALL_TICKS)

    def start_alone(self) -> Array:
        """Solve the root, and branch for as long again, unless the LP is slow.

        That settles many a packing. Return the weights, with 0 for each vertex that is ruled out.
        """
        context, weights = self._context, self._context.state.weights
        until = context.parameters.long_search
        while self.has_work and self._spent < until and not context.stop.poll():
            if self._search and self._search.nodes:
                until = min(until, 2 * self._spent)
            task = self.task(None, 1, 1)
            try:
                self.finish(task, task.work())
            except ImportError:  # the scheduler will meet it too, and tell the log
                return weights
        return np.where(self._search.ruled_out(), 0, weights) if self._search else weights

    def _new_search(self) -> BranchAndCut:
        stop = self._context.stop
        return BranchAndCut(self._make_graph(), self._context.items, lambda: stop.seconds_left)

    def _has_own_bound(self, search: BranchAndCut) -> bool:
        return search.rounds > 0

    def _claim(self, review: Review) -> Claim:
        """Lead while its bound falls quickly enough to reach the best set, or if vertices tie."""
        parameters, search = review.parameters, self._search
        if search is None and review.has_wide_gap and not self._context.items:
            return Claim(0)  # its LP would be large and dense, and far from the answer
        is_near = search is not None and 100 * self._gap(search) <= search.standing.bound
        if search and is_near and search.has_ties and self._is_likely:
            # It alone branches on whole cliques, so it outweighs a rival that leads.
            return self._claim_of(search, 4 * parameters.lead, review)
        if search is None or search.rounds < 2:
            end = 0 if self._is_likely and self._spent < parameters.long_search else math.inf
            weight, trial = 1 if self._is_likely else parameters.lag, 4 * parameters.long_search
            return Claim(weight, "it solves its first LP", trial, end, end)
        weight = parameters.tier(self._gap(search) / max(1, self._recent_fall()) / 2)
        return self._claim_of(search, weight, review)
