"""Splits a graph into few independent sets, by taking a largest one again and again.

Where a graph was built from such sets, as a constraint problem is from its variables, this finds
them. Greedy covers in any usual order do not.
"""

from itertools import islice

import numpy as np

from mwc_gpu.jit.bitset import clear, copy, holds, list_members, remove
from mwc_gpu.jit.compiler import inline, kernel
from mwc_gpu.jit.dense import Dense, dense
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.word import popcount
from mwc_gpu.model import bits
from mwc_gpu.model.bits import Array
from mwc_gpu.model.subproblem import Problem

_LARGE = 16  # vertices in a set
_LEFT_OVER = 0.25  # of the mean size; a smaller set is likely to come from a wrong choice
_MAX_MOVES = 10  # tried for one vertex


class _Partition(Record):
    left: Words  # bitset
    pool: Words  # bitset: those that could join the set being formed
    sizes: Words  # by vertex: of the set that was last grown from it
    members: Words
    listed: Words
    classes: Words  # by vertex
    ticks: int


def independent_sets(problem: Problem, ticks: int) -> Array | None:
    """Each vertex's set, numbered from the largest. None if that needs more work."""
    size = problem.size
    partition = _Partition(
        left=bits.pack(np.ones(size, bool)), sizes=np.full(size, size), ticks=ticks
    )
    partition.reserve(pool=problem.words, members=size, listed=size, classes=size)
    if not _split(dense(problem), partition):
        return None
    sets = partition.classes
    while len(last := np.flatnonzero(sets == sets.max())) <= _LEFT_OVER * size / (sets.max() + 1):
        if not _move_out(problem, sets, last[0]):
            break
    return sets


def independent_runs(problem: Problem) -> Array:
    """Each vertex's set, where a set is as long a run of vertices as can be."""
    sets = np.empty(problem.size, np.int64)
    partition = _Partition(classes=sets, pool=np.zeros(problem.words, np.int64))
    _split_into_runs(dense(problem), partition)
    return sets


def _move_out(problem: Problem, sets: Array, vertex: int) -> bool:
    """Find it another set. It may push out its one neighbour there, which then does the same."""
    is_untried, chains = np.arange(sets.max() + 1) != sets[vertex], [[vertex]]
    for chain in islice(chains, _MAX_MOVES):
        near = bits.members(problem.rows[chain[-1]])
        clashes = np.bincount(sets[near], minlength=len(is_untried))
        if len(free := np.flatnonzero(is_untried & (clashes == 0))):
            sets[chain] = [*sets[chain[1:]], free[0]]
            return True
        has_one = is_untried & (clashes == 1)
        is_untried &= ~has_one
        chains += [[*chain, pushed] for pushed in near[has_one[sets[near]]]]
    return False


@kernel
def _split_into_runs(graph: Dense, partition: _Partition) -> None:
    blocked, count = partition.pool, 0
    for vertex in range(graph.size):
        if holds(blocked, vertex):
            clear(blocked, graph.words)
            count += 1
        partition.classes[vertex] = count
        for word in range(graph.words):
            blocked[word] |= graph.rows[vertex * graph.words + word]


@kernel
def _split(graph: Dense, partition: _Partition) -> bool:
    """A vertex's set seldom grows as others leave, so only the most promising is grown again."""
    sizes, count, placed = partition.sizes, 0, 0
    while placed < graph.size and partition.ticks > 0:
        seed = 0
        for vertex in range(graph.size):
            if sizes[vertex] > sizes[seed]:
                seed = vertex
        size, before = _grow(graph, partition, seed), sizes[seed]
        sizes[seed] = size
        partition.ticks -= graph.size
        if size >= _LARGE:  # growing it again from each member would cost much, and add little
            for index in range(size):
                if sizes[partition.members[index]] == graph.size:
                    sizes[partition.members[index]] = size
        if size >= before:
            for index in range(size):
                member = partition.members[index]
                partition.classes[member], sizes[member] = count, 0
                remove(partition.left, member)
            count, placed = count + 1, placed + size
    return placed == graph.size


@inline
def _grow(graph: Dense, partition: _Partition, vertex: int) -> int:
    """Add whichever vertex shuts out the fewest others."""
    pool, listed, words, size = partition.pool, partition.listed, graph.words, 0
    copy(pool, partition.left, words)
    while vertex >= 0:
        partition.members[size] = vertex
        size += 1
        remove(pool, vertex)
        for word in range(words):
            pool[word] &= ~graph.rows[vertex * words + word]
        count, vertex, fewest = list_members(listed, pool, words), -1, graph.size
        for index in range(count):
            shut_out = 0
            for word in range(words):
                shut_out += popcount(graph.rows[listed[index] * words + word] & pool[word])
            if not shut_out:  # nor will it later, so it needs no pass of its own
                partition.members[size] = listed[index]
                size += 1
                remove(pool, listed[index])
            elif shut_out < fewest:
                vertex, fewest = listed[index], shut_out
        partition.ticks -= count * (4 + words)
    return size
