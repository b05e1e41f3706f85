"""graph6: the vertex count and the upper triangle, six bits to a printable character."""

import re

import numpy as np

from mwc_gpu.formats.source import Source
from mwc_gpu.model import adjacency
from mwc_gpu.model.graph import GraphData

_BANNER = b">>graph6<<"
_CHARACTERS = re.compile(rb"[?-~]+")


def resembles(source: Source) -> bool:
    first = next((text for _, text, _ in source.lines() if text), b"")
    if first.startswith(_BANNER):
        return True
    if not _CHARACTERS.fullmatch(first):
        return False
    size, body = split_size(first)
    return len(body) == _length(size) and all(
        map(_CHARACTERS.fullmatch, source.text[:4096].split())
    )


def read(source: Source) -> GraphData:
    graphs = [(line, text.removeprefix(_BANNER)) for line, text, _ in source.lines()]
    graphs = [(line, text) for line, text in graphs if text]
    if len(graphs) != 1:
        raise source.error(f"expected one graph, on one line, but there are {len(graphs)} lines")
    line, text = graphs[0]
    if not _CHARACTERS.fullmatch(text):
        raise source.error("graph6 has only the characters ? to ~", line)
    size, body = split_size(text)
    if len(body) != _length(size):
        raise source.error(
            f"{size} vertices need {_length(size)} characters, not {len(body)}", line
        )
    sextets = np.frombuffer(body, np.uint8) - 63
    flags = np.unpackbits(sextets[:, None], axis=1)[:, 2:].reshape(-1)
    places = flags[: size * (size - 1) // 2].nonzero()[0]
    return GraphData(
        adjacency.from_pairs(size, *adjacency.triangle_pairs(size, places)), range(size)
    )


def split_size(text: bytes) -> tuple[int, bytes]:
    start, end = (2, 8) if text.startswith(b"~~") else (1, 4) if text.startswith(b"~") else (0, 1)
    size = 0
    for character in text[start:end].ljust(end - start, b"~"):
        size = size << 6 | character - 63
    return size, text[end:]


def _length(size: int) -> int:
    return (size * (size - 1) // 2 + 5) // 6
