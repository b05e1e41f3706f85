"""Adjacency matrices: any entry other than zero is an edge."""

import re
from typing import Any

import numpy as np

from mwc_gpu.errors import InputError, warn
from mwc_gpu.model import adjacency, bits
from mwc_gpu.model.bits import Array
from mwc_gpu.model.foreign import host_array
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.limits import MAX_DENSE, MAX_LARGE_ENTRIES, check_vertices

_SMALL = 400  # vertices; a larger matrix is quicker to transpose as bits
_ONE_WAY = (
    "the matrix is not symmetric: it has an entry at ({0}, {1}) but none at ({1}, {0}). Pass "
    "A + A.T to join vertices linked either way, or the elementwise product for both ways"
)


NO_ZEROS = (
    "no entry off the diagonal is 0, so every pair is adjacent; for correlations or distances, "
    "apply a threshold first, as in matrix > 0.8"
)


def from_dense(matrix: Any, file: str | None = None, weights: Any = None) -> GraphData:
    """In a `file`, one-way entries are read as edges; elsewhere they are refused. The caller's
    `weights` are not applied: they only tell whether the diagonal was overlooked."""
    array = host_array(matrix)
    size = _check(array.shape, array)
    _note_diagonal(array.diagonal(), file, weights)
    if lacks_zeros(array):
        warn(f"{file}: {NO_ZEROS}" if file else NO_ZEROS)
    elif array.dtype != bool and file is None:
        for block in bits.blocks(size, size):
            part = array[block]
            rows, columns = ((part != 0) & (part != 1)).nonzero()
            if _note_values(part[rows, columns][rows + block.start != columns], part):
                break
    if size > MAX_DENSE:
        return _from_large(array, file)
    flags = array if array.dtype == bool else array != 0
    rows = bits.pack(flags)
    is_plainly_symmetric = size <= _SMALL and flags.tobytes() == flags.T.tobytes()
    if not is_plainly_symmetric and (rows != (columns := bits.transposed(rows))).any():
        one_way = rows & ~columns
        row = int(one_way.any(axis=1).argmax())
        _one_way([row, bits.members(one_way[row])[0]], file)
        rows |= columns
    if len(loops := flags.diagonal().nonzero()[0]):
        bits.clear_diagonal(rows)
    return GraphData(adjacency.DenseAdjacency(rows, loops), range(size))


def _from_large(array: Array, file: str | None) -> GraphData:
    """Keep a matrix that is too large for bits as its edges, or else as its missing edges."""
    size, present, seen = len(array), 0, 0
    for block in bits.blocks(size, size):
        present, seen = present + int(np.count_nonzero(array[block])), size * block.stop
        if min(present, seen - present) > MAX_LARGE_ENTRIES:
            raise InputError(
                f"{f'{file}: ' if file else ''}the matrix has {size:,} vertices, which is past the "
                f"limit of {MAX_DENSE:,} for a graph with so many edges and so many missing ones"
            )
    is_inverted, tails, heads = present > MAX_LARGE_ENTRIES, [], []
    for block in bits.blocks(size, size):
        rows, columns = ((array[block] != 0) != is_inverted).nonzero()
        tails.append((rows + block.start).astype(np.int32))
        heads.append(columns.astype(np.int32))
    first, second = np.concatenate(tails), np.concatenate(heads)
    if not is_inverted:
        return from_entries(size, first, second, file=file)
    is_missing = (array[second, first] == 0) & (first != second)
    if len(one_way := np.flatnonzero(~is_missing & (first != second))):
        _one_way([second[one_way[0]], first[one_way[0]]], file)
    missing = adjacency.from_pairs(size, first[is_missing], second[is_missing])
    return GraphData(missing, range(size), is_inverted=True)


def _note_values(values: Array, entries: Array) -> bool:
    """Warn if some values off the diagonal look like measures, and return whether they do.

    The matrix's other `entries` are 0 or 1. A + A.T gives 2, and one value throughout is a mark.
    """
    odd = values[(values != 1) & (values != 2)]
    if not len(odd) or ((values == odd[0]).all() and not (entries == 1).any()):
        return False
    warn(
        f"every entry other than 0 was taken for an edge, and its value, such as {odd[0]}, was "
        "ignored; for similarities or distances, apply a threshold first, as in matrix > 0.8"
    )
    return True


def from_sparse(matrix: Any, file: str | None = None, weights: Any = None) -> GraphData:
    _check(matrix.shape, np.empty(0))
    on_device = type(matrix).__module__.startswith("cupy")
    entries = (matrix.get() if on_device else matrix).tocoo(copy=True)
    entries.sum_duplicates()
    size, present = _check(entries.shape, entries.data), entries.data != 0
    _note_diagonal(entries.diagonal(), file, weights)
    if file is None:
        _note_values(entries.data[present & (entries.row != entries.col)], entries.data)
    if matrix.format != "bsr":  # which pads its blocks with zeros
        note_stored_zeros(entries.row, entries.col, entries.data, file)
    return from_entries(size, entries.row[present], entries.col[present], file=file)


def note_stored_zeros(rows: Array, columns: Array, values: Array, file: str | None) -> None:
    """Warn of zeros that a sparse matrix stores: a distance of 0 is as near as points can be."""
    if count := np.count_nonzero((values == 0) & (rows != columns)):
        warn(
            f"{f'{file}: ' if file else ''}{count:,} stored entries are 0, and were read as no "
            "edge; if they are edges, as between points that coincide, set A = A.tocsr() and "
            "A.data[:] = 1, and if not, call A.eliminate_zeros()"
        )


def from_entries(size: int, rows: Array, columns: Array, *, file: str | None = None) -> GraphData:
    """The entries must be distinct."""
    edges = adjacency.from_pairs(size, rows, columns)
    if 2 * edges.edge_count != np.count_nonzero(rows != columns):
        keys = rows.astype(np.int64) * size + columns
        lonely = np.isin(columns.astype(np.int64) * size + rows, keys).argmin()
        _one_way([rows[lonely], columns[lonely]], file)
    return GraphData(edges, range(size))


def lacks_zeros(matrix: Array) -> bool:
    """Whether its entries differ, as measures of all pairs do, and none off the diagonal is 0."""
    if matrix.dtype == bool or len(matrix) < 3 or not matrix[0, 1:].all():
        return False
    zeros = matrix.size - np.count_nonzero(matrix)
    is_full = zeros == len(matrix) - np.count_nonzero(matrix.diagonal())
    return is_full and any((row[:at] != matrix[1, 0]).any() for at, row in enumerate(matrix))


def common_labels(rows: list[Any], columns: list[Any]) -> tuple[list[Any], Any]:
    """The vertices' labels, and the order that brings the columns into line with the rows."""
    places = {str(label): place for place, label in enumerate(columns)}
    if len(places) < len(columns) or len(set(map(str, rows))) < len(rows):
        raise InputError("two rows or two columns of the matrix have the same label")
    if rows and set(map(str, rows)) == set(places):
        return rows, [places[str(label)] for label in rows]
    # R makes its headings into names, as in X1 for 1.
    plain = [[re.sub(r"^X(?=\d)|\W", "", str(label)) for label in side] for side in (rows, columns)]
    if _only_count(columns) or plain[0] == plain[1]:
        return rows or columns, slice(None)
    if _only_count(rows):
        return columns, slice(None)
    raise InputError(
        "the matrix's rows and columns have different labels, so it is no adjacency matrix; "
        "give both the same, or list the edges instead"
    )


def _only_count(labels: list[Any]) -> bool:
    numbers = [str(label).removeprefix("V") for label in labels]
    return any(numbers == [str(start + at) for at in range(len(labels))] for start in (0, 1))


def _note_diagonal(diagonal: Array, file: str | None, weights: Any) -> None:
    if (
        weights is None
        and diagonal.dtype != bool
        and ((diagonal != 0) & (abs(diagonal - 1.0) > 1e-6)).any()
    ):
        remedy = "give them in a file of weights" if file else "pass weights=matrix.diagonal()"
        place = f"{file}: " if file else ""
        warn(f"{place}the diagonal was ignored; if it holds the weights, {remedy}")


def _check(shape: tuple[int, ...], values: Array) -> int:
    if len(shape) != 2 or shape[0] != shape[1]:
        hint = "; for a list of edges, use Graph.from_edges" if 2 in shape else ""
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
