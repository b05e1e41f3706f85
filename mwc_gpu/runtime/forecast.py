"""Estimates the work that a run has left, from a few random dives.

A dive expands one subproblem and draws one of the children. Each node stands for as many as the
odds against drawing it. Larger subproblems hold most of the work, so they are drawn more often.

The method is that of Knuth (1975).
"""

import math
from collections.abc import Callable

import numpy as np

from mwc_gpu.model import bits
from mwc_gpu.model.subproblem import BOUND, candidates
from mwc_gpu.runtime.engine import LOAN_TICKS, Loan, LocalEngine
from mwc_gpu.runtime.lower_bound import LowerBound
from mwc_gpu.runtime.run import Run

_MIN_DIVES, _MAX_DIVES = 2, 16
_POWER = 6  # of its size, by which a subproblem is favoured
_ENDLESS = 1e20  # of work; a deep dive that has come to this need not go on
_STALE = 3  # times the work that the run had spent at the last forecast
_OVERRUN = 8  # a run that outlasts its forecast is given at least so many times as long again


class Forecast:
    """All the work that a run will need, with what it has spent. It is None until it is made."""

    def __init__(self, run: Run, engine: LocalEngine) -> None:
        self._run, self._engine, self._made_at = run, engine, 0
        self.total: float | None = None

    @property
    def is_stale(self) -> bool:
        return self.total is None or self._run.spent > min(_STALE * self._made_at, self.total)

    def renew(self, ticks: int, stopped: Callable[[], bool]) -> None:
        """Dive for about so many ticks."""
        spent, left = self._run.spent, ticks_left(self._run, self._engine, ticks, stopped)
        if self.total is not None and self.total < spent:
            left = max(left, _OVERRUN * spent)  # the dives missed a large subtree, and may again
        elif self.total is not None:
            left = math.sqrt(left * (self.total - spent))  # one forecast alone is too noisy
        self.total, self._made_at = spent + left, spent


def ticks_left(run: Run, engine: LocalEngine, ticks: int, stopped: Callable[[], bool]) -> float:
    """Estimate a run's remaining work, often out threefold. It costs about `ticks`."""
    random, total, dives = np.random.default_rng(run.spent), 0.0, 0
    lower_bound = run.lower_bound.value
    subproblems = run.open_subproblems() if run.loans else run.frontier.subproblems
    while dives < _MIN_DIVES or (ticks > 0 and dives < _MAX_DIVES):
        choices, odds, dives = subproblems, 1.0, dives + 1
        while (is_open := choices[:, BOUND] > lower_bound).any() and not stopped():
            shares = np.where(is_open, (1.0 + bits.counts(candidates(choices))) ** _POWER, 0)
            ends = shares.cumsum()
            drawn = ends.searchsorted(random.random() * ends[-1], "right")
            odds *= float(ends[-1] / shares[drawn])
            loan = Loan(run.strategy, choices[drawn, None], LowerBound(lower_bound), 1)
            report = engine.advance(loan)
            assert report.returned is not None
            choices, total = report.returned, total + odds * report.ticks
            ticks -= report.ticks + LOAN_TICKS
            if total > _ENDLESS:
                return total
    return total / dives
