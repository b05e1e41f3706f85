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
from mwc_gpu.model import bits
from mwc_gpu.model.adjacency import DenseAdjacency
from mwc_gpu.model.bits import Array
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.limits import check_dense
from mwc_gpu.model.settings import Settings
from mwc_gpu.model.subproblem import Problem, whole_problem
from mwc_gpu.model.weights import Weights
from mwc_gpu.presolve.degeneracy import Roots

Batch = tuple[Array, Array]  # sorted rows of vertices, and the weight of each

# Cliques that only rounding lets through can be exponentially many. This many take about a second.
_MAX_FALSE_ALARMS = 50_000
# With more later neighbours, a core's roots would list too many cliques that are not maximal.
_NARROW = 24


class MaximalCliques:
    """Lists the cliques of one graph under one set of weights, in batches of one size each."""

    def __init__(
        self,
        graph: GraphData,
        weights: Weights,
        settings: Settings,
        stopped: Callable[[], bool] = lambda: False,
    ) -> None:
        """Prepare to list among the vertices whose scaled weight is not 0."""
        self._weights, self._stopped, self._lower_bound = weights, stopped, 0
        self.is_settled = True  # false once rounding or a stop may have hidden a clique
        self._slots = graph.size + 1
        if settings.max_size is not None:
            self._slots = min(self._slots, settings.max_size - len(weights.required))
        adjacency, complement = graph.adjacency, settings.complement
        self._source: Problem | Roots
        if isinstance(adjacency, DenseAdjacency):
            self._source = whole_problem(adjacency.rows, weights.scaled, complement)
        elif complement:
            ids = weights.scaled.nonzero()[0]
            check_dense(len(ids), "listing needs the whole complement, which")
            self._source = Problem(
                bits.complement(adjacency.submatrix(ids)), weights.scaled[ids], ids
            )
        else:
            self._source = Roots(adjacency, weights.scaled, settings.parameters.core_size)

    def heaviest(self, least: Any, top: int) -> list[tuple[int | float, Array]]:
        """Return the `top` so many that weigh at least `least`, heaviest first."""
        weights, false_alarms = self._weights, 0
        heap: list[tuple[int | float, int, Array]] = []
        weighed = (
            pair
            for batch in self.batches(least)
            for pair in zip(batch, weights.totals(batch).tolist(), strict=True)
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
                self._go_by_rounded_weights(ids)
        heap.sort(key=lambda entry: (-entry[0], entry[2].tolist()))
        return [(total, ids) for total, _, ids in heap]

    def weighed(self, least: Any, may_give_up: bool = False) -> Iterator[Batch]:
        """Yield the cliques that weigh at least `least`, with any required vertices in them.

        If it `may_give_up`, it goes by the rounded weights once they let too many light ones by.
        """
        weights, false_alarms = self._weights, 0
        for rows in self.batches(least):
            totals = weights.totals(rows)
            lightest = totals[[totals.argmin()]].item() if len(rows) else None
            if least is not None and lightest is not None and not weights.reaches(lightest, least):
                counts = np.array([weights.reaches(total, least) for total in totals.tolist()])
                false_alarms += len(rows) - int(counts.sum())
                if may_give_up and not weights.exact and false_alarms > _MAX_FALSE_ALARMS:
                    self._go_by_rounded_weights(rows[~counts][0])
                rows, totals = rows[counts], totals[counts]
            yield weights.with_required(rows), totals

    def _go_by_rounded_weights(self, light: Array) -> None:
        self.is_settled = False
        self._lower_bound = max(self._lower_bound, int(self._weights.scaled[light].sum()))

    def _lower_bound_to_beat(self, total: int | float) -> int:
        next_up = total + 1 if self._weights.integral else math.nextafter(total, math.inf)
        return self._weights.threshold(next_up) - 1

    def batches(self, least: Any) -> Iterator[Array]:
        """Yield rows of ids: each clique that weighs at least `least`, and perhaps others."""
        if not (self._slots and self._weights.scaled.any()):
            yield np.empty((1, 0), np.int64)
            return
        self._lower_bound = 0 if least is None else max(self._weights.threshold(least) - 1, 0)
        for enumeration, listed in self._enumerations():
            for batches in listed:
                for batch in batches:
                    if isinstance(self._source, Roots) and batch.shape[1] < self._slots:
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
            enumeration = Enumeration(core.weights, self._lower_bound, self._slots)
            yield enumeration, enumeration.of_problem(core)
        if isinstance(source, Roots):
            weights = self._weights.scaled[source.order[-1 - source.widest :]]
            enumeration = Enumeration(weights, self._lower_bound, self._slots)
            yield enumeration, enumeration.of_roots(source)
