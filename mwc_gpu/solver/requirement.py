"""Narrows a search to the cliques that hold some given vertices."""

import numpy as np

from mwc_gpu.model import bits
from mwc_gpu.model.adjacency import DenseAdjacency, is_clique
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.settings import Settings
from mwc_gpu.model.weights import Weights, scale


def weights_for(graph: GraphData, settings: Settings) -> Weights | None:
    """Scale the weights of what can join the required vertices, or return None if they clash."""
    if settings.required is None:
        return scale(graph.values())
    adjacency, required = (
        graph.adjacency,
        bits.distinct(graph.numbered(settings.required, "required")),
    )
    if not is_clique(adjacency, required, settings.complement):
        return None
    if isinstance(adjacency, DenseAdjacency):
        neighbours = bits.unpack(adjacency.rows[required], graph.size).sum(axis=0)
    else:
        neighbours = np.bincount(adjacency.neighbours_of_all(required), minlength=graph.size)
    can_join = neighbours == (0 if settings.complement else len(required))
    can_join[required] = False
    return scale(graph.values(), can_join, required)
