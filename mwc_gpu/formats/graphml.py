"""GraphML. A vertex's weight is its attribute named "weight"."""

import numpy as np

from mwc_gpu.formats import numbers
from mwc_gpu.formats.edges import EDGE_WEIGHTS, ONE_WAY, one_way
from mwc_gpu.formats.nesting import parse_xml
from mwc_gpu.formats.source import Source, shown
from mwc_gpu.model import adjacency
from mwc_gpu.model.graph import GraphData


def read(source: Source) -> GraphData:
    document = _Document(source)
    numbered = {label: number for number, label in enumerate(document.nodes)}
    for label, line in document.ends:
        if label not in numbered:
            raise source.error(f"an edge names {shown(label)}, which is not a node", line)
    pairs = np.array([numbered[label] for label, _ in document.ends], np.int64).reshape(-1, 2)
    edges, weights = adjacency.from_pairs(len(numbered), *pairs.T), None
    if document.weights or document.default:
        given = [document.weights.get(label, document.default) for label in numbered]
        for label, weight in zip(numbered, given, strict=True):
            if weight is None:
                raise source.error(f"node {shown(label)} has no weight", document.nodes[label])
        tokens, lines = zip(*filter(None, given), strict=True) if given else ((), ())
        weights = numbers.parse_weights(source, tokens, lines)
    elif document.other_keys:
        source.note(
            f"no node attribute is named 'weight', so {shown(document.other_keys[0])} was ignored"
        )
    if document.edge_weights:
        source.note(EDGE_WEIGHTS)
    if document.directed and one_way(pairs, edges.edge_count):
        source.note(ONE_WAY)
    return GraphData(edges, list(numbered), weights)


class _Document:
    def __init__(self, source: Source) -> None:
        self.nodes: dict[str, int] = {}  # by label: its line
        self.ends: list[tuple[str, int]] = []
        self.weights: dict[str, tuple[str, int]] = {}
        self.default: tuple[str, int] | None = None
        self.other_keys: list[str] = []  # numeric attributes of nodes
        self.directed = self.edge_weights = False
        self._source = source
        self._weight_keys: set[str] = set()
        self._open: list[tuple[str, dict[str, str]]] = [("", {})]
        self._graphs = 0
        parse_xml(source, self._start, self._end)
        if not self._graphs:
            raise source.error("there is no <graph> element")

    def _start(self, tag: str, attributes: dict[str, str], line: int) -> None:
        if tag == "graph":
            self._graphs += self._open[-1][0] != "node"
            self.directed |= attributes.get("edgedefault") == "directed"
        if tag == "hyperedge" or self._graphs > 1:
            raise self._source.error("only one graph, of ordinary edges, can be read", line)
        try:
            if tag == "node":
                self.nodes.setdefault(attributes["id"], line)
            elif tag == "edge":
                self.ends += (attributes["source"], line), (attributes["target"], line)
            elif tag == "key":
                self._declare(attributes["id"], attributes)
        except KeyError as error:
            raise self._source.error(f"<{tag}> lacks the attribute {error}", line) from None
        self._open.append((tag, attributes))

    def _declare(self, key: str, attributes: dict[str, str]) -> None:
        name, domain = attributes.get("attr.name", key), attributes.get("for", "all")
        if name.lower() == "weight":
            self.edge_weights |= domain == "edge"
            self._weight_keys |= {key} if domain in ("node", "all") else set()
        elif domain == "node" and attributes.get("attr.type") in ("int", "long", "float", "double"):
            self.other_keys.append(name)

    def _end(self, text: str, line: int) -> None:
        (tag, attributes), (parent, outer) = self._open.pop(), self._open[-1]
        value = text, line
        if tag == "data" and attributes.get("key") in self._weight_keys:
            self.edge_weights |= parent == "edge"
            if parent == "node":
                self.weights[outer["id"]] = value
        elif tag == "default" and parent == "key" and outer["id"] in self._weight_keys:
            self.default = value
