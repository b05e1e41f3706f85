"""One call of `cliques`: find the optimum, then list what lies above a threshold."""

from __future__ import annotations

import math
import time
from fractions import Fraction
from typing import Any

from mwc_gpu.errors import MwcError, warn
from mwc_gpu.model.adjacency import is_clique
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.result import MaximalClique
from mwc_gpu.model.settings import Settings
from mwc_gpu.model.weights import Weights
from mwc_gpu.solver.call import Call
from mwc_gpu.solver.maximal import MaximalCliques

_PASSES = 7  # the first lowers the threshold by a 64th, and each doubles that


def list_cliques(
    graph: GraphData, weights: Weights, settings: Settings, top: int | None
) -> list[MaximalClique]:
    if top == 0:
        return []
    maximal = MaximalCliques(graph, weights, settings.complement)
    least = -math.inf if settings.min_weight is None else settings.min_weight
    thresholds = [least]
    if top is not None or settings.min_weight is None:
        optimum = Call(graph, weights, settings, time.perf_counter()).search()
        if not optimum.optimal:
            return []
        thresholds = _falling(optimum.weight, least, weights.offset) if top else [optimum.weight]
    for threshold in thresholds:
        found = maximal.heaviest(threshold, top)
        if len(found) == top:
            break
    if top is None and settings.min_weight is None:
        found = [entry for entry in found if entry[0] == found[0][0]]
    if not maximal.is_settled:
        warn(
            "the weights were rounded to 62 bits, which cannot tell some cliques apart: "
            "one that is heavier by less than the rounding may be missing"
        )
    found = [(total, weights.with_required(ids)) for total, ids in found]
    if not all(is_clique(graph.adjacency, ids, settings.complement) for _, ids in found):
        raise MwcError("internal error: an answer is not a clique; please report this graph")
    return [MaximalClique(graph.named(ids), total) for total, ids in found]


def _falling(optimum: int | float, least: Any, offset: Fraction | int) -> list[Any]:
    """The work grows steeply as the threshold falls, so the passes before the last cost little."""
    lowered = (
        Fraction(optimum) - (Fraction(optimum) - offset) / 2**halved for halved in range(1, _PASSES)
    )
    return [optimum, *sorted((step for step in lowered if step > least), reverse=True), least]
