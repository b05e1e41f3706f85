"""The records that every CPU engine works on, and the few steps that they share."""

from mwc_gpu.frontier import BOUND, CLIQUE, WEIGHT, Problem
from mwc_gpu.jit.bitset import copy, insert
from mwc_gpu.jit.compiler import inline
from mwc_gpu.jit.lanes import LANES, blend, load, splat
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.word import as_bytes, raise_shared, read_shared

MAX_DEPTH = 256  # a deeper node goes back to the frontier, so scratch does not grow with cliques


class Dense(Record):
    """A `Problem`, as compiled code sees it."""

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


class Slice(Record):
    """One thread's share of the frontier, and what it has found and spent."""

    stack: Words  # subproblems
    count: int
    capacity: int
    stride: int  # words in a subproblem
    current: Words  # the subproblem being searched
    floor: Words  # shared by all threads: only heavier cliques matter
    best_weight: int
    best_clique: Words
    nodes: int
    effort: int  # what is left to spend, in units of about a nanosecond
    cutoff: Words  # shared with the driver: stop when no more than this is left


@inline
def may_go_on(work: Slice, effort: int) -> bool:
    return effort > read_shared(work.cutoff)


@inline
def pop_promising(work: Slice) -> bool:
    """Make the top subproblem the current one, and say whether it can still beat the floor."""
    work.count -= 1
    copy(work.current, work.stack + work.count * work.stride, work.stride)
    return work.current[BOUND] > read_shared(work.floor)


@inline
def push_extension(work: Slice, words: int, weight: int, bound: int) -> Words:
    """Push a subproblem with the current one's clique, for the caller to complete."""
    row = work.stack + work.count * work.stride
    work.count += 1
    row[WEIGHT] = weight
    row[BOUND] = min(bound, work.current[BOUND])
    copy(row + CLIQUE, work.current + CLIQUE, words)
    return row


@inline
def start_best(work: Slice, words: int, weight: int) -> Words:
    """Record a new best clique that begins as the current one, for the caller to complete."""
    raise_shared(work.floor, weight)
    work.best_weight = weight
    copy(work.best_clique, work.current + CLIQUE, words)
    return work.best_clique


@inline
def add_path(clique: Words, vertices: Words, depth: int) -> None:
    for level in range(depth):
        insert(clique, vertices[level])
