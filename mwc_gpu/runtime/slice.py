"""The record that every compiled search works on, and the few steps that they share."""

import numpy as np

from mwc_gpu.jit.bitset import copy, insert
from mwc_gpu.jit.compiler import inline
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.word import raise_shared, read_shared
from mwc_gpu.model.subproblem import BOUND, CLIQUE, WEIGHT, Vertices

MAX_DEPTH = 256  # a deeper node goes back to the frontier, so scratch does not grow with cliques
MAX_TAKEN = 512  # subproblems that a slice starts with


class Slice(Record):
    """One thread's share of the frontier, and what it has found and spent."""

    stack: Words  # subproblems
    count: int
    capacity: int
    stride: int  # words in a subproblem
    current: Words  # the subproblem being searched
    lower_bound: Words  # shared by all threads: only heavier cliques matter
    best_weight: int
    best_clique: Words
    nodes: int
    ticks: int  # what is left to spend, in units of about a nanosecond
    cutoff: Words  # shared with the scheduler: stop when no more than this is left


def new_slice(problem: Vertices, capacity: int | None = None) -> Slice:
    stride = problem.subproblems(0).shape[1]
    capacity = capacity or 2 * (MAX_TAKEN + problem.size + MAX_DEPTH)
    work = Slice(stack=np.empty((capacity, stride), np.int64), capacity=capacity, stride=stride)
    work.reserve(current=stride, best_clique=problem.words)
    return work


@inline
def weight_to_beat(work: Slice) -> int:
    """Never below the slice's own best, which must not give way to a lighter clique."""
    return max(read_shared(work.lower_bound), work.best_weight)


@inline
def may_go_on(work: Slice, ticks: int) -> bool:
    return ticks > read_shared(work.cutoff)


@inline
def has_room(work: Slice, size: int) -> bool:
    """Tell whether the stack could take all that one more dive among so many vertices pushes."""
    return work.capacity - work.count > size + MAX_DEPTH + 2


@inline
def pop_promising(work: Slice) -> bool:
    """Make the top subproblem the current one, and say whether it can still beat the lower
    bound."""
    work.count -= 1
    copy(work.current, work.stack + work.count * work.stride, work.stride)
    return work.current[BOUND] > read_shared(work.lower_bound)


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
    """Record a new best clique that begins as the current one, for the caller to complete.

    It must outweigh `weight_to_beat`.
    """
    raise_shared(work.lower_bound, weight)
    work.best_weight = weight
    copy(work.best_clique, work.current + CLIQUE, words)
    return work.best_clique


@inline
def add_path(clique: Words, vertices: Words, depth: int) -> None:
    for level in range(depth):
        insert(clique, vertices[level])


@inline
def reverse_from(work: Slice, start: int) -> None:
    """Put what a dive pushed first on top, to keep the depth-first order."""
    for offset in range((work.count - start) // 2):
        low = work.stack + (start + offset) * work.stride
        high = work.stack + (work.count - 1 - offset) * work.stride
        for word in range(work.stride):
            low[word], high[word] = high[word], low[word]
