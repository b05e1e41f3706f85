"""Writes DIMACS, METIS, Matrix Market and edge lists, and says what each cannot hold."""

import csv
import importlib
import io
import json
import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TextIO

import numpy as np

from mwc_gpu.errors import InputError, warn
from mwc_gpu.formats.fields import FORMULA_SIGNS
from mwc_gpu.formats.source import COMPRESSORS, Source
from mwc_gpu.model.files import replacing
from mwc_gpu.model.graph import GraphData

_BLOCK = 1 << 16


def write_graph(graph: GraphData, path: str) -> None:
    """The format follows the file's ending, which may be followed by that of a compressor."""
    writer = _WRITERS.get(Source(path, b"").suffix)
    if writer is None:
        raise InputError(f"{path}: the name must end in one of {' '.join(_WRITERS)}")
    compressor = COMPRESSORS.get(os.path.splitext(path)[1].lower())
    try:
        with replacing(path) as file:
            stream = importlib.import_module(compressor).open(file, "wb") if compressor else file
            text = io.TextIOWrapper(stream, "utf-8", newline="")
            writer(graph, text)
            text.detach()
            if compressor:
                stream.close()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def write_dimacs(graph: GraphData, file: TextIO) -> None:
    _renumber(graph, file, "c", "DIMACS")
    file.write(f"p edge {graph.size} {graph.adjacency.edge_count}\n")
    if graph.weights is not None:
        file.writelines(f"n {v} {weight}\n" for v, weight in enumerate(graph.weights.tolist(), 1))
    file.writelines(f"e {first + 1} {second + 1}\n" for first, second in _pairs(graph))


def _write_metis(graph: GraphData, file: TextIO) -> None:
    _renumber(graph, file, "%", "METIS")
    edges, weights = graph.adjacency.sparse(), graph.values().tolist()
    if any(weight < 0 or type(weight) is not int for weight in weights):
        warn(
            "METIS has only whole weights of 0 or more; they were kept, but only mwc will read them"
        )
    weighted = graph.weights is not None
    file.write(f"{graph.size} {edges.edge_count}{' 10' * weighted}\n")
    for vertex in range(graph.size):
        fields = [weights[vertex]] * weighted + (edges.neighbours_of(vertex) + 1).tolist()
        file.write(" ".join(map(str, fields)) + "\n")


def _write_matrix_market(graph: GraphData, file: TextIO) -> None:
    _note_lost_weights(graph, "Matrix Market")
    file.write("%%MatrixMarket matrix coordinate pattern symmetric\n")
    _renumber(graph, file, "%", "Matrix Market")
    file.write(f"{graph.size} {graph.size} {graph.adjacency.edge_count}\n")
    file.writelines(f"{second + 1} {first + 1}\n" for first, second in _pairs(graph))


def _write_edge_list(graph: GraphData, file: TextIO, delimiter: str) -> None:
    _note_lost_weights(graph, "an edge list")
    if isolated := graph.size - len(np.union1d(*graph.adjacency.pairs())):
        warn(f"an edge list cannot hold isolated vertices; {isolated} were left out")
    labels = [_as_text(label) for label in graph.label_list()]
    named = any(isinstance(label, str) for label in labels)
    # Quotes keep a name apart from a comment, and from another delimiter.
    plain = all(str(label).replace("_", "").isalnum() for label in labels)
    quoting: Any = csv.QUOTE_MINIMAL if plain else csv.QUOTE_NONNUMERIC
    writer = csv.writer(file, delimiter=delimiter, quoting=quoting, lineterminator="\n")
    if named or delimiter != " ":
        writer.writerow(("source", "target"))
    writer.writerows((labels[first], labels[second]) for first, second in _pairs(graph))


def _as_text(label: Any) -> Any:
    if not isinstance(label, str):
        return label
    if label != label.strip() or not label or "\n" in label or "\r" in label:
        raise InputError(f"an edge list cannot hold the label {label!r}; write DIMACS instead")
    return "'" + label if label.lstrip("'").startswith(FORMULA_SIGNS) else label


def _pairs(graph: GraphData) -> Iterator[tuple[int, int]]:
    first, second = graph.adjacency.pairs()
    for start in range(0, len(first), _BLOCK):
        block = slice(start, start + _BLOCK)
        yield from zip(first[block].tolist(), second[block].tolist(), strict=True)


def _renumber(graph: GraphData, file: TextIO, comment: str, format: str) -> None:
    labels = graph.label_list()
    if any(label != number for number, label in enumerate(labels, 1)):
        warn(f"{format} cannot hold labels: vertices are numbered from 1, with labels in comments")
        for number, label in enumerate(labels, 1):
            file.write(f"{comment} vertex {number} is {json.dumps(label)}\n")


def _note_lost_weights(graph: GraphData, format: str) -> None:
    if graph.weights is not None and (graph.weights != 1).any():
        warn(f"{format} cannot hold vertex weights; they were left out")


_WRITERS: dict[str, Callable[[GraphData, TextIO], None]] = {
    **dict.fromkeys((".clq", ".col", ".dimacs"), write_dimacs),
    **dict.fromkeys((".graph", ".metis"), _write_metis),
    ".mtx": _write_matrix_market,
    **dict.fromkeys((".txt", ".edges", ".edgelist"), partial(_write_edge_list, delimiter=" ")),
    ".csv": partial(_write_edge_list, delimiter=","),
    ".tsv": partial(_write_edge_list, delimiter="\t"),
}
