"""Splitting that keeps to one partition into independent sets, where that is nearly tight.

The vertices stay in the order of their sets, so each greedy cover is at least as good as the
partition. Where a clique would need all the sets, the search branches on one of them.
"""

from __future__ import annotations

import functools
from typing import Any, Self

from mwc_gpu.bounds.cover import SplitCover
from mwc_gpu.bounds.greedy import upper_bound
from mwc_gpu.bounds.propagation import Trail
from mwc_gpu.model.subproblem import Problem, candidates
from mwc_gpu.model.ticks import MEGATICK
from mwc_gpu.presolve.renumbering import cut_out
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.worker import Claim, Review
from mwc_gpu.strategies.partition.arc_consistency import new_transversal_scratch
from mwc_gpu.strategies.partition.independent_sets import independent_runs, independent_sets
from mwc_gpu.strategies.splitting.strategy import Splitting

_TICKS = 12 * MEGATICK  # on finding the sets


class Partitioned(Splitting):
    name, keeps_order = "partition", True

    @classmethod
    def suits(cls, review: Review) -> bool:
        """Join only with equal weights: otherwise each set's best vertex is too loose a bound."""
        return review.dense is not None and not review.is_sparse and review.dense.common_weight > 0

    @classmethod
    def start(cls, problem: Problem) -> Self:
        sets = independent_sets(problem, _TICKS)
        return cls(problem if sets is None else cut_out(problem, sets.argsort(kind="stable")))

    def _bound_scratch(self) -> tuple[SplitCover, Trail]:
        return new_transversal_scratch(independent_runs(self.problem), self.problem.words)

    @classmethod
    def cuda_program(cls) -> Any:
        return None

    def claim(self, run: Run, review: Review) -> Claim:
        """Lead while the best clique nearly meets the partition's bound, and else wait."""
        parameters, bound = review.parameters, self.root_bound
        greedy_gap = max(1, review.greedy_bound - review.lower_bound, parameters.usual_gap * bound)
        if bound - review.lower_bound >= parameters.promising_gap * greedy_gap:
            return Claim(0)
        return Claim(parameters.lead, "its sets are nearly all needed", soonest=0, likely=0)

    def wants_revision(self, run: Run, review: Review) -> bool:
        return False

    @functools.cached_property
    def root_bound(self) -> int:  # type: ignore[override]
        return upper_bound(self.problem, candidates(self.problem.root())[0])
