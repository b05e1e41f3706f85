"""The helpers that keep to a budget."""

from typing import Any, cast

from mwc_gpu.heuristics.budgeted import BudgetedSearch
from mwc_gpu.model.subproblem import Problem
from mwc_gpu.portfolio.local_search import LocalSearch
from mwc_gpu.portfolio.thresholds import ThresholdSearches
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.engine import Report
from mwc_gpu.runtime.worker import Claim, Review, Worker
from mwc_gpu.strategies.budgeted.strategy import Budgeted


def within_budget(component: Component[Any], context: Context, _: Problem | None) -> list[Worker]:
    """Return a component's helpers. A threshold search runs the budgeted strategy too."""
    return [_Rebuilding(component, context), ThresholdSearches(component, context)]


class _Rebuilding(LocalSearch):
    """Runs the budgeted local search, on the budgeted strategy's problem."""

    name = "local search"

    def claim(self, review: Review) -> Claim:
        return Claim(1, trial=review.parameters.tabu_trial)

    def _start(self, seed: int) -> BudgetedSearch:
        strategy = cast(Budgeted, self._component.runs[0].strategy)
        return BudgetedSearch(strategy.problem, strategy.pricing.budget, seed)

    def _advance(self, search: BudgetedSearch, ticks: int) -> Report:
        return Report(clique=search.advance(ticks), ticks=ticks)
