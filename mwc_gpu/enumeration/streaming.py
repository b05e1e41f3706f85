"""Turns rows of vertices into the caller's cliques. Making the objects is most of the work."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from itertools import compress, repeat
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
    labels, least = graph.label_array(), settings.min_weight
    for batch in MaximalCliques(graph, weights, settings).batches(least):
        batch, totals = heavy_enough(weights, batch, least)
        members = named(labels, weights.with_required(batch))
        for at in range(0, len(batch), _AT_ONCE):
            yield from as_cliques(members, totals[at : at + _AT_ONCE])


def heavy_enough(weights: Weights, batch: Array, least: Any) -> tuple[Array, list[int | float]]:
    """Return the rows that weigh at least `least`, and their weights."""
    totals = weights.totals(batch)
    if least is None or not totals or weights.reaches(min(totals), least):
        return batch, totals
    counts = [weights.reaches(total, least) for total in totals]
    return batch[counts], list(compress(totals, counts))


def named(labels: Array, batch: Array) -> Iterator[tuple[Any, ...]]:
    """Yield the labels of each row."""
    return zip(*labels[batch.T].tolist(), strict=True) if batch.shape[1] else repeat((), len(batch))


def as_cliques(members: Iterator[Any], totals: list[int | float]) -> list[MaximalClique]:
    """Return a clique for each weight. A frozen dataclass's own constructor takes far longer."""
    cliques: list[Any] = list(map(object.__new__, repeat(MaximalClique, len(totals))))
    for name, values in (("vertices", members), ("weight", totals)):
        deque(map(object.__setattr__, cliques, repeat(name), values), maxlen=0)
    return cliques
