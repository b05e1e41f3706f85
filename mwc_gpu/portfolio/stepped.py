"""What the searches of a conflict graph have in common as workers, if they keep their own tree.

They hand out no subproblems. Each advances in steps, and shows only its best set and its bound, so
it counts as a helper, and its weight follows how quickly that bound falls.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from mwc_gpu.heuristics.standing import Standing
from mwc_gpu.model.ticks import Steps
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.engine import Engine, Report
from mwc_gpu.runtime.worker import Claim, Goal, Review, Task, Worker

WAIT_PASSES = 20  # over a conflict graph, before such a search starts


class Search(Protocol):
    standing: Standing

    def steps(self) -> Steps[None]: ...


S = TypeVar("S", bound=Search)


class SteppedSearch(Worker, Generic[S]):
    """Searches one component, or with none the whole graph."""

    goal = Goal.BOUND

    def __init__(
        self, component: Component[Any] | None, context: Context, wait: float, fits: bool
    ) -> None:
        self._component, self._context, self._wait = component, context, wait
        self._search: S | None = None
        self._restart_at = 0
        self._steps: Steps[None] | None = None
        favoured = context.parameters.favoured
        self._spent, self._has_ended = 0, favoured != self.name if favoured else not fits
        self._times, self._upper_bounds = list[int](), list[int]()  # of each fall of its bound

    @abstractmethod
    def _new_search(self) -> S: ...

    @abstractmethod
    def _claim(self, review: Review) -> Claim:
        """Say how much work it deserves, once its wait is over."""

    @abstractmethod
    def _has_own_bound(self, search: S) -> bool:
        """Tell whether the search is past its first steps, whose bounds say nothing of its pace."""

    @property
    def has_work(self) -> bool:
        return not self._has_ended

    def claim(self, review: Review) -> Claim:
        spent = self._context.pool.ticks if self._component is None else review.spent
        parameters, wait = review.parameters, self._wait
        is_long = review.spare or (review.forecast or 0) > parameters.near_end * wait
        if is_long and not review.is_sparse:  # the long wait is for searches that may end soon
            wait = min(wait, parameters.medium_search)
        is_waiting = spent < max(wait, self._restart_at)
        return Claim(0) if self._has_ended or is_waiting else self._claim(review)

    def task(self, engine: Engine | None, engines: int, ticks: int) -> Task:
        return Task(partial(self._work, ticks, self._weight_to_beat()))

    def finish(self, task: Task, report: Report | None) -> None:
        if self._search is None or report is None:
            return
        standing, events = self._search.standing, self._context.events
        self._spent += report.ticks
        if self._has_own_bound(self._search) and [standing.bound] != self._upper_bounds[-1:]:
            self._times.append(self._spent)
            self._upper_bounds.append(standing.bound)
        events.found(self._component, standing.found.clique, self.name)
        events.proved(self._component, standing.bound, self.name)
        if self._has_ended:
            self._search = self._steps = None

    def release(self) -> None:
        """Drop the solver and all that it has learnt, and wait twice as long to start again."""
        if self._search is not None and self._component is not None:
            self._wait = self._restart_at = 2 * self._component.spent
            self._search = self._steps = None

    def _gap(self, search: S) -> int:
        return max(1, search.standing.bound - self._weight_to_beat())

    def _claim_of(self, search: S, weight: float, review: Review) -> Claim:
        """Return a claim of this weight. A search that leads expects to end within any limit."""
        end = 0 if weight >= 1 else math.inf
        part = self._gap(search) / max(1, search.standing.bound)
        reason = f"its bound is {part:.1%} above the best set"
        return Claim(weight, reason, review.parameters.affordable, end, end)

    def _recent_fall(self) -> float:
        """Return by how much its bound has fallen in the latter half of its work."""
        if not (bounds := self._upper_bounds):
            return 0
        # A step is long, so a fall is spread over all the work since the one before.
        return float(np.interp(self._spent / 2, self._times, [one - bounds[-1] for one in bounds]))

    def _weight_to_beat(self) -> int:
        state, component = self._context.state, self._component
        if component is None:
            return max(state.weight, state.lower_bound)
        return max(component.incumbent.weight, state.lower_bound_within(component))

    def _work(self, ticks: int, weight_to_beat: int) -> Report:
        if self._search is None or self._steps is None:
            search = self._new_search()
            self._search, self._steps = search, search.steps()
        standing, spent = self._search.standing, 0
        standing.weight_to_beat = max(standing.weight_to_beat, weight_to_beat)
        for step in self._steps:
            if (spent := spent + step) >= ticks:
                return Report(ticks=spent)
        self._has_ended = True
        return Report(ticks=spent)
