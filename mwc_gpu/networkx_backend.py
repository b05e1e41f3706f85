"""The backend behind `nx.max_weight_clique(G, backend="mwc_gpu")`."""

from numbers import Real
from typing import Any

from mwc_gpu.api import solve

_NAME = "mwc_gpu"


class _Handle:
    """NetworkX caches conversions, and misses changed weights. So this converts nothing: it only
    points at the graph, which is read afresh on each call."""

    __networkx_backend__ = _NAME

    def __init__(self, graph: Any) -> None:
        self.graph = graph

    def is_directed(self) -> bool:
        return bool(self.graph.is_directed())

    def is_multigraph(self) -> bool:
        return bool(self.graph.is_multigraph())


def convert_from_nx(graph: Any, *arguments: Any, **options: Any) -> _Handle:
    return _Handle(graph)


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    return result.graph if isinstance(result, _Handle) else result


def max_weight_clique(G: Any, weight: Any = "weight") -> tuple[list[Any], int]:
    """As in NetworkX, weights must be whole numbers, though here they may be of any type."""
    graph = convert_to_nx(G)
    # Or the next call would warn of a stale cache, which cannot happen here.
    (getattr(graph, "__networkx_cache__", None) or {}).get("backends", {}).pop(_NAME, None)
    weights = dict.fromkeys(graph, 1)
    if weight is not None:
        for node, attributes in graph.nodes(data=True):
            if weight not in attributes:
                raise KeyError(f"node {node!r} has no attribute {weight!r}")
            value = attributes[weight]
            if not isinstance(value, Real) or value % 1 != 0:
                raise ValueError(
                    f"the {weight!r} of node {node!r} is {value!r}, not an integer; "
                    "mwc_gpu.solve takes any real weights"
                )
            weights[node] = int(value)  # type: ignore[call-overload]
    result = solve(graph, weights)
    return list(result.vertices), int(result.weight)
