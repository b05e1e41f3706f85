"""Carries out what `auto` decides about a search that lasts: who joins it, and at what share.

The search pauses for a review whenever its effort has grown some times over, for as long as there
is something to decide. A review costs in step with that effort, so an easy graph pays little.
"""

from __future__ import annotations

import math
from functools import cached_property

from mwc_gpu import strategies
from mwc_gpu.backends.cpu import CpuEngine
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.subproblem import Frontier, candidates
from mwc_gpu.portfolio import tuning
from mwc_gpu.portfolio.features import Features
from mwc_gpu.portfolio.shares import Outlook, Progress, is_hopeless, plan, probe_share
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.forecast import Forecast
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.stop import StopCondition
from mwc_gpu.runtime.strategy import Review, Strategy
from mwc_gpu.runtime.workers import WorkerPool
from mwc_gpu.solver.probing import Probing


class Reviews:
    def __init__(
        self, component: Component, pool: WorkerPool, stop: StopCondition, may_resume: bool
    ) -> None:
        """A search that `may_resume` has more time than its limit, so no proof is hopeless."""
        self._may_resume = may_resume
        self._component, self._pool, self._stopped = component, pool, stop.poll
        self._limit, self.probing = stop.limit_effort, Probing(component)
        self.outlook = Outlook(is_limited=stop.limited)
        self._tuning, self._first = tuning.DEFAULT, component.runs[0]
        present = {run.strategy.name for run in component.runs}
        self._unasked = [kind for kind in strategies.registered() if kind.name not in present]
        self._forecast = Forecast(self._first, CpuEngine())
        self.next: float = component.spent + self._tuning.first_review

    @cached_property
    def _features(self) -> Features:
        if self._first.strategy.takes_conflicts:
            return Features(False, False, False, False)
        return Features.of(self._first.strategy.problem, self._tuning)

    @cached_property
    def _greedy_bound(self) -> int:
        """A conflict graph's own bound is that of the clique LP, by which no gap can be judged."""
        strategy = self._first.strategy
        if isinstance(self._component.problem, Conflicts):
            return strategy.upper_bound(candidates(strategy.problem.root())[0])
        return self._component.upper_bound

    def hold(self) -> None:
        """No loan may be open."""
        component, review = self._component, self._review()
        due = _revise(self._first, review)
        if self._forecast.is_stale and self._needs_forecast(review):
            self._forecast.renew(review.spent // self._tuning.forecast_parts, self._stopped)
        due = min(due, self._admit_rivals(review))
        due = min([due, *(_revise(run, review) for run in component.provers[1:])])
        shares, next_review = plan(self._features, self._progress(), self._tuning)
        for run, share in zip(component.provers, shares, strict=True):
            run.share = share
        # The plan counts no effort that went to probes.
        proving = max(1, sum(run.spent for run in component.provers))
        self.next = min(due, next_review * max(1, review.spent / proving))
        if review.conflicts is None:
            self._look_ahead(review, sum(shares))

    def _look_ahead(self, review: Review, total_share: float) -> None:
        """Decide how much goes to the clique and to the bound, in place of the proof."""
        constants, tightest = self._tuning, self._component.tightest
        self.outlook = outlook = self.outlook._replace(
            is_hopeless=not self._may_resume
            and is_hopeless(self._features, self._progress(), self._limit, constants)
        )
        share = total_share * probe_share(outlook, constants) * (review.spent >= self._first_look)
        if tightest is not self._first:
            # A checkpoint does not keep a probe's progress.
            lead = 1 if self._may_resume else constants.tight_probe_share
            share = max(share, lead * tightest.share)
        if share:
            self.probing.set_share(share)
        if review.spent < self._first_look or outlook.is_limited:
            self.next = min(self.next, max(self._first_look, 2 * review.spent))

    @property
    def _first_look(self) -> float:
        return min(self._tuning.first_probe, self._limit / self._tuning.limit_parts)

    def _review(self) -> Review:
        component = self._component
        return Review(
            self._first.strategy.problem,
            component.problem if isinstance(component.problem, Conflicts) else None,
            self._features,
            self._tuning,
            component.spent,
            component.incumbent.clique,
            self._first.reported_bound,
            self._greedy_bound,
            self._stopped,
        )

    def _admit_rivals(self, review: Review) -> float:
        """Each strategy is asked once. Return when to ask those that are left."""
        constants = self._tuning
        if self._forecast.left > constants.first_review:
            is_early = review.features.has_low_density and review.spent < constants.table_head_start
            asked = [kind for kind in self._unasked if not (is_early and kind.is_slow_to_start)]
            self._unasked = [kind for kind in self._unasked if kind not in asked]
            joiners = self._joiners(asked, review)
            self._component.runs += [self._rival(kind, review) for kind in joiners]
        return constants.review_growth * review.spent if self._unasked else math.inf

    def _joiners(self, kinds: list[type[Strategy]], review: Review) -> list[type[Strategy]]:
        return [kind for kind in kinds if self._pool.can_run(kind) and kind.joins(review)]

    def _rival(self, kind: type[Strategy], review: Review) -> Run:
        problem = review.conflicts if kind.takes_conflicts else review.problem
        run = Run.start(kind.start(problem), review.upper_bound)
        run.hear_of(review.lower_bound)
        return run

    def _needs_forecast(self, review: Review) -> bool:
        """It sets the lead of a rival that shows no gap. With high symmetry it comes first, and may
        keep rivals out. Otherwise a far forecast is not worth holding up the threads to renew."""
        if self._first.strategy.takes_conflicts:
            return False
        if review.conflicts is not None:
            has_plan = any(0 < (run.forecast or 0) < math.inf for run in self._progress()[1:])
            return has_plan or review.conflicts.size > self._tuning.large_conflicts
        if self.outlook.is_limited and not self._may_resume and review.spent >= self._first_look:
            # Once it is far out of reach, another forecast would say the same.
            return (
                not self.outlook.is_hopeless
                or self._forecast.total < self._tuning.forecast_error * self._limit
            )
        rivals = [type(run.strategy) for run in self._component.provers[1:]]
        if self._features.is_highly_symmetric:
            rivals += self._joiners([kind for kind in self._unasked if kind.gap is None], review)
            is_due = not self._first.strategy.may_restart(review)
        elif self._forecast.is_made:
            is_due = review.spent >= self._forecast.total / self._tuning.review_growth**2
        else:
            is_due = review.spent >= self._tuning.first_forecast
        return is_due and any(kind.gap is None and not kind.takes_conflicts for kind in rivals)

    @property
    def forecast(self) -> float:
        """The least effort by which some run expects to end."""
        return min(run.forecast or math.inf for run in self._progress())

    def _progress(self) -> list[Progress]:
        return [
            Progress(run.spent, self._forecast_of(run), run.strategy.gap, run.strategy.root_effort)
            for run in self._component.provers
        ]

    def _forecast_of(self, run: Run) -> float | None:
        is_dived = run is self._first and not run.strategy.takes_conflicts
        return self._forecast.total if is_dived else run.strategy.forecast


def _revise(run: Run, review: Review) -> float:
    subproblems, strategy, next_review = run.strategy.revise(run.frontier, run.spent, review)
    run.strategy = strategy or run.strategy
    if subproblems is not None:
        run.frontier = Frontier(subproblems)
    run.hear_of(review.lower_bound)
    return next_review
