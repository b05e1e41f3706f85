"""METIS: the header `n m [fmt [ncon]]`, then one line of neighbours for each vertex."""

from collections.abc import Iterator

from mwc_gpu.formats import numbers
from mwc_gpu.formats.edges import EDGE_WEIGHTS, ONE_WAY, NumberedEdges, one_way
from mwc_gpu.formats.source import Source, shown
from mwc_gpu.model.graph import GraphData

_FLUSH = 1 << 16


def read(source: Source) -> GraphData:
    rows = _rows(source)
    line, header = next(((line, row) for line, row in rows if row), (1, []))
    size, declared, code, constraints = _header(source, line, header)
    has_sizes, has_weights, has_edge_weights = (digit == "1" for digit in f"{code:03}")
    skipped, step = has_sizes + has_weights * constraints, 1 + has_edge_weights
    edges = NumberedEdges(source, size, line)
    weights: list[str] = []
    lines: list[int] = []
    vertex = 0
    for line, row in rows:
        if not row and (vertex == size or skipped):  # else it is an isolated vertex
            continue
        if vertex == size:
            cause = f"there are more than {size} vertex lines; an empty line counts as a vertex"
            raise source.error(cause, line)
        if len(row) < skipped or (len(row) - skipped) % step:
            raise source.error(f"a number is missing for the format code {code}", line)
        if has_weights:
            weights.append(row[has_sizes].decode(errors="replace"))
            lines.append(line)
        for token in row[skipped::step]:
            edges.ends += vertex, numbers.vertex(source, token, line, size)
        if len(edges.ends) > _FLUSH:
            edges.add_block(None)
        vertex += 1
    pairs = edges.pairs()
    # Editors strip the empty lines of isolated vertices from the end of a file.
    if len(pairs) < 2 * declared and (vertex < size or not source.text.endswith(b"\n")):
        raise source.error(f"the file is cut short at vertex {vertex} of {size}", line)
    if vertex < size and (skipped or (pairs >= vertex).any()):
        raise source.error(f"there are {vertex} vertex lines, but the header says {size}", line)
    graph = edges.graph(numbers.parse_weights(source, weights, lines) if has_weights else None)
    distinct = graph.adjacency.edge_count
    for applies, note in (
        (has_edge_weights, EDGE_WEIGHTS),
        (
            has_weights and constraints > 1,
            f"of each vertex's {constraints} weights, the first was used",
        ),
        (one_way(pairs, distinct), ONE_WAY),
        (
            declared not in (distinct, len(pairs) // 2),
            f"the header says {declared} edges, but there are {distinct}",
        ),
    ):
        if applies:
            source.note(note)
    return graph


def resembles(source: Source) -> bool:
    """Whether the counts in the first line describe the rest, as they would not in an edge list."""
    rows = _rows(source)
    header = next((row for _, row in rows if row), [])
    if not (2 <= len(header) <= 4 and all(field.isdigit() and len(field) < 19 for field in header)):
        return False
    size, declared, code, constraints = (*map(int, header), 0, 1)[:4]
    if set(str(code)) - {"0", "1"} or code > 111:
        return False
    lines = source.text.count(b"\n")
    if lines > 2 * size + source.text.count(b"%") + source.text.count(b"\n\n") + 2:
        return False
    skipped = code // 100 + code // 10 % 10 * max(1, constraints if len(header) == 4 else 1)
    lengths = [len(row) for _, row in rows]
    filled = [length for length in lengths if length]
    if len(filled) > size:
        return False
    if len(set(filled)) > 1 or (filled and filled[0] not in (2, 3)):
        return True  # no table of edges looks like this, so let the reader say what is wrong
    if sum(filled) != size * skipped + 2 * declared * (1 + code % 10):
        return False
    return not filled or _is_symmetric(source, skipped, 1 + code % 10)


def _is_symmetric(source: Source, skipped: int, step: int) -> bool:
    rows = _rows(source)
    next(row for _, row in rows if row)
    arcs = {
        (b"%d" % vertex, other)
        for vertex, (_, row) in enumerate(rows, 1)
        for other in row[skipped::step]
    }
    return all(tail != head and (head, tail) in arcs for tail, head in arcs)


def _rows(source: Source) -> Iterator[tuple[int, list[bytes]]]:
    return (
        (line, text.split())
        for line, text, _ in source.lines()
        if not text.startswith((b"%", b"#"))
    )


def _header(source: Source, line: int, fields: list[bytes]) -> tuple[int, int, int, int]:
    values = [
        numbers.whole(source, field, line, "each field of a METIS header") for field in fields
    ]
    size, declared, code, constraints = (*values, 0, 0, 0, 0)[:4]
    if not 2 <= len(values) <= 4 or code not in (0, 1, 10, 11, 100, 101, 110, 111):
        raise source.error(f"expected 'n m [fmt [ncon]]', not {shown(b' '.join(fields))}", line)
    return size, declared, code, max(1, constraints)
