"""Turns rows of vertices into the caller's cliques. Making the objects is most of the work."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from itertools import repeat
from typing import Any

from mwc_gpu.enumeration.maximal import MaximalCliques
from mwc_gpu.model.bits import Array
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.result import MaximalClique
from mwc_gpu.model.settings import Settings
from mwc_gpu.model.weights import Weights

_AT_ONCE = 200  # cliques; with more new objects alive, the garbage collector would scan them


def stream_cliques(
    graph: GraphData, weights: Weights, settings: Settings
) -> Iterator[MaximalClique]:
    """Yield every maximal clique that counts, as it is found."""
    labels = graph.label_array()
    for rows, totals in MaximalCliques(graph, weights, settings).weighed(settings.min_weight):
        members = named(labels, rows)
        for at in range(0, len(rows), _AT_ONCE):
            yield from as_cliques(members, totals[at : at + _AT_ONCE].tolist())


def named(labels: Array, batch: Array) -> Iterator[tuple[Any, ...]]:
    """Yield the labels of each row."""
    return zip(*labels[batch.T].tolist(), strict=True) if batch.shape[1] else repeat((), len(batch))


def as_cliques(members: Iterator[Any], totals: list[int | float]) -> list[MaximalClique]:
    """Return a clique for each weight. A frozen dataclass's own constructor takes far longer."""
    cliques: list[Any] = list(map(object.__new__, repeat(MaximalClique, len(totals))))
    for name, values in (("vertices", members), ("weight", totals)):
        deque(map(getattr(MaximalClique, name).__set__, cliques, values), maxlen=0)
    return cliques
