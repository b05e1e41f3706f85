"""An adjacency matrix as text: bare or labelled, of numbers or of true and false."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from mwc_gpu.errors import InputError
from mwc_gpu.formats.edges import EDGE_WEIGHTS
from mwc_gpu.formats.fields import as_labels, without_point
from mwc_gpu.formats.source import shown
from mwc_gpu.formats.table import SAMPLE_ROWS, Row, Table
from mwc_gpu.model import matrices
from mwc_gpu.model.bits import Array
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.headings import named_ends
from mwc_gpu.model.limits import check_dense

_WORDS = {"": "0", "false": "0", "true": "1", "f": "0", "t": "1"}
_MAX_TITLES = 3
_FEW = 4  # columns; a list of edges with weights may be square by chance


@dataclass(frozen=True)
class _Frame:
    """What surrounds the entries."""

    size: int
    line: int  # of the first row of entries
    headings: list[str] | None
    has_row_labels: bool


def resembles(table: Table) -> bool:
    return _find_frame(table, is_certain=False) is not None


def read(table: Table, is_certain: bool = True) -> GraphData:
    """Unless the format `is_certain`, a matrix of distances or correlations is refused."""
    source = table.source
    frame = _find_frame(table, False) or _find_frame(table, True)
    if frame is None:
        raise source.error("expected a square matrix of numbers, with or without labels")
    size, start = frame.size, int(frame.has_row_labels)
    check_dense(size, f"{source.name}: the matrix")
    labels, rows = list[str](), list[Array]()
    for line, fields in table.rows():
        if line < frame.line:
            continue
        entries = _entries(fields[start:], size, table.delimiter)
        if entries is None or len(rows) == size:
            cause = f"expected {size} rows of {size} numbers, with 0 for no edge"
            raise source.error(f"{cause}; this is {shown(' '.join(fields))}", line)
        labels.append(fields[0])
        # Wide floats would take eight times the memory of the text.
        rows.append(entries != 0 if np.isin(entries, (0, 1)).all() else entries)
    if len(rows) != size:
        cause = f"a matrix of {size} columns needs as many rows, not {len(rows)}"
        raise source.error(f"{cause}; if it lists edges, pass --columns", frame.line)
    try:
        names, order = matrices.common_labels(_labels(labels * start), _labels(frame.headings))
    except InputError as error:
        raise source.error(str(error), frame.line) from None
    matrix = np.array(rows)[:, order]
    if not is_certain and matrices.lacks_zeros(matrix):
        raise source.error(f"{matrices.NO_ZEROS}; or pass --format matrix if that is meant")
    if matrix.dtype != bool:
        source.note(EDGE_WEIGHTS)
    return replace(matrices.from_dense(matrix, source.name), labels=names or range(size))


def _labels(fields: list[str] | None) -> list[str] | list[int]:
    return as_labels(fields or [])


def _entries(fields: list[str], size: int, delimiter: str) -> Array | None:
    """Only between delimiters can a cell be empty."""
    if len(fields) > size or (len(fields) < size and not delimiter):
        return None
    cells = fields + [""] * (size - len(fields))
    try:
        entries = np.array(cells, float)
    except ValueError:
        try:
            entries = np.array([_WORDS.get(c.lower(), c.replace(",", ".")) for c in cells], float)
        except ValueError:
            return None
    return entries if np.isfinite(entries).all() else None


def _find_frame(table: Table, is_certain: bool) -> _Frame | None:
    sample = table.sample
    for skipped in range(min(_MAX_TITLES + 1, len(sample))):
        rows = sample[skipped:]
        if named_ends(rows[0][1]) and len(rows) != len(rows[0][1]):
            break
        for frame in _frames(rows, is_certain):
            if _fits(table, frame, [row for row in rows if row[0] >= frame.line], is_certain):
                return frame
        title, width = rows[0][1], len(rows[-1][1])
        is_count = len(title) == 1 and title[0] in (str(width), str(width - 1))
        if len(title) >= width or (title[0][:1].isdigit() and not is_count):
            break
    return None


def _frames(rows: list[Row], is_certain: bool) -> list[_Frame]:
    """The ways in which the first row could start a matrix, the most telling first."""
    line, first = rows[0]
    frames = []
    if len(rows) > 1:
        below = rows[1][0]
        if len(first) > 1 and not re.fullmatch(r"[-\d.e+]+", first[0]):
            frames.append(_Frame(len(first) - 1, below, first[1:], True))
        if len(set(first)) == len(first):
            numbers = list(map(without_point, first))
            is_counted = numbers in (
                [str(at + start) for at in range(len(first))] for start in (0, 1)
            )
            if is_counted or is_certain or _entries(first, len(first), "") is None:
                frames += [_Frame(len(first), below, first, labelled) for labelled in (True, False)]
    bare = _Frame(len(first), line, None, False), _Frame(len(first) - 1, line, None, True)
    return [*frames, *bare]


def _fits(table: Table, frame: _Frame, rows: list[Row], is_certain: bool) -> bool:
    size, start = frame.size, int(frame.has_row_labels)
    if not 0 < len(rows) <= size:
        return False
    is_whole = len(table.sample) < SAMPLE_ROWS
    if size != (len(rows) if is_whole else table.row_count - len(table.sample) + len(rows)):
        return False
    labels = [fields[0] for _, fields in rows]
    if start and (len(set(labels)) < len(labels) or all(len(row) <= size for _, row in rows)):
        return False
    entries = [_entries(fields[start:], size, table.delimiter) for _, fields in rows]
    good = [row for row in entries if row is not None]
    if len(good) < len(entries):  # if it is one bad cell, reading will name it
        return size > _FEW and len(good) + 1 == len(entries) and bool(np.isin(good, (0, 1)).all())
    if is_certain or not is_whole or (start and set(labels) == set(frame.headings or ())):
        return True
    return size > 2 and _is_graphlike(np.array(good))


def _is_graphlike(matrix: Array) -> bool:
    is_triangular = not (np.triu(matrix, 1).any() and np.tril(matrix, -1).any())
    is_symmetric, has_even_diagonal = np.allclose(matrix, matrix.T), not np.ptp(matrix.diagonal())
    if np.isin(matrix, (0, 1)).all() or (is_symmetric and (matrix == 0).sum() > 1):
        return True
    signs = int(has_even_diagonal) + int(is_symmetric or is_triangular)
    return bool(signs >= (1 if len(matrix) > _FEW else 2))
