"""Reads and writes graph files, with one module for each format."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mwc_gpu.errors import InputError
from mwc_gpu.formats import (
    arrays,
    dimacs,
    edge_list,
    graph6,
    graphml,
    matrix_market,
    metis,
    weights_file,
)
from mwc_gpu.formats.detect import detect
from mwc_gpu.formats.source import Source
from mwc_gpu.model.graph import GraphData

READERS: dict[str, Callable[[Source], GraphData]] = {
    "dimacs": dimacs.read_text,
    "dimacs-binary": dimacs.read_binary,
    "pace": dimacs.read_text,
    "metis": metis.read,
    "mtx": matrix_market.read,
    "edgelist": edge_list.read,
    "graph6": graph6.read,
    "graphml": graphml.read,
    "npy": arrays.read,
    "npz": arrays.read,
}
_ALIASES = {"csv": "edgelist", "tsv": "edgelist", "edge-list": "edgelist", "matrix-market": "mtx"}


def read_graph(path: str | os.PathLike[str], format: str | None, weights: Any) -> GraphData:
    if format is not None:
        format = _ALIASES.get(str(format).lower(), str(format).lower())
        if format not in READERS:
            raise InputError(f"format must be one of {', '.join(READERS)}; not {format!r}")
    try:
        source = Source.open(path)
        if not source.data or source.data.isspace():
            raise source.error("the file is empty")
        format = format or detect(source)
        graph = READERS[format](source)
        graph = replace(graph, format=graph.format or format)
        if isinstance(weights, os.PathLike | str) and weights not in ("unit", "mod200"):
            return weights_file.apply(Source.open(weights), graph)
        return graph.weighted(weights)
    except MemoryError:
        raise InputError(f"{os.fspath(path)}: there is not enough memory to read it") from None
