"""Checks a saved result against a graph, without any search code."""

import json
import math
from typing import Any

import numpy as np

from mwc_gpu.errors import MwcError
from mwc_gpu.formats.source import Source
from mwc_gpu.model.adjacency import is_clique
from mwc_gpu.model.bits import unpack
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.weights import scale


def check(graph: GraphData, path: str, complement: bool) -> str:
    """Return a line that confirms the result, or raise with the reason that it is wrong."""
    labels, stated = _load(Source.open(path))
    kind = "an independent set" if complement else "a clique"
    numbers = {str(label): number for number, label in enumerate(graph.label_list())}
    for label in labels:
        if str(label) not in numbers:
            raise MwcError(f"not {kind}: {label!r} is not a vertex of the graph")
    vertices = np.array([numbers[str(label)] for label in labels], np.int64)
    if len(set(vertices.tolist())) < len(vertices):
        raise MwcError(f"not {kind}: a vertex is listed twice")
    if not is_clique(graph.adjacency, vertices, complement):
        wrong = unpack(graph.adjacency.submatrix(vertices), len(vertices)) == complement
        first, second = graph.named(vertices[np.argwhere(np.triu(wrong, 1))[0]])
        relation = "adjacent" if complement else "not adjacent"
        raise MwcError(f"not {kind}: {first!r} and {second!r} are {relation}")
    weight = scale(graph.values()).total(vertices)
    if weight != stated and not (isinstance(weight, float) and math.isclose(weight, stated)):
        raise MwcError(f"{kind}, but its weight is {weight}, not {stated}")
    return f"valid: {kind} of {len(vertices)} vertices and weight {weight}"


def _load(source: Source) -> tuple[list[Any], float]:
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
    return fields["vertices"], fields["weight"]
