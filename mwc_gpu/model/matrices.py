"""Adjacency matrices: any entry other than zero is an edge."""

import re
from typing import Any

import numpy as np

from mwc_gpu.errors import InputError, warn
from mwc_gpu.model import adjacency, bits, blocks
from mwc_gpu.model.bits import Array
from mwc_gpu.model.foreign import host_array, host_sparse
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.limits import MAX_DENSE, check_vertices

_SMALL = 400  # vertices; a larger matrix is quicker to transpose as bits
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
    if size <= _SMALL and (flags := array.astype(bool, copy=False)).tobytes() == flags.T.tobytes():
        rows = bits.pack(flags)
        if len(loops := flags.diagonal().nonzero()[0]):
            bits.clear_diagonal(rows)
        return GraphData(adjacency.DenseAdjacency(rows, loops), range(size))
    return GraphData.of_matrix(blocks.assemble(size, [array], file))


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
    matrix, size = host_sparse(matrix), matrix.shape[0]
    is_dense = size <= MAX_DENSE and matrix.nnz >= adjacency.DENSE_FROM * size * size
    if is_dense and (rows := _plain_rows(matrix)) is not None:
        return GraphData.of_matrix(blocks.assemble(size, [rows], file))
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    size, present = _check(entries.shape, entries.data), entries.data != 0
    _note_diagonal(entries.diagonal(), file, weights)
    if file is None:
        _note_values(entries.data[present & (entries.row != entries.col)], entries.data)
    if matrix.format != "bsr":  # which pads its blocks with zeros
        note_stored_zeros(entries.row, entries.col, entries.data, file)
    return from_entries(size, entries.row[present], entries.col[present], file=file)


def _plain_rows(matrix: Any) -> Any:
    """Return a sparse matrix by its rows if each entry is 1, so that it needs no warning."""
    rows = matrix.tocsr()
    return rows if rows.has_canonical_format and (rows.data == 1).all() else None


def note_stored_zeros(rows: Array, columns: Array, values: Array, file: str | None) -> None:
    """Warn of zeros that a sparse matrix stores: a distance of 0 is as near as points can be."""
    if count := np.count_nonzero((values == 0) & (rows != columns)):
        warn(
            f"{f'{file}: ' if file else ''}{count:,} stored entries are 0, and were read as no "
            "edge; if they are edges, as between points that coincide, set A = A.tocsr() and "
            "A.data[:] = 1, and if not, call A.eliminate_zeros()"
        )


def from_entries(size: int, rows: Array, columns: Array, *, file: str | None = None) -> GraphData:
    """Return the graph of a matrix's entries, which must be distinct."""
    return GraphData(blocks.from_entries(size, rows, columns, file), range(size))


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
    blocks.check_numbers(values, "an adjacency matrix")
    return shape[0]
