"""Adjacency lists: a vertex and then its neighbours on each line, perhaps after a colon."""

import re
from collections.abc import Iterator

import numpy as np

from mwc_gpu.formats import doubts
from mwc_gpu.formats.fields import as_labels
from mwc_gpu.formats.table import Row, Table
from mwc_gpu.model.graph import GraphData, from_ends

_COLON = re.compile(r"([^:]+?)\s*:(\s.*|)")


def resembles(table: Table) -> bool:
    """No vertex starts two rows, every vertex starts one, and the rows differ in length or agree
    with each other. An edge list with a stray line would have to meet all of that by chance."""
    if not table.sample:
        return False
    if _has_colons(table):
        return True
    rows: dict[str, list[str]] = {}
    for _, (vertex, *neighbours) in table.rows():
        if vertex in rows:
            return False
        rows[vertex] = neighbours
    if not all(other in rows for neighbours in rows.values() for other in neighbours):
        return False
    lengths = set(map(len, rows.values()))
    if len(lengths) > 1 or (lengths == {0} and b"write_adjlist" in table.source.text[:200]):
        return True
    arcs = {(vertex, other) for vertex, neighbours in rows.items() for other in neighbours}
    return min(lengths) > 1 and all(arc[::-1] in arcs for arc in arcs)


def read(table: Table) -> GraphData:
    vertices, ends = list[str](), list[str]()
    for _, (vertex, *neighbours) in _rows(table):
        vertices.append(vertex)
        for other in filter(None, neighbours):
            ends += vertex, other
    labels = as_labels(vertices + ends)
    pairs = labels[len(vertices) :]
    numbered = bool(labels) and isinstance(labels[0], int)
    graph = from_ends(
        np.array(pairs, np.int64) if numbered else list(pairs), labels[: len(vertices)]
    )
    doubts.examine(table, graph)
    return graph


def _has_colons(table: Table) -> bool:
    return all(_COLON.fullmatch(" ".join(fields).partition("{")[0]) for _, fields in table.sample)


def _rows(table: Table) -> Iterator[Row]:
    if not _has_colons(table):
        yield from table.rows()
        return
    for line, raw, _ in table.source.lines():
        text = table.source.decode(raw)
        if not text or text.startswith(("# ", "%", "//")):
            continue
        if not (found := _COLON.fullmatch(text)):
            raise table.source.error("expected a vertex, a colon and its neighbours", line)
        listed = found[2].strip().strip("[]{}(),")
        has_commas = "," in listed or b"," in table.source.text[:10_000]
        neighbours = listed.split("," if has_commas else None)
        yield line, [label.strip().strip("'\"") for label in (found[1], *neighbours)]
