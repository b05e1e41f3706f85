"""Keeps the names under which the first release's pickles look for these classes."""

from mwc_gpu.model.graph import Graph, GraphData

__all__ = ["Graph", "GraphData"]
