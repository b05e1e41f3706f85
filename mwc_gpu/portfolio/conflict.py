"""The portfolio of a component of a conflict graph.

Beside the proof it runs local search and the clique LP, so that it has a good set and a bound
whenever it stops. It pauses at the end of each turn, for the other components.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, partial

from mwc_gpu.backends.cpu import release_scratch
from mwc_gpu.bounds.greedy import upper_bound
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.subproblem import Problem, candidates
from mwc_gpu.portfolio.controller import Kind, Portfolio
from mwc_gpu.portfolio.core_guided import CoreGuidedHelper
from mwc_gpu.portfolio.helpers import (
    CliqueBound,
    SparseLocalSearch,
    TabuHelper,
    WholeGraphBound,
)
from mwc_gpu.portfolio.rota import Rota
from mwc_gpu.portfolio.shares import sparse_search_share
from mwc_gpu.presolve.conflict.kernel import Kernel
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.scheduler import Helper
from mwc_gpu.runtime.stepwise import Stepwise
from mwc_gpu.runtime.strategy import Review
from mwc_gpu.strategies.core_guided.search import MAX_EDGES, MAX_VERTICES

_WAIT_PASSES = 20  # over the graph, before the core-guided search starts
_MOST = 0.5  # of the vertices; on a larger component, a helper repeats that of the whole graph


class Shared:
    """What the components of one graph share: their turns, and the helpers on the whole graph."""

    def __init__(
        self, graph: Conflicts, waiting: list[Component[Conflicts]], context: Context
    ) -> None:
        self.rota = Rota(waiting, context.parameters.paused_bytes)
        self.bound = WholeGraphBound(graph, context)
        self.core_guided = _core_guided(graph, None, context, 1)


def _core_guided(
    graph: Conflicts, component: Component[Conflicts] | None, context: Context, scale: float
) -> list[CoreGuidedHelper]:
    """Return the helper, unless the graph is too large for it or the caller chose the algorithm."""
    fits = graph.size <= MAX_VERTICES and graph.adjacency.edge_count <= MAX_EDGES
    if not fits or context.settings.algorithm != "auto":
        return []
    wait = context.parameters.core_wait + _WAIT_PASSES * graph.pass_ticks
    return [CoreGuidedHelper(partial(_without_weightless, graph), component, context, wait, scale)]


def _without_weightless(graph: Conflicts) -> Conflicts:
    """Keep the given numbering if possible: it often shows the solver which choices come first."""
    return graph if graph.weights.all() else Kernel(graph, graph.size).renumbered.graph


class ConflictPortfolio(Portfolio[Conflicts]):
    _max_share = math.inf  # of a helper; it falls as the first run nears its forecast end

    def __init__(
        self,
        component: Component[Conflicts],
        context: Context,
        first: Kind,
        rivals: Sequence[Kind],
        shared: Shared,
    ) -> None:
        context.pool.add_stand_in()
        self._rota, self._whole_bound = shared.rota, shared.bound
        self._whole_core_guided = shared.core_guided
        super().__init__(component, context, first, rivals)
        size = len(context.state.weights)
        self._is_reduced = component.problem.size < size
        self._is_most = self._is_reduced and component.problem.size > _MOST * size
        bound = CliqueBound(self)
        self._searches: list[TabuHelper | SparseLocalSearch] = [
            *([TabuHelper(self)] if self.dense else []),
            SparseLocalSearch(self, bound),
        ]
        *tabu, local = self._searches
        scale = self.parameters.reduced_core_scale if self._is_reduced else 1
        self._core_guided = _core_guided(component.problem, component, context, scale)
        if shared.core_guided and self._is_most:
            self._core_guided = []
        whole: list[Helper] = [shared.bound, *shared.core_guided] if self._is_reduced else []
        self.helpers = self.allowed([*tabu, bound, local, *self._core_guided, *whole])

    def search(self) -> Run | None:
        self._rota.begin_turn(self.component)
        self._whole_bound.follow(self)
        for helper in self._core_guided:
            helper.resume()
        winner = super().search()
        self._whole_bound.follow(None)
        is_paused = winner is None and not self.context.state.is_settled(self.component)
        if is_paused and not self._rota.end_turn(self.component):
            self._release()
        return winner

    def owed_to_local_search(self) -> float:
        """Return all the ticks that local search should have had by now."""
        spent, size = self.component.spent - self.resumed_at, self.component.problem.size
        share = sparse_search_share(size, self.forecast, self.outlook.is_limited, self.parameters)
        # Its best moves are reductions, so it gets a head start only where those have worked.
        head_start = min(
            self.parameters.head_start_share * spent, self.parameters.head_start * size**2
        )
        return max(min(share, self._max_share) * spent, head_start * self._is_reduced)

    def bound_basis(self) -> float:
        """Return the ticks of which each clique LP gets a share. Two that are alike halve them."""
        return self.owed_to_local_search() / (1 + self._is_most)

    def lovasz_share(self) -> float:
        """Return the clique LP's first share if the search lasts and has no plan, and else 0."""
        parameters = self.parameters
        lasts = (
            self.context.pool.ticks.total() > self.context.stop.limit_ticks / parameters.limit_parts
        )
        if not lasts or self.forecast <= parameters.affordable:
            return 0
        return parameters.clique_bound_share * parameters.limited_sparse_share

    def _review(self) -> None:
        super()._review()
        parameters = self.parameters
        multiple = self._forecast.left / max(1, self.first.spent)
        self._max_share = max(multiple / parameters.far_end, parameters.min_share)
        is_last = len(self._rota) == 1  # so that its end is the whole graph's too
        for helper in (*self._core_guided, *self._whole_core_guided * is_last):
            helper.max_share = self._max_share
        # Its memory is outside the budget of paused components, so it waits for the last.
        if is_last and self.component.problem.size > parameters.large_conflicts:
            self._add_lovasz(parameters.clique_bound_share * self.outlook.is_limited)

    def _release(self) -> None:
        """Drop the scratch that a paused search can do without."""
        for search in self._searches:
            search.idle.clear()
        for helper in self._core_guided:
            helper.release()
        for run in self.component.runs:
            release_scratch(run.strategy)
            if isinstance(run.strategy, Stepwise):
                run.strategy.release()

    def _must_return(self) -> bool:
        return super()._must_return() or self._rota.is_over(self.component)

    def _new_run(self, kind: Kind, upper_bound: int) -> Run:
        graph = self.component.problem
        if issubclass(kind, Stepwise):
            return Run.start(kind.start(graph), upper_bound)
        known = (run.strategy.problem for run in self.component.runs[:1])
        dense = next((one for one in known if isinstance(one, Problem)), None)
        return Run.start(kind.start(dense or graph.dense()), upper_bound)

    def _greedy_bound(self) -> int:
        """Return a greedy cover's bound: the component's own is the clique LP's, and too tight."""
        return self._dense_bound or int(self.component.problem.weights.sum())

    @cached_property
    def _dense_bound(self) -> int:
        dense: Problem | None = self.dense
        return 0 if dense is None else upper_bound(dense, candidates(dense.root())[0])

    def _needs_forecast(self, review: Review) -> bool:
        """Ask for a forecast to weigh against a plan of elimination, or against local search."""
        has_plan = any(0 < (run.forecast or 0) < math.inf for run in self._progress()[1:])
        return self.dense is not None and (
            has_plan or review.size > self.parameters.large_conflicts
        )
