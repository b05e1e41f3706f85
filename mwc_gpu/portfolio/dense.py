"""The portfolio of a dense component.

Beside the proof it runs local search, and lowers the upper bound by threshold searches and the
Lovász bound. Where a time limit leaves no hope of a proof, those get nearly all the work, so that
the caller has a good clique and a tight bound.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

from mwc_gpu.backends.cpu import CpuEngine
from mwc_gpu.jit.sparse import compressed
from mwc_gpu.model import bits
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.parameters import Parameters
from mwc_gpu.model.subproblem import Problem
from mwc_gpu.portfolio.controller import Kind, Portfolio
from mwc_gpu.portfolio.core_guided import CoreGuidedHelper
from mwc_gpu.portfolio.forecast import ticks_left
from mwc_gpu.portfolio.helpers import EdgeWeighting, TabuHelper
from mwc_gpu.portfolio.shares import is_hopeless, threshold_share
from mwc_gpu.portfolio.thresholds import ThresholdSearches
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.rounds import RoundBased
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.strategy import Review
from mwc_gpu.strategies.core_guided import search as core_guided


class DensePortfolio(Portfolio[Problem]):
    _was_hopeless = False
    _farthest = 0.0  # of the forecasts, which vary widely under symmetry
    _has_core_guided = False  # or has found that it does not suit

    def __init__(
        self, component: Component[Problem], context: Context, first: Kind, rivals: Sequence[Kind]
    ) -> None:
        super().__init__(component, context, first, rivals)
        self._thresholds = ThresholdSearches(component, context, self.resumed_at)
        self._first_look = min(
            self.parameters.first_threshold, context.stop.limit_ticks / self.parameters.limit_parts
        )
        self._bound_share = self._part = 0.0  # the part of it that goes to the Lovász bound
        self._tabu = TabuHelper(self)
        self.helpers = self.allowed([self._tabu])
        self._add_lovasz(0)
        if self.parameters.favoured == core_guided.NAME:
            self._add_core_guided(wait=0)

    @property
    def _limit(self) -> float:
        """The work that all the engines can do within the time limit."""
        return self.context.stop.limit_ticks * self.context.pool.power

    def lovasz_share(self) -> float:
        proving = sum(run.share for run in self.component.provers)
        share = self._bound_share * self._part / (proving + self._bound_share * (1 - self._part))
        return max(share, self.parameters.doubtful_lovasz_share * self._is_doubtful())

    def _can_refute(self, threshold: int) -> bool:
        """Tell by some dives whether threshold searches would get this low with time to spare."""
        if threshold <= self.first.reported_bound:
            return False
        run = Run.start(self.first.strategy, self.component.upper_bound)
        run.raise_lower_bound(threshold)
        ticks = self.worked // self.parameters.forecast_parts
        return ticks_left(run, CpuEngine(), ticks, self.context.stop.poll) < self._limit / 3

    def _is_doubtful(self) -> bool:
        """Tell whether symmetry has had a fair try against a forecast that left it no hope."""
        has_tried = self.worked > self.parameters.fair_try * self._limit
        is_far = self._farthest > self.parameters.doubtful * self._limit
        return (
            has_tried and is_far and self.features.may_be_symmetric and not self.outlook.is_hopeless
        )

    def rebalance(self) -> None:
        """Divide the bound's work by which way of lowering it has lately been the quicker."""
        if self.lovasz is not None:
            own, other, least = (
                self.lovasz.rate,
                self._thresholds.rate,
                self.parameters.min_bound_part,
            )
            part = own / (own + other) if 0 < own + other < math.inf else float(own >= other)
            if self.lovasz.is_near_its_end:  # only threshold searches can go much lower
                part = least
            self._part = min(max(part, least), 1 - least) * self.lovasz.can_gain
            self._thresholds.set_share(self._bound_share * (1 - self._part))

    def goes_on_after(self, ended: Run) -> bool:
        if goes_on := self._thresholds.goes_on_after(ended):
            self.rebalance()
        return goes_on

    def _add_core_guided(self, wait: int) -> None:
        conflicts = partial(_conflicts, self.component.problem)
        helper = CoreGuidedHelper(conflicts, self.component, self.context, wait)
        self.helpers, self._has_core_guided = [*self.helpers, *self.allowed([helper])], True

    def _add_edge_weighting(self) -> None:
        problem = self.component.problem
        suits = problem.common_weight and _misses_few_edges(problem, self.parameters)
        if suits and self.parameters.allows(EdgeWeighting.name):
            self.helpers = [*self.helpers, EdgeWeighting(self, _conflicts(problem))]
            self._tabu.is_patient = False

    def _new_run(self, kind: Kind, upper_bound: int) -> Run:
        return Run.start(kind.start(self.component.problem), upper_bound)

    def _greedy_bound(self) -> int:
        return self.component.upper_bound

    def _review(self) -> None:
        """Also decide how much goes to the clique and to the bound, in place of the proof."""
        spent, parameters = self.component.spent, self.parameters
        super()._review()
        if self._forecast.is_made and spent >= self._first_look:
            self._farthest = max(self._farthest, self._forecast.total)
        if not self._has_core_guided and _misses_few_edges(self.component.problem, parameters):
            self._add_core_guided(max(0, parameters.dense_core_wait - spent))
        self._has_core_guided = True
        self.outlook = outlook = self.outlook._replace(
            is_hopeless=is_hopeless(self.features, self._progress(), self._limit, parameters)
        )
        if outlook.is_hopeless and not self._was_hopeless:
            self._was_hopeless = True
            self.context.events.note("no proof is in sight; more work goes to the clique and bound")
            self._add_edge_weighting()
        proving = sum(run.share for run in self.component.provers)
        share = proving * threshold_share(outlook, parameters) * (spent >= self._first_look)
        if (tightest := self.component.tightest) is not self.first:
            share = max(share, tightest.share)
        if share and parameters.allows("threshold search"):
            self._thresholds.renew(share)
        self._bound_share = share
        if self.lovasz and outlook.is_hopeless and self._can_refute(int(self.lovasz.forecast)):
            self.lovasz.retire()
        self._add_lovasz(max(share / (proving + share), self._is_doubtful() / 2))
        self.rebalance()
        if spent < self._first_look or outlook.is_limited:
            self._next_review = min(self._next_review, max(self._first_look, 2 * spent))

    def _needs_forecast(self, review: Review) -> bool:
        """Ask for a forecast to judge a time limit, or to set the Russian-doll search's lead."""
        parameters, forecast = self.parameters, self._forecast
        if self.outlook.is_limited and review.spent >= self._first_look:
            # Once it is far out of reach, another forecast would say the same.
            is_near = forecast.total < parameters.forecast_error * self._limit
            return is_near or not self.outlook.is_hopeless
        has_table = any(isinstance(run.strategy, RoundBased) for run in self.component.provers[1:])
        if self.features.is_highly_symmetric:  # then it comes first, and may keep that search out
            tables = (kind for kind in self._unasked if issubclass(kind, RoundBased))
            has_table = has_table or any(self._joins_at(kind, review) == 0 for kind in tables)
            return has_table and not self.first.strategy.evidence.may_restart
        # A far forecast is not worth holding up the threads to renew.
        is_due = review.spent >= forecast.total / parameters.review_growth**2
        return has_table and (is_due or not forecast.is_made)


def _misses_few_edges(problem: Problem, parameters: Parameters) -> bool:
    pairs = problem.size * (problem.size - 1) // 2
    return problem.count_missing_edges() <= min(
        parameters.max_missing * pairs, core_guided.MAX_EDGES
    )


def _conflicts(problem: Problem) -> Conflicts:
    return Conflicts(compressed(bits.complement(problem.rows)), problem.weights, problem.ids)
