"""The LP-based search, and the bound on a clique's size that it adds once its gap is small."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np

from mwc_gpu.backends.cpu import CpuEngine
from mwc_gpu.jit.dense import dense
from mwc_gpu.model.bits import Array
from mwc_gpu.model.subproblem import BOUND, Frontier, Problem
from mwc_gpu.model.ticks import MEGATICK
from mwc_gpu.runtime.engine import Loan
from mwc_gpu.runtime.lower_bound import LowerBound
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.slice import Slice
from mwc_gpu.runtime.strategy import Revision, Strategy
from mwc_gpu.runtime.worker import Claim, Review
from mwc_gpu.strategies.lp import search
from mwc_gpu.strategies.lp.separation import new_separation
from mwc_gpu.strategies.lp.simplex import new_simplex


class LpSearch(Strategy[Problem]):
    name = "lp"
    _next_try = 0  # the work after which it may try again to bound the size of a clique

    def __init__(self, problem: Problem, max_vertices: int | None = None) -> None:
        """Start on a problem in which no clique has more than `max_vertices`."""
        super().__init__(problem)
        self.max_vertices = max_vertices or problem.size

    @classmethod
    def suits(cls, review: Review) -> bool:
        return review.features.has_large_independent_sets

    def claim(self, run: Run, review: Review) -> Claim:
        """Claim an even weight until the root is solved, and then one that follows its gap."""
        parameters, gap = review.parameters, _gap(run, review)
        weight = parameters.tier(gap / parameters.lp_gap)
        if weight < 1 and not run.nodes:
            # Another LP may have shown already how tight this one will be.
            is_tight = review.whole_gap < parameters.lp_gap * (
                review.greedy_bound - review.lower_bound
            )
            return Claim(
                parameters.lead if is_tight else 1, "its root is not yet solved", soonest=0
            )
        end = 0 if gap < parameters.promising_gap else math.inf
        return Claim(
            weight, f"it leaves {gap:.0%} of a greedy cover's gap", soonest=end, likely=end
        )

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

    def wants_revision(self, run: Run, review: Review) -> bool:
        is_due = self.max_vertices == self.problem.size and review.spent >= self._next_try
        return is_due and _gap(run, review) < 1.5 * review.parameters.lp_gap

    def revise(self, frontier: Frontier, spent: int, review: Review) -> Revision:
        """Start again with a bound on the size of a clique, if one is found in time."""
        problem, self._next_try = self.problem, review.parameters.revision_growth * review.spent
        size = _max_vertices(problem, 2 * review.spent, review.stopped)
        if size < problem.size:
            upper_bound = int(frontier.subproblems[:, BOUND].max(initial=0))
            return Revision(problem.root(upper_bound), LpSearch(problem, size))
        return Revision()


def _gap(run: Run, review: Review) -> float:
    """Return the part of a greedy cover's gap that the run's own upper bound leaves.

    Once prices have ruled out most vertices, a greedy cover is tight too, though it branches no
    better. So its gap counts as at least the mean weight of the best clique's members.
    """
    upper_bound, lower_bound = (
        int(run.open_subproblems()[:, BOUND].max(initial=0)),
        review.lower_bound,
    )
    member = review.incumbent.weight // max(1, len(review.incumbent.ids))
    return max(0, upper_bound - lower_bound) / max(1, member, review.greedy_bound - lower_bound)


def _max_vertices(problem: Problem, ticks: int, stopped: Callable[[], bool]) -> int:
    """Bound the size of a clique by linear programming, or by all the vertices if ticks run out.

    Rounding it down is a step that no cover can take, and often closes the gap.
    """
    unweighted = Problem(problem.rows, np.ones(problem.size, np.int64), problem.ids)
    strategy, engine = LpSearch(unweighted), CpuEngine()
    subproblems, lower_bound = unweighted.root(), LowerBound()
    while ticks > 0 and not stopped():
        report = engine.advance(Loan(strategy, subproblems, lower_bound, MEGATICK))
        assert report.returned is not None
        subproblems, ticks = report.returned, ticks - report.ticks
        if report.nodes or not len(subproblems):
            return int(subproblems[:, BOUND].max(initial=lower_bound.value))
    return problem.size
