"""Matrix Market: any entry other than zero is an edge."""

import re

import numpy as np

from mwc_gpu.formats import numbers
from mwc_gpu.formats.edges import EDGE_WEIGHTS, ONE_WAY, NumberedEdges, one_way
from mwc_gpu.formats.source import Source, shown
from mwc_gpu.model.graph import GraphData

_COMMENTED_SIZE = re.compile(rb"%+\s*(\d+)\s+\1\s+\d+")


def read(source: Source) -> GraphData:
    banner: list[bytes] = []
    commented = None
    for line, text, start in source.lines():
        if text.lstrip(b"% ").lower().startswith(b"matrixmarket"):
            banner = text.lower().split()
        elif _COMMENTED_SIZE.fullmatch(text):
            commented = line, text.lstrip(b"% "), start
        elif text[:1].isdigit():
            break
    else:
        raise source.error("there is no line that gives the matrix's size")
    fields = text.split()
    if commented and b"array" not in banner and (len(fields) != 3 or fields[0] != fields[1]):
        line, text, start = commented
    shape = [numbers.whole(source, field, line, "a size") for field in text.split()]
    if len(shape) != (2 if b"array" in banner else 3) or shape[0] != shape[1]:
        raise source.error(f"expected the size of a square matrix, not {shown(text)}", line)
    edges = NumberedEdges(source, shape[0], line)
    if b"array" in banner:
        valued = _read_array(source, start, banner, edges)
    else:
        valued = _read_entries(source, start, shape[2], edges)
    graph = edges.graph()
    if valued:
        source.note(EDGE_WEIGHTS)
    if b"general" in banner and one_way(edges.pairs(), graph.adjacency.edge_count):
        source.note(ONE_WAY)
    return graph


def _read_entries(source: Source, start: int, declared: int, edges: NumberedEdges) -> bool:
    listed, fields, line = 0, 0, 1
    for first_line, block in source.blocks(start):
        if fields == 2 and edges.add_block(numbers.integer_pairs(block, 2, (0, 1))):
            listed += block.count(b"\n")
            continue
        edges.add_block(None)
        for line, text in enumerate(block.splitlines(), first_line):
            row = text.split()
            if not row or row[0].startswith(b"%"):
                continue
            fields = fields or len(row)
            if len(row) != fields or not 2 <= fields <= 4:
                raise source.error(
                    f"expected a row, a column and any value, not {shown(text)}", line
                )
            ends = [numbers.vertex(source, token, line, edges.size) for token in row[:2]]
            if fields == 2 or any(_values(source, row[2:], line)):
                edges.ends += ends
            listed += 1
    counts = f"the header says {declared} entries, but {listed} are listed"
    if listed < declared and 2 * listed != declared:
        raise source.error(
            f"the file is cut short: {counts}", source.text.rstrip().count(b"\n") + 1
        )
    if listed != declared:
        source.note(counts)
    return fields > 2


def _read_array(source: Source, start: int, banner: list[bytes], edges: NumberedEdges) -> bool:
    """Values go down each column; a symmetric matrix lists only its lower triangle."""
    size, width = edges.size, 2 if b"complex" in banner else 1
    rows = [
        _values(source, text.split(), line)
        for line, text, end in source.lines()
        if end > start and not text.startswith(b"%")
    ]
    values, skew = np.concatenate([np.empty(0), *rows]), b"skew-symmetric" in banner
    expected = size * size if b"general" in banner else size * (size + 1 - 2 * skew) // 2
    if len(values) != width * expected:
        raise source.error(f"expected {width * expected} values, but there are {len(values)}")
    present = np.flatnonzero(values.reshape(-1, width).any(axis=1))
    if b"general" in banner:
        edges.add_block(np.column_stack(np.divmod(present, max(1, size))) + 1)
    else:
        edges.add_block(np.column_stack(np.triu_indices(size, skew))[present] + 1)
    return not np.isin(values, (0, 1)).all()


def _values(source: Source, tokens: list[bytes], line: int) -> list[float]:
    try:
        return [float(token.replace(b",", b".")) for token in tokens]
    except ValueError:
        raise source.error(f"{shown(b' '.join(tokens))} is not a number", line) from None
