"""Gives local search its share of the effort while the exact search runs."""

import math
from collections.abc import Callable

from mwc_gpu.engine import MILLISECOND, Report
from mwc_gpu.frontier import Problem
from mwc_gpu.prepare.local_search import LocalSearch


class Walker:
    def __init__(self, problem: Problem, seed: int, limited: bool, helps_proof: bool) -> None:
        self._problem, self._seed = problem, seed
        self._limited, self._helps_proof = limited, helps_proof
        self._search: LocalSearch | None = None
        self._walked = 0  # effort

    def is_due(self, spent: int) -> bool:
        """A tenth under a time limit, else a hundredth; and more early on, if the proof gains."""
        share = spent // (10 if self._limited else 100)
        if self._helps_proof or self._limited:
            share = max(share, math.isqrt(spent * MILLISECOND))
        return self._walked + MILLISECOND < share

    def turn(self, effort: int) -> Callable[[], Report]:
        search = self._search = self._search or LocalSearch(self._problem, self._seed)
        self._walked += effort
        return lambda: Report(clique=search.advance(effort))
