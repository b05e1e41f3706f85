"""Splitting that keeps to one partition into independent sets, where that is nearly tight.

The vertices stay in the order of their sets, so each greedy cover is at least as good as the
partition. Where a clique would need all the sets, the search branches on one of them.
"""

from __future__ import annotations

import functools
from typing import Any, Self
from weakref import WeakKeyDictionary

from mwc_gpu.bounds.cover import Cover
from mwc_gpu.bounds.propagation import Trail
from mwc_gpu.bounds.transversal import new_transversal_scratch
from mwc_gpu.model.effort import MILLISECOND
from mwc_gpu.model.subproblem import Frontier, Problem, Vertices, candidates
from mwc_gpu.presolve.partition import independent_runs, independent_sets
from mwc_gpu.presolve.renumbering import cut_out
from mwc_gpu.runtime.strategy import Review, Revision
from mwc_gpu.strategies.splitting.strategy import Splitting

_EFFORT = 12 * MILLISECOND  # on finding the sets
_ordered: WeakKeyDictionary[Problem, Problem] = WeakKeyDictionary()  # from `joins` to `start`


class Partitioned(Splitting):
    name, keeps_order, gap = "partition", True, 1.0

    @classmethod
    def opens(cls, problem: Vertices, algorithm: str) -> bool:
        return False

    @classmethod
    def joins(cls, review: Review) -> bool:
        """With unequal weights the best vertex of each set gives too loose a bound."""
        if review.conflicts is not None or not review.problem.common_weight:
            return False
        strategy = cls.start(review.problem)
        if is_tight := strategy._gap_at(review) < review.tuning.partition_gap:
            _ordered[review.problem] = strategy.problem
        return is_tight

    @classmethod
    def start(cls, problem: Problem) -> Self:
        if problem in _ordered:
            return cls(_ordered.pop(problem))
        sets = independent_sets(problem, _EFFORT)
        return cls(problem if sets is None else cut_out(problem, sets.argsort(kind="stable")))

    def _bound_scratch(self) -> tuple[Cover, Trail]:
        return new_transversal_scratch(independent_runs(self.problem), self.problem.words)

    @classmethod
    def cuda_program(cls) -> Any:
        return None

    @functools.cached_property
    def root_bound(self) -> int:  # type: ignore[override]
        return self.upper_bound(candidates(self.problem.root())[0])

    def revise(self, frontier: Frontier, spent: int, review: Review) -> Revision:
        self.gap = self._gap_at(review) * review.tuning.partition_discount
        return Revision()

    def _gap_at(self, review: Review) -> float:
        """Of a greedy cover's gap; or, where that is narrow too, of a usual one."""
        usual_gap = review.tuning.usual_gap * self.root_bound
        greedy_gap = max(1, review.upper_bound - review.lower_bound, usual_gap)
        return max(0, self.root_bound - review.lower_bound) / greedy_gap
