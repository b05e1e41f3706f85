"""Keeps the cliques that a listing has found, and hands them over checked and sorted."""

from __future__ import annotations

import contextlib
import gc
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from mwc_gpu.enumeration.maximal import Batch
from mwc_gpu.enumeration.streaming import as_cliques, named
from mwc_gpu.errors import MwcError
from mwc_gpu.jit.bitset import holds
from mwc_gpu.jit.compiler import kernel
from mwc_gpu.jit.dense import Dense
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.sparse import Sparse, are_adjacent
from mwc_gpu.model.adjacency import Adjacency, DenseAdjacency, is_clique
from mwc_gpu.model.bits import Array
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.result import MaximalClique

_CHECKED_BY_PAIRS = 200  # vertices in a clique


class _Rows(Record):
    vertices: Words
    count: int
    size: int
    complement: int


def ranked(graph: GraphData, complement: bool, batches: list[Batch]) -> list[MaximalClique]:
    """Return the cliques heaviest first, and those that tie in the order of their vertices."""
    by_size: dict[int, list[Batch]] = defaultdict(list)
    for batch in batches:
        by_size[batch[0].shape[1]].append(batch)
    groups = [np.concatenate([rows for rows, _ in same]) for same in by_size.values()]
    if not sum(map(len, groups)):
        return []
    if not all(_are_cliques(graph.adjacency, rows, complement) for rows in groups):
        raise MwcError("internal error: an answer is not a clique; please report this graph")
    order = _in_order_of_vertices(groups, graph.size)
    weights = np.concatenate([totals for same in by_size.values() for _, totals in same])
    order = order[_heaviest_first(weights[order])]
    # They are made in their final order, which keeps them in that order in memory.
    starts, labels = np.cumsum([0, *map(len, groups)]), graph.label_array()
    homes = np.repeat(np.arange(len(groups)), np.diff(starts))[order]
    members = [
        named(labels, rows.take(order[homes == home] - starts[home], axis=0))
        for home, rows in enumerate(groups)
    ]
    in_turn = (
        members[0] if len(groups) == 1 else map(next, map(members.__getitem__, homes.tolist()))
    )
    with _collector_paused():
        return as_cliques(in_turn, weights[order].tolist())


def _heaviest_first(weights: Array) -> Array:
    """Return the stable order of falling weights. NumPy sorts 16-bit keys in linear time."""
    if weights.dtype.kind == "i" and weights.max() - weights.min() < 1 << 16:
        return (weights.max() - weights).astype(np.uint16).argsort(kind="stable")
    return np.argsort(-weights, kind="stable")


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """Spare the garbage collector from scanning a growing list again and again, for no garbage."""
    was_enabled = gc.isenabled()
    try:
        gc.disable()
        yield
    finally:
        if was_enabled:
            gc.enable()


def _in_order_of_vertices(groups: list[Array], size: int) -> Array:
    """Sort the rows of all the groups as words are sorted, with several vertices to each key."""
    width, longest = size.bit_length(), max(1, *(rows.shape[1] for rows in groups))
    per_key, start = 62 // max(1, width), 0
    keys = np.zeros((-(-longest // per_key), sum(map(len, groups))), np.int64)
    for rows in groups:
        for offset in range(min(per_key, rows.shape[1])):
            columns = rows[:, offset::per_key].T + 1 << width * (per_key - 1 - offset)
            keys[: len(columns), start : start + len(rows)] |= columns
        start += len(rows)
    return keys[0].argsort() if len(keys) == 1 else np.lexsort(keys[::-1])


def _are_cliques(adjacency: Adjacency, rows: Array, complement: bool) -> bool:
    if len(rows) < 2 or rows.shape[1] > _CHECKED_BY_PAIRS:
        return all(is_clique(adjacency, row, complement) for row in rows)
    rows = np.ascontiguousarray(rows)
    checked = _Rows(vertices=rows, count=len(rows), size=rows.shape[1], complement=complement)
    if isinstance(adjacency, DenseAdjacency):
        matrix, lists = Dense(rows=adjacency.rows, words=adjacency.rows.shape[1]), Sparse()
    else:
        matrix, lists = Dense(), Sparse(starts=adjacency.starts, neighbours=adjacency.neighbours)
    return bool(_check_pairs(checked, matrix, lists))


@kernel
def _check_pairs(rows: _Rows, matrix: Dense, lists: Sparse) -> int:
    """Tell whether each row rises, and is a clique of whichever graph is given."""
    for row in range(rows.count):
        vertices = rows.vertices + row * rows.size
        for later in range(rows.size):
            for earlier in range(later):
                one, other = vertices[earlier], vertices[later]
                if matrix.words:
                    is_edge = holds(matrix.rows + one * matrix.words, other)
                else:
                    is_edge = are_adjacent(lists, one, other)
                if one >= other or is_edge == rows.complement:
                    return False
    return True
