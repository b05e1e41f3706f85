"""The graph as the caller gave it: edges, labels and weights."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mwc_gpu.errors import InputError, warn
from mwc_gpu.model import adjacency as adjacencies
from mwc_gpu.model import bits
from mwc_gpu.model.adjacency import Adjacency
from mwc_gpu.model.bits import Array
from mwc_gpu.model.headings import named_ends
from mwc_gpu.model.limits import check_dense, check_vertices
from mwc_gpu.model.packing import disjointness
from mwc_gpu.model.weights import checked_values


@dataclass(frozen=True, eq=False)
class GraphData:
    adjacency: Adjacency
    labels: Sequence[Any] | Array  # the caller's name for each vertex
    weights: Array | None = None  # checked; None means that each is 1
    format: str | None = None  # of the file that it came from
    is_inverted: bool = False  # whether `adjacency` holds the missing edges, which are far fewer

    @property
    def size(self) -> int:
        return self.adjacency.size

    @property
    def edge_count(self) -> int:
        count = self.adjacency.edge_count
        return self.size * (self.size - 1) // 2 - count if self.is_inverted else count

    def written_out(self) -> GraphData:
        """The same graph, not inverted."""
        if not self.is_inverted:
            return self
        check_dense(self.size, "writing out every edge needs a bit matrix, and the graph")
        rows = bits.complement(self.adjacency.submatrix(np.arange(self.size)))
        return replace(self, adjacency=adjacencies.DenseAdjacency(rows), is_inverted=False)

    def values(self) -> Array:
        return np.ones(self.size, np.int64) if self.weights is None else self.weights

    def label_list(self) -> Sequence[Any]:
        return self.labels.tolist() if isinstance(self.labels, np.ndarray) else self.labels

    def label_array(self) -> Array:
        """Of objects, so that picking from it makes no new ones."""
        return np.fromiter(self.label_list(), object, self.size)

    def named(self, vertices: Array) -> tuple[Any, ...]:
        if isinstance(self.labels, np.ndarray):
            return tuple(self.labels[vertices].tolist())
        if isinstance(self.labels, range):
            return tuple((self.labels.start + self.labels.step * vertices).tolist())
        return tuple(self.labels[vertex] for vertex in vertices.tolist())

    def numbered(self, labels: Iterable[Any], what: str) -> Array:
        if isinstance(labels, str | bytes):
            raise InputError(f"{what} must be a list of vertices, such as [{labels!r}]")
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
        weights = _plain(weights)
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
    """An undirected graph with weighted vertices. Make one with `read`, or a method below."""

    def __init__(self, data: GraphData) -> None:
        self._data = data

    @classmethod
    def from_edges(cls, edges: Iterable[Any], weights: Any = None) -> Graph:
        """Build a graph from pairs of labels, an (m, 2) or (2, m) array, or a DataFrame.

        `weights` may map labels to weights, and so add vertices that have no edge. If it is a
        sequence and the labels are its indices, vertex i weighs `weights[i]`. Otherwise it follows
        the vertices' order: rising for integer labels, else that of first appearance.

        >>> Graph.from_edges([("a", "b"), ("b", "c")], {"a": 1, "b": 2, "c": 3, "d": 9})
        <Graph: 4 vertices, 2 edges>
        """
        ends = _flatten(edges)
        weights = _plain(weights)
        extra: Any = []
        if _is_mapping(weights):
            extra = list(weights.keys())
        elif weights is not None and not isinstance(weights, str):
            count = len(weights) if hasattr(weights, "__len__") else 0
            extra = _indices(ends, count) if isinstance(ends, np.ndarray) else []
        return cls(from_ends(ends, extra).weighted(weights))

    @classmethod
    def from_sets(cls, sets: Any, weights: Any = None) -> Graph:
        """A vertex for each set, adjacent where two are disjoint, so that `solve` packs them.

        `sets` maps labels to items, or is a sequence, whose labels are its indices.

        >>> Graph.from_sets({"x": [1, 2], "y": [2, 3], "z": [4]})
        <Graph: 3 vertices, 2 edges>
        """
        if (
            isinstance(sets, str | bytes)
            or not isinstance(sets, Iterable)
            or hasattr(sets, "columns")
            or hasattr(sets, "tocoo")
        ):
            raise InputError(
                f"sets must be a mapping or a sequence of sets, not {type(sets).__name__}"
            )
        if (
            isinstance(sets, np.ndarray)
            and sets.ndim == 2
            and sets.shape[1] > 2
            and np.isin(sets, (0, 1)).all()
        ):
            raise InputError("this is a matrix of flags; pass [row.nonzero()[0] for row in matrix]")
        named = dict(sets.items() if _is_mapping(sets) else enumerate(sets))  # type: ignore[attr-defined]
        edges, is_inverted = disjointness(list(named.values()))
        return cls(GraphData(edges, list(named), is_inverted=is_inverted).weighted(weights))

    @property
    def num_vertices(self) -> int:
        return self._data.size

    @property
    def num_edges(self) -> int:
        return self._data.edge_count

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


def _indices(ends: Array, count: int) -> Sequence[int]:
    """The labels that a sequence of so many weights is for, if the edges show it."""
    if not len(ends):
        return range(count)
    lowest, highest = int(ends.min()), int(ends.max())
    if lowest > 0 and highest == count:
        return range(1, count + 1)
    if lowest > 0 and highest < count:
        warn(
            f"no edge names vertex 0, so the {count} weights may be for vertices 1 to {count}; "
            f"they went to 0 to {count - 1}. Pass dict(enumerate(weights, 1)) to count from 1"
        )
    return range(count) if lowest >= 0 and highest < count else []


def _plain(weights: Any) -> Any:
    """A DataFrame's column, or pairs of a label and a weight, as a mapping."""
    if hasattr(weights, "columns"):
        named = [name for name in weights.columns if str(name).lower() == "weight"]
        others = [name for name in weights.columns if name not in named]
        if len(weights.columns) == 1:
            return weights.iloc[:, 0]
        if len(named) == len(others) == 1:
            return weights.set_index(others[0])[named[0]]
        raise InputError(
            "which column holds the weights? Pass frame.set_index(label)[weight], "
            f"with two of {list(weights.columns)[:8]}"
        )
    if (
        isinstance(weights, str)
        or _is_mapping(weights)
        or hasattr(weights, "shape")
        or not isinstance(weights, Iterable)
    ):
        return weights
    listed = list(weights)
    if listed and all(isinstance(entry, tuple) and len(entry) == 2 for entry in listed):
        return dict(listed)
    return listed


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
    if hasattr(edges, "columns"):
        edges = _end_columns(edges)
    if hasattr(edges, "__array__"):
        array = np.asarray(edges)
        if array.ndim == 2 and len(array) == 2 and array.shape[1] != 2:
            array = array.T
        if array.size and array.dtype != object:
            if array.ndim != 2 or array.shape[1] != 2:
                raise InputError(
                    f"an edge array must have shape (m, 2) or (2, m), not {array.shape}"
                )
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


def _end_columns(frame: Any) -> Any:
    headings = list(frame.columns)
    ends = named_ends(headings) or ((0, 1) if len(headings) == 2 else None)
    if ends is None:
        raise InputError(f"which two of {headings[:8]} hold the edges? Pass frame[[one, other]]")
    if len(headings) > 2:
        warn(
            f"every row was taken for an edge, and only {headings[ends[0]]!r} and "
            f"{headings[ends[1]]!r} were read; vertices' weights go in `weights`"
        )
    pairs = frame[[headings[end] for end in ends]]
    if hasattr(pairs, "isna") and pairs.isna().any(axis=None):
        raise InputError("some rows of the DataFrame lack an end; drop them with dropna()")
    return pairs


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
