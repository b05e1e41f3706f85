"""One call of `cliques`: find the optimum, then list what lies above a threshold."""

from __future__ import annotations

import heapq
import time
from collections.abc import Iterator

import numpy as np

from mwc_gpu.adjacency import DenseAdjacency, SparseAdjacency, is_clique
from mwc_gpu.bits import Array
from mwc_gpu.cpu.enumeration import Enumeration
from mwc_gpu.errors import MwcError
from mwc_gpu.frontier import Clique, Problem
from mwc_gpu.graph import GraphData
from mwc_gpu.limits import check_dense
from mwc_gpu.prepare.sparse import Roots
from mwc_gpu.result import MaximalClique
from mwc_gpu.search.call import Call
from mwc_gpu.search.parts import whole_problem
from mwc_gpu.settings import Settings
from mwc_gpu.weights import Weights


def list_cliques(
    graph: GraphData, weights: Weights, settings: Settings, top: int | None
) -> list[MaximalClique]:
    if top == 0:
        return []
    lister = _Lister(graph, weights, settings.complement, top)
    least = 0 if settings.min_weight is None else weights.threshold(settings.min_weight)
    thresholds = [least]
    if top is not None or settings.min_weight is None:
        optimum = Call(graph, weights, settings, time.perf_counter()).solve()
        if not optimum.optimal:
            return []
        highest = weights.threshold(optimum.weight)
        # The work grows steeply as the threshold falls, so the passes before the last cost little.
        lowered = {max(least, highest - (highest >> shift)) for shift in range(7)} if top else set()
        thresholds = sorted({highest, *lowered}, reverse=True)
    for threshold in thresholds:
        found = lister.above(threshold - 1)
        if len(found) == top:
            break
    totals = [(weights.total(ids), ids.tolist(), ids) for ids in found]
    totals.sort(key=lambda entry: (-entry[0], entry[1]))
    cutoff = settings.min_weight
    if cutoff is None:
        cutoff = totals[0][0] if top is None else 0
    if not all(is_clique(graph.adjacency, ids, settings.complement) for ids in found):
        raise MwcError("internal error: an answer is not a clique; please report this graph")
    return [
        MaximalClique(graph.named(ids), total)
        for total, _, ids in totals
        if weights.reaches(total, cutoff)
    ]


class _Lister:
    def __init__(
        self, graph: GraphData, weights: Weights, complement: bool, top: int | None
    ) -> None:
        self._weights, self._top, self._floor = weights.scaled, top, 0
        adjacency = graph.adjacency
        if complement and isinstance(adjacency, SparseAdjacency):
            check_dense(graph.size, "listing needs the whole complement, which")
            adjacency = DenseAdjacency.from_pairs(graph.size, *adjacency.pairs())
        self._sparse = adjacency if isinstance(adjacency, SparseAdjacency) else None
        self._source: Problem | Roots = (
            whole_problem(adjacency, self._weights, complement)
            if isinstance(adjacency, DenseAdjacency)
            else Roots(adjacency, self._weights)
        )

    def above(self, floor: int) -> list[Array]:
        """The maximal cliques heavier than the floor; with `top`, only the heaviest of them."""
        if not self._weights.any():
            return [np.empty(0, np.int64)] if floor < 0 else []
        self._floor = max(floor, 0)
        heap: list[tuple[int, int, Array]] = []
        for serial, ids in enumerate(self._cliques()):
            heapq.heappush(heap, (int(self._weights[ids].sum()), -serial, ids))
            if self._top is not None and len(heap) >= self._top:
                if len(heap) > self._top:
                    heapq.heappop(heap)
                self._floor = heap[0][0]
        return [ids for _, _, ids in heap]

    def _cliques(self) -> Iterator[Array]:
        for root, problem in self._problems():
            enumeration = Enumeration(problem, self._floor - root.weight)
            for batch in enumeration:
                for ids in batch:
                    if self._sparse is not None:
                        # It is maximal in its problem, but an earlier vertex may extend it.
                        ids = np.sort(np.concatenate((root.ids, ids)))
                        if self._weights[self._sparse.common_neighbours(ids)].any():
                            continue
                    yield ids
                enumeration.floor = self._floor - root.weight

    def _problems(self) -> Iterator[tuple[Clique, Problem]]:
        source = self._source
        if isinstance(source, Problem):
            yield Clique(), source
            return
        source.left = len(self._weights)
        while source.bound() > self._floor:
            if found := source.peek(self._floor):
                root, problem, source.left = found
                yield root, problem
