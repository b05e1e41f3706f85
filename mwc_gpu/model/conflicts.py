"""A problem given by its missing edges, for graphs that have few of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mwc_gpu.model import bits
from mwc_gpu.model.adjacency import SparseAdjacency
from mwc_gpu.model.incumbent import Clique
from mwc_gpu.model.subproblem import Problem, Vertices


@dataclass(frozen=True, eq=False)
class Conflicts(Vertices):
    """Its cliques are the independent sets of `adjacency`."""

    adjacency: SparseAdjacency
    weights: bits.Array
    ids: bits.Array

    @property
    def nbytes(self) -> int:
        return self.adjacency.neighbours.nbytes + 3 * self.weights.nbytes

    @property
    def missing_edges(self) -> int:
        return self.adjacency.edge_count

    @property
    def pass_ticks(self) -> int:
        """Of a plain pass over the vertices and edges, with its arrays."""
        return 100_000 + 30 * self.size + 10 * len(self.adjacency.neighbours)

    def flagged(self, taken: bits.Array) -> Clique:
        return Clique(self.ids[taken], int(self.weights @ taken))

    def span(self, start: int, end: int) -> Conflicts:
        """The graph on a run of vertices that no edge leaves."""
        starts = self.adjacency.starts[start : end + 1]
        neighbours = self.adjacency.neighbours[starts[0] : starts[-1]] - np.int32(start)
        adjacency = SparseAdjacency(starts - starts[0], neighbours)
        return Conflicts(adjacency, self.weights[start:end], self.ids[start:end])

    def reordered(self, order: bits.Array) -> Conflicts:
        """The same graph, renumbered in this order of all its vertices."""
        places, (first, second) = np.argsort(order), self.adjacency.pairs()
        adjacency = SparseAdjacency.from_pairs(self.size, places[first], places[second])
        return Conflicts(adjacency, self.weights[order], self.ids[order])

    def dense(self) -> Problem:
        """With the heaviest vertices first, as the dense searches like them."""
        order = np.argsort(-self.weights, kind="stable")
        rows = bits.complement(self.adjacency.submatrix(order))
        return Problem(rows, self.weights[order], self.ids[order])
