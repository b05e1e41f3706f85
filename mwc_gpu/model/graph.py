"""The graph as the caller gave it: edges, labels and weights."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from numbers import Real
from operator import length_hint
from typing import Any

import numpy as np

from mwc_gpu.errors import InputError, warn
from mwc_gpu.model import adjacency as adjacencies
from mwc_gpu.model import bits
from mwc_gpu.model import blocks as row_blocks
from mwc_gpu.model.adjacency import Adjacency
from mwc_gpu.model.bits import Array
from mwc_gpu.model.edges import as_integers, flat_ends
from mwc_gpu.model.foreign import headings_of, is_mapping, plain_list
from mwc_gpu.model.limits import check_dense, check_vertices
from mwc_gpu.model.packing import disjointness
from mwc_gpu.model.rows import Rows
from mwc_gpu.model.settings import whole_number
from mwc_gpu.model.weights import checked_values, plain_weights

_PICKLED_FIELDS = "labels", "weights", "format", "is_inverted", "may_lack_vertices"


@dataclass(frozen=True, eq=False)
class GraphData:
    adjacency: Adjacency
    labels: Sequence[Any] | Array  # the caller's name for each vertex
    weights: Array | None = None  # checked; None means that each is 1
    format: str | None = None  # of the file that it came from
    is_inverted: bool = False  # whether `adjacency` holds the missing edges, which are far fewer
    may_lack_vertices: bool = False  # whether only the edges said which vertices there are
    items: Rows | None = None  # of a packing: the sets that hold each

    @classmethod
    def of_sets(cls, sets: Sequence[Iterable[Any]], labels: Sequence[Any]) -> GraphData:
        """Return the graph in which two sets are adjacent if they are disjoint."""
        edges, items = disjointness(sets)
        is_inverted = isinstance(edges, adjacencies.SparseAdjacency)
        return cls(edges, labels, is_inverted=is_inverted, items=items)

    @classmethod
    def of_matrix(cls, edges: row_blocks.Edges) -> GraphData:
        return cls(edges.adjacency, range(edges.adjacency.size), is_inverted=edges.is_inverted)

    def known_conflicts(self, complement: bool) -> Rows | None:
        """Return a packing's items, unless a search with this `complement` wants sets that meet."""
        holds_overlaps = isinstance(self.adjacency, adjacencies.SparseAdjacency)
        return self.items if complement == holds_overlaps else None

    @property
    def size(self) -> int:
        return self.adjacency.size

    @property
    def edge_count(self) -> int:
        count = self.adjacency.edge_count
        return self.size * (self.size - 1) // 2 - count if self.is_inverted else count

    def written_out(self) -> GraphData:
        """Return the same graph with all its edges written out."""
        if not self.is_inverted:
            return self
        check_dense(self.size, "writing out every edge needs a bit matrix, and the graph")
        rows = bits.complement(self.adjacency.submatrix(np.arange(self.size)))
        return replace(self, adjacency=adjacencies.DenseAdjacency(rows), is_inverted=False)

    def on_range(self, labels: range) -> GraphData:
        """Return the same edges on a range of integers that holds all their labels."""
        places = np.asarray(self.labels, np.int64) - labels.start
        ends = (
            np.append(places[side], places[self.adjacency.loops]) for side in self.adjacency.pairs()
        )
        edges = adjacencies.from_pairs(len(labels), *ends)
        return replace(self, adjacency=edges, labels=labels, may_lack_vertices=False, items=None)

    def values(self) -> Array:
        return np.ones(self.size, np.int64) if self.weights is None else self.weights

    def label_list(self) -> Sequence[Any]:
        return self.labels.tolist() if isinstance(self.labels, np.ndarray) else self.labels

    def label_array(self) -> Array:
        """Return the labels as an array of objects, so that picking from it makes no new ones."""
        return np.fromiter(self.label_list(), object, self.size)

    def named(self, vertices: Array) -> tuple[Any, ...]:
        if isinstance(self.labels, np.ndarray):
            return tuple(self.labels[vertices].tolist())
        if isinstance(self.labels, range):
            first, step = self.labels.start, self.labels.step
            return tuple((first + step * vertices if first or step != 1 else vertices).tolist())
        return tuple(map(self.labels.__getitem__, vertices.tolist()))

    def numbered(self, labels: Iterable[Any], what: str) -> Array:
        """Return the numbers of some vertices, given by their labels or by a boolean mask."""
        if isinstance(labels, str | bytes):
            raise InputError(f"{what} must be a list of vertices, such as [{labels!r}]")
        numbers = {label: number for number, label in enumerate(self.label_list())}
        try:
            return np.array([numbers[label] for label in self._unmasked(labels, what)], np.int64)
        except KeyError as error:
            raise InputError(f"{what} names {error}, which is not a vertex of the graph") from None
        except TypeError:
            raise InputError(f"{what} must be a list of vertices") from None

    def _unmasked(self, given: Any, what: str) -> list[Any]:
        """Return the labels that a mask flags, or else what was given, as a list."""
        listed, labels = plain_list(given), self.label_list()
        if isinstance(given, Mapping) and _are_flags(flags := plain_list(given.values())):
            return list(compress(listed, flags))
        kinds = set(map(type, listed))
        is_mask = bool(kinds) and kinds <= {bool, np.bool_} and bool not in map(type, labels)
        if not is_mask and len(listed) == self.size > 2 and _are_flags(listed):
            is_mask = all(isinstance(flag, float | np.floating) for flag in listed)
            if not is_mask:
                warn(f"{what} was read as a list of vertices; if it is a mask, give it as booleans")
        if not is_mask:
            return listed
        if hasattr(given, "iloc") and set(given.index) <= set(labels):
            labels = list(given.index)
        if len(listed) != len(labels):
            raise InputError(f"{what} is a mask of {len(listed):,} for {self.size:,} vertices")
        return list(compress(labels, listed))

    def weighted(self, weights: Any) -> GraphData:
        """Return the graph with weights from a sequence, a mapping, "unit" or "mod200"."""
        if weights is None:
            return self
        if isinstance(weights, str):
            return replace(self, weights=self._conventional(weights))
        weights = plain_weights(weights)
        if not is_mapping(weights):
            fields: dict[str, Any] = {**vars(self), "weights": checked_values(weights, self.labels)}
            return GraphData(**fields)  # quicker than `replace`, which short calls notice
        labels = self.label_list()
        try:
            values = checked_values([weights[label] for label in labels], labels)
        except KeyError as error:
            raise InputError(f"vertex {error} has no weight; give one for each") from None
        if unknown := set(weights.keys()).difference(labels):
            warn(
                f"{len(unknown):,} of the weights are for labels that the graph lacks, such as "
                f"{min(unknown, key=repr)!r}, and were ignored; to add those as isolated vertices, "
                "give the weights to Graph.from_edges"
            )
        return replace(self, weights=values, may_lack_vertices=False)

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
    """An undirected graph with weighted vertices, which cannot be changed.

    Make one with `read`, `Graph.from_edges`, `Graph.from_sets` or `Graph.from_blocks`.

    >>> Graph.from_edges([(0, 1), (1, 2)], [5, 1, 2]).num_edges
    2
    """

    def __init__(self, data: GraphData) -> None:
        self._data = data

    @classmethod
    def from_edges(
        cls, edges: Iterable[Any], weights: Any = None, *, num_vertices: int | None = None
    ) -> Graph:
        """Build a graph from its edges.

        Args:
            edges: pairs of labels, an (m, 2) or (2, m) array, the two arrays that `np.nonzero`
                returns, or a pandas, polars or pyarrow table.
            weights: a mapping by label, which may add vertices that have no edge; or a sequence.
                If the labels are its indices, vertex i weighs `weights[i]`. Otherwise it follows
                the vertices' order: rising for integer labels, else that of first appearance.
            num_vertices: makes the vertices 0 to `num_vertices - 1`, even those that no edge
                names. Give it for independent sets, which hold every such vertex.

        >>> Graph.from_edges([("a", "b"), ("b", "c")], {"a": 1, "b": 2, "c": 3, "d": 9})
        <Graph: 4 vertices, 2 edges>
        >>> Graph.from_edges([(0, 2)], num_vertices=5)
        <Graph: 5 vertices, 1 edges>
        """
        ends, weights = flat_ends(edges), plain_weights(weights)
        if num_vertices is not None:
            size = whole_number("num_vertices", num_vertices, least=0)
            return cls(_from_indices(ends, size).weighted(weights))
        extra: Any = []
        if is_mapping(weights):
            extra = list(weights.keys())
        elif weights is not None and not isinstance(weights, str):
            count = max(getattr(weights, "shape", ()) or [length_hint(weights)])
            extra = _indices(ends, count) if isinstance(ends, np.ndarray) else []
        data = from_ends(ends, extra)
        note_stray_blanks(data.labels)
        return cls(data.weighted(weights))

    @classmethod
    def from_sets(cls, sets: Any, weights: Any = None) -> Graph:
        """Build a graph of sets, adjacent where they are disjoint, so that `solve` packs them.

        `sets` maps labels to items, or is a sequence, whose labels are its indices. NaN, None and
        empty strings are taken for padding, and are no items.

        >>> Graph.from_sets({"x": [1, 2], "y": [2, 3], "z": [4]})
        <Graph: 3 vertices, 2 edges>
        """
        if (
            isinstance(sets, str | bytes)
            or not isinstance(sets, Iterable)
            or headings_of(sets) is not None
            or hasattr(sets, "tocoo")
        ):
            raise InputError(
                f"sets must be a mapping or a sequence of sets, not {type(sets).__name__}"
            )
        named = dict(sets.items() if is_mapping(sets) else enumerate(sets))  # type: ignore[attr-defined]
        return cls(
            GraphData.of_sets(plain_list(named.values()), plain_list(named)).weighted(weights)
        )

    @classmethod
    def from_blocks(cls, blocks: Iterable[Any], weights: Any = None) -> Graph:
        """Build a graph from its adjacency matrix, given a few rows at a time.

        Only one block is held at once, and the graph takes one bit for each pair of vertices.

        Args:
            blocks: consecutive rows of a symmetric matrix, as NumPy, SciPy or CuPy arrays, or
                tensors. Any entry other than 0 is an edge, and the diagonal is ignored.
            weights: a sequence, or a mapping by row number. The rows count from 0.

        >>> points = np.array([0.0, 0.4, 0.8, 5.0])
        >>> Graph.from_blocks(abs(points[at : at + 2, None] - points) < 0.5 for at in (0, 2))
        <Graph: 4 vertices, 2 edges>
        """
        return cls(GraphData.of_matrix(row_blocks.from_blocks(blocks)).weighted(weights))

    @property
    def num_vertices(self) -> int:
        return self._data.size

    @property
    def num_edges(self) -> int:
        return self._data.edge_count

    def __repr__(self) -> str:
        return f"<Graph: {self.num_vertices} vertices, {self.num_edges} edges>"

    def __getstate__(self) -> dict[str, Any]:
        """Return what a pickle holds: arrays and plain values, and none of our inner classes."""
        fields = {name: getattr(self._data, name) for name in _PICKLED_FIELDS}
        if self._data.items is not None:  # an auction sent to another process needs its LP too
            fields["items"] = vars(self._data.items)
        others = {name: value for name, value in vars(self).items() if name != "_data"}
        return others | {"_graph": {"version": 1, "edges": vars(self._data.adjacency), **fields}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_data" in state:  # up to version 0.3, a pickle held the objects themselves
            vars(self._data.adjacency).setdefault("loops", np.empty(0, np.int64))
            return
        fields = dict(vars(self).pop("_graph"))
        if fields.pop("version") != 1:
            raise InputError("this Graph was pickled by a later version of mwc-gpu")
        edges = fields.pop("edges")
        if "items" in fields:
            fields["items"] = Rows(**fields["items"])
        kind = adjacencies.DenseAdjacency if "rows" in edges else adjacencies.SparseAdjacency
        self._data = GraphData(kind(**edges), **fields)


def data_of(graph: Graph) -> GraphData:
    return graph._data


def _are_flags(values: list[Any]) -> bool:
    return all(isinstance(value, Real | np.bool_) and value in (0, 1) for value in values)


def note_stray_blanks(labels: Sequence[Any] | Array) -> None:
    """Warn of two labels that differ only by blanks at their ends, as spreadsheets leave them."""
    if not isinstance(labels, list):
        return
    padded = [label for label in labels if isinstance(label, str) and label != label.strip()]
    seen = {str(label): label for label in labels} if padded else {}
    for label in padded:
        if (twin := seen.setdefault(label.strip(), label)) != label:
            warn(
                f"{twin!r} and {label!r} were taken for different vertices; if they are one, "
                "strip the labels first, as with column.str.strip()"
            )
            return


def from_ends(ends: Array | list[Any], extra: Sequence[Hashable] = ()) -> GraphData:
    """Return the graph whose edges join each label at an even place in `ends` to the next one."""
    labels: Sequence[Any] | Array
    more = as_integers(list(extra))
    if isinstance(ends, np.ndarray) and more is not None:
        labels, numbers = _number_integers(ends, more)
    else:
        known: dict[Any, int] = {}
        listed = ends.tolist() if isinstance(ends, np.ndarray) else ends
        try:
            numbers = np.array([known.setdefault(end, len(known)) for end in listed], np.int64)
        except TypeError:
            raise InputError("a vertex label must be hashable, as a tuple is") from None
        labels = [*known, *(label for label in dict.fromkeys(extra) if label not in known)]
    check_vertices(len(labels), "the graph")
    edges = adjacencies.from_pairs(len(labels), numbers[0::2], numbers[1::2])
    return GraphData(edges, labels, may_lack_vertices=not len(extra))


def _from_indices(ends: Array | list[Any], size: int) -> GraphData:
    check_vertices(size, "num_vertices")
    if isinstance(ends, np.ndarray):
        outside = ends[(ends < 0) | (ends >= size)][:1].tolist()
    else:
        outside = [end for end in ends if not _is_index(end, size)][:1]
    if outside:
        raise InputError(
            f"an edge names {outside[0]!r}, but with num_vertices={size} the vertices are the "
            f"integers from 0 to {size - 1}"
        )
    numbers = np.asarray(ends, np.int64)
    return GraphData(adjacencies.from_pairs(size, numbers[0::2], numbers[1::2]), range(size))


def _is_index(label: Any, size: int) -> bool:
    """Tell whether a label equals an integer under `size`. `in range` is slow for a float."""
    try:
        return 0 <= int(label) < size and bool(int(label) == label)
    except (TypeError, ValueError, OverflowError):
        return False


def _indices(ends: Array, count: int) -> Sequence[int]:
    """Return the labels that a sequence of so many weights is for, if the edges show it."""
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


def _number_integers(ends: Array, extra: Array) -> tuple[Array, Array]:
    lowest = min(ends.min(initial=0), extra.min(initial=0))
    highest = int(max(ends.max(initial=0), extra.max(initial=0)))
    if lowest < 0 or highest > 4 * (len(ends) + len(extra)) + 1024:
        labels = bits.distinct(np.concatenate((ends, extra)))
        return labels, np.searchsorted(labels, ends)
    present = np.zeros(highest + 1, bool)
    present[ends] = present[extra] = True
    return present.nonzero()[0], (np.cumsum(present, dtype=np.int32) - 1)[ends]
