"""Searches one component with a *portfolio*: a first run, and the workers that join if it lasts.

From time to time it holds a *review*, while the engines work on. It admits the rivals that suit the
graph, asks each worker for its claim, and writes the policy's shares into the ledger. Reviews come
each time that the work has doubled, and later more often, so an easy graph pays little for them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

from mwc_gpu import strategies
from mwc_gpu.backends.cpu import CpuEngine
from mwc_gpu.bounds.greedy import upper_bound
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.subproblem import Frontier, Problem, candidates
from mwc_gpu.portfolio import policy
from mwc_gpu.portfolio.policy import Bid, Clock, Outlook
from mwc_gpu.presolve.features import Features
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.forecast import Forecast
from mwc_gpu.runtime.rounds import RoundBased
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.scheduler import Controller, Scheduler
from mwc_gpu.runtime.stepwise import Stepwise
from mwc_gpu.runtime.strategy import Strategy
from mwc_gpu.runtime.worker import Claim, Goal, Review, Worker

Kind = type[Strategy[Any]]
MakeHelpers = Callable[[Component[Any], Context, Problem | None], list[Worker]]


class Portfolio(Controller):
    """Decides which workers a component has, and their shares. The scheduler does the rest."""

    def __init__(
        self,
        component: Component[Any],
        context: Context,
        first: Kind,
        rivals: Sequence[Kind],
        make_helpers: MakeHelpers,
    ) -> None:
        """Open the search, unless it is resumed. With no `rivals`, no run is ever revised."""
        super().__init__(component, context)
        self._parameters = parameters = context.parameters
        if isinstance(component.problem, Conflicts):
            context.pool.add_stand_in()
        if not any(context.pool.can_run(type(run.strategy)) for run in component.runs):
            component.runs.insert(0, self._new_run(_named(parameters.opening) or first))
        self._first, self._has_rivals = component.runs[0], bool(rivals)
        self._forecast = Forecast(self._first, CpuEngine())
        present = {run.name for run in component.runs}
        kinds = dict.fromkeys([*rivals, *filter(None, [_named(parameters.favoured)])])
        self._unadmitted = [
            kind for kind in kinds if kind.name not in present and parameters.allows(kind.name)
        ]
        self._make_helpers: MakeHelpers | None = make_helpers
        self._helpers: list[Worker] = []
        self._joined: set[Worker] = set(component.runs)  # as far as the listeners have heard
        self._outlook = Outlook.UNLIMITED
        self._to_revise: list[Run] = []
        self._is_turn_over: Callable[[], bool] = lambda: False
        # What was spent before a checkpoint has had its shares.
        self._resumed_at = 0 if context.settings.checkpoint is None else component.spent
        self._next_review = self._resumed_at + parameters.first_review
        if parameters.favoured and not _named(parameters.favoured):
            self._next_review = -1  # a favoured helper has even the first turn
        if self._first.least_ticks:
            self._next_review = -1  # the root takes long, and may be of no use within the limit
        for run in component.runs:
            run.strategy.configure(context.settings)
            context.events.joined(run.name)

    @property
    def workers(self) -> Sequence[Worker]:
        return [*self.component.runs, *self._helpers]

    @property
    def leader(self) -> Run:
        """The run that has the greatest share."""
        return max(self.component.runs, key=lambda run: self.ledger[run].share)

    def search(self, is_turn_over: Callable[[], bool] = lambda: False) -> Run | None:
        """Return the run that ended, or None if bounds, a stop or the end of a turn came first."""
        self._is_turn_over = is_turn_over
        try:
            while True:
                winner = Scheduler(self).search()
                if winner is not None or self.context.stop.status or self._must_return():
                    return winner
                self._revise()
        finally:
            self._is_turn_over = lambda: False  # it refers to this object

    def must_pause(self) -> bool:
        return bool(self._to_revise) or self._must_return()

    def is_lasting(self) -> bool:
        """Keep a table's first rounds from a cluster: they are short, and it would weaken c."""
        pool, leader = self.context.pool, self.leader
        fills_table = isinstance(leader.strategy, RoundBased) and leader is not self._first
        if fills_table and pool.has_cluster and not pool.is_remote:
            return self.component.spent > self._parameters.long_search
        return super().is_lasting()

    def is_review_due(self) -> bool:
        return self.component.spent > self._next_review

    def review(self) -> None:
        """Admit the workers that are due, and set each one's share."""
        component, parameters = self.component, self._parameters
        if self._make_helpers is not None:
            helpers = self._make_helpers(component, self.context, self._dense)
            self._helpers = [helper for helper in helpers if parameters.allows(helper.name)]
            self._make_helpers = None
        if self._has_rivals:
            self._admit_rivals(self._review())
            self._renew_forecast()
            review = self._review()
            self._to_revise = [run for run in component.runs if run.wants_revision(review)]
        before = self._outlook
        self._set_shares()
        if self._is_hopeless and self._outlook is not before:  # some helpers wait for that
            self._set_shares()
        worked = component.spent - self._resumed_at
        wait = min(worked, parameters.longest_slice // 2 + worked // 8)
        self._next_review = component.spent + max(wait, parameters.first_review)

    def _set_shares(self) -> None:
        component, workers, ledger = self.component, self.workers, self.ledger
        review = self._review()
        claims = [run.claim(review) for run in component.runs]
        at_work = (run for run, claim in zip(component.runs, claims, strict=True) if claim.weight)
        tighter = next((run for run in at_work if run.strategy.root_bound < math.inf), None)
        if tighter is not component.tighter_rival:
            component.tighter_rival = tighter
            review = self._review()
        claims = self._favouring(workers, claims + [one.claim(review) for one in self._helpers])
        bids = [
            Bid(worker.goal, claim, ledger[worker].gained_at)
            for worker, claim in zip(workers, claims, strict=True)
        ]
        self._outlook, shares = policy.plan(bids, self._clock())
        for worker, share in zip(workers, shares, strict=True):
            if share and worker.holds_subproblems and worker not in self._joined:
                self._joined.add(worker)
                self.context.events.joined(worker.name)
            ledger[worker].share = share
            if worker.name == self._parameters.favoured and not worker.holds_subproblems:
                ledger[worker].share = 1e9  # so that it has every turn, until it ends
        if self.context.events.listeners:
            rows = zip(workers, shares, claims, strict=True)
            named = [(worker.name, share, claim.reason) for worker, share, claim in rows if share]
            self.context.events.shared(self._outlook.value, named)

    def _favouring(self, workers: Sequence[Worker], claims: list[Claim]) -> list[Claim]:
        """Leave the proof to the run that a test or a benchmark favours, if that has joined."""
        favoured = self._parameters.favoured
        if all(run.name != favoured for run in self.component.runs):
            return claims
        return [
            claim._replace(weight=worker.name == favoured) if worker.goal is Goal.PROOF else claim
            for worker, claim in zip(workers, claims, strict=True)
        ]

    def _clock(self) -> Clock:
        context = self.context
        limit = context.stop.limit_ticks * context.pool.power
        # The limit is the whole call's, and this component is not the only one to use it up.
        spent = self.component.spent - self._resumed_at
        doubt_until = self._parameters.fair_try * limit - (context.pool.ticks - spent)
        return Clock(spent, limit, doubt_until, context.settings.checkpoint is not None)

    @property
    def _is_hopeless(self) -> bool:
        return self._outlook in (Outlook.HOPELESS, Outlook.RESUMABLE)

    def _review(self) -> Review:
        component, (_, _, for_bounds) = self.component, policy.SHARES[self._outlook]
        return Review(
            dense=self._dense,
            size=component.problem.size,
            is_sparse=isinstance(component.problem, Conflicts),
            features=self._features,
            parameters=self._parameters,
            spent=component.spent,
            incumbent=component.incumbent.clique,
            lower_bound=self._first.reported_lower_bound,
            upper_bound=int(min(component.upper_bound, component.tightest.strategy.root_bound)),
            greedy_bound=self._greedy_bound,
            forecast=self._forecast.total,
            spare=self.context.stop.limit_ticks * for_bounds / 100 if self._is_hopeless else 0,
            stopped=self.context.stop.poll,
            whole_gap=self.context.state.firm_bound - self.context.state.weight,
        )

    def _admit_rivals(self, review: Review) -> None:
        for kind in list(self._unadmitted):
            if kind.suits(review) and self.context.pool.can_run(kind):
                self._unadmitted.remove(kind)
                self.component.runs.append(run := self._new_run(kind))
                run.strategy.configure(self.context.settings)
                run.hear_of(review.lower_bound)

    def _renew_forecast(self) -> None:
        """Dive again if the forecast is stale, once the search has lasted or a rival needs it."""
        first, spent = self._first, self.component.spent
        if self._dense is None or isinstance(first.strategy, RoundBased):
            return
        may_have_orbits = self._features.may_be_symmetric and self._parameters.allows("orbits")
        if first.least_ticks > spent // self._parameters.forecast_parts:  # one node is too dear
            return
        if first.strategy.may_restart and may_have_orbits:
            return
        is_urgent = any(run.strategy.needs_forecast for run in self.component.runs)
        if (is_urgent or spent > self._parameters.medium_search) and self._forecast.is_stale:
            self._forecast.renew(spent // self._parameters.forecast_parts, self.context.stop.poll)

    def _revise(self) -> None:
        """Let the runs that have asked for it change their frontiers, now that no loan is open."""
        review = self._review()
        for run in self._to_revise:
            revision = run.strategy.revise(run.frontier, run.spent, review)
            if revision.joins:
                self.context.events.joined(revision.joins)
            run.strategy = revision.strategy or run.strategy
            if revision.subproblems is not None:
                run.frontier = Frontier(revision.subproblems)
        self._to_revise = []

    def _must_return(self) -> bool:
        return self.context.state.is_settled(self.component) or self._is_turn_over()

    def _new_run(self, kind: Kind) -> Run:
        """Start a strategy on the component, in the form that it takes."""
        component, problem = self.component, self.component.problem
        if isinstance(problem, Conflicts) and not issubclass(kind, Stepwise):
            known = (run.strategy.problem for run in component.runs[:1])
            problem = (
                next((one for one in known if isinstance(one, Problem)), None) or problem.dense()
            )
        return Run.start(kind.start(problem), component.upper_bound)

    @cached_property
    def _dense(self) -> Problem | None:
        problem = self._first.strategy.problem
        return problem if isinstance(problem, Problem) else None

    @cached_property
    def _features(self) -> Features:
        if self._dense is None or not self._has_rivals:
            return Features()
        return Features.of(self._dense, self._parameters)

    @cached_property
    def _greedy_bound(self) -> int:
        """Presolve leaves a dense component with this bound, and a sparse one with a tighter."""
        if self._dense is None or isinstance(self.component.problem, Problem):
            return self.component.upper_bound
        return upper_bound(self._dense, candidates(self._dense.root())[0])


def _named(name: str | None) -> Kind | None:
    return None if name is None else strategies.named(name)
