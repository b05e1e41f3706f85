"""Counts above a list of edges. A count of vertices keeps those that have no edge."""

import numpy as np

from mwc_gpu.formats.source import Source
from mwc_gpu.formats.table import Row
from mwc_gpu.model import adjacency
from mwc_gpu.model.bits import Array
from mwc_gpu.model.graph import GraphData, from_ends
from mwc_gpu.model.limits import check_vertices

_TELLING = 10  # edges; with fewer, a first edge may well equal the counts by chance


def leads_with_counts(source: Source, ends: Array, line: int) -> bool:
    """Whether a first row of two numbers is `n m`."""
    if len(ends) < 4:
        return False
    (size, count), rest = ends[:2].tolist(), ends[2:]
    listed = len(rest) // 2
    if listed not in (count, 2 * count) or rest.max() > size or rest.min() < 0:
        return False
    if (rest.max() == size and rest.min() == 0) or (listed > count and not _go_both_ways(rest)):
        return False
    if count <= size and count < _TELLING:
        raise source.error(
            f"the first row may be an edge, or count {size} vertices and {count} edges; "
            "pass --columns 1,2 for an edge, or --format counted for counts",
            line,
        )
    return True


def _go_both_ways(ends: Array) -> bool:
    keys = [np.sort(ends[at::2] * (ends.max() + 1) + ends[1 - at :: 2]) for at in (0, 1)]
    return bool((keys[0] == keys[1]).all())


def counted_graph(source: Source, counts: list[Row], ends: Array | list[str]) -> GraphData:
    line, listed = counts[0][0], len(ends) // 2
    size, *edges = (int(field[:18]) for _, fields in counts for field in fields)
    if len(edges) > 1:
        raise source.error("expected at most two counts, of vertices and of edges", line)
    if edges and listed not in (edges[0], 2 * edges[0]) and 2 * listed != edges[0]:
        cause = f"the counts say {edges[0]} edges, but {listed} are listed"
        raise source.error(f"{cause}; mend that line, or delete it", line)
    graph = from_ends(ends)
    fits = isinstance(ends, np.ndarray) and ends.min(initial=0) >= 0
    fits = fits and np.max(ends, initial=0) < size + (np.min(ends, initial=1) > 0)
    if size == graph.size or (not edges and size == listed and not fits):
        return graph
    if not fits or (not edges and size == listed):
        cause = "may count the vertices or the edges" if fits else "does not fit the labels"
        remedy = "give both counts, as 'n m'" if fits else "number the vertices from 0 or from 1"
        raise source.error(f"{size} {cause}; {remedy}, or delete this line", line)
    check_vertices(size, f"{source.name}, line {line}")
    first = int(np.min(ends, initial=1) > 0)
    if first and np.max(ends, initial=0) < size:
        source.note(f"the vertices were taken to be 1 to {size}, not 0 to {size - 1}")
    pairs = np.reshape(ends, (-1, 2)) - first
    return GraphData(adjacency.from_pairs(size, *pairs.T), range(first, first + size))
