"""Seeded conflict graphs, each as an array of edges and a number of vertices."""

import numpy as np

import mwc_gpu as mwc
from mwc_gpu.model.bits import Array

Edges = tuple[Array, int]


def weighted(edges: Edges, max_weight: int, seed: int) -> mwc.Graph:
    weights = np.random.default_rng([seed, 1]).integers(1, max_weight + 1, edges[1])
    return mwc.Graph.from_edges(edges[0], weights, num_vertices=edges[1])


def geometric(size: int, degree: float, seed: int) -> Edges:
    """Points in a square, in conflict if they are near."""
    from scipy.spatial import KDTree

    points = np.random.default_rng(seed).random((size, 2))
    return KDTree(points).query_pairs((degree / np.pi / size) ** 0.5, output_type="ndarray"), size


def mesh(size: int, seed: int) -> Edges:
    from scipy.spatial import Delaunay

    corners = Delaunay(np.random.default_rng(seed).random((size, 2))).simplices
    return np.concatenate([corners[:, pair] for pair in ([0, 1], [1, 2], [0, 2])]), size


def roads(size: int, seed: int) -> Edges:
    """A mesh that has lost most of its edges."""
    edges = np.unique(np.sort(mesh(size, seed)[0]), axis=0)
    return edges[np.random.default_rng(seed).random(len(edges)) < 0.47], size


def labels(places: int, seed: int) -> Edges:
    """Four positions for the label of each place."""
    from scipy.spatial import KDTree

    points = np.random.default_rng(seed).random((places, 1, 2)) * (2.3 * places) ** 0.5
    corners = (points + np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * 0.999).reshape(-1, 2)
    return KDTree(corners).query_pairs(1, p=np.inf, output_type="ndarray"), 4 * places


def lattice(side: int, diagonals: int, kept: float, seed: int) -> Edges:
    """Squares, with 0, 1 or 2 diagonals each, and some of their corners missing."""
    cells = np.arange(side * side).reshape(side, side)
    pairs = [(cells[1:], cells[:-1]), (cells[:, 1:], cells[:, :-1])]
    pairs += [(cells[1:, 1:], cells[:-1, :-1]), (cells[1:, :-1], cells[:-1, 1:])][:diagonals]
    edges = np.concatenate([np.column_stack((one.flat, other.flat)) for one, other in pairs])
    present = np.random.default_rng(seed).random(side * side) < kept
    return (present.cumsum() - 1)[edges[present[edges].all(axis=1)]], int(present.sum())


def uniform(size: int, degree: float, seed: int) -> Edges:
    return np.random.default_rng(seed).integers(0, size, (int(size * degree / 2), 2)), size


def social(size: int, degree: float, seed: int) -> Edges:
    """Degrees follow a power law."""
    draws = np.random.default_rng(seed).random((int(size * degree / 2), 2))
    return (size * draws**3).astype(np.int64), size


def hubs(size: int, count: int, seed: int) -> Edges:
    """A sparse random graph, and a few vertices that each meet half of it."""
    random = np.random.default_rng(seed)
    spokes = np.argwhere(random.random((count, size)) < 0.5)
    return np.concatenate((uniform(size, 3, seed)[0], spokes)), size


def regular(size: int, degree: int, seed: int) -> Edges:
    """Half-edges are paired at random, so a few loops and repeats fall short of the degree."""
    edges = np.random.default_rng(seed).permutation(size * degree).reshape(-1, 2) // degree
    return edges[edges[:, 0] != edges[:, 1]], size


def packing(sets: int, items: int, seed: int) -> Edges:
    """Sets of 3 to 8 items, in conflict if they share one."""
    from scipy.sparse import csr_array, triu

    random = np.random.default_rng(seed)
    starts = np.append(0, random.integers(3, 9, sets).cumsum())
    members = random.integers(0, items, starts[-1])
    holds = csr_array((np.ones(len(members)), members, starts), (sets, items))
    return np.column_stack(triu(holds @ holds.T, 1).nonzero()), sets
