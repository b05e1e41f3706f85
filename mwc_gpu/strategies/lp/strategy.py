"""The LP-based search, and the bound on a clique's size that it adds once its gap is small."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np

from mwc_gpu.backends.cpu import CpuEngine
from mwc_gpu.bounds.separation import new_separation
from mwc_gpu.bounds.simplex import new_simplex
from mwc_gpu.jit.dense import dense
from mwc_gpu.model.bits import Array
from mwc_gpu.model.effort import MILLISECOND
from mwc_gpu.model.subproblem import BOUND, Frontier, Problem
from mwc_gpu.runtime.engine import Loan
from mwc_gpu.runtime.lower_bound import LowerBound
from mwc_gpu.runtime.slice import Slice
from mwc_gpu.runtime.strategy import Review, Revision, Strategy
from mwc_gpu.strategies.lp import search

_ROOT_EFFORT_A_WORD = 200


class LpSearch(Strategy):
    name = "lp"
    gap, is_slow_to_start = 1.0, True

    def __init__(self, problem: Problem, max_vertices: int | None = None) -> None:
        """No clique has more than `max_vertices`."""
        super().__init__(problem)
        self.max_vertices = max_vertices or problem.size
        self.root_effort = _ROOT_EFFORT_A_WORD * problem.rows.size

    @classmethod
    def joins(cls, review: Review) -> bool:
        return review.features.has_large_independent_sets

    def bind(self, work: Slice) -> Callable[[], None]:
        problem = self.problem
        ledger = search.new_ledger(problem, self.max_vertices)
        lp = new_simplex(search.costs(ledger), problem.words)
        found = new_separation(problem.size, problem.words)
        return partial(search.advance, work, dense(problem), lp, found, ledger)

    def save(self, pruned_to: int) -> dict[str, Any]:
        return {"max_vertices": self.max_vertices}

    @classmethod
    def load(cls, problem: Problem, saved: dict[str, Any], subproblems: Array) -> Self:
        return cls(problem, saved["max_vertices"])

    def revise(self, frontier: Frontier, spent: int, review: Review) -> Revision:
        problem, bound = self.problem, int(frontier.subproblems[:, BOUND].max(initial=0))
        greedy_gap = max(1, review.upper_bound - review.lower_bound)
        self.gap = max(0, bound - review.lower_bound) / greedy_gap
        if self.gap < review.tuning.even_gap and self.max_vertices == problem.size:
            size = _max_vertices(problem, 2 * review.spent, review.stopped)
            if size < problem.size:
                narrowed = LpSearch(problem, size)
                narrowed.gap = self.gap
                return Revision(self.root(review.upper_bound), narrowed)
        return Revision()


def _max_vertices(problem: Problem, effort: int, stopped: Callable[[], bool]) -> int:
    """A bound on the size of a clique, by linear programming; all the vertices if effort runs out.

    Rounding it down is a step that no cover can take, and often closes the gap.
    """
    unweighted = Problem(problem.rows, np.ones(problem.size, np.int64), problem.ids)
    strategy, engine = LpSearch(unweighted), CpuEngine()
    subproblems, lower_bound = unweighted.root(), LowerBound()
    while effort > 0 and not stopped():
        report = engine.advance(Loan(strategy, subproblems, lower_bound, MILLISECOND))
        assert report.returned is not None
        subproblems, effort = report.returned, effort - report.effort
        if report.nodes or not len(subproblems):
            return int(subproblems[:, BOUND].max(initial=lower_bound.value))
    return problem.size
