"""Searches a bit matrix within a budget: a first clique, a price, and the budgeted strategy."""

from __future__ import annotations

import time
from functools import partial
from typing import Any, cast

import numpy as np

from mwc_gpu.bounds.greedy import upper_bound
from mwc_gpu.bounds.pricing import Pricing
from mwc_gpu.heuristics.budgeted import BudgetedSearch
from mwc_gpu.model import bits
from mwc_gpu.model.adjacency import DenseAdjacency
from mwc_gpu.model.bits import Array
from mwc_gpu.model.budget import Budget
from mwc_gpu.model.incumbent import Clique, Incumbent
from mwc_gpu.model.subproblem import Problem, whole_problem
from mwc_gpu.portfolio.portfolio import Portfolio
from mwc_gpu.presolve.renumbering import cut_out
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.state import Part
from mwc_gpu.solver.budget.helpers import within_budget
from mwc_gpu.solver.budget.relaxed import FAR_OVER, RelaxedSearch
from mwc_gpu.solver.pipelines.bit_matrices import BitMatrixPipeline
from mwc_gpu.solver.pipelines.sparse import SparsePipeline
from mwc_gpu.solver.question import Question
from mwc_gpu.strategies.budgeted.strategy import Budgeted

_WARM_START_TICKS = 300  # for each vertex
_RELAXED_PARTS = (
    8  # the search without limits gets one part in so many, while it overdraws a little
)


class WithinBudget(BitMatrixPipeline):
    """Searches a graph under a size limit or a budget, in turns with the search that has none."""

    def __init__(self, question: Question, context: Context) -> None:
        super().__init__(question.graph.adjacency, context)
        self._question, self.budget = question, cast(Budget, question.budget)
        self._relaxed: RelaxedSearch | None = None
        self._turn_due = 0

    def search(self) -> bool:
        state = self.state
        pricing = Pricing.best(state.weights, self.budget, _total, steps=0)
        self.events.proved(None, pricing.bound, "presolve")
        is_allowed = self.parameters.allows("relaxed search")
        if state.relaxed or (is_allowed and not state.started and self._may_not_bind()):
            self._relaxed = RelaxedSearch(self._question, self.budget, self.context)
            self._let_relaxed_search()
        state.started |= state.is_bound_met
        return super().search()

    def _may_not_bind(self) -> bool:
        """Tell whether a greedy clique that ignores the limits would nearly keep to them."""
        return True

    def _let_relaxed_search(self) -> None:
        assert self._relaxed is not None
        pool, least = self.context.pool, self.parameters.short_search
        if not self._relaxed.take_turn(max(least, pool.ticks // _RELAXED_PARTS)):
            self._relaxed = None
        self._turn_due = max(2 * pool.ticks, _RELAXED_PARTS * least)

    def _must_pause(self) -> bool:
        return self._relaxed is not None and self.context.pool.ticks > self._turn_due

    def _solve(self, part: Part, component: Component[Any]) -> None:
        if self._must_pause():
            self._let_relaxed_search()
        else:
            super()._solve(part, component)

    def _portfolio(self, component: Component[Any]) -> Portfolio:
        return Portfolio(component, self.context, Budgeted, [], within_budget)

    def _presolve(self, part: Part, component: Component[Problem]) -> None:
        """Find a first clique and a bound, and drop the vertices that are not worth their price."""
        began, left = time.perf_counter(), self.budget.after(np.concatenate(part.fixed))
        problem = component.problem
        is_affordable = (left.costs[problem.ids] <= left.room) & (left.slots > 0)
        if not is_affordable.all():
            problem = cut_out(problem, is_affordable.nonzero()[0])
        best, rest = Clique(), None
        if problem.size:
            lower_bound = self.state.lower_bound_within(component)
            best, rest = self._priced(problem, left.restricted(problem.ids), lower_bound)
        part.pop(part.raw)
        if rest is None:
            part.fix(best)
        else:
            part.add(rest, part.ready)
        if self.state.roots is None:
            self._note_presolve(part)
        self.events.worked("presolve", 0, time.perf_counter() - began)

    def _priced(
        self, problem: Problem, budget: Budget, lower_bound: int
    ) -> tuple[Clique, Component[Problem] | None]:
        """Return a good clique, and a component that holds any that is better and counts."""
        order = Pricing.best(problem.weights, budget, _total, steps=0).ranking
        problem, budget = cut_out(problem, order), budget.restricted(order)
        pricing, best = Pricing.best(problem.weights, budget, partial(_cover, problem)), Clique()
        if self.parameters.allows("warm start"):
            search = BudgetedSearch(problem, budget, self.settings.seed)
            best = search.advance(_WARM_START_TICKS * problem.size)
        kept = pricing.may_beat(max(lower_bound, best.weight))
        if not len(order := pricing.ranking[kept[pricing.ranking]]):
            return best, None
        problem, smaller = cut_out(problem, order), pricing.restricted(order)
        count = len(best.ids) or smaller.capacity // max(1, int(smaller.loads.mean()))
        run = Run.start(Budgeted(problem, smaller, smaller.ceiling(count)), pricing.bound)
        return best, Component(problem, pricing.bound, Incumbent(best), [run])


class DenseWithinBudget(WithinBudget):
    def _open_part(self) -> None:
        rows, complement = cast(DenseAdjacency, self.adjacency).rows, self.settings.complement
        self._add_part(Clique(), whole_problem(rows, self.state.weights, complement))
        self.state.started = True

    def _may_not_bind(self) -> bool:
        rows, weights = cast(DenseAdjacency, self.adjacency).rows, self.state.weights.copy()
        taken: list[int] = []
        while weights[vertex := int(weights.argmax())]:
            taken.append(vertex)
            if self.budget.use(np.array(taken)) > FAR_OVER:
                return False
            weights *= bits.unpack(rows[vertex], len(rows)) != self.settings.complement
            weights[vertex] = 0
        return True


class SparseWithinBudget(WithinBudget, SparsePipeline):
    """Each root of a sparse graph is paid for, and its neighbourhood gets what is left."""


def _total(weights: Array) -> int:
    return int(weights.sum())


def _cover(problem: Problem, weights: Array) -> int:
    return upper_bound(Problem(problem.rows, weights, problem.ids), bits.pack(weights > 0))
