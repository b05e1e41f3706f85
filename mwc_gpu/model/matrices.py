"""Adjacency matrices: any entry other than zero is an edge."""

from typing import Any

import numpy as np

from mwc_gpu.errors import InputError, warn
from mwc_gpu.model import adjacency, bits
from mwc_gpu.model.bits import Array
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.limits import MAX_DENSE, check_vertices

_ONE_WAY = (
    "the matrix is not symmetric: it has an entry at ({0}, {1}) but none at ({1}, {0}). Pass "
    "A + A.T to join vertices linked either way, or the elementwise product for both ways"
)


def from_dense(matrix: Any, file: str | None = None) -> GraphData:
    """In a `file`, one-way entries are read as edges; elsewhere they are refused."""
    labelled = hasattr(matrix, "columns") and list(matrix.columns) == list(matrix.index)
    array = np.asarray(matrix.get() if hasattr(matrix, "__cuda_array_interface__") else matrix)
    size = _check(array.shape, array)
    if size > MAX_DENSE:
        return from_entries(size, *array.nonzero(), file=file)
    flags = array != 0
    if (flags != flags.T).any():
        _one_way(np.argwhere(flags & ~flags.T)[0].tolist(), file)
        flags |= flags.T
    np.fill_diagonal(flags, False)
    labels = list(matrix.index) if labelled else range(size)
    return GraphData(adjacency.DenseAdjacency(bits.pack(flags)), labels)


def from_sparse(matrix: Any) -> GraphData:
    _check(matrix.shape, np.empty(0))
    on_device = type(matrix).__module__.startswith("cupy")
    entries = (matrix.get() if on_device else matrix).tocoo(copy=True)
    entries.sum_duplicates()
    size, present = _check(entries.shape, entries.data), entries.data != 0
    return from_entries(size, entries.row[present], entries.col[present])


def from_entries(size: int, rows: Array, columns: Array, *, file: str | None = None) -> GraphData:
    """The entries must be distinct."""
    edges = adjacency.from_pairs(size, rows, columns)
    if 2 * edges.edge_count != np.count_nonzero(rows != columns):
        keys = rows.astype(np.int64) * size + columns
        lonely = np.isin(columns.astype(np.int64) * size + rows, keys).argmin()
        _one_way([rows[lonely], columns[lonely]], file)
    return GraphData(edges, range(size))


def _check(shape: tuple[int, ...], values: Array) -> int:
    if len(shape) != 2 or shape[0] != shape[1]:
        hint = "; for a list of edges, use Graph.from_edges" if shape[1:] == (2,) else ""
        raise InputError(f"an adjacency matrix must be square, not of shape {shape}{hint}")
    check_vertices(shape[0], "the matrix")
    if values.dtype.kind not in "biufc":
        raise InputError(f"an adjacency matrix must hold numbers, not {values.dtype}")
    if values.dtype.kind in "fc" and np.isnan(values).any():
        raise InputError("the adjacency matrix holds NaN; use 0 where there is no edge")
    return shape[0]


def _one_way(entry: list[int], file: str | None) -> None:
    if file is None:
        raise InputError(_ONE_WAY.format(*entry))
    warn(f"{file}: some edges go one way only; all were read as undirected")
