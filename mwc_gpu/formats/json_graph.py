"""JSON, and the same as Python prints it: node-link data, lists of neighbours, edges or a
matrix."""

import ast
import json
import re
from decimal import Decimal
from typing import Any

import numpy as np

from mwc_gpu.errors import InputError
from mwc_gpu.formats import arrays, libraries, nesting
from mwc_gpu.formats.edges import EDGE_WEIGHTS
from mwc_gpu.formats.source import Source
from mwc_gpu.model.graph import Graph, GraphData, data_of, from_ends
from mwc_gpu.model.headings import named_ends

_MAX_PRINTED_BYTES = 1 << 24  # Python's parser needs a hundred times the memory


def resembles(source: Source) -> bool:
    """A line that is one flat pair in brackets starts a list of edges instead."""
    head = source.text[:4096].lstrip()
    if head.startswith(b"[[") and source.text.rstrip().endswith(b"]]"):
        return True
    has_line_for_each = re.match(rb"\[[^\n]*\]\s*\n\s*\[", head)
    return bool(re.match(rb"\{|\[\s*[\[({\]]", head)) and not has_line_for_each


def load(source: Source, exact: bool = False) -> Any:
    nesting.check_brackets(source)
    text = source.decode(source.text)

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        for key, value in pairs if len(found) < len(pairs) else ():
            if found[key] != value:
                raise source.error(f"the key {key[:60]!r} has two different values")
        return found

    try:
        return json.loads(
            text, parse_float=Decimal if exact else float, object_pairs_hook=without_repeats
        )
    except json.JSONDecodeError as error:
        problem = source.error(f"bad JSON: {error.msg}", error.lineno)
    except (ValueError, ArithmeticError) as error:
        raise (
            error if isinstance(error, InputError) else source.error(f"bad JSON: {error}")
        ) from None
    try:
        return ast.literal_eval(text.strip() if len(text) < _MAX_PRINTED_BYTES else "")
    except (SyntaxError, ValueError, TypeError, RecursionError):
        raise problem from None


def read(source: Source) -> GraphData:
    data = load(source)
    if isinstance(data, dict) and isinstance(data.get("graph"), dict) and "nodes" in data["graph"]:
        data = data["graph"]
    if isinstance(data, dict) and ("elements" in data or _has_nodes(data)):
        return libraries.converted(
            source, libraries.parsed(source, "JSON", lambda nx: _linked(nx, data))
        )
    try:
        if isinstance(data, dict) and all(isinstance(one, list | set) for one in data.values()):
            return _from_neighbours(data)
        if isinstance(data, list | tuple | set):
            return _from_rows(source, list(data))
    except (TypeError, ValueError) as error:
        raise source.error(str(error)) from None
    raise source.error("expected 'nodes' and 'edges' or 'links', as networkx.node_link_data writes")


def _has_nodes(data: dict[Any, Any]) -> bool:
    return isinstance(data.get("nodes"), list) and not {"edges", "links", "adjacency"}.isdisjoint(
        data
    )


def _linked(networkx: Any, data: dict[str, Any]) -> Any:
    defaults: dict[str, Any] = {"directed": False, "multigraph": False, "data": {}}
    data = defaults | data
    if "elements" in data:
        for node in data["elements"]["nodes"]:
            node["data"].setdefault("value", node["data"].get("id"))
        return networkx.cytoscape_graph(data)
    if "adjacency" in data:
        return networkx.adjacency_graph(data)
    key = "edges" if "edges" in data else "links"
    if "edges" in data and "links" in data:
        raise ValueError("it has both 'edges' and 'links'")
    data["nodes"] = [node if isinstance(node, dict) else {"id": node} for node in data["nodes"]]
    data[key] = [
        dict(zip(("source", "target"), edge, strict=True)) if isinstance(edge, list) else edge
        for edge in data[key]
    ]
    graph = networkx.node_link_graph(data, edges=key)
    if len(graph) != len(data["nodes"]):
        raise networkx.NetworkXError("each node needs its own 'id', and an edge must name those")
    return graph


def _from_neighbours(data: dict[Any, Any]) -> GraphData:
    """JSON's keys are text, even where the lists hold numbers."""
    if named_ends(list(data)) or {"columns", "data"} <= set(data):
        raise ValueError("it holds columns, not lists of neighbours; save the table as CSV")
    listed = {str(other): other for neighbours in data.values() for other in neighbours}
    are_numbers = all(type(one) is int for one in listed.values()) and all(
        str(key).isdecimal() for key in data
    )
    vertices = [int(key) if are_numbers else listed.get(str(key), key) for key in data]
    pairs = zip(vertices, data.values(), strict=True)
    return from_ends(
        [end for v, others in pairs for other in others for end in (v, other)], vertices
    )


def _from_rows(source: Source, rows: list[Any]) -> GraphData:
    if rows and all(isinstance(row, dict) for row in rows):
        if not (ends := named_ends(keys := list(rows[0]))):
            raise ValueError("each edge needs the keys 'source' and 'target'")
        if len(keys) > 2:
            raise ValueError("the edges have other keys too; save the table as CSV")
        rows = [[row.get(keys[end]) for end in ends] for row in rows]
    if all(
        isinstance(row, list | tuple) and len(row) == 3 and isinstance(row[2], dict) for row in rows
    ):
        if any(row[2] for row in rows):
            source.note(EDGE_WEIGHTS)
        rows = [row[:2] for row in rows]
    if len(rows) != 2 and all(isinstance(row, list | tuple) and len(row) == 2 for row in rows):
        pairs = [[tuple(end) if isinstance(end, list) else end for end in row] for row in rows]
        if any(end is None for pair in pairs for end in pair):
            raise ValueError("an edge lacks one of its ends")
        return data_of(Graph.from_edges(pairs))
    return arrays.from_array(source, np.array(rows))
