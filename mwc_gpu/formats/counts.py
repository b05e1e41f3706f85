"""Counts above a list of edges. A count of vertices keeps those that have no edge."""

import re
from dataclasses import replace

import numpy as np

from mwc_gpu.formats.source import Source
from mwc_gpu.formats.table import Row
from mwc_gpu.model.bits import Array
from mwc_gpu.model.graph import GraphData, from_ends
from mwc_gpu.model.limits import MAX_VERTICES, check_vertices

_TELLING = 10  # edges; with fewer, a first edge may well equal the counts by chance
_STATED = re.compile(rb"(?im)^# *nodes: *(\d{1,18})(?:[ \t,]+edges: *(\d{1,18}))?")


def leads_with_counts(source: Source, ends: Array) -> bool:
    """Tell whether a first row of two numbers is `n m`, and warn if it could be either."""
    if len(ends) < 4:
        return False
    (size, count), rest = ends[:2].tolist(), ends[2:]
    listed = len(rest) // 2
    if listed not in (count, 2 * count) or rest.max() > size or rest.min() < 0:
        return False
    if (rest.max() == size and rest.min() == 0) or (listed > count and not _go_both_ways(rest)):
        return False
    row, counts = f"the first row, {size} {count}, was read as", "counts of vertices and edges"
    if count <= size and count < _TELLING:
        source.note(f"{row} an edge, as by --columns 1,2; for the {counts}, pass --format counted")
        return False
    if count <= size:
        source.note(f"{row} the {counts}; if it is an edge, pass --columns 1,2")
    return True


def may_list_weights(ends: Array | list[str]) -> bool:
    """Tell whether the rows could be `n m`, then a weight for each of n vertices, then m edges."""
    if not isinstance(ends, np.ndarray) or len(ends) < 4:
        return False
    size, count = ends[:2].tolist()
    if size < 3 or count < 1 or len(ends) != 2 * (1 + size + count):
        return False
    return bool(ends[2] <= 1 and (np.diff(ends[2 : 2 + 2 * size : 2]) == 1).all())


def with_stated_count(source: Source, graph: GraphData, listed: int) -> GraphData:
    """Add the isolated vertices that SNAP's comment `# Nodes: n Edges: m` implies."""
    stated = _STATED.search(source.text[:4096])
    if not stated or (size := int(stated[1])) < graph.size:
        return graph
    if size == graph.size:
        return replace(graph, may_lack_vertices=False)
    is_whole = not stated[2] or int(stated[2]) in (listed, 2 * listed, graph.edge_count)
    if is_whole and _fits(graph, size) and size <= MAX_VERTICES:
        return _numbered(source, graph, size)
    source.note(
        f"a comment counts {size} nodes, but only the {graph.size} that have an edge were read; "
        "to add the others, list them all in a file of weights",
        topic="stated count",
    )
    return graph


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
    graph = replace(from_ends(ends), may_lack_vertices=False)
    fits = _fits(graph, size)
    if size == graph.size or (not edges and size == listed and not fits):
        return graph
    if not fits or (not edges and size == listed):
        cause = "may count the vertices or the edges" if fits else "does not fit the labels"
        remedy = "give both counts, as 'n m'" if fits else "number the vertices from 0 or from 1"
        raise source.error(f"{size} {cause}; {remedy}, or delete this line", line)
    check_vertices(size, f"{source.name}, line {line}")
    return _numbered(source, graph, size)


def _fits(graph: GraphData, size: int) -> bool:
    """Tell whether the labels could number so many vertices, from 0 or from 1."""
    labels = graph.labels
    if not isinstance(labels, np.ndarray) or labels.min(initial=0) < 0:
        return False
    return bool(labels.max(initial=0) < size + (labels.min(initial=1) > 0))


def _numbered(source: Source, graph: GraphData, size: int) -> GraphData:
    first = int(np.min(graph.labels, initial=1) > 0)
    if first and np.max(graph.labels, initial=0) < size:
        source.note(f"the vertices were taken to be 1 to {size}, not 0 to {size - 1}")
    return graph.on_range(range(first, first + size))
