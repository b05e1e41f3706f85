"""Edge lists: SNAP, Network Repository, CSV and TSV, with numbers or names as labels."""

import contextlib
import math
import re
import unicodedata
from dataclasses import replace

import numpy as np

from mwc_gpu.errors import InputError
from mwc_gpu.formats import columns, counts, doubts, numbers
from mwc_gpu.formats.columns import Ends, Wanted
from mwc_gpu.formats.edges import ONE_WAY
from mwc_gpu.formats.fields import ARROW, HYPHEN, as_labels, is_integer, split
from mwc_gpu.formats.layout import Layout, find_layout
from mwc_gpu.formats.source import Source, shown
from mwc_gpu.formats.table import Row, Table
from mwc_gpu.model.bits import Array
from mwc_gpu.model.graph import GraphData, from_ends
from mwc_gpu.model.headings import named_ends

_LONG_ROW = 5  # fields; two such rows are the two ends of the edges


def read(table: Table, wanted: Wanted | None = None, is_counted: bool = False) -> GraphData:
    source, layout = table.source, _layout(table, wanted, is_counted)
    if not wanted and _is_transposed(layout):
        source.note("each column was read as an edge; if each row is one, pass --columns 1,2")
        pairs = zip(*(fields for _, fields in layout.body), strict=True)
        ends = _as_ends([end for pair in pairs for end in pair])
    else:
        ends = _read_ends(table, layout, _choose_columns(table, layout, wanted))
    if re.search(rb"^[#%] *(directed|asym)", source.text[:1000], re.IGNORECASE | re.MULTILINE):
        source.note(ONE_WAY)
    if not wanted and isinstance(ends, list):
        _doubt_first_row(source, layout, ends)
    elif not (wanted or layout.headings or layout.counts):
        assert isinstance(ends, np.ndarray)
        if layout.width == 2 and counts.leads_with_counts(source, ends):
            layout.counts, ends = layout.body[:1], ends[2:]
        elif table.delimiter and layout.body[0][1] == ["0", "1"] and ends[2:].min(initial=1) > 0:
            source.note("the first row, 0 and 1, was read as an edge; if it is a header, delete it")
    if layout.counts:
        graph = counts.counted_graph(source, layout.counts, ends)
    else:
        graph = counts.with_stated_count(source, from_ends(ends), len(ends) // 2)
    if layout.width > 2 and not wanted and 3 < math.comb(graph.size, 2) == graph.edge_count:
        source.note("every pair is listed, so all are adjacent; keep only the rows that are edges")
    doubts.examine(table, graph)
    if not (wanted or layout.counts) and counts.may_list_weights(ends):
        cause = "the first row seems to count the vertices and edges, with weights between"
        remedy = "put the weights in a file for --weights, and pass --format counted"
        source.note(doubts.with_first_edges(graph, cause, remedy))
    return replace(graph, format="edgelist")


def _layout(table: Table, wanted: Wanted | None, is_counted: bool) -> Layout:
    source = table.source
    if not table.sample:
        raise source.error("there is no graph in it")
    layout = find_layout(table.sample, () if not wanted or "".join(wanted).isdecimal() else wanted)
    if layout.width < 2:
        line, fields = table.sample[0]
        raise source.error(f"expected an edge, two labels, but found {shown(fields[0])}", line)
    if is_counted and not layout.counts:
        layout.counts, layout.body = layout.body[:1], layout.body[1:]
        if not all(field.isdecimal() for _, fields in layout.counts for field in fields):
            raise source.error("expected the counts of vertices and edges", layout.counts[0][0])
    for line, fields in layout.titles:
        source.note(f"line {line}, {shown(' '.join(fields))}, was taken for a title")
    for comment in () if layout.headings else table.comments_above(table.sample[0][0]):
        with contextlib.suppress(ValueError):
            if len(words := split(comment, table.delimiter)) == layout.width:
                layout.commented = words
    return layout


def _is_transposed(layout: Layout) -> bool:
    rows = [fields for _, fields in layout.body]
    if layout.headings or len(rows) != 2 or not len(rows[0]) == len(rows[1]) >= _LONG_ROW:
        return False
    are_numbers = isinstance(as_labels(rows[0] + rows[1])[0], int)
    # A row that only rises may as well be a header.
    return are_numbers and rows[0] != sorted(set(rows[0]), key=float)


def _choose_columns(table: Table, layout: Layout, wanted: Wanted | None) -> Ends:
    if not wanted:
        return columns.Columns(table, layout).choose()
    try:
        return columns.resolve(wanted, layout.headings or layout.commented, layout.width)
    except InputError as error:
        raise table.source.error(str(error), table.sample[0][0]) from None


def _read_ends(table: Table, layout: Layout, ends: Ends) -> Array | list[str]:
    """Both labels of each edge in turn: an array if every one is an integer."""
    source, width = table.source, layout.width
    from_line = layout.body[0][0] if layout.body else 1 << 62
    blocks: list[Array | list[str]] = []
    for first_line, block in source.blocks(table.start):
        pairs = None
        if (
            first_line > from_line
            and b"#" not in block
            and b"%" not in block
            and table.delimiter not in (ARROW, HYPHEN)
        ):
            pairs = numbers.integer_pairs(block, width, ends, delimiter=table.delimiter.encode())
        if pairs is not None:
            blocks.append(pairs.reshape(-1))
            continue
        labels = []
        for line, fields in table.rows_in(first_line, block):
            if line >= from_line:
                labels += _edge(table, (line, fields), width, ends)
        blocks.append(np.array(labels, np.int64) if all(map(is_integer, labels)) else labels)
    if all(isinstance(block, np.ndarray) for block in blocks):
        return np.concatenate(blocks)
    listed = _as_ends([str(label) for block in blocks for label in block])
    if isinstance(listed, list):
        _note_odd_labels(source, list(dict.fromkeys(listed)))
    return listed


def _as_ends(fields: list[str]) -> Array | list[str]:
    labels = as_labels(fields)
    return fields if labels is fields else np.array(labels, np.int64)


def _note_odd_labels(source: Source, labels: list[str]) -> None:
    """Labels are taken as written, so a slip of the hand makes a new vertex."""
    names = [label for label in labels if not is_integer(label)]
    if len(names) <= 2 < len(labels) - len(names):
        source.note(f"{shown(names[0])} was read as a vertex, though the other labels are numbers")
    seen: dict[str, str] = {}
    for name in names:
        twin = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if twin != name:
            source.note(f"{shown(twin)} and {shown(name)} were read as different vertices")
            return


def _edge(table: Table, row: Row, width: int, ends: Ends) -> list[str]:
    line, fields = row
    if len(fields) == width and fields[ends[0]] and fields[ends[1]]:
        return [fields[ends[0]], fields[ends[1]]]
    text = shown((table.delimiter or " ").join(fields))
    if len(fields) <= max(ends) or not all(fields[column] for column in ends):
        raise table.source.error(f"an edge needs two labels, but this is {text}", line)
    # A delimited row may leave its last cells empty, and NetworkX writes no data for some edges.
    has_data = {len(fields), width} == {2, 3} and b"}" in table.source.text[:10_000]
    if not has_data and (len(fields) > width or not table.delimiter):
        cause = f"{text} has {len(fields)} fields where other lines have {width}"
        if ends != (0, 1):  # there is no telling which of its columns have moved
            raise table.source.error(f"{cause}; mend it", line)
        table.source.note(
            f"line {line}: {cause}, and the first two of each were read; quote labels that hold "
            "blanks, or pass --format adjlist for lists of neighbours",
            topic="ragged rows",
        )
    return [fields[column] for column in ends]


def _doubt_first_row(source: Source, layout: Layout, ends: list[str]) -> None:
    """Warn where a header and a first edge look alike. Either names what no other row does."""
    if layout.headings:
        first, second = layout.headings[:2]
        is_alike = {_shape(first), _shape(second)} <= set(map(_shape, ends[:200]))
        if is_alike and layout.width == 2 and not named_ends(layout.headings):
            cause = f"the first row, {shown(first)} and {shown(second)}, was taken for a header"
            source.note(f"{cause}; if it is an edge, put the header source,target above it")
        return
    (first, second), rest, values = ends[:2], ends[2:], layout.body[0][1][2:]
    if not rest or first in rest or second in rest or any(map(numbers.looks_numeric, values)):
        return
    is_alike = {_shape(first), _shape(second)} <= set(map(_shape, rest))
    if not (is_alike and "0" in _shape(first) and (first[-1], second[-1]) != ("1", "2")):
        cause = f"the first row, {shown(first)} and {shown(second)}, was read as an edge"
        source.note(f"{cause}; if it is a header, pass --columns {first},{second}")


def _shape(label: str) -> str:
    """Return what labels from one source share: those of a script differ only in their numbers."""
    if any(map(str.isdigit, label)):
        return re.sub(r"\d+", "0", re.sub(r"^[^\W\d](?=\d)", "a", label))
    return "letter" if len(label) == 1 else "word"
