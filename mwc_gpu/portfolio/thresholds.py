"""Lowers a component's upper bound by *threshold searches*.

A search for cliques above a threshold is exponentially quicker the higher that is, and if it finds
none, the threshold is an upper bound. Each is picked to cost a few times as much as the last.
"""

import math
from collections.abc import Sequence

from mwc_gpu.model.parameters import Parameters
from mwc_gpu.model.subproblem import Frontier, Problem
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.engine import Engine, Report
from mwc_gpu.runtime.lower_bound import LowerBound
from mwc_gpu.runtime.rounds import RoundBased
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.worker import Claim, Goal, Review, Task

_ROOTS_TO_PAY = 20  # with the work of fewer root nodes in sight, they gain next to nothing


class ThresholdSearches(Run):
    """A run of the tightest strategy, which starts again at a lower threshold each time it ends.

    A checkpoint does not hold it, but only the bounds that it has proved.
    """

    name = "threshold search"

    def __init__(self, component: Component[Problem], context: Context) -> None:
        super().__init__(component.runs[0].strategy, component.problem.subproblems(0))
        self._component, self._context = component, context
        self._refuted: list[tuple[int, int]] = []  # each threshold, with its ticks
        self._started_at = 0

    @property
    def goal(self) -> Goal:  # type: ignore[override]
        """Where a rival's own bound is nearly met, refuting it is the best way to a proof."""
        return Goal.PROOF if self._component.tighter_rival else Goal.BOUND

    @property
    def has_work(self) -> bool:
        return bool(self.frontier) or (not self.loans and self._next_threshold() is not None)

    def claim(self, review: Review) -> Claim:
        tightest, parameters = self._component.tightest, review.parameters
        if isinstance(tightest.strategy, RoundBased) or not (self.loans or self.has_work):
            return Claim(0)
        if self.goal is Goal.PROOF:
            return tightest.claim(review)
        if review.spent < parameters.long_search and not review.spare:
            return Claim(0)
        if 0 < review.spare < _ROOTS_TO_PAY * tightest.strategy.node_ticks(review.size):
            return Claim(0)
        trial = max(parameters.tabu_trial, parameters.long_search, review.spare)
        return Claim(1 if review.spare else parameters.least_weight, trial=trial)

    def task(self, engine: Engine | None, engines: int, ticks: int) -> Task:
        component = self._component
        is_overtaken = self.lower_bound.value >= component.upper_bound
        is_outdone = self.strategy is not component.tightest.strategy
        if not self.loans and (not self.frontier or is_overtaken or is_outdone):
            self._start()
        self.hear_of(component.runs[0].reported_lower_bound)
        return super().task(engine, engines, ticks)

    def finish(self, task: Task, report: Report | None) -> None:
        super().finish(task, report)
        if not (self.frontier or self.loans):
            self._refuted.append((self.lower_bound.value, self.spent - self._started_at))
            self._context.events.proved(self._component, self.lower_bound.value, self.name)

    def _next_threshold(self) -> int | None:
        component = self._component
        upper_bound = int(min(component.upper_bound, component.tightest.strategy.root_bound))
        lower_bound = component.runs[0].reported_lower_bound
        return next_threshold(self._refuted, upper_bound, lower_bound, self._context.parameters)

    def _start(self) -> None:
        self.strategy, self._started_at = self._component.tightest.strategy, self.spent
        self.frontier = Frontier(self.strategy.problem.root(self._component.upper_bound))
        self.lower_bound, self.reported_lower_bound = LowerBound(), 0
        self.raise_lower_bound(self._next_threshold() or 0)


def next_threshold(
    refuted: Sequence[tuple[int, int]], upper_bound: int, lower_bound: int, parameters: Parameters
) -> int | None:
    """Pick a threshold, given the earlier ones and their ticks, or None if only the proof is left.

    >>> next_threshold([(1000, 10), (900, 100)], 900, 100, Parameters(threshold_growth=10))
    820
    """
    step = parameters.max_threshold_step * (upper_bound - lower_bound)
    if len(refuted) > 1:
        (before, cheaper), (last, dearer) = refuted[-2:]
        growth = max(math.log(dearer / cheaper), math.log(parameters.threshold_growth) / 2)
        step = min(step, (before - last) * math.log(parameters.threshold_growth) / growth)
    threshold = upper_bound - max(1, round(step))
    return threshold if threshold > lower_bound else None
