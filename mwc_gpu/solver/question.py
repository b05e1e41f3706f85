"""Translates between the caller's terms and the search's, for a heaviest clique.

The caller has labels and weights of any kind. The search has numbered vertices and int64 weights.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from mwc_gpu.errors import InputError, MwcError
from mwc_gpu.model import bits
from mwc_gpu.model.adjacency import is_clique
from mwc_gpu.model.bits import Array
from mwc_gpu.model.budget import Limits
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.incumbent import Clique
from mwc_gpu.model.result import Result, Stats
from mwc_gpu.model.settings import Settings
from mwc_gpu.model.weights import Weights
from mwc_gpu.runtime.state import State


class Question:
    def __init__(
        self, graph: GraphData, weights: Weights, settings: Settings, limits: Limits | None = None
    ) -> None:
        self.graph, self.weights, self.settings, self.limits = graph, weights, settings, limits
        self.budget = limits.scaled(weights.required, weights.scaled > 0) if limits else None

    def fresh_state(self) -> State:
        weights, settings = self.weights, self.settings
        least = 0 if settings.min_weight is None else weights.threshold(settings.min_weight)
        state = State(weights.scaled, least, bound=int(np.add.reduce(weights.scaled)))
        if settings.gap:
            state.rounding = 0 if weights.exact else self.graph.size
            # A little less, so that the caller's own floats agree that the gap is met.
            state.gap = self._gap_terms(Fraction(settings.gap) * (1 - Fraction(1, 10**9)))
        if settings.initial is not None:
            ids = self._initial_ids(getattr(settings.initial, "vertices", settings.initial))
            ids = ids[weights.scaled[ids] > 0]
            if self.budget is not None:  # the required vertices may have taken its room
                ids = self.budget.trimmed(ids, weights.scaled)
            state.incumbent.offer(Clique(ids, int(weights.scaled[ids].sum())))
        return state

    def unscaled(self, scaled: int) -> int | float:
        """Return the caller's figure for a weight or a bound of the search."""
        return self.weights.bound(scaled)

    def scaled_target(self, target: Any) -> int:
        """Return a scaled weight under which no clique meets `stop_at`."""
        return self.weights.threshold(target)

    def meets(self, ids: Array, target: Any) -> bool:
        weight = self.weights.total(ids)
        return self.weights.reaches(weight, target) and self._counts(weight)

    def answer(self, ids: Array, bound: int, status: str, stats: Stats) -> Result:
        """Check a clique against the caller's graph, and put it in the caller's terms."""
        weight, ids = self.weights.total(ids), self.weights.with_required(ids)
        if not is_clique(self.graph.adjacency, ids, self.settings.complement):
            raise MwcError("internal error: the answer is not a clique; please report this graph")
        if self.limits is not None and not self.limits.allows(ids):
            raise MwcError("internal error: the answer is over a limit; please report this graph")
        if not self._counts(weight):
            ids, weight = ids[:0], type(weight)(0)
            status = "infeasible" if status == "optimal" else status
        return Result(self.graph.named(ids), weight, self.unscaled(bound), status, stats)

    def _gap_terms(self, gap: Fraction) -> tuple[Fraction, Fraction]:
        """Return the two terms of `State.gap`."""
        return gap, gap * self.weights.offset / self.weights.unit

    def _initial_ids(self, initial: Any) -> Array:
        ids = bits.distinct(self.graph.numbered(initial, "initial"))
        if not is_clique(self.graph.adjacency, ids, self.settings.complement):
            kind = "an independent set" if self.settings.complement else "a clique"
            raise InputError(f"initial is not {kind} of the graph")
        if self.limits is not None and not self.limits.allows(ids):
            raise InputError("initial is over max_size or the budget")
        return ids

    def _counts(self, weight: int | float) -> bool:
        least = self.settings.min_weight
        return least is None or self.weights.reaches(weight, least)
