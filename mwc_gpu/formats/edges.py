"""Collects the edges of a file whose vertices are numbered 1 to n."""

import numpy as np

from mwc_gpu.formats.source import Source
from mwc_gpu.model import adjacency
from mwc_gpu.model.bits import Array
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.limits import check_vertices

EDGE_WEIGHTS = "edge weights were ignored: only vertices have weights here"
ONE_WAY = "some edges go one way only; all were read as undirected"


class NumberedEdges:
    def __init__(self, source: Source, size: int, header_line: int) -> None:
        check_vertices(size, f"{source.name}, line {header_line}")
        self.size = size
        self.ends: list[int] = []  # numbered from 0, two for each edge
        self._blocks: list[Array] = []

    def add_block(self, pairs: Array | None) -> bool:
        """Take pairs numbered from 1, unless there are none or one is out of range."""
        self._flush()
        if pairs is None or (pairs.size and (pairs.min() < 1 or pairs.max() > self.size)):
            return False
        self._blocks.append((pairs - 1).astype(np.int32))
        return True

    def pairs(self) -> Array:
        self._flush()
        self._blocks = [np.concatenate(self._blocks)]
        return self._blocks[0]

    def graph(self, weights: Array | None = None) -> GraphData:
        edges = adjacency.from_pairs(self.size, *self.pairs().T)
        return GraphData(edges, range(1, self.size + 1), weights)

    def _flush(self) -> None:
        self._blocks.append(np.array(self.ends, np.int32).reshape(-1, 2))
        self.ends.clear()


def one_way(pairs: Array, edge_count: int) -> bool:
    """Whether some of these arcs lack their reverse."""
    arcs = pairs[pairs[:, 0] != pairs[:, 1]]
    if len(arcs) < 2 * edge_count:
        return True
    keys = np.sort(arcs[:, 0].astype(np.int64) << 32 | arcs[:, 1])
    return bool(np.count_nonzero(np.diff(keys, prepend=-1)) < 2 * edge_count)
