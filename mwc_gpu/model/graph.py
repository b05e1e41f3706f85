"""The graph as the caller gave it: edges, labels and weights."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mwc_gpu.errors import InputError
from mwc_gpu.model import adjacency as adjacencies
from mwc_gpu.model.adjacency import Adjacency
from mwc_gpu.model.bits import Array
from mwc_gpu.model.limits import check_vertices
from mwc_gpu.model.weights import checked_values


@dataclass(frozen=True, eq=False)
class GraphData:
    adjacency: Adjacency
    labels: Sequence[Any] | Array  # the caller's name for each vertex
    weights: Array | None = None  # checked; None means that each is 1
    format: str | None = None  # of the file that it came from

    @property
    def size(self) -> int:
        return self.adjacency.size

    def values(self) -> Array:
        return np.ones(self.size, np.int64) if self.weights is None else self.weights

    def label_list(self) -> Sequence[Any]:
        return self.labels.tolist() if isinstance(self.labels, np.ndarray) else self.labels

    def named(self, vertices: Array) -> tuple[Any, ...]:
        if isinstance(self.labels, np.ndarray):
            return tuple(self.labels[vertices].tolist())
        if isinstance(self.labels, range):
            return tuple((self.labels.start + self.labels.step * vertices).tolist())
        return tuple(self.labels[vertex] for vertex in vertices.tolist())

    def numbered(self, labels: Iterable[Any], what: str) -> Array:
        numbers = {label: number for number, label in enumerate(self.label_list())}
        try:
            return np.array([numbers[label] for label in labels], np.int64)
        except KeyError as error:
            raise InputError(f"{what} names {error}, which is not a vertex of the graph") from None
        except TypeError:
            raise InputError(f"{what} must be a list of vertices") from None

    def weighted(self, weights: Any) -> GraphData:
        """The same graph with weights from a sequence, a mapping by label, "unit" or "mod200"."""
        if weights is None:
            return self
        if isinstance(weights, str):
            return replace(self, weights=self._conventional(weights))
        if _is_mapping(weights):
            try:
                weights = [weights[label] for label in self.label_list()]
            except KeyError as error:
                raise InputError(f"vertex {error} has no weight; give one for each") from None
        return replace(self, weights=checked_values(weights, self.labels))

    def _conventional(self, name: str) -> Array | None:
        if name == "unit":
            return None
        if name != "mod200":
            raise InputError(
                f"weights={name!r} names an attribute, but this kind of graph has none; "
                'give a sequence, a mapping, "unit" or "mod200"'
            )
        labels = self.label_list()
        if not all(type(label) is int for label in labels):
            labels = range(1, self.size + 1)
        return np.fromiter((label % 200 + 1 for label in labels), np.int64, self.size)


class Graph:
    """An undirected graph with weighted vertices. Make one with `read` or `Graph.from_edges`."""

    def __init__(self, data: GraphData) -> None:
        self._data = data

    @classmethod
    def from_edges(cls, edges: Iterable[Any], weights: Any = None) -> Graph:
        """Build a graph from pairs of labels, or from an (m, 2) array.

        `weights` may map labels to weights, and so add vertices that have no edge. If it is a
        sequence and the labels are its indices, vertex i weighs `weights[i]`. Otherwise it follows
        the vertices' order: rising for integer labels, else that of first appearance.

        >>> Graph.from_edges([("a", "b"), ("b", "c")], {"a": 1, "b": 2, "c": 3, "d": 9})
        <Graph: 4 vertices, 2 edges>
        """
        ends = _flatten(edges)
        extra: Any = []
        if _is_mapping(weights):
            extra = list(weights.keys())
        elif weights is not None and not isinstance(weights, str):
            if not hasattr(weights, "__len__") and isinstance(weights, Iterable):
                weights = list(weights)
            count = len(weights) if hasattr(weights, "__len__") else 0
            if isinstance(ends, np.ndarray) and ((ends >= 0) & (ends < count)).all():
                extra = range(count)
        return cls(from_ends(ends, extra).weighted(weights))

    @property
    def num_vertices(self) -> int:
        return self._data.size

    @property
    def num_edges(self) -> int:
        return self._data.adjacency.edge_count

    def __repr__(self) -> str:
        return f"<Graph: {self.num_vertices} vertices, {self.num_edges} edges>"


def data_of(graph: Graph) -> GraphData:
    return graph._data


def from_ends(ends: Array | list[Any], extra: Sequence[Hashable] = ()) -> GraphData:
    """The graph whose edges join each label in `ends` at an even place to the next one."""
    labels: Sequence[Any] | Array
    more = _integers(list(extra))
    if isinstance(ends, np.ndarray) and more is not None:
        labels, numbers = _number_integers(ends, more)
    else:
        known: dict[Any, int] = {}
        listed = ends.tolist() if isinstance(ends, np.ndarray) else ends
        try:
            numbers = np.array([known.setdefault(end, len(known)) for end in listed], np.int64)
        except TypeError as error:
            raise InputError(f"a vertex label must be hashable: {error}") from None
        labels = [*known, *(label for label in dict.fromkeys(extra) if label not in known)]
    check_vertices(len(labels), "the graph")
    return GraphData(adjacencies.from_pairs(len(labels), numbers[0::2], numbers[1::2]), labels)


def _number_integers(ends: Array, extra: Array) -> tuple[Array, Array]:
    lowest = min(ends.min(initial=0), extra.min(initial=0))
    highest = int(max(ends.max(initial=0), extra.max(initial=0)))
    if lowest < 0 or highest > 4 * (len(ends) + len(extra)) + 1024:
        labels = np.union1d(ends, extra)
        return labels, np.searchsorted(labels, ends)
    present = np.zeros(highest + 1, bool)
    present[ends] = present[extra] = True
    return present.nonzero()[0], (np.cumsum(present, dtype=np.int32) - 1)[ends]


def _flatten(edges: Any) -> Array | list[Any]:
    """Both ends of each edge in turn: an int64 array if they are all integers."""
    if hasattr(edges, "__cuda_array_interface__"):
        edges = edges.get()
    if hasattr(edges, "__array__"):
        array = np.asarray(edges)
        if array.size and array.dtype != object:
            if array.ndim != 2 or array.shape[1] != 2:
                raise InputError(f"an edge array must have shape (m, 2), not {array.shape}")
            if array.dtype.kind == "f" and not np.isfinite(array).all():
                raise InputError("the edge array holds NaN or infinity")
            if array.dtype.kind in "iuf" and np.abs(array).max() < 2**63:
                whole = array.astype(np.int64, copy=False)
                if array.dtype.kind != "f" or (whole == array).all():
                    return whole.reshape(-1)
        edges = array.tolist()
    if isinstance(edges, str | bytes) or not isinstance(edges, Iterable):
        raise InputError(f"edges must be pairs of labels, not {type(edges).__name__}")
    ends: list[Any] = []
    for edge in edges:
        if isinstance(edge, str | bytes) or not hasattr(edge, "__len__") or len(edge) != 2:
            raise InputError(f"edge {len(ends) // 2} is {edge!r}, but an edge is a pair of labels")
        ends.extend(edge)
    integers = _integers(ends)
    return ends if integers is None else integers


def _integers(labels: list[Any]) -> Array | None:
    kinds = set(map(type, labels))
    if all(kind is int or issubclass(kind, np.integer) for kind in kinds):
        try:
            return np.array(
                [int(label) for label in labels] if kinds != {int} else labels, np.int64
            )
        except OverflowError:
            pass
    return None


def _is_mapping(weights: Any) -> bool:
    """A pandas Series counts: its index holds the labels."""
    return isinstance(weights, Mapping) or hasattr(weights, "keys")
