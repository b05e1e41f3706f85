"""Lowers a component's upper bound by *threshold searches*.

A search for cliques above a threshold is exponentially quicker the higher that is, and if it finds
none, the threshold is an upper bound. Each is picked to cost a few times as much as the last.
"""

import math
from collections.abc import Sequence

from mwc_gpu.model.parameters import Parameters
from mwc_gpu.model.subproblem import Problem
from mwc_gpu.portfolio.shares import Falls
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.run import Run


class ThresholdSearches:
    """Keeps one run like the tightest, whose lower bound starts at a threshold.

    A checkpoint does not hold that run, but only the bounds that such runs have proved.
    """

    def __init__(self, component: Component[Problem], context: Context, resumed_at: int) -> None:
        self._component, self._context = component, context
        self._refuted: list[tuple[int, int]] = []
        self._run: Run | None = None
        self._falls = Falls()
        self._started_at, self._resumed_at = 0, min(resumed_at, component.runs[0].spent)

    @property
    def rate(self) -> float:
        """By how much they have lately lowered the bound for each tick."""
        return self._falls.rate(self._run.spent) if self._run else 0

    def renew(self, share: float) -> None:
        """Start the first search, or a new one below another's bound. No loan may be open."""
        run = self._run
        if run is not None and run.lower_bound.value >= self._component.upper_bound:
            self._follow(run)
        if run is None and not self._refuted:
            # What was spent before a checkpoint has had its share.
            self._started_at = int(share * self._resumed_at)
            self._start(share)
        self.set_share(share)

    def set_share(self, share: float) -> None:
        if self._run is not None:
            self._run.share = share

    def goes_on_after(self, ended: Run) -> bool:
        """Start on a lower threshold, if this run has refuted one that is above the best clique."""
        component, threshold = self._component, ended.lower_bound.value
        if ended is not self._run or threshold <= component.runs[0].reported_bound:
            return False
        self._falls.note(self._started_at, max(threshold, component.upper_bound))
        self._falls.note(ended.spent, threshold)
        self._context.events.proved(component, threshold, ended.name)
        self._refuted.append((threshold, ended.spent - self._started_at))
        self._follow(ended)
        return True

    def _follow(self, ended: Run) -> None:
        component = self._component
        component.runs.remove(ended)
        self._run, self._started_at = None, ended.spent
        self._start(ended.share)
        if self._run is None:
            component.retired_ticks += ended.spent

    def _start(self, share: float) -> None:
        component, best = self._component, self._component.runs[0].reported_bound
        parameters = self._context.parameters
        threshold = next_threshold(self._refuted, component.root_bound, best, parameters)
        if threshold is not None:
            run = self._run = Run.start(component.tightest.strategy, component.upper_bound)
            run.has_threshold, run.share, run.spent = True, share, self._started_at
            run.raise_lower_bound(threshold)
            component.runs.append(run)
            self._context.events.joined(run.name)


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
