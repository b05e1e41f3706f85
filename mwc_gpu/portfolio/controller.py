"""Searches one component with a *portfolio*: a first run, and the rivals that join it if it lasts.

The search pauses for a *review* whenever its work has grown some times over, for as long as there
is something to decide. A review costs in step with that work, so an easy graph pays little.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Generic

from mwc_gpu import strategies
from mwc_gpu.backends.cpu import CpuEngine
from mwc_gpu.model.subproblem import Frontier, Problem
from mwc_gpu.portfolio import lovasz
from mwc_gpu.portfolio.forecast import Forecast
from mwc_gpu.portfolio.lovasz import LovaszHelper
from mwc_gpu.portfolio.shares import Outlook, Progress, plan
from mwc_gpu.presolve.features import Features
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.rounds import RoundBased
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.scheduler import Controller, Helper, Scheduler
from mwc_gpu.runtime.strategy import Form, Review, Strategy

Kind = type[Strategy[Any]]


class Portfolio(Controller, ABC, Generic[Form]):
    component: Component[Form]
    lovasz: LovaszHelper | None = None

    def __init__(
        self, component: Component[Form], context: Context, first: Kind, rivals: Sequence[Kind]
    ) -> None:
        """Open the search, unless it is resumed. With no `rivals`, it is never reviewed."""
        self.component, self.context, self.parameters = component, context, context.parameters
        first = _named(self.parameters.opening) or first
        if not any(context.pool.can_run(type(run.strategy)) for run in component.runs):
            component.runs.insert(0, self._new_run(first, component.upper_bound))
        self.first = component.runs[0]
        self.outlook = Outlook(context.stop.limited, may_resume=bool(context.settings.checkpoint))
        # What was spent before a checkpoint has had its share.
        self.resumed_at = 0 if context.settings.checkpoint is None else component.spent
        self._forecast = Forecast(self.first, CpuEngine())
        present = {run.strategy.name for run in component.runs}
        self._unasked = [
            kind
            for kind in dict.fromkeys([*rivals, *filter(None, [_named(self.parameters.favoured)])])
            if kind.name not in present and self.parameters.allows(kind.name)
        ]
        self._withdrawn: dict[Run, int] = {}  # each with the lower bound that it found too low
        is_reviewed = rivals and not isinstance(self.first.strategy, RoundBased)
        wait = self.parameters.first_review if is_reviewed else math.inf
        self._next_review = self.resumed_at + wait
        for run in component.runs:
            run.strategy.configure(context.settings)
            context.events.joined(run.name)

    def search(self) -> Run | None:
        """Return the run that ended, or None if bounds, a stop or the end of a turn came first."""
        while True:
            winner = Scheduler(self.component, self.context, self).search()
            if winner is not None or self.context.stop.status or self._must_return():
                return winner
            self._review()

    def allowed(self, helpers: Sequence[Helper]) -> list[Helper]:
        return [helper for helper in helpers if self.parameters.allows(helper.name)]

    @abstractmethod
    def lovasz_share(self) -> float:
        """Return the work that the Lovász bound now gets, as a multiple of all the runs' work."""

    def rebalance(self) -> None:
        """Reset the shares that turn on the Lovász bound's progress."""

    @property
    def worked(self) -> int:
        """The ticks of this call that went to the proof and to the bound."""
        return self.component.spent - self.resumed_at + (self.lovasz.spent if self.lovasz else 0)

    def _add_lovasz(self, part: float) -> None:
        """Bring in the Lovász bound, if this part of one thread's work would be enough for it."""
        in_sight = (
            self.context.stop.limit_ticks if self.outlook.is_limited else self.component.spent
        )
        if self.lovasz is None and lovasz.would_pay(self.component, self.context, part * in_sight):
            self.lovasz = LovaszHelper(self)
            self.helpers = [*self.helpers, self.lovasz]

    def must_pause(self) -> bool:
        is_due = self.component.spent > self._next_review or self._returning()
        return self._must_return() or bool(is_due)

    def _returning(self) -> list[Run]:
        """Return the rivals that withdrew before the latest clique was found."""
        return [run for run, at in self._withdrawn.items() if at < self.first.reported_bound]

    @property
    def forecast(self) -> float:
        """The least work by which some run expects to end."""
        return min(run.forecast or math.inf for run in self._progress())

    @cached_property
    def dense(self) -> Problem | None:
        """The component as a bit matrix, if the first run has it so."""
        problem = self.first.strategy.problem
        return problem if isinstance(problem, Problem) else None

    @cached_property
    def features(self) -> Features:
        return Features() if self.dense is None else Features.of(self.dense, self.parameters)

    @abstractmethod
    def _new_run(self, kind: Kind, upper_bound: int) -> Run:
        """Start a strategy on the component, in the form that it takes."""

    @abstractmethod
    def _greedy_bound(self) -> int:
        """Return the bound against which a rival's own is judged."""

    @abstractmethod
    def _needs_forecast(self, review: Review) -> bool:
        """Tell whether some decision now turns on a fresh forecast of the first run's work."""

    def _must_return(self) -> bool:
        return self.context.state.is_settled(self.component)

    def _review(self) -> None:
        """Admit new strategies and reset each run's share. No engine may hold a subproblem."""
        component: Component[Any] = self.component
        parameters = self.parameters
        review: Review = Review(
            self.dense,
            component.problem.size,
            self.features,
            parameters,
            component.spent,
            component.incumbent.clique,
            self.first.reported_bound,
            self._greedy_bound(),
            self.context.stop.poll,
        )
        due = self._revise(self.first, review)
        if self._forecast.is_stale and self._needs_forecast(review):
            self._forecast.renew(review.spent // parameters.forecast_parts, review.stopped)
        due = min(due, self._admit_rivals(review))
        due = min([due, *(self._revise(run, review) for run in component.provers[1:])])
        shares, next_review = plan(self.features, self._progress(), parameters)
        for run, share in zip(component.provers, shares, strict=True):
            run.share = share
            self.context.events.joined(run.name)
        # The plan counts no work that went to threshold searches.
        proving = max(1, sum(run.spent for run in component.provers))
        self._next_review = min(due, next_review * max(1, review.spent / proving))

    def _admit_rivals(self, review: Review) -> float:
        """Start the rivals that are due, unless the end is near. Return when to ask the others."""
        for run in self._returning():
            del self._withdrawn[run]
            self.component.runs.append(run)
        if self._forecast.left > self.parameters.short_search:
            due = {kind: self._joins_at(kind, review) for kind in self._unasked}
            self._unasked = [kind for kind in due if review.spent < due[kind] < math.inf]
            for kind in (kind for kind in due if due[kind] <= review.spent):
                self.component.runs.append(run := self._new_run(kind, review.upper_bound))
                run.strategy.configure(self.context.settings)
                run.hear_of(review.lower_bound)
        return self.parameters.review_growth * review.spent if self._unasked else math.inf

    def _joins_at(self, kind: Kind, review: Review) -> float:
        return kind.joins_at(review) if self.context.pool.can_run(kind) else math.inf

    def _revise(self, run: Run, review: Review) -> float:
        revision = run.strategy.revise(run.frontier, run.spent, review)
        if revision.withdraws and run is not self.first:
            self.component.retire(run)
            self._withdrawn[run] = review.lower_bound
        if revision.joins:
            self.context.events.joined(revision.joins)
        run.strategy = revision.strategy or run.strategy
        if revision.subproblems is not None:
            run.frontier = Frontier(revision.subproblems)
        run.hear_of(review.lower_bound)
        return revision.next_review

    def _progress(self) -> list[Progress]:
        progress = []
        for run in self.component.provers:
            evidence, is_dived = run.strategy.evidence, run is self.first and self.dense is not None
            forecast = self._forecast.total if is_dived else evidence.forecast
            progress.append(Progress(run.spent, forecast, evidence.gap, evidence.root_ticks))
        return progress


def _named(name: str | None) -> Kind | None:
    return None if name is None else strategies.named(name)
