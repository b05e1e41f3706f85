"""DIMACS text and binary, and PACE, which is DIMACS text with no letter before an edge."""

import re
from dataclasses import replace

import numpy as np

from mwc_gpu.formats import numbers
from mwc_gpu.formats.edges import EDGE_WEIGHTS, ONE_WAY, NumberedEdges, one_way
from mwc_gpu.formats.source import Source, shown
from mwc_gpu.model.bits import Array
from mwc_gpu.model.graph import GraphData

_COMMENTS = (b"c", b"C", b"%", b"#")
_IGNORED = (b"d", b"f", b"x")  # geometry, fixed colours and solver parameters
_NBSP = "\xa0".encode()
_HEADER = re.compile(rb"p[ \t,;]", re.IGNORECASE)
_RECORD = re.compile(rb"[aenv][ \t,;]+\d", re.IGNORECASE)


def read_text(source: Source) -> GraphData:
    reader = _Reader(source)
    graph = reader.edges.graph(reader.weights())
    listed, distinct = len(reader.edges.pairs()), graph.adjacency.edge_count
    if reader.arcs and one_way(reader.edges.pairs(), distinct):
        source.note(ONE_WAY)
    if reader.declared not in (None, listed, distinct, 2 * distinct):
        counts = f"the header says {reader.declared} edges, but {listed} are listed"
        if listed < (reader.declared or 0) and not source.text.endswith(b"\n"):
            last = source.text.count(b"\n") + 1
            raise source.error(f"the file is cut short: {counts}, and this line has no end", last)
        source.note(counts)
    return replace(graph, format="pace") if reader.bare else graph


def read_binary(source: Source) -> GraphData:
    """The preamble's length, the preamble, then the lower triangle's rows, high bit first."""
    head, _, rest = source.data.partition(b"\n")
    length = numbers.whole(source, head.strip(), 1, "the length of the preamble")
    if length > len(rest):
        raise source.error("the file is cut short within its preamble")
    reader = _Reader(Source(source.name, b"\n" + rest[:length]))
    size, body = reader.edges.size, np.frombuffer(rest, np.uint8, offset=length)
    full, partial = divmod(size, 8)
    needed = 4 * full * (full + 1) + partial * (full + 1)
    if len(body) < needed:
        raise source.error(f"the file is cut short: {size} vertices need {needed} bytes of edges")
    if len(body) > needed + 2:
        raise source.error(f"there are {len(body) - needed} bytes too many for {size} vertices")
    offset = 0
    for row in range(size):
        columns = np.unpackbits(body[offset : offset + row // 8 + 1])[:row].nonzero()[0]
        reader.edges.add_block(np.column_stack((np.full(len(columns), row), columns)) + 1)
        offset += row // 8 + 1
    graph = reader.edges.graph(reader.weights())
    distinct = graph.adjacency.edge_count
    if reader.declared not in (None, distinct, 2 * distinct):
        source.note(f"the header says {reader.declared} edges, but there are {distinct}")
    return graph


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._weighed: list[tuple[int, str, int]] = []  # vertex, weight and line
        self._valued = self._geometric = self.arcs = self.bare = False
        self._delimiter = b""
        start = self._read_header()
        for line, block in source.blocks(start):
            if not self._read_plain(block):
                for number, text in enumerate(block.split(b"\n"), line):
                    self._read_line(number, text)
        if self._valued:
            source.note(EDGE_WEIGHTS)

    def weights(self) -> Array | None:
        """A vertex with no line of its own weighs 1."""
        if not self._weighed:
            return None
        vertices, tokens, lines = zip(*self._weighed, strict=True)
        values = numbers.parse_weights(self._source, tokens, lines)
        weights = np.ones(self.edges.size, values.dtype)
        weights[list(vertices)] = values
        for index in (weights[list(vertices)] != values).nonzero()[0][:1]:
            cause = f"vertex {vertices[index] + 1} is given another weight further down"
            raise self._source.error(cause, lines[index])
        return weights

    def _read_header(self) -> int:
        """Anything above the header that is no edge or weight is a comment or a title."""
        source = self._source
        for number, text, offset in source.lines():
            if _RECORD.match(text):
                raise source.error(f"{shown(text)} comes before any 'p edge N M' line", number)
            if _HEADER.match(text):
                self._delimiter = next((sign for sign in (b";", b",") if sign in text), b"")
                fields = self._fields(text)
                if len(fields) not in (3, 4) or fields[1].lower() in (b"cnf", b"wcnf", b"hs"):
                    raise source.error(f"expected 'p edge N M', not {shown(text)}", number)
                counts = [numbers.whole(source, field, number, "a count") for field in fields[2:]]
                self.edges = NumberedEdges(source, counts[0], number)
                self.declared = counts[1] if counts[1:] else None
                return offset
        raise source.error("there is no 'p edge N M' line")

    def _fields(self, text: bytes) -> list[bytes]:
        if self._delimiter:
            text = text.replace(self._delimiter, b" ")
        return text.replace(_NBSP, b" ").partition(b"#")[0].split()

    def _read_plain(self, block: bytes) -> bool:
        fields = len(block[: block.index(b"\n")].split())
        tag = b"" if self.bare else b"e"
        columns = (len(tag), len(tag) + 1)
        if fields != columns[1] + 1 + self._valued:
            return False
        return self.edges.add_block(numbers.integer_pairs(block, fields, columns, tag))

    def _read_line(self, number: int, text: bytes) -> None:
        source, fields = self._source, self._fields(text)
        if not fields or fields[0].startswith(_COMMENTS):
            return
        kind, values = fields[0].lower(), fields[1:]
        if kind.isdigit() and (self.bare or not (self.edges.ends or len(self.edges.pairs()))):
            kind, values, self.bare = b"e", fields, True
        if kind in (b"e", b"a"):
            if len(values) not in (2, 3):
                raise source.error(f"an edge needs two vertices, but this is {shown(text)}", number)
            for token in values[:2]:
                self.edges.ends.append(numbers.vertex(source, token, number, self.edges.size))
            self._valued |= len(values) == 3
            self.arcs |= kind == b"a"
        elif kind == b"n" or (kind == b"v" and not self._geometric):
            if len(values) != 2:
                raise source.error(f"expected a vertex and its weight, not {shown(text)}", number)
            vertex = numbers.vertex(source, values[0], number, self.edges.size)
            self._weighed.append((vertex, values[1].decode(errors="replace"), number))
        elif kind == b"p":
            raise source.error("a second 'p' line: a file holds one graph", number)
        elif kind in (*_IGNORED, b"v"):
            self._geometric |= kind == b"d"  # then `v` lines hold coordinates
        else:
            raise source.error(f"{shown(text)} is not a DIMACS line", number)
