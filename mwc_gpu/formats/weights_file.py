"""A file of vertex weights: a label and a weight on each line, or just a weight; or JSON."""

import re
import unicodedata
from dataclasses import replace
from typing import Any

import numpy as np

from mwc_gpu.formats import json_graph, numbers
from mwc_gpu.formats.fields import is_integer, without_point
from mwc_gpu.formats.source import Source, shown
from mwc_gpu.formats.table import Row, Table, usual_width
from mwc_gpu.model import adjacency
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.headings import names_a_total

_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)|n/?a|null|none", re.IGNORECASE)
_MAX_HEADINGS = 6


def apply(source: Source, graph: GraphData, heading: str = "weight") -> GraphData:
    """Return the graph with the file's numbers as weights. `heading` picks among its columns."""
    is_json = bool(re.match(rb"\s*(\{|\[[^\n]*\]\s*\Z|\[\s*[\n\[{(])", source.text))
    table = None if is_json else Table(source)
    rows = _json_rows(source, heading) if table is None else list(table.rows())
    has_commas = table is not None and table.delimiter == ","
    if len(rows) == 1 and len(rows[0][1]) == graph.size > 2:
        rows, has_commas = [(rows[0][0], [field]) for field in rows[0][1]], False
    if not rows:
        raise source.error("there are no weights in it")
    labels = set(map(_spelt, graph.label_list()))
    width = usual_width(rows)
    headings: list[list[str]] = []
    while (
        table and rows and len(headings) < _MAX_HEADINGS and _is_heading(rows[0][1], width, labels)
    ):
        headings.append(rows.pop(0)[1])
    if width > 2 or (width == 2 and headings and headings[-1][0].lower() == heading):
        rows, width = _named_columns(source, headings, rows, heading), 2
    if has_commas and _are_decimal_commas(rows, labels):
        rows, width = [(line, [",".join(fields)]) for line, fields in rows], 1
    for line, fields in rows:
        if len(fields) != width:
            wanted = "one weight" if width == 1 else "a label and a weight"
            raise source.error(f"expected {wanted}, not {shown(' '.join(fields))}", line)
    if width == 2:
        rows = [
            (line, [label if label in labels else without_point(label), weight])
            for line, (label, weight) in rows
        ]
        if rows and rows[-1][1][0] not in labels and names_a_total(rows[-1][1][0]):
            source.note(f"the row {shown(rows.pop()[1][0])} was taken for a total, and left out")
    values = numbers.parse_weights(source, [row[1][-1] for row in rows], [row[0] for row in rows])
    graph = replace(graph, may_lack_vertices=False)
    if width == 1:
        return replace(_fitted(source, graph, len(values)), weights=values)
    return _by_label(source, graph, rows, values, has_commas)


def _json_rows(source: Source, heading: str) -> list[Any]:
    """Rows with no line numbers, from a mapping, or a list of numbers, pairs or records."""
    data = json_graph.load(source, exact=True)
    if (
        isinstance(data, dict)
        and len(data) == 1
        and isinstance(next(iter(data.values())), dict | list)
    ):
        (data,) = data.values()
    rows = []
    for entry in data.items() if isinstance(data, dict) else data:
        if isinstance(entry, dict):
            keys = sorted(entry, key=lambda key: str(key).lower() == heading)
            if len(keys) != 2 or str(keys[1]).lower() != heading:
                raise source.error(f"each record needs two keys, a label and {heading!r}")
            entry = [entry[key] for key in keys]
        fields = entry if isinstance(entry, list | tuple) else [entry]
        if not 1 <= len(fields) <= 2:
            raise source.error(f"expected a label and a weight, not {shown(str(entry))}")
        rows.append((None, list(map(_spelt, fields))))
    return rows


def _spelt(label: Any) -> str:
    return unicodedata.normalize("NFC", str(label))


def _is_heading(fields: list[str], width: int, labels: set[str]) -> bool:
    """A row that names a vertex is never a heading: its bad weight must be reported."""
    if not fields[0] and len(fields) > 1:  # pandas gives its index no heading
        return True
    if (
        not labels.isdisjoint(fields)
        or _NOT_FINITE.fullmatch(fields[-1])
        or fields[0][:1].isdigit()
    ):
        return False
    return len(fields) != width or not any(map(numbers.looks_numeric, fields[width > 1 :]))


def _are_decimal_commas(rows: list[Row], labels: set[str]) -> bool:
    """`2,5` may be a label and a weight, unless other rows have no comma and labels are missing."""
    return (
        any(len(fields) == 1 for _, fields in rows)
        and all(numbers.looks_numeric(",".join(fields)) for _, fields in rows)
        and not labels <= {fields[0] for _, fields in rows}
    )


def _named_columns(
    source: Source, headings: list[list[str]], rows: list[Row], heading: str
) -> list[Row]:
    names = [name.lower() for name in headings[-1]] if headings else []
    if heading not in names or len(names) < 2:
        cause = f"expected a label and a weight; with more columns, head one of them {heading!r}"
        raise source.error(cause, rows[0][0] if rows else None)
    weight = names.index(heading)
    label = next((column for column, name in enumerate(names) if name and column != weight), 0)
    return [
        (line, fields[label : label + 1] + fields[weight : weight + 1]) for line, fields in rows
    ]


def _fitted(source: Source, graph: GraphData, count: int) -> GraphData:
    """An edge list cannot name isolated vertices, so a longer list of weights may add them."""
    labels = graph.labels
    if count == graph.size:
        if graph.format == "edgelist" and not isinstance(labels, np.ndarray):
            source.note("with no labels in it, weights went to vertices in order of appearance")
        return graph
    if graph.format == "edgelist" and isinstance(labels, np.ndarray) and labels.size:
        first = 0 if labels[0] == 0 else 1
        if labels[0] >= 0 and labels[-1] == first + count - 1:
            source.note(f"the weights went to vertices {first} to {labels[-1]}, in order")
            return graph.on_range(range(first, first + count))
    raise source.error(f"it has {count} weights, but the graph has {graph.size} vertices")


def _by_label(
    source: Source, graph: GraphData, rows: list[Row], values: Any, has_commas: bool
) -> GraphData:
    labels = list(graph.label_list())
    places: dict[str, int] = {}
    doubtful = has_commas and all(field.isdigit() for _, row in rows for field in row)
    hint = " (if a comma there is a decimal sign, write a point)" if doubtful else ""
    for place, (line, (label, _)) in enumerate(rows):
        if values[places.setdefault(label, place)] != values[place]:
            raise source.error(f"vertex {shown(label)} has a different weight above{hint}", line)
    try:
        chosen = [places.pop(_spelt(label)) for label in labels]
    except KeyError as error:
        raise source.error(f"there is no weight for vertex {error}{hint}") from None
    if places and graph.format != "edgelist":
        label, place = next(iter(places.items()))
        raise source.error(f"{shown(label)} is not a vertex of the graph", rows[place][0])
    if places:
        example = shown(next(iter(places)))
        source.note(f"labels with no edge, such as {example}, were added as isolated vertices")
        numbered = isinstance(graph.labels, np.ndarray | range)
        labels += [int(label) if numbered and is_integer(label) else label for label in places]
        ends = (np.append(side, graph.adjacency.loops) for side in graph.adjacency.pairs())
        edges = adjacency.from_pairs(len(labels), *ends)
        graph = replace(graph, adjacency=edges, labels=labels, items=None)
    return replace(graph, weights=values[chosen + list(places.values())])
