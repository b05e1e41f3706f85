"""NetworkX, igraph and rustworkx graphs."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np

from mwc_gpu.errors import InputError, warn
from mwc_gpu.model import adjacency
from mwc_gpu.model.graph import GraphData

_DEFAULT_ATTRIBUTE = "weight"
_SUGGESTS_WEIGHT = re.compile(r"w|wt|.*weights?|cost|price|profit|score|value", re.IGNORECASE)
_DIRECTED = "the graph is directed, and a clique needs undirected edges; convert it with {}"


def from_networkx(graph: Any, weights: Any) -> GraphData:
    if graph.is_directed():
        raise InputError(_DIRECTED.format("G.to_undirected()"))
    around = dict(graph.adjacency())
    numbers = {label: number for number, label in enumerate(around)}
    degrees = np.fromiter(map(len, around.values()), np.int64, len(around))
    neighbours = map(numbers.__getitem__, chain.from_iterable(around.values()))
    heads = np.fromiter(neighbours, np.int32, degrees.sum())
    tails = np.repeat(np.arange(len(around), dtype=np.int32), degrees)
    data = GraphData(adjacency.from_pairs(len(around), tails, heads), list(around))

    def attribute(name: str) -> list[Any]:
        values = dict(graph.nodes(data=True))
        return [values[label].get(name) for label in around]

    if weights is None:
        keys = next(iter(graph.nodes.values()), ())
        edge = next(iter(graph.edges(data=True)), ((),))[-1]
        weights = _own_weights(keys, edge, attribute)
    return _weighted(data, weights, attribute)


def from_igraph(graph: Any, weights: Any) -> GraphData:
    """Vertices come back by name if they all have distinct ones, and otherwise by index."""
    if graph.is_directed():
        raise InputError(_DIRECTED.format("g.as_undirected()"))
    size = graph.vcount()

    def attribute(name: str) -> list[Any]:
        return graph.vs[name] if name in graph.vertex_attributes() else [None] * size

    names = attribute("name")
    labels = names if len(set(names) - {None}) == size else range(size)
    ends = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2)
    if weights is None:
        weights = _own_weights(graph.vertex_attributes(), graph.edge_attributes(), attribute)
    return _weighted(GraphData(adjacency.from_pairs(size, *ends.T), labels), weights, attribute)


def from_rustworkx(graph: Any, weights: Any) -> GraphData:
    """Vertices come back by index. A weight is a key or attribute of the node's payload."""
    if hasattr(graph, "in_degree"):
        raise InputError(_DIRECTED.format("graph.to_undirected()"))
    labels = np.array(list(graph.node_indices()), np.int64)  # removals leave gaps
    ends = np.searchsorted(labels, np.array(list(graph.edge_list()), np.int64).reshape(-1, 2))

    def attribute(name: str) -> list[Any]:
        return [
            payload.get(name) if isinstance(payload, Mapping) else getattr(payload, name, None)
            for payload in graph.nodes()
        ]

    data = GraphData(adjacency.from_pairs(len(labels), *ends.T), labels)
    if weights is None and len(labels):
        payloads = graph.nodes()
        if all(isinstance(payload, Real) for payload in payloads) and payloads != labels.tolist():
            warn(
                "the nodes' payloads were ignored; if they are weights, pass weights=graph.nodes()"
            )
        weights = _own_weights(
            payloads[0] if isinstance(payloads[0], Mapping) else (), (), attribute
        )
    return _weighted(data, weights, attribute)


def _own_weights(
    keys: Iterable[Any], edge_keys: Iterable[Any], attribute: Callable[[str], Sequence[Any]]
) -> str | None:
    """The attribute that is named "weight" but for its case. Warn of weights that lie elsewhere."""
    names = [key for key in keys if isinstance(key, str)]
    if any(value is not None for value in attribute(_DEFAULT_ATTRIBUTE)):
        return None
    for name in names:
        if name.lower() == _DEFAULT_ATTRIBUTE:
            return name
    if name := next(filter(_SUGGESTS_WEIGHT.fullmatch, names), ""):
        warn(f"each vertex weighs 1; to weigh them by their {name!r}, pass weights={name!r}")
    elif _DEFAULT_ATTRIBUTE in (str(key).lower() for key in edge_keys):
        warn(
            "only the edges have weights, and those are ignored: each vertex weighs 1. Give the "
            "vertices weights, or pass weights='unit'"
        )
    return None


def _weighted(
    data: GraphData, weights: Any, attribute: Callable[[str], Sequence[Any]]
) -> GraphData:
    if not isinstance(weights, str | None):
        return data.weighted(weights)
    name = _DEFAULT_ATTRIBUTE if weights is None else weights
    values = attribute(name)
    missing = [index for index, value in enumerate(values) if value is None]
    if not missing:
        return data.weighted(values)
    if len(missing) == data.size and weights in (None, "unit", "mod200"):
        return data.weighted(weights)
    raise InputError(
        f"{len(missing):,} of {data.size:,} nodes have no attribute {name!r}, such as node "
        f"{data.label_list()[missing[0]]!r}; give each a weight, or pass weights='unit'"
    )


ADAPTERS = {"networkx": from_networkx, "igraph": from_igraph, "rustworkx": from_rustworkx}
