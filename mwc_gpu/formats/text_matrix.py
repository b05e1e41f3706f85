"""An adjacency matrix as text: bare or labelled, of numbers or of true and false."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from mwc_gpu.errors import InputError
from mwc_gpu.formats import doubts, numbers
from mwc_gpu.formats.edges import EDGE_WEIGHTS
from mwc_gpu.formats.fields import as_labels, without_point
from mwc_gpu.formats.source import Source, shown
from mwc_gpu.formats.table import SAMPLE_ROWS, Row, Table
from mwc_gpu.model import matrices
from mwc_gpu.model.bits import Array
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.headings import named_ends, names_a_total
from mwc_gpu.model.limits import check_dense

_WORDS = {"": "0", "false": "0", "true": "1", "f": "0", "t": "1", "no": "0", "yes": "1"}
_NOT_APPLICABLE = {"na", "n/a", "nan", "#n/a", "null", "-", "x", "inf"}  # allowed on the diagonal
_MAX_TITLES = 3
_FEW = 4  # columns; a list of edges with weights may be square by chance


@dataclass(frozen=True)
class _Frame:
    """What surrounds the entries."""

    size: int
    line: int  # of the first row of entries
    headings: list[str] | None
    has_row_labels: bool
    margin: Row | None = None  # a row above the entries, such as units or weights
    has_footer: bool = False  # whether a row follows them, such as totals
    is_counted: bool = False  # whether the line above them all gives the size


def resembles(table: Table) -> bool:
    return _find_frame(table, is_certain=False) is not None


def read(table: Table, is_certain: bool = True) -> GraphData:
    """Read a matrix. Unless the format `is_certain`, one that has no zeros is refused."""
    source = table.source
    frame = _find_frame(table, False, with_margins=not is_certain) or _find_frame(table, True)
    frame = frame or _find_frame(table, False)
    if frame is None:
        raise source.error("expected a square matrix of numbers, with or without labels")
    check_dense(frame.size, f"{source.name}: the matrix")
    labels, rows = _read_rows(table, frame)
    try:
        names, order = matrices.common_labels(_labels(labels), _labels(frame.headings))
    except InputError as error:
        raise source.error(str(error), frame.line) from None
    matrix = np.array(rows)[:, order]
    if names and names_a_total(names[-1]) and (matrix[:-1].sum(0) == matrix[-1])[:-1].all():
        source.note(f"the row and the column {shown(str(names[-1]))} were left out, as totals")
        names, matrix = _labels(list(map(str, names[:-1]))), matrix[:-1, :-1]
    if not is_certain and matrices.lacks_zeros(matrix):
        raise source.error(f"{matrices.NO_ZEROS}; or pass --format matrix if that is meant")
    if ((matrix != 0) & (matrix != 1)).any():
        source.note(EDGE_WEIGHTS)
    if not (is_certain or labels) and frame.size <= _FEW and matrix.dtype != bool:
        source.note("it was read as a matrix; if each row is an edge, pass --columns 1,2")
    graph = replace(matrices.from_dense(matrix, source.name), labels=names or range(len(matrix)))
    shared = set(labels) & set(frame.headings or ())
    if 0 < len(shared) < len(labels) and not np.array_equal(matrix, matrix.T):
        cause = "the rows and the columns have different labels, and were paired by their places"
        remedy = "if it is a crosstab, write its pairs as a list and pass --format edgelist"
        source.note(doubts.with_first_edges(graph, cause, remedy))
    return _with_margin(source, frame, frame.margin, graph) if frame.margin else graph


def _read_rows(table: Table, frame: _Frame) -> tuple[list[str], list[Array]]:
    """Return the rows' labels, if they have any, and their entries."""
    source, size, start = table.source, frame.size, int(frame.has_row_labels)
    labels, rows = list[str](), list[Array]()
    for line, fields in table.rows():
        if line < frame.line:
            continue
        if len(rows) == size and frame.has_footer:
            _note_left_out(source, (line, fields))
            continue
        entries = _entries(fields[start:], size, table.delimiter, len(rows))
        if entries is None or len(rows) == size:
            cause = f"expected {size} rows of {size} numbers, with 0 for no edge"
            raise source.error(f"{cause}; this is {shown(' '.join(fields))}", line)
        labels += fields[:start]
        # Wide floats would take eight times the memory of the text.
        rows.append(entries != 0 if np.isin(entries, (0, 1)).all() else entries)
    if len(rows) != size:
        cause = f"a matrix of {size} columns needs as many rows, not {len(rows)}"
        raise source.error(f"{cause}; if it lists edges, pass --columns", frame.line)
    return labels, rows


def _with_margin(source: Source, frame: _Frame, margin: Row, graph: GraphData) -> GraphData:
    """Take numbers above a bare matrix for its weights or its labels, and leave out all else."""
    line, fields = margin
    are_numbers = len(fields) == graph.size and all(map(numbers.looks_numeric, fields))
    if frame.headings or frame.has_row_labels or not are_numbers:
        _note_left_out(source, margin)
        return graph
    if frame.is_counted or len(set(fields)) < len(fields):
        source.note(f"line {line} was read as weights; for labels, pass --format matrix")
        return replace(graph, weights=numbers.parse_weights(source, fields, [line] * len(fields)))
    source.note(f"line {line} was read as labels; if it holds weights, give them with --weights")
    return replace(graph, labels=as_labels(fields))


def _note_left_out(source: Source, row: Row) -> None:
    source.note(
        f"line {row[0]}, {shown(' '.join(row[1]))}, is no row of the matrix and was left out; "
        "if it holds weights, give them with --weights"
    )


def _labels(fields: list[str] | None) -> list[str] | list[int]:
    return as_labels(fields or [])


def _entries(fields: list[str], size: int, delimiter: str, diagonal: int = -1) -> Array | None:
    """Return a row's numbers, or None if it has other cells. Only delimiters allow empty ones."""
    if len(fields) > size or (len(fields) < size and not delimiter):
        return None
    cells = fields + [""] * (size - len(fields))
    if 0 <= diagonal < size and cells[diagonal].lower() in _NOT_APPLICABLE:
        cells[diagonal] = "0"
    try:
        entries = np.array(cells, float)
    except ValueError:
        try:
            entries = np.array([_WORDS.get(c.lower(), c.replace(",", ".")) for c in cells], float)
        except ValueError:
            return None
    return entries if np.isfinite(entries).all() else None


def _find_frame(table: Table, is_certain: bool, with_margins: bool = True) -> _Frame | None:
    sample, margined, is_count = table.sample, list[tuple[_Frame, list[Row]]](), False
    for skipped in range(min(_MAX_TITLES + 1, len(sample))):
        rows = sample[skipped:]
        if named_ends(rows[0][1]) and len(rows) != len(rows[0][1]):
            break
        for frame in _frames(rows, is_certain):
            below = [row for row in rows if row[0] >= frame.line]
            if _fits(table, frame, below, is_certain):
                return frame
            if with_margins and len(below) > _FEW:
                under = replace(frame, margin=below[0], line=below[1][0], is_counted=is_count)
                margined += (replace(frame, has_footer=True), below), (under, below[1:])
        title, width = rows[0][1], len(rows[-1][1])
        is_count = len(title) == 1 and title[0] in (str(width), str(width - 1))
        if len(title) >= width or (title[0][:1].isdigit() and not is_count):
            break
    return next((frame for frame, rows in margined if _fits(table, frame, rows, False)), None)


def _frames(rows: list[Row], is_certain: bool) -> list[_Frame]:
    """The ways in which the first row could start a matrix, the most telling first."""
    line, first = rows[0]
    frames = []
    if len(rows) > 1:
        below = rows[1][0]
        if len(first) > 1 and not re.fullmatch(r"[-\d.e+]+", first[0]):
            frames.append(_Frame(len(first) - 1, below, first[1:], True))
        if len(set(first)) == len(first):
            whole = list(map(without_point, first))
            is_counted = whole in (
                [str(at + start) for at in range(len(first))] for start in (0, 1)
            )
            if is_counted or is_certain or _entries(first, len(first), "") is None:
                frames += [_Frame(len(first), below, first, labelled) for labelled in (True, False)]
    bare = _Frame(len(first), line, None, False), _Frame(len(first) - 1, line, None, True)
    return [*frames, *bare]


def _fits(table: Table, frame: _Frame, rows: list[Row], is_certain: bool) -> bool:
    size, start = frame.size, int(frame.has_row_labels)
    if not 0 < len(rows) <= size + frame.has_footer:
        return False
    is_whole = len(table.sample) < SAMPLE_ROWS
    unseen = 0 if is_whole else table.row_count - len(table.sample)
    if size + frame.has_footer != len(rows) + unseen:
        return False
    rows = rows[:size]
    labels = [fields[0] for _, fields in rows]
    # Rows may all stop short only where their labels leave no doubt, as in a lower triangle.
    are_short = all(len(row) <= size for _, row in rows)
    is_triangle = size > 2 and labels == (frame.headings or [])[: len(labels)]
    if start and (len(set(labels)) < len(labels) or (are_short and not is_triangle)):
        return False
    entries = [_entries(row[start:], size, table.delimiter, at) for at, (_, row) in enumerate(rows)]
    good = np.array([row for row in entries if row is not None])
    is_labelled = bool(start) and set(labels) == set(frame.headings or ())
    if frame.margin or frame.has_footer:  # a square that needs trimming must be beyond doubt
        corner = good[..., : len(good)]
        is_symmetric = np.array_equal(corner, corner.T) and (corner == 0).sum() >= len(corner)
        return len(good) == len(rows) and (is_labelled or bool(is_symmetric))
    if len(good) < len(entries):  # if it is one bad cell, reading will name it
        is_one_bad = len(good) + 1 == len(entries) and any(map(str.isdigit, rows[0][1]))
        return size > _FEW and is_one_bad and bool(np.isin(good, (0, 1)).all())
    return is_certain or not is_whole or is_labelled or (size > 2 and _is_graphlike(good))


def _is_graphlike(matrix: Array) -> bool:
    if len(matrix) <= _FEW and matrices.lacks_zeros(matrix) and not (matrix[:, :2] % 1).any():
        return False
    is_triangular = not (np.triu(matrix, 1).any() and np.tril(matrix, -1).any())
    is_symmetric, has_even_diagonal = np.allclose(matrix, matrix.T), not np.ptp(matrix.diagonal())
    if np.isin(matrix, (0, 1)).all() or (is_symmetric and (matrix == 0).sum() > 1):
        return True
    signs = int(has_even_diagonal) + int(is_symmetric or is_triangular)
    return bool(signs >= (1 if len(matrix) > _FEW else 2))
