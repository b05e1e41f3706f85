"""The search that `auto` opens with. Once it lasts, it branches on the graph's orbits."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from mwc_gpu.backends.cpu import CpuEngine
from mwc_gpu.bounds.colouring import new_bound_scratch
from mwc_gpu.bounds.cover import SplitCover
from mwc_gpu.bounds.propagation import Trail
from mwc_gpu.bounds.subgraph import new_subgraph
from mwc_gpu.jit.dense import dense
from mwc_gpu.model.bits import Array
from mwc_gpu.model.settings import SPLITTING
from mwc_gpu.model.subproblem import Frontier, Problem
from mwc_gpu.runtime.engine import Loan
from mwc_gpu.runtime.lower_bound import LowerBound
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.slice import Slice
from mwc_gpu.runtime.strategy import Revision, Strategy
from mwc_gpu.runtime.worker import Claim, Review
from mwc_gpu.strategies.splitting import orbital, search
from mwc_gpu.strategies.splitting.dominance import new_dominance
from mwc_gpu.strategies.splitting.symmetry import round_ticks

_NODE_TICKS_A_PAIR = 3  # to cut out a subgraph, to cover it and to hand back its branches


class Splitting(Strategy[Problem]):
    name = SPLITTING
    keeps_order = False
    may_restart = True
    _orbits_due: float = 0

    def bind(self, work: Slice) -> Callable[[], None]:
        subgraph = new_subgraph(self.problem.size, self.problem.words)
        subgraph.keeps_order = self.keeps_order
        return partial(
            search.advance,
            work,
            dense(self.problem),
            subgraph,
            *self._bound_scratch(),
            search.new_dive(self.problem),
            new_dominance(self.problem.words),
        )

    def _bound_scratch(self) -> tuple[SplitCover, Trail]:
        return new_bound_scratch(self.problem.weights)

    @classmethod
    def cuda_program(cls) -> Any:
        from mwc_gpu.strategies.splitting.cuda import SplittingProgram

        return SplittingProgram

    def node_ticks(self, candidates: int) -> int:
        return _NODE_TICKS_A_PAIR * candidates**2

    def claim(self, run: Run, review: Review) -> Claim:
        """Claim the weight by which all others are measured, and say what the forecast allows."""
        parameters, forecast = review.parameters, review.forecast
        if forecast is None:
            least = self._first_level_ticks(review) / parameters.forecast_margin
            return Claim(1, soonest=least, likely=least)
        # Dives overstate a deep search by far, and know nothing of orbits.
        is_rough = review.is_sparse or review.features.may_be_symmetric
        margin = parameters.forecast_error if is_rough else parameters.forecast_margin
        soonest, likely = forecast / margin, forecast / parameters.forecast_margin
        if review.features.may_be_symmetric:  # once orbits are spent, dives also fall far short
            likely = forecast
        if forecast < parameters.near_end * run.spent:
            return Claim(parameters.lead, "its end is near", soonest=soonest, likely=likely)
        return Claim(1, soonest=soonest, likely=likely)

    def _first_level_ticks(self, review: Review) -> float:
        """Estimate the work of the root's children, which can show a limit to be hopeless at once.

        The root branches on about as many of the vertices as the gap is of the bound.
        """
        gap = 1 - review.lower_bound / max(1, review.upper_bound)
        neighbours = review.size - 2 * self.problem.missing_edges / review.size
        return max(0, gap) * review.size * neighbours**2 / 6

    def wants_revision(self, run: Run, review: Review) -> bool:
        parameters = review.parameters
        if not (review.features.may_be_symmetric and parameters.allows("orbits")):
            return False
        first_try = (
            parameters.symmetry_wait * parameters.symmetry_rounds * round_ticks(self.problem)
        )
        return review.spent >= max(self._orbits_due, first_try * self.may_restart)

    def revise(self, frontier: Frontier, spent: int, review: Review) -> Revision:
        """Branch on orbits. The first time, start again from the root, where they gain most."""
        constants = review.parameters
        root_ticks = constants.symmetry_rounds * round_ticks(self.problem)
        subproblems, ticks = frontier.subproblems, spent // constants.revision_growth
        # A search that was resumed may be far on.
        if self.may_restart and review.spent < 2 * (root_ticks + 2 * constants.short_search):
            subproblems, ticks = self.problem.root(review.upper_bound), root_ticks
        is_easy = partial(self._is_easy, review.lower_bound, constants.easy_rounds)
        children = orbital.split(
            self.problem, subproblems, ticks, review.stopped, constants, is_easy
        )
        self.may_restart = False
        self._orbits_due = (
            math.inf if children is None else constants.revision_growth * review.spent
        )
        return Revision(children, joins=None if children is None else "orbits")

    def _is_easy(self, lower_bound: int, rounds: int, subproblem: Array) -> bool:
        """Tell by a trial whether a subproblem is quicker to search than its orbits to find."""
        ticks = rounds * round_ticks(self.problem)
        left = CpuEngine().advance(Loan(self, subproblem[None], LowerBound(lower_bound), ticks))
        return left.returned is not None and not len(left.returned)
