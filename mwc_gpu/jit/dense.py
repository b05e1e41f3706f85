"""A dense graph, as compiled code sees it."""

from mwc_gpu.jit.bitset import copy
from mwc_gpu.jit.compiler import inline
from mwc_gpu.jit.lanes import LANES, Lanes, blend, load, splat
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.word import as_bytes
from mwc_gpu.model.subproblem import Problem


class Dense(Record):
    size: int
    words: int
    rows: Words
    weights: Words


def dense(problem: Problem) -> Dense:
    return Dense(size=problem.size, words=problem.words, rows=problem.rows, weights=problem.weights)


@inline
def add_to_neighbours(graph: Dense, totals: Words, vertex: int, amount: int) -> None:
    """`totals` is padded to whole vectors, and may wrap around."""
    adjacent = as_bytes(graph.rows + vertex * graph.words)
    for vector in range((graph.size + LANES - 1) // LANES):
        old = load(totals + vector * LANES)
        blend(old, adjacent[vector], old + splat(amount)).store(totals + vector * LANES)


@inline
def load_row(graph: Dense, vertex: int, word: int, spare: Words) -> Lanes:
    """Read a vector of a row, with anything past its end. The last rows go by way of `spare`."""
    start, end = vertex * graph.words + word, graph.size * graph.words
    if start + LANES <= end:
        return load(graph.rows + start)
    copy(spare, graph.rows + start, end - start)
    return load(spare)
