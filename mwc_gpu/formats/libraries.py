"""GML, GEXF, Pajek, sparse6 and JSON graphs, which NetworkX parses. It is loaded only for them."""

from __future__ import annotations

import importlib
import io
import re
from collections.abc import Callable
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from mwc_gpu.errors import InputError
from mwc_gpu.formats import doubts, graph6, nesting, numbers
from mwc_gpu.formats.edges import EDGE_WEIGHTS, ONE_WAY, one_way
from mwc_gpu.formats.source import Source, shown
from mwc_gpu.model import adjacency
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.limits import MAX_PARSED_VERTICES

_DRAWING = ("id", "x", "y", "z", "_igraph_index")  # numeric attributes that are no weights


def library(source: Source, module: str, format: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        cause = f"reading {format} needs {module.partition('.')[0]}"
        raise source.error(f"{cause}: install mwc-gpu with the extra [formats]") from None


def read_gml(source: Source) -> GraphData:
    nesting.check_brackets(source)
    # NetworkX refuses a repeated edge unless it is told to expect one.
    text = re.sub(
        r"(?m)^\s*graph\s*\[", r"\g<0> multigraph 1 ", source.decode(source.text), count=1
    )
    graph = parsed(source, "GML", lambda nx: nx.parse_gml(text, label=None))
    return converted(source, graph, named_by=("label", "name"))


def read_gexf(source: Source) -> GraphData:
    nesting.parse_xml(source)
    text = nesting.xml_text(source)
    stream = io.StringIO(text) if isinstance(text, str) else io.BytesIO(text)
    return converted(source, parsed(source, "GEXF", lambda nx: nx.read_gexf(stream)))


def read_pajek(source: Source) -> GraphData:
    lines = [line.strip() for line in source.decode(source.text).split("\n")]
    lines = [line for line in lines if line and not line.startswith("%")]
    sections = [at for at, line in enumerate(lines) if line.startswith("*")] + [len(lines)]
    kinds = [lines[at].split()[0].lower() for at in sections[:-1]]
    for kind in set(kinds) - {"*network", "*vertices", "*edges", "*arcs"}:
        raise source.error(f"Pajek's {kind} is not read; save the graph with *Edges")
    found = re.search(
        r"(?im)^\*vertices\s+(\d{1,18})", "\n".join(lines[at] for at in sections[:-1])
    )
    if not found or kinds.count("*vertices") > 1:
        raise source.error("expected one line '*Vertices N'")
    size = _checked_size(source, int(found[1]))
    blocks = [lines[start + 1 : end] for start, end in pairwise(sections)]
    # NetworkX needs a line for each vertex, and would read only one section of edges.
    listed = {
        line.split()[0]: line
        for line in blocks[kinds.index("*vertices")]
        if " " in line or "\t" in line
    }
    vertices = [listed.get(str(number), f"{number} {number}") for number in range(1, size + 1)]
    edges = [
        line
        for kind, block in zip(kinds, blocks, strict=True)
        if kind in ("*edges", "*arcs")
        for line in block
    ]
    heading = "*arcs" if "*arcs" in kinds else "*edges"
    text = [f"*vertices {size}", *vertices, heading, *edges]
    graph = parsed(source, "Pajek", lambda nx: nx.parse_pajek(text))
    if len(graph) != size or graph.number_of_edges() != len(edges):
        raise source.error(
            f"its {size} vertices need distinct labels, and each edge two of their numbers"
        )
    return converted(source, graph, labels=None if listed else range(1, size + 1))


def read_sparse6(source: Source) -> GraphData:
    lines = source.text.split()
    if len(lines) != 1:
        raise source.error(f"expected one graph, on one line, but there are {len(lines)} lines")
    _checked_size(source, graph6.split_size(lines[0].removeprefix(b">>sparse6<<")[1:])[0])
    return converted(source, parsed(source, "sparse6", lambda nx: nx.from_sparse6_bytes(lines[0])))


def parsed(source: Source, format: str, parse: Callable[[Any], Any]) -> Any:
    networkx = library(source, "networkx", format)
    try:
        return parse(networkx)
    except (MemoryError, InputError):
        raise
    except Exception as error:  # its parsers raise whatever the damage leads to
        is_worded = isinstance(error, networkx.NetworkXException)
        cause = str(error) if is_worded else "a part that it needs is missing or malformed"
        raise source.error(f"bad {format}: {cause[:200]}") from None


def converted(
    source: Source, graph: Any, named_by: tuple[str, ...] = (), labels: Any = None
) -> GraphData:
    """Vertices take the first attribute in `named_by` that tells them all apart."""
    nodes = [attributes for _, attributes in graph.nodes(data=True)]
    numbered = {node: number for number, node in enumerate(graph)}
    pairs = np.array([(numbered[u], numbered[v]) for u, v in graph.edges()], np.int64).reshape(
        -1, 2
    )
    edges = adjacency.from_pairs(len(nodes), *pairs.T)
    if graph.is_directed() and one_way(pairs, edges.edge_count):
        source.note(ONE_WAY)
    if any(weight != 1 for _, _, weight in graph.edges(data="weight", default=1)):
        source.note(EDGE_WEIGHTS)
    for key in named_by:
        names = [node.get(key) for node in nodes]
        if all(isinstance(name, str | int) for name in names) and len(set(names)) == len(names):
            labels = labels or names
    labels = labels or list(graph)
    default = graph.graph.get("node_default") or {}
    data = GraphData(edges, labels, _weights(source, labels, [default | node for node in nodes]))
    if data.weights is None and nodes and (path := _unused_numbers(nodes)):
        cause = f"each vertex weighs 1, though every node has a number under {shown(path)}"
        remedy = (
            "if those are weights, move them to a key 'weight', or give them with --weights FILE"
        )
        source.note(doubts.with_first_edges(data, cause, remedy))
    return data


def _unused_numbers(nodes: list[dict[Any, Any]]) -> str | None:
    """Return the path of a number that each node keeps inside one of its attributes."""
    for outer, held in nodes[0].items():
        for inner in held if isinstance(held, dict) and outer not in _DRAWING else ():
            values = (isinstance(one := node.get(outer), dict) and one.get(inner) for node in nodes)
            if inner not in _DRAWING and all(type(value) in (int, float) for value in values):
                return f"{outer}.{inner}"
    return None


def _weights(source: Source, labels: Any, nodes: list[dict[Any, Any]]) -> Any:
    keys = sorted({str(key) for node in nodes for key in node}, reverse=True)
    key = next((key for key in keys if key.lower() == "weight"), None)
    if key is None:
        for other in keys:
            if other not in _DRAWING and all(isinstance(node.get(other), Real) for node in nodes):
                source.note(f"no node attribute is named 'weight', so {shown(other)} was ignored")
                break
        return None
    for label, node in zip(labels, nodes, strict=True):
        if key not in node:
            raise source.error(f"node {shown(str(label))} has no weight; give each one")
    return numbers.parse_weights(source, [str(node[key]) for node in nodes], [None] * len(nodes))


def _checked_size(source: Source, size: int) -> int:
    if size > MAX_PARSED_VERTICES:
        cause = f"{size:,} vertices is past this format's limit of {MAX_PARSED_VERTICES:,}"
        raise source.error(f"{cause}; save the graph as DIMACS or METIS")
    return size
