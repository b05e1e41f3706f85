"""Keeps the names under which the first release's pickles look for these classes."""

from mwc_gpu.model.adjacency import DenseAdjacency, SparseAdjacency

__all__ = ["DenseAdjacency", "SparseAdjacency"]
