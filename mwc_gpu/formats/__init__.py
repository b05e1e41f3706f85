"""Reads and writes graph files, with one module for each format."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mwc_gpu.errors import InputError
from mwc_gpu.formats import (
    adjacency_list,
    arrays,
    cats,
    dimacs,
    edge_list,
    graph6,
    graphml,
    json_graph,
    libraries,
    matrix_market,
    metis,
    tables,
    text_matrix,
    weights_file,
)
from mwc_gpu.formats.columns import Wanted, checked
from mwc_gpu.formats.detect import detect
from mwc_gpu.formats.source import Source
from mwc_gpu.formats.table import Table
from mwc_gpu.model.bits import Array
from mwc_gpu.model.graph import GraphData

READERS: dict[str, Callable[[Source], GraphData]] = {
    "dimacs": dimacs.read_text,
    "dimacs-binary": dimacs.read_binary,
    "pace": dimacs.read_text,
    "metis": metis.read,
    "mtx": matrix_market.read,
    "table": tables.read,
    "edgelist": lambda source: edge_list.read(Table(source)),
    "counted": lambda source: edge_list.read(Table(source), is_counted=True),
    "matrix": lambda source: text_matrix.read(Table(source)),
    "adjlist": lambda source: adjacency_list.read(Table(source)),
    "cats": cats.read,
    "graph6": graph6.read,
    "graphml": graphml.read,
    "npy": arrays.read,
    "npz": arrays.read,
    "mat": arrays.read_matlab,
    "gml": libraries.read_gml,
    "gexf": libraries.read_gexf,
    "pajek": libraries.read_pajek,
    "sparse6": libraries.read_sparse6,
    "json": json_graph.read,
}
_ALIASES = {"csv": "table", "tsv": "table", "edge-list": "edgelist", "matrix-market": "mtx"}


def read_graph(
    path: str | os.PathLike[str], format: str | None, weights: Any, columns: Any = None
) -> GraphData:
    wanted = None if columns is None else checked(columns)
    if format is not None:
        format = _ALIASES.get(str(format).lower(), str(format).lower())
        if format not in READERS:
            raise InputError(f"format must be one of {', '.join(READERS)}; not {format!r}")
    try:
        source = Source.open(path)
        if not source.data or source.data.isspace():
            raise source.error("the file is empty")
        format = format or detect(source, is_table=wanted is not None)
        graph = READERS[format](source) if wanted is None else _by_columns(source, format, wanted)
        graph = replace(graph, format=graph.format or format)
        if isinstance(weights, os.PathLike | str) and weights not in ("unit", "mod200"):
            return weights_file.apply(Source.open(weights), graph)
        return graph.weighted(weights)
    except MemoryError:
        raise InputError(f"{os.fspath(path)}: there is not enough memory to read it") from None


def read_costs(path: str | os.PathLike[str], graph: GraphData) -> Array:
    """Read a cost for each vertex, from a file that is laid out as one of weights."""
    # With no format, the graph cannot gain vertices from the file.
    return weights_file.apply(Source.open(path), replace(graph, format=None), "cost").values()


def _by_columns(source: Source, format: str, wanted: Wanted) -> GraphData:
    if format in ("npy", "npz"):
        return arrays.read(source, wanted)
    if format not in ("table", "edgelist", "counted"):
        raise source.error(f"columns are picked only from a table of edges, and this is {format}")
    return edge_list.read(Table(source), wanted, is_counted=format == "counted")
