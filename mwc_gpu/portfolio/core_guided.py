"""The core-guided search as a worker, whose weight follows how near it seems to its end."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable
from functools import partial
from typing import Any

from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.subproblem import Problem
from mwc_gpu.model.ticks import Steps
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.engine import Engine, Report
from mwc_gpu.runtime.worker import Claim, Goal, Review, Task, Worker
from mwc_gpu.strategies.core_guided.search import (
    MAX_EDGES,
    MAX_VERTICES,
    NAME,
    CoreGuidedSearch,
    Phase,
)

_WAIT_PASSES = 20  # over a conflict graph, before it starts
_FEW = 30  # vertices


class CoreGuided(Worker):
    """Searches one component, or with none the whole graph."""

    name, goal = NAME, Goal.BOUND

    def __init__(
        self,
        make_graph: Callable[[], Conflicts],
        problem: Problem | Conflicts,
        component: Component[Any] | None,
        context: Context,
    ) -> None:
        self._make_graph, self._problem = make_graph, problem
        self._component, self._context = component, context
        self._search: CoreGuidedSearch | None = None
        self._steps: Steps[None] | None = None
        self._spent, self._has_ended = 0, False
        self._times, self._upper_bounds = list[int](), list[int]()  # of each fall of its bound
        parameters = context.parameters
        self._wait: float = parameters.long_search
        if isinstance(problem, Conflicts):
            fits = problem.size <= MAX_VERTICES and problem.adjacency.edge_count <= MAX_EDGES
            self._wait = parameters.medium_search + _WAIT_PASSES * problem.pass_ticks
        else:
            fits = (
                problem.misses_at_most(parameters.max_missing)
                and problem.missing_edges <= MAX_EDGES
            )
        self._has_ended = parameters.favoured != NAME if parameters.favoured else not fits

    @property
    def has_work(self) -> bool:
        return not self._has_ended

    def claim(self, review: Review) -> Claim:
        """Lead while its bound is near the best set, or falls quickly enough to reach it."""
        parameters, search = review.parameters, self._search
        spent = self._context.pool.ticks if self._component is None else review.spent
        if self._has_ended or spent < self._wait:
            return Claim(0)
        unit = self._problem.common_weight
        if search is None or search.phase is Phase.COVERING:
            weight = 1 if unit else parameters.lag
            return Claim(weight, "it seeks a cover", self._wait + parameters.long_search)
        upper_bound = search.standing.bound
        gap = max(1, upper_bound - self._weight_to_beat())
        if search.phase is Phase.MEETING:
            weight = parameters.tier(gap / (parameters.meeting_gap * upper_bound))
        else:
            weight = parameters.tier(gap / max(1, self._recent_fall(), unit) / 2)
            if gap <= min(_FEW * unit, upper_bound / 100):
                weight = max(weight, 1)  # the gap may be all in the best set, which it would find
        end = 0 if weight >= 1 else math.inf
        reason = f"its bound is {gap / max(1, upper_bound):.1%} above the best set"
        return Claim(weight, reason, parameters.affordable, end, end)

    def task(self, engine: Engine | None, engines: int, ticks: int) -> Task:
        return Task(partial(self._work, ticks, self._weight_to_beat()))

    def finish(self, task: Task, report: Report | None) -> None:
        if self._search is None or report is None:
            return
        standing, events = self._search.standing, self._context.events
        self._spent += report.ticks
        if self._search.phase is Phase.CORES and [standing.bound] != self._upper_bounds[-1:]:
            self._times.append(self._spent)
            self._upper_bounds.append(standing.bound)
        events.found(self._component, standing.found.clique, NAME)
        events.proved(self._component, standing.bound, NAME)
        if self._has_ended:
            self._search = self._steps = None

    def release(self) -> None:
        """Drop the solver and all that it has learnt, and wait twice as long to start again."""
        if self._search is not None and self._component is not None:
            self._wait = 2 * self._component.spent
            self._search = self._steps = None

    def _recent_fall(self) -> int:
        """Return by how much its bound has fallen in the latter half of its work."""
        then = max(0, bisect.bisect(self._times, self._spent // 2) - 1)
        return self._upper_bounds[then] - self._upper_bounds[-1] if self._upper_bounds else 0

    def _weight_to_beat(self) -> int:
        state, component = self._context.state, self._component
        if component is None:
            return max(state.weight, state.lower_bound)
        return max(component.incumbent.weight, state.lower_bound_within(component))

    def _work(self, ticks: int, weight_to_beat: int) -> Report:
        if self._search is None or self._steps is None:
            seed, limit = self._context.settings.seed, self._context.stop.limit_ticks
            search = CoreGuidedSearch(self._make_graph(), seed, limit)
            self._search, self._steps = search, search.steps()
        standing, spent = self._search.standing, 0
        standing.weight_to_beat = max(standing.weight_to_beat, weight_to_beat)
        for step in self._steps:
            if (spent := spent + step) >= ticks:
                return Report(ticks=spent)
        self._has_ended = True
        return Report(ticks=spent)
