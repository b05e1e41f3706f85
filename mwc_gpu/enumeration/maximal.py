"""Finds the heaviest maximal cliques, ranked by the caller's own weights.

The search sees weights that may have been rounded up. So it lists every clique that might count,
and each is then weighed as the caller would weigh it.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mwc_gpu.enumeration.bron_kerbosch import Enumeration, without_extensible
from mwc_gpu.model.adjacency import DenseAdjacency, SparseAdjacency
from mwc_gpu.model.bits import Array
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.limits import check_dense
from mwc_gpu.model.settings import Settings
from mwc_gpu.model.subproblem import Problem, whole_problem
from mwc_gpu.model.weights import Weights
from mwc_gpu.presolve.degeneracy import Roots

# Cliques that only rounding lets through can be exponentially many. This many take about a second.
_MAX_FALSE_ALARMS = 50_000
# With more later neighbours, a core's roots would list too many cliques that are not maximal.
_NARROW = 24


def check_listable(graph: GraphData, complement: bool) -> None:
    """Raise InputError if the graph is too large to have its cliques listed."""
    if complement:
        check_dense(graph.size, "listing needs the whole complement, which")


class MaximalCliques:
    def __init__(
        self,
        graph: GraphData,
        weights: Weights,
        settings: Settings,
        stopped: Callable[[], bool] = lambda: False,
    ) -> None:
        self._weights, self._stopped, self._lower_bound = weights, stopped, 0
        self.is_settled = True  # false once rounding may have hidden a clique
        adjacency, complement = graph.adjacency, settings.complement
        if complement and isinstance(adjacency, SparseAdjacency):
            check_listable(graph, complement)
            adjacency = DenseAdjacency.from_pairs(graph.size, *adjacency.pairs())
        self._source: Problem | Roots = (
            whole_problem(adjacency.rows, weights.scaled, complement)
            if isinstance(adjacency, DenseAdjacency)
            else Roots(adjacency, weights.scaled, settings.parameters.core_size)
        )

    def heaviest(self, least: Any, top: int | None) -> list[tuple[int | float, Array]]:
        """Return those that weigh at least `least`, heaviest first; with `top`, only so many."""
        weights, false_alarms = self._weights, 0
        heap: list[tuple[int | float, int, Array]] = []
        weighed = (
            pair
            for batch in self.batches(least)
            for pair in zip(batch, weights.totals(batch), strict=True)
        )
        for serial, (ids, total) in enumerate(weighed):
            if weights.reaches(total, least) and (len(heap) != top or total > heap[0][0]):
                add = heapq.heapreplace if len(heap) == top else heapq.heappush
                add(heap, (total, -serial, ids))
                if len(heap) == top:
                    self._lower_bound = max(
                        self._lower_bound, self._lower_bound_to_beat(heap[0][0])
                    )
            elif not weights.exact and (false_alarms := false_alarms + 1) > _MAX_FALSE_ALARMS:
                # From here on, the rounded weights decide.
                self.is_settled = False
                self._lower_bound = max(self._lower_bound, int(weights.scaled[ids].sum()))
        heap.sort(key=lambda entry: (-entry[0], entry[2].tolist()))
        return [(total, ids) for total, _, ids in heap]

    def _lower_bound_to_beat(self, total: int | float) -> int:
        next_up = total + 1 if self._weights.integral else math.nextafter(total, math.inf)
        return self._weights.threshold(next_up) - 1

    def batches(self, least: Any) -> Iterator[Array]:
        """Yield rows of ids: each clique that weighs at least `least`, and perhaps others."""
        if not self._weights.scaled.any():
            yield np.empty((1, 0), np.int64)
            return
        self._lower_bound = 0 if least is None else max(self._weights.threshold(least) - 1, 0)
        for enumeration, listed in self._enumerations():
            for batches in listed:
                for batch in batches:
                    if isinstance(self._source, Roots):
                        batch = without_extensible(batch, self._source.records[0])
                    yield np.sort(batch)
                enumeration.lower_bound = self._lower_bound
                if self._stopped():
                    self.is_settled = False
                    return

    def _enumerations(self) -> Iterator[tuple[Enumeration, Iterator[list[Array]]]]:
        """Yield that of a dense graph; or those of a sparse graph's core and of its other roots."""
        source = self._source
        core = source if isinstance(source, Problem) else None
        if isinstance(source, Roots):
            source.left = len(self._weights.scaled)
            if source.widest > _NARROW:
                core, source.left = source.core(), source.outside_core
        if core is not None and core.size:
            enumeration = Enumeration(core.weights, self._lower_bound)
            yield enumeration, enumeration.of_problem(core)
        if isinstance(source, Roots):
            weights = self._weights.scaled[source.order[-1 - source.widest :]]
            enumeration = Enumeration(weights, self._lower_bound)
            yield enumeration, enumeration.of_roots(source)
