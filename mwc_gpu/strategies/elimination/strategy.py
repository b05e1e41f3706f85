"""Finds an order of elimination, and branches on a few vertices until its tables fit in memory."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from mwc_gpu.model import bits
from mwc_gpu.model.bits import Array
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.settings import Settings
from mwc_gpu.model.ticks import TICKS_A_SECOND, Steps
from mwc_gpu.presolve.elimination.ordering import MAX_VERTICES
from mwc_gpu.presolve.elimination.planner import Elimination, Planner
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.stepwise import Expansion, Stepwise
from mwc_gpu.runtime.worker import Claim, Review

_MAX_AT_ONCE = 4  # eliminations, each with its own tables
_PLANNING_PARTS = 6  # a better order is sought for one part in so many of the best one's cost


class _Nodes:
    def __init__(self, graph: Conflicts, order: Array | None) -> None:
        self.graph, self.order = graph, order
        self.cost: float = 0
        self.max_bytes = 0
        self.table_bytes: list[int] = []  # of each elimination in progress

    def expand(self, candidates: Array, budget: Callable[[], int]) -> Steps[Expansion]:
        if self.order is None:
            self.order = yield from self._planned()
        order = self.order
        elimination = Elimination(self.graph.reordered(order))
        yield from elimination.lay_out(bits.pack(candidates[order]))
        if elimination.fits(self.max_bytes):
            self.table_bytes.append(size := elimination.nbytes)
            try:
                return Expansion(order[bits.members((yield from elimination.solve()))])
            finally:
                self.table_bytes.remove(size)
        bound = int(self.graph.weights @ candidates)
        return Expansion(np.empty(0, np.int64), bound, int(order[elimination.heaviest_burden]))

    def _planned(self) -> Steps[Array]:
        planner = Planner(self.graph)
        yield from planner.try_own_order()
        while planner.order is None or planner.spent < planner.cost / _PLANNING_PARTS:
            yield from planner.try_another()
            self.cost = planner.cost
        self.cost = planner.cost
        return planner.order


class TreeElimination(Stepwise):
    name = "elimination"

    @property
    def needs_forecast(self) -> bool:  # type: ignore[override]
        return 0 < self._nodes.cost <= self._affordable

    def __init__(self, problem: Conflicts, order: Array | None = None) -> None:
        self._nodes = _Nodes(problem, order)
        super().__init__(problem, self._nodes.expand)

    @classmethod
    def suits(cls, review: Review) -> bool:
        return review.is_sparse and review.size <= MAX_VERTICES

    def configure(self, settings: Settings) -> None:
        self._nodes.max_bytes = settings.parameters.table_bytes
        self._affordable = settings.parameters.affordable

    @property
    def max_loans(self) -> float:
        return 1 if self._nodes.order is None else _MAX_AT_ONCE

    @property
    def held_bytes(self) -> int:
        return sum(self._nodes.table_bytes)

    def claim(self, run: Run, review: Review) -> Claim:
        """Claim more, the sooner its plan would end than the search that opened."""
        parameters, cost = review.parameters, self._nodes.cost
        if not cost:
            return Claim(1, "it has no plan yet", soonest=0, likely=0)
        reason = f"its plan takes about {cost / TICKS_A_SECOND:.1g} s"
        if cost > parameters.affordable:
            return Claim(parameters.lag / 2, reason)
        weight = parameters.lead
        if (
            review.dense is not None
        ):  # a forecast may be far too high, so a plan also waits its time
            other = max(
                (review.forecast or 0) / parameters.forecast_error, review.spent - run.spent
            )
            weight = min(max(other / cost, parameters.lag), parameters.lead)
        return Claim(weight, reason, soonest=0, likely=cost / parameters.forecast_margin)

    def save(self, pruned_to: int) -> dict[str, Any]:
        order = self._nodes.order
        return {} if order is None else {"order": order.astype(np.int64), "cost": self._nodes.cost}

    @classmethod
    def load(cls, problem: Conflicts, saved: dict[str, Any], subproblems: Array) -> Self:
        strategy = cls(problem, saved.get("order"))
        strategy._nodes.cost = saved.get("cost", 0)
        return strategy
