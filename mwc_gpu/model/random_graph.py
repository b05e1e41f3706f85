"""Seeded G(n, p) graphs with uniform weights."""

import numpy as np

from mwc_gpu.errors import InputError
from mwc_gpu.model import adjacency
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.limits import MAX_TOTAL_WEIGHT, check_vertices
from mwc_gpu.model.settings import whole_number
from mwc_gpu.model.subproblem import Problem

_MAX_EDGES = 10**8


def random_graph(size: int, density: float, max_weight: int, seed: int) -> GraphData:
    check_vertices(whole_number("the number of vertices", size, least=0), "the graph")
    if not 0 <= density <= 1:
        raise InputError(f"the density must be from 0 to 1, not {density}")
    if not 1 <= max_weight <= MAX_TOTAL_WEIGHT // max(1, size):
        raise InputError(f"the greatest weight must be from 1 to 2^62 / vertices, not {max_weight}")
    pairs = size * (size - 1) // 2
    if pairs * density > _MAX_EDGES:
        raise InputError(f"{pairs * density:,.0f} edges is past the limit of {_MAX_EDGES:,}")
    random = np.random.default_rng(whole_number("the seed", seed, least=0))
    weights = random.integers(1, max_weight, size, endpoint=True)
    places = random.choice(pairs, random.binomial(pairs, density), replace=False, shuffle=False)
    edges = adjacency.from_pairs(size, *adjacency.triangle_pairs(size, places))
    return GraphData(edges, range(1, size + 1), weights)


def random_problem(size: int, density: float, max_weight: int, seed: int) -> Problem:
    graph, vertices = random_graph(size, density, max_weight, seed), np.arange(size)
    return Problem(graph.adjacency.submatrix(vertices), graph.values(), vertices)
