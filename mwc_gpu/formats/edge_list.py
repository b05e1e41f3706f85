"""Edge lists: SNAP, Network Repository, CSV and TSV, with numbers or names as labels."""

import re
import unicodedata

import numpy as np

from mwc_gpu.formats import numbers
from mwc_gpu.formats.edges import EDGE_WEIGHTS, ONE_WAY
from mwc_gpu.formats.source import Source, shown
from mwc_gpu.formats.table import SAMPLE_ROWS, Row, Table, is_integer, usual_width, without_point
from mwc_gpu.model.bits import Array
from mwc_gpu.model.graph import GraphData, from_ends

_NOUN = r"(node|vertex|id|name|item|end|label)"
_TAIL = re.compile(rf"(source|src|from|start|tail|u){_NOUN}*|{_NOUN}+(1|a|u|from)")
_HEAD = re.compile(rf"(target|dst|dest|destination|to|end|head|v){_NOUN}*|{_NOUN}+(2|b|v|to)")
_MAX_TITLE_ROWS = 5


def read(source: Source) -> GraphData:
    table = Table(source)
    sample = table.sample()
    if not sample:
        raise source.error("there is no graph in it")
    width = usual_width(sample)
    if width < 2:
        line, fields = sample[0]
        raise source.error(f"expected an edge, two labels, but found {shown(fields[0])}", line)
    first, columns = _find_body(sample, width)
    _refuse_matrix(source, sample[first:], width)
    ends = _read_ends(table, sample[first][0] if sample[first:] else 1 << 62, width, columns)
    if not any(len(fields) == width for _, fields in sample[:first]):
        ends = _without_doubtful_header(source, ends)
    if width > 2:
        source.note(EDGE_WEIGHTS if width == 3 else f"only two columns were read; {EDGE_WEIGHTS}")
    if re.search(rb"^[#%] *(directed|asym)", source.text[:1000], re.IGNORECASE | re.MULTILINE):
        source.note(ONE_WAY)
    return from_ends(ends)


def _key(field: str) -> str:
    return re.sub(r"[\W_]", "", field.lower())


def _named_columns(fields: list[str]) -> tuple[int, int] | None:
    tails = [index for index, field in enumerate(fields) if _TAIL.fullmatch(_key(field))]
    heads = [index for index, field in enumerate(fields) if _HEAD.fullmatch(_key(field))]
    return (tails[0], heads[0]) if tails and heads else None


def _find_body(sample: list[Row], width: int) -> tuple[int, tuple[int, int]]:
    """Skip any title and header. Return the index of the first edge, and its labels' columns."""
    for index, (_, fields) in enumerate(sample[: _MAX_TITLE_ROWS + 1]):
        below = {field for _, later in sample[index + 1 :] for field in later}
        if (columns := _named_columns(fields)) and max(columns) < width:
            names = [fields[column] for column in columns]
            # In a graph whose vertices are letters, `u v` is an edge like any other.
            lettered = all(len(name) == 1 for name in names) and any(map(_is_letter, below))
            if below.isdisjoint(names) and not lettered:
                # A row of units may follow, with nothing or a dash under each label.
                following = [row for _, row in sample[index + 1 : index + 2] if len(row) == width]
                units = any({row[column] for column in columns} <= {"", "-"} for row in following)
                return index + 1 + units, columns
    lower = [fields for _, fields in sample[len(sample) // 2 :] if len(fields) == width]
    numeric = [
        column
        for column in range(width)
        if all(numbers.looks_numeric(fields[column]) for fields in lower)
    ]
    for index, (_, fields) in enumerate(sample[:_MAX_TITLE_ROWS]):
        if all(map(numbers.looks_numeric, fields)):
            return index, (0, 1)
        below = {field for _, later in sample[index + 1 :] for field in later[:2]}
        wordy = numeric and not any(
            numbers.looks_numeric(fields[column]) for column in numeric if column < len(fields)
        )
        if (len(fields) == width and not wordy) or not below.isdisjoint(fields[:2]):
            # With its first heading empty, the first column numbers the rows.
            indexed = index > 0 and not sample[index - 1][1][0] and width > 2
            return index, (1, 2) if indexed else (0, 1)
    return 0, (0, 1)


def _is_letter(field: str) -> bool:
    return len(field) == 1 and field.isalpha()


def _refuse_matrix(source: Source, body: list[Row], width: int) -> None:
    cells = {field for _, fields in body for field in fields[width > 3 :]}
    square = (width > 2 and width - len(body) in (0, 1)) or width > SAMPLE_ROWS // 2
    if body and square and cells <= {"0", "1", "0.0", "1.0"}:
        raise source.error(
            "this looks like an adjacency matrix, not a list of edges; save it with numpy.save",
            body[0][0],
        )


def _read_ends(
    table: Table, from_line: int, width: int, columns: tuple[int, int]
) -> Array | list[str]:
    """Both labels of each edge in turn: an array if every one is an integer."""
    source = table.source
    blocks: list[Array | list[str]] = []
    for first_line, block in source.blocks(table.start):
        pairs = None
        if first_line > from_line and b"#" not in block and b"%" not in block:
            pairs = numbers.integer_pairs(block, width, columns, delimiter=table.delimiter.encode())
        if pairs is not None:
            blocks.append(pairs.reshape(-1))
            continue
        ends = []
        for line, fields in table.rows_in(first_line, block):
            if line >= from_line:
                ends += _edge(table, (line, fields), width, columns)
        blocks.append(np.array(ends, np.int64) if all(map(is_integer, ends)) else ends)
    if all(isinstance(block, np.ndarray) for block in blocks):
        return np.concatenate(blocks)
    labels = [str(label) for block in blocks for label in block]
    if all(is_integer(without_point(label)) for label in labels):
        return np.array(list(map(without_point, labels)), np.int64)
    _note_odd_labels(source, list(dict.fromkeys(labels)))
    return labels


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


def _edge(table: Table, row: Row, width: int, columns: tuple[int, int]) -> list[str]:
    line, fields = row
    if len(fields) == width and fields[columns[0]] and fields[columns[1]]:
        return [fields[columns[0]], fields[columns[1]]]
    text = shown((table.delimiter or " ").join(fields))
    if len(fields) <= max(columns) or not all(fields[column] for column in columns):
        raise table.source.error(f"an edge needs two labels, but this is {text}", line)
    # A delimited row may leave its last cells empty; with blanks, no count but one can be trusted.
    if len(fields) > width or (len(fields) < width and not table.delimiter):
        cause = f"{text} has {len(fields)} fields where other lines have {width}"
        raise table.source.error(f"{cause}; if this is no edge list, name its format", line)
    return [fields[column] for column in columns]


def _without_doubtful_header(source: Source, ends: Array | list[str]) -> Array | list[str]:
    """A first row can pass for an edge and be none. Say so whenever that is in doubt."""
    if len(ends) < 6:
        return ends
    (first, second), rest = ends[:2], ends[2:]
    if isinstance(rest, np.ndarray):
        if second == len(rest) // 2 and first >= rest.max():
            if second > first:
                source.note(f"the first row, {first} {second}, was read as counts, not as an edge")
                return rest
            source.note(f"the first row, {first} {second}, was read as an edge, not as counts")
    elif first not in rest and second not in rest:
        source.note(
            f"the first row, {shown(first)} and {shown(second)}, was read as an edge; "
            "if it is a header, name the columns source and target"
        )
    return ends
