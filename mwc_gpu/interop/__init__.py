"""Adapters for other libraries' graphs. None of those libraries is imported here."""

import os
import re
from typing import Any

import numpy as np

from mwc_gpu.errors import InputError
from mwc_gpu.interop import objects
from mwc_gpu.interop.frames import from_frame, lists_edges
from mwc_gpu.model import matrices
from mwc_gpu.model.bits import Array
from mwc_gpu.model.foreign import is_array
from mwc_gpu.model.graph import Graph, GraphData, data_of

_WEIGHT_AS_A_WORD = re.compile(r"(?<![^ ])weight(?=s?(?:[ ;,=]|: |$))")  # and not in a quoted label


def graph_data(graph: Any, weights: Any) -> GraphData:
    """Whatever `solve` accepts, as plain data with its weights in place."""
    if isinstance(graph, Graph):
        return data_of(graph).weighted(weights)
    if type(graph) is np.ndarray:
        return matrices.from_dense(graph, weights=weights).weighted(weights)
    if isinstance(graph, str | os.PathLike):
        from mwc_gpu.formats import read_graph

        return read_graph(graph, None, weights)
    libraries = _libraries(graph)
    for library, adapter in objects.ADAPTERS.items():
        if library in libraries:
            return adapter(graph, weights)
    if "pandas" in libraries:
        return from_frame(graph, weights)
    if lists_edges(graph):
        return data_of(Graph.from_edges(graph, weights))
    if hasattr(graph, "tocoo"):
        return matrices.from_sparse(graph, weights=weights).weighted(weights)
    if is_array(graph):
        return matrices.from_dense(graph, weights=weights).weighted(weights)
    raise InputError(
        f"cannot take a {type(graph).__name__} as a graph; give a path, an adjacency matrix "
        "(numpy.array), a library's graph, or Graph.from_edges(pairs)"
    )


def costs_of(graph: Any, data: GraphData, costs: Any) -> Array:
    """Return checked costs, which are given as weights are, for a graph and its plain data."""
    is_library = not _libraries(graph).isdisjoint(objects.ADAPTERS)
    try:
        if isinstance(costs, str) and is_library:
            values = graph_data(graph, costs).values()
        elif isinstance(costs, str | os.PathLike) and costs not in ("unit", "mod200"):
            from mwc_gpu.formats import read_costs

            values = read_costs(costs, data)
        else:
            values = data.weighted(costs).values()
    except InputError as error:
        raise InputError(_WEIGHT_AS_A_WORD.sub("cost", str(error))) from None
    if len(negative := np.flatnonzero(values < 0)):
        label, cost = data.named(negative[:1])[0], values[negative[0]]
        raise InputError(f"vertex {label!r} costs {cost}; each cost must be 0 or more")
    return values


def _libraries(graph: Any) -> set[str]:
    return {kind.__module__.partition(".")[0] for kind in type(graph).__mro__}
