"""Estimates the effort that a splitting run has left, from a few random dives.

A dive expands one subproblem and draws one of the children. Each node stands for as many as the
odds against drawing it. Larger subproblems hold most of the work, so they are drawn more often.

D. Knuth, "Estimating the efficiency of backtrack programs".
"""

import math
from collections.abc import Callable

import numpy as np

from mwc_gpu import bits
from mwc_gpu.cpu.engine import CpuEngine
from mwc_gpu.engine import LOAN_EFFORT, Loan
from mwc_gpu.frontier import BOUND, candidates
from mwc_gpu.search.run import Run

_LEAST_DIVES, _MOST_DIVES = 2, 16
_POWER = 6  # of its size, by which a subproblem is favoured
_OVERRUN = 8  # a run that outlasts its forecast is given at least so many times as long again


class Forecast:
    def __init__(self, run: Run) -> None:
        self._run, self._made_at = run, 0
        self.total = math.inf  # of effort, with what the run has spent

    @property
    def left(self) -> float:
        return self.total - self._run.spent

    @property
    def is_made(self) -> bool:
        return self.total < math.inf

    @property
    def is_stale(self) -> bool:
        return self._run.spent > min(2 * self._made_at, self.total)

    def renew(self, effort: int, stopped: Callable[[], bool]) -> None:
        spent, left = self._run.spent, effort_left(self._run, effort, stopped)
        if self.left < 0:  # the dives missed a large subtree, and may again
            left = max(left, _OVERRUN * spent)
        elif self.is_made:
            left = math.sqrt(left * self.left)  # one forecast alone is too noisy
        self.total, self._made_at = spent + left, spent


def effort_left(run: Run, effort: int, stopped: Callable[[], bool]) -> float:
    """Spend about `effort` on it, and leave the run as it is. It is often out threefold."""
    random, engine, total, dives = np.random.default_rng(run.spent), CpuEngine(), 0.0, 0
    while dives < _LEAST_DIVES or (effort > 0 and dives < _MOST_DIVES):
        choices, odds, dives = run.frontier.subproblems, 1.0, dives + 1
        while len(choices := choices[choices[:, BOUND] > run.floor[0]]) and not stopped():
            shares = (1.0 + bits.counts(candidates(choices))) ** _POWER
            ends = shares.cumsum()
            drawn = ends.searchsorted(random.random() * ends[-1])
            odds *= float(ends[-1] / shares[drawn])
            report = engine.advance(Loan(run.task, choices[drawn, None], run.floor.copy(), 1))
            assert report.returned is not None
            choices, total = report.returned, total + odds * report.effort
            effort -= report.effort + LOAN_EFFORT
    return total / dives
