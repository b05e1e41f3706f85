"""Narrows a search to the cliques that hold some given vertices, and that keep to the limits."""

import numpy as np

from mwc_gpu.model import bits
from mwc_gpu.model.adjacency import common_neighbours, is_clique
from mwc_gpu.model.budget import Limits
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.settings import Settings
from mwc_gpu.model.weights import Weights, scale


def weights_for(
    graph: GraphData, settings: Settings, limits: Limits | None = None
) -> Weights | None:
    """Scale the weights of what can join the required vertices, or return None if they clash."""
    if settings.required is None and limits is None:
        return scale(graph.values())
    adjacency, required = graph.adjacency, np.empty(0, np.int64)
    if settings.required is not None:
        required = bits.distinct(graph.numbered(settings.required, "required"))
    if limits is not None and not limits.allows(required):
        return None
    if not is_clique(adjacency, required, settings.complement):
        return None
    can_join = common_neighbours(adjacency, required, settings.complement)
    if limits is not None:
        can_join &= limits.affordable(required, graph.size)
    return scale(graph.values(), can_join, required)
