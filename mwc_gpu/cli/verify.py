"""Checks a saved result against a graph, without any search code."""

import json
import math
from typing import Any

import numpy as np

from mwc_gpu.errors import MwcError
from mwc_gpu.formats.nesting import check_brackets
from mwc_gpu.formats.source import Source
from mwc_gpu.model.adjacency import is_clique
from mwc_gpu.model.bits import Array, unpack
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.weights import scale


def check(graph: GraphData, path: str, complement: bool) -> str:
    """Return a line that confirms the result, or raise with the reason that it is wrong."""
    labels, stated, is_cover = _load(Source.open(path))
    kind = "a vertex cover" if is_cover else "an independent set" if complement else "a clique"
    # JSON turns a tuple into a list.
    numbers = {str(label): number for number, label in enumerate(graph.label_list())}
    labels = [tuple(label) if isinstance(label, list) else label for label in labels]
    for label in labels:
        if str(label) not in numbers:
            raise MwcError(f"not {kind}: {label!r} is not a vertex of the graph")
    vertices = np.array([numbers[str(label)] for label in labels], np.int64)
    if len(set(vertices.tolist())) < len(vertices):
        raise MwcError(f"not {kind}: a vertex is listed twice")
    # What a cover leaves is an independent set.
    together = np.setdiff1d(np.arange(graph.size), vertices) if is_cover else vertices
    must_be_apart = complement != is_cover
    if not is_clique(graph.adjacency, together, must_be_apart != graph.is_inverted):
        first, second = graph.named(
            _wrong_pair(graph, together, must_be_apart != graph.is_inverted)
        )
        relation = "adjacent" if must_be_apart else "not adjacent"
        raise MwcError(
            f"not {kind}: {first!r} and {second!r} are {relation}{', and left out' * is_cover}"
        )
    weight = scale(graph.values()).total(vertices)
    if weight != stated and not (isinstance(weight, float) and math.isclose(weight, stated)):
        raise MwcError(f"{kind}, but its weight is {weight}, not {stated}")
    return f"valid: {kind} of {len(vertices)} vertices and weight {weight}"


def _wrong_pair(graph: GraphData, vertices: Array, is_edge: bool) -> Array:
    if is_edge:
        edges = np.column_stack(graph.adjacency.pairs())
        return edges[np.isin(edges, vertices).all(axis=1).argmax()]
    apart = ~unpack(graph.adjacency.submatrix(vertices), len(vertices))
    return vertices[np.argwhere(np.triu(apart, 1))[0]]


def _load(source: Source) -> tuple[list[Any], float, bool]:
    check_brackets(source)
    try:
        result = json.loads(source.decode(source.text))
    except json.JSONDecodeError as error:
        raise source.error(f"bad JSON: {error.msg}", error.lineno) from None
    fields = result if isinstance(result, dict) else {}
    if not isinstance(fields.get("vertices"), list) or type(fields.get("weight")) not in (
        int,
        float,
    ):
        raise source.error('expected an object with a list "vertices" and a number "weight"')
    return fields["vertices"], fields["weight"], "lower_bound" in fields
