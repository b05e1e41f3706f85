"""The core-guided search as a worker, whose weight follows how near it seems to its end."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.subproblem import Problem
from mwc_gpu.portfolio.stepped import WAIT_PASSES, SteppedSearch
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.worker import Claim, Review
from mwc_gpu.strategies.core_guided.search import (
    MAX_EDGES,
    MAX_VERTICES,
    NAME,
    CoreGuidedSearch,
    Phase,
)

_FEW = 30  # vertices


class CoreGuided(SteppedSearch[CoreGuidedSearch]):
    name = NAME

    def __init__(
        self,
        make_graph: Callable[[], Conflicts],
        problem: Problem | Conflicts,
        component: Component[Any] | None,
        context: Context,
    ) -> None:
        self._make_graph, self._problem = make_graph, problem
        parameters = context.parameters
        wait: float = parameters.long_search
        if isinstance(problem, Conflicts):
            fits = problem.size <= MAX_VERTICES and problem.adjacency.edge_count <= MAX_EDGES
            wait = parameters.medium_search + WAIT_PASSES * problem.pass_ticks
        else:
            fits = (
                problem.misses_at_most(parameters.max_missing)
                and problem.missing_edges <= MAX_EDGES
            )
        super().__init__(component, context, wait, fits)

    def _new_search(self) -> CoreGuidedSearch:
        graph, seed, stop = self._make_graph(), self._context.settings.seed, self._context.stop
        return CoreGuidedSearch(graph, seed, stop.limit_ticks, lambda: stop.seconds_left)

    def _has_own_bound(self, search: CoreGuidedSearch) -> bool:
        return search.phase is Phase.CORES

    def _claim(self, review: Review) -> Claim:
        """Lead while its bound is near the best set, or falls quickly enough to reach it."""
        parameters, search, unit = review.parameters, self._search, self._problem.common_weight
        is_new = bool(unit) and self._spent < parameters.medium_search  # no core may have come yet
        if search is None or search.phase is Phase.COVERING:
            weight, trial = 1 if unit else parameters.lag, self._wait + parameters.long_search
            is_in_trial = unit and review.is_sparse and self._spent < trial
            may_end = (is_new or is_in_trial) and not review.has_wide_gap
            return Claim(weight, "it seeks a cover", trial, 0 if may_end else math.inf)
        upper_bound, gap = search.standing.bound, self._gap(search)
        if search.phase is Phase.MEETING:
            weight = parameters.tier(gap / (parameters.meeting_gap * upper_bound))
        else:
            weight = parameters.tier(gap / max(1, self._recent_fall(), unit) / 2)
            if gap <= min(_FEW * unit, upper_bound / 100):
                weight = max(weight, 1)  # the gap may be all in the best set, which it would find
        return self._claim_of(search, max(weight, is_new), review)
