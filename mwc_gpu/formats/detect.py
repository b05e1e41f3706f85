"""Tells a file's format from its content. Its name settles only what the content leaves open."""

import re
from itertools import islice

from mwc_gpu.errors import InputError
from mwc_gpu.formats import adjacency_list, cats, graph6, json_graph, metis, unread
from mwc_gpu.formats.source import Source
from mwc_gpu.formats.table import Table

_BINARY_DIMACS = re.compile(rb" *(\d{1,9}) *\n(?=[cp]\s)")
_DIMACS_HEADER = re.compile(
    rb"p[\s,;]+(\S+?[\s,;]+\S+?[\s,;]+\d|(edges?|col|clq)\b)", re.IGNORECASE
)
_DIMACS_RECORD = re.compile(rb"[env]\s+\d+\s+[\d+-]", re.IGNORECASE)
_DIMACS_SUFFIXES = (".clq", ".col", ".dimacs", ".mis", ".mwvc", ".wclq")
_BANNERS = {
    "gml": re.compile(rb"((#|creator|version)[^\n]*\n\s*)*graph\s*\["),
    "pajek": re.compile(rb"((%|\*network)[^\n]*\n\s*)*\*vertices\s"),
    "sparse6": re.compile(rb">>sparse6<<|:[?-~]+\s*$|:[?-~]+\n:"),
}
_SAMPLE_LINES = 30


def detect(source: Source, is_table: bool = False) -> str:
    """With `is_table`, text that only its shape would give to another format is left a table."""
    unread.refuse_binary(source)
    if source.data.startswith(b"MATLAB") or (
        source.suffix == ".mat" and b"\0\0" in source.data[:20]
    ):
        return "mat"
    if source.data.startswith(b"\x93NUMPY"):
        return "npy"
    if source.data.startswith(b"PK\x03\x04"):
        return "npz"
    if _BINARY_DIMACS.match(source.data):
        return "dimacs-binary"
    unread.refuse_text(source)
    head = source.text[:4096].lstrip().lower()
    if re.search(rb"^%+ ?matrixmarket", head, re.MULTILINE):
        return "mtx"
    if head.startswith((b"<?xml", b"<graphml", b"<!", b"<gexf")):
        return "gexf" if b"<gexf" in head else "graphml"
    for format, pattern in _BANNERS.items():
        if pattern.match(head):
            return format
    if json_graph.resembles(source):
        return "json"
    uncommented = (
        text for _, text, _ in source.lines() if text and not re.match(rb"[%#]|[cC](\s|$)", text)
    )
    lines = list(islice(uncommented, _SAMPLE_LINES))
    if cats.resembles(lines):
        return "cats"
    if is_table:
        return "table"
    records = sum(bool(_DIMACS_RECORD.match(line)) for line in lines)
    if any(map(_DIMACS_HEADER.match, lines[:10])) or 2 * records > len(lines):
        return "dimacs"
    if source.suffix in _DIMACS_SUFFIXES and not (lines and lines[0][:1].isdigit()):
        return "dimacs"
    if graph6.resembles(source) or source.suffix == ".g6":
        return "graph6"
    if _is_bare_matrix(source, lines):
        return "mtx"
    if source.suffix in (".graph", ".metis"):
        return "metis"
    is_metis = metis.resembles(source) and not _is_adjacency_list(source)
    return "metis" if is_metis else "adjlist" if source.suffix == ".adjlist" else "table"


def _is_adjacency_list(source: Source) -> bool:
    try:
        return adjacency_list.resembles(Table(source))
    except InputError:
        return False


def _is_bare_matrix(source: Source, lines: list[bytes]) -> bool:
    """Matrix Market with no banner starts with `n n entries`."""
    sizes = re.fullmatch(rb"(\d+)\s+\1\s+(\d{1,18})", lines[0]) if lines else None
    if not sizes or source.suffix == ".mtx":
        return bool(sizes)
    entries = sum(1 for _, text, _ in source.lines() if text[:1].isdigit()) - 1
    return entries == int(sizes[2]) and not metis.resembles(source)
