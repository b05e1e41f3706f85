"""Reads a DataFrame as a labelled matrix or as a table of edges."""

from dataclasses import replace
from numbers import Number
from typing import Any

import numpy as np

from mwc_gpu.errors import InputError
from mwc_gpu.model import matrices
from mwc_gpu.model.bits import Array
from mwc_gpu.model.foreign import headings_of
from mwc_gpu.model.graph import Graph, GraphData, data_of, note_stray_blanks
from mwc_gpu.model.headings import named_ends


def lists_edges(table: Any) -> bool:
    """Tell whether a table that has no index, as in polars and pyarrow, is one of edges."""
    headings = headings_of(table) or []
    return bool(named_ends(headings)) or (len(headings) == 2 and len(table) != 2)


def from_frame(frame: Any, weights: Any) -> GraphData:
    if not hasattr(frame, "columns"):
        raise InputError("a Series is no graph; give a DataFrame of edges, or a square one")
    headings = list(frame.columns)
    if len(headings) == len(frame) + 1 and set(map(str, frame.iloc[:, 0])) == set(
        map(str, headings[1:])
    ):
        frame, headings = frame.set_index(headings[0]), headings[1:]  # as read_csv leaves it
    is_square = len(headings) == len(frame)
    if not (is_square and set(map(str, headings)) == set(map(str, frame.index))):
        holds_flags = is_square and frame.isin([0, 1]).all(axis=None)
        if named_ends(headings) or (len(headings) == 2 and not holds_flags):
            return data_of(Graph.from_edges(frame, weights))
    if not is_square:
        raise InputError(
            f"a DataFrame of shape {frame.shape} is no adjacency matrix; if it lists edges, name "
            "their columns source and target, or pass Graph.from_edges(frame[[one, other]])"
        )
    labels, order = matrices.common_labels(list(frame.index), headings)
    values = frame.iloc[:, order].infer_objects()
    try:
        array = values.to_numpy(float if values.dtypes.nunique() > 1 else None)
    except (TypeError, ValueError):
        array = values.to_numpy(object)
    if array.dtype == object:
        _refuse_text(array, labels)
    note_stray_blanks(labels)
    return replace(matrices.from_dense(array, weights=weights), labels=labels).weighted(weights)


def _refuse_text(cells: Array, labels: list[Any]) -> None:
    for (row, column), cell in np.ndenumerate(cells):
        if not isinstance(cell, Number | np.bool_):
            raise InputError(
                f"the matrix holds {cell!r} in row {labels[row]!r} and column {labels[column]!r}; "
                "each cell must be a number, with 0 for no edge"
            )
