"""A last look at a table that has been read, for signs that it was laid out in some other way.

No reader can know every layout. So where the result looks like no graph, a warning says why, shows
the first edges as they were read, and names the way out.
"""

import re

import numpy as np

from mwc_gpu.formats.source import shown
from mwc_gpu.formats.table import Table
from mwc_gpu.model.graph import GraphData

_SAMPLE = 2000  # labels
_JOINED = re.compile(r"[][(){},;:|\s]+|(?<=\w)-(?=\w)")
_VERTICES = r"(?:vertices|vertex count|nodes|points|items)"
_COUNTED = re.compile(rf"(?i)(\d+) {_VERTICES}|(?:{_VERTICES}|\bn)\W{{1,3}}(\d+)")
_SHOWN_EDGES = 3


def examine(table: Table, graph: GraphData) -> None:
    """Warn if the graph that a table gave is probably not the one that it holds."""
    if doubt := _packed_labels(graph) or _unreached_count(table, graph):
        table.source.note(with_first_edges(graph, *doubt))


def with_first_edges(graph: GraphData, cause: str, remedy: str) -> str:
    """Return a warning that gives a cause for doubt, the first edges as read, and the way out."""
    tails, heads = (graph.named(ends[:_SHOWN_EDGES]) for ends in graph.adjacency.pairs())
    edges = (f"{shown(str(u))} to {shown(str(v))}" for u, v in zip(tails, heads, strict=True))
    return f"{cause}. The first edges were read as {', '.join(edges) or 'none'}; {remedy}"


def _packed_labels(graph: GraphData) -> tuple[str, str] | None:
    """Find labels that are lists or pairs of vertices, or pieces of such."""
    if not isinstance(graph.labels, list):
        return None
    labels = list(map(str, graph.labels[:_SAMPLE]))
    packed = {label: parts for label in labels if len(parts := _parts(label)) > 1}
    parts = [part for own in packed.values() for part in own]
    plain = set(map(str, graph.labels)) - packed.keys()
    are_vertices = 3 * sum(part in plain for part in parts) > 2 * len(parts)
    # A graph whose vertices really are pairs, as in a grid, would join some of them twice.
    is_matching = 2 * graph.edge_count <= graph.size and 2 * len(set(parts)) <= len(parts)
    odd = list(packed if are_vertices or is_matching else ()) or list(filter(_is_torn, labels))
    if len(odd) < max(2, len(labels) / 4):
        return None
    return (
        f"labels such as {shown(odd[0])} look like lists or pairs, but each became one vertex",
        "write one edge on each line, or take out the brackets and pass --format adjlist for "
        "lists of neighbours",
    )


def _parts(label: str) -> list[str]:
    return [part for piece in _JOINED.split(label) if (part := piece.strip("'\""))]


def _is_torn(label: str) -> bool:
    return any(label.count(left) != label.count(right) for left, right in ("[]", "()", "{}"))


def _unreached_count(table: Table, graph: GraphData) -> tuple[str, str] | None:
    """Find a comment above the edges that counts more vertices than they name."""
    if not graph.may_lack_vertices or table.source.has_noted("stated count"):
        return None
    for comment in table.comments_above(table.sample[0][0]):
        counts = [int((before or after)[:18]) for before, after in _COUNTED.findall(comment)]
        if re.fullmatch(r"\d{1,18}([\s,]+\d{1,18}){0,2}\s*", comment):
            counts = _bare_counts(list(map(int, re.findall(r"\d+", comment))), table, graph)
        if max(counts, default=0) > graph.size:
            return (
                f"the comment {shown(comment)} seems to count {max(counts):,} vertices, but only "
                f"the {graph.size:,} that have an edge were read",
                "to add the others, put their count on the first line and pass --format counted",
            )
    return None


def _bare_counts(numbers: list[int], table: Table, graph: GraphData) -> list[int]:
    """Return those of some bare numbers that may count the vertices."""
    of_edges = next((one for one in numbers if one in (graph.edge_count, table.row_count)), None)
    if of_edges is not None:
        numbers.remove(of_edges)
        return numbers
    is_numbered = len(numbers) == 1 and isinstance(graph.labels, np.ndarray)
    return numbers if is_numbered and numbers[0] <= 2 * graph.size else []
