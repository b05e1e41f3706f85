"""The backend behind `nx.max_weight_clique(G, backend="mwc_gpu")`."""

from numbers import Integral, Real
from typing import Any

from mwc_gpu.errors import InputError
from mwc_gpu.model.limits import MAX_TOTAL_WEIGHT

_NAME = "mwc_gpu"


class _Declined(InputError, NotImplementedError):
    """The second makes NetworkX fall back."""


def backend_info() -> dict[str, Any]:
    """NetworkX calls this whenever it is imported, so this file loads nothing large."""
    return {
        "backend_name": _NAME,
        "project": "mwc-gpu",
        "package": _NAME,
        "short_summary": "Exact maximum-weight cliques, in compiled code on all cores.",
        "functions": {"max_weight_clique": {"additional_docs": "Weights may add up to 2**62."}},
    }


def can_run(name: str, arguments: tuple[Any, ...], options: dict[str, Any]) -> bool | str:
    """True, or the reason why not."""
    if name != "max_weight_clique":
        return f"{name} is not implemented"
    given = {"weight": "weight"} | dict(zip(("G", "weight"), arguments, strict=False)) | options
    weights = (one.get(given["weight"]) for one in convert_to_nx(given["G"]).nodes.values())
    total = sum(
        int(weight) for weight in weights if isinstance(weight, Integral) and int(weight) > 0
    )
    return total <= MAX_TOTAL_WEIGHT or "the weights add up to more than 2**62"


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
    from mwc_gpu.api import solve

    try:
        result = solve(graph, weights)
    except InputError as error:  # it is past one of our limits
        raise _Declined(str(error)) from None
    return list(result.vertices), int(result.weight)
