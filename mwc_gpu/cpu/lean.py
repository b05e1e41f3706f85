"""The colour-class search with the degree left out, and one vertex to a round.

Where c does nearly all the pruning, as in sparse graphs and codes, a node should cost as little as
can be. A candidate set is a list of its words that are not zero, and its only other bound is its
*mass*: each candidate counted at the greatest weight in its word.

P. Östergård, "A new algorithm for the maximum-weight clique problem", as Kumlander describes it.
"""

import numpy as np

from mwc_gpu.cpu.records import (
    MAX_DEPTH,
    Dense,
    Slice,
    add_path,
    may_go_on,
    pop_promising,
    push_extension,
    start_best,
)
from mwc_gpu.frontier import BOUND, CLIQUE, WEIGHT, Problem, Rounds
from mwc_gpu.jit.bitset import clear, first, insert
from mwc_gpu.jit.compiler import inline, kernel
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.word import add_shared, lowest, popcount, read_shared, without_lowest

_NODE_EFFORT, _WORD_EFFORT, _ROUND_EFFORT = 32, 3, 300


class Lists(Record):
    # As in `Rounds`:
    ceilings: Words
    pending: Words
    unclaimed: Words
    least: int
    closed: int  # this thread has stored c from this root on
    total: int  # of all the weights
    tops: Words  # by word: its greatest weight
    # The stack, by depth:
    entries: Words  # pairs of a word's number and its candidates
    cursors: Words  # the first entry that is left
    ends: Words
    weights: Words
    masses: Words
    vertices: Words  # the vertex last expanded


def fits(problem: Problem) -> bool:
    """A mass may exceed the sum of the weights, and must not overflow."""
    return problem.size * int(problem.weights.max()) < 2**62


def new_lists(problem: Problem, rounds: Rounds) -> Lists:
    tops = np.maximum.reduceat(problem.weights, np.arange(0, problem.size, 64))
    lists = Lists(**vars(rounds), closed=problem.size, total=problem.weights.sum(), tops=tops)
    depths = MAX_DEPTH + 2
    by_depth = dict.fromkeys(("cursors", "ends", "weights", "masses", "vertices"), depths)
    lists.reserve(entries=2 * depths * problem.words, **by_depth)
    return lists


@kernel
def advance(work: Slice, graph: Dense, lists: Lists) -> None:
    while may_go_on(work, work.effort) and work.capacity - work.count > MAX_DEPTH + 1:
        if not (work.count or _claim_root(work, graph, lists)):
            return
        before = work.count
        if pop_promising(work):
            if work.current[WEIGHT] > read_shared(work.floor):
                start_best(work, graph.words, work.current[WEIGHT])
            candidates = work.current + CLIQUE + graph.words
            for word in range(graph.words):
                lists.entries[2 * word], lists.entries[2 * word + 1] = word, -1
            end, mass = _narrow(lists.entries, lists.tops, 0, 2 * graph.words, 0, candidates)
            lists.cursors[0], lists.ends[0], lists.masses[0] = 0, end, mass
            lists.weights[0] = work.current[WEIGHT]
            _suspend(work, graph, lists, _search(work, graph, lists))
        root = first(work.current + CLIQUE, graph.words)
        if not add_shared(lists.pending + root, work.count - before):
            _close_rounds(work, lists)


@inline
def _claim_root(work: Slice, graph: Dense, lists: Lists) -> bool:
    vertex = add_shared(lists.unclaimed, -1)
    if vertex < 0:
        return False
    root, row = work.stack, graph.rows + vertex * graph.words
    clear(root, work.stride)
    root[WEIGHT], root[BOUND] = graph.weights[vertex], lists.total
    insert(root + CLIQUE, vertex)
    for word in range(vertex >> 6, graph.words):
        root[CLIQUE + graph.words + word] = row[word] & -1 << max(0, vertex - 64 * word)
    work.count = 1
    work.effort -= _ROUND_EFFORT
    return True


@inline
def _close_rounds(work: Slice, lists: Lists) -> None:
    """Store c for each root whose round has ended, along with all those before it.

    The floor may by then come from a later round, which makes c a little weaker, and still sound.
    """
    while lists.closed and not add_shared(lists.pending + (lists.closed - 1), 0):
        root = lists.closed = lists.closed - 1
        lists.ceilings[root] = min(lists.ceilings[root], max(read_shared(work.floor), lists.least))


@inline
def _search(work: Slice, graph: Dense, lists: Lists) -> int:
    """Search until the effort is spent. Return the depth reached, or -1 if nothing is left."""
    entries, tops, ceilings = lists.entries, lists.tops, lists.ceilings
    depth, effort, nodes = 0, work.effort, 0
    while 0 <= depth < MAX_DEPTH and may_go_on(work, effort):
        at, end, mass = lists.cursors[depth], lists.ends[depth], lists.masses[depth]
        slack, below = read_shared(work.floor) - lists.weights[depth], depth - 1
        while at < end:
            word, members = entries[at], entries[at + 1]
            vertex = 64 * word + lowest(members)
            if min(mass, ceilings[vertex]) <= slack:
                break
            entries[at + 1] = without_lowest(members)
            at += 2 * (without_lowest(members) == 0)
            mass -= tops[word]
            nodes += 1
            effort -= _NODE_EFFORT + _WORD_EFFORT * (end - at) // 2
            lists.vertices[depth] = vertex
            weight = graph.weights[vertex]
            if weight > slack:
                best = start_best(work, graph.words, lists.weights[depth] + weight)
                add_path(best, lists.vertices, depth + 1)
                slack = weight
            row = graph.rows + vertex * graph.words
            child_end, child_mass = _narrow(entries, tops, at, end, end, row)
            # An empty child has no mass, so it fails the first test.
            if child_mass > slack - weight and ceilings[_first(entries, end)] > slack - weight:
                lists.cursors[depth], lists.masses[depth], below = at, mass, depth + 1
                lists.cursors[below], lists.ends[below] = end, child_end
                lists.weights[below], lists.masses[below] = (
                    lists.weights[depth] + weight,
                    child_mass,
                )
                break
        depth = below
    work.nodes += nodes
    work.effort = effort
    return depth


@inline
def _narrow(
    entries: Words, tops: Words, start: int, end: int, to: int, row: Words
) -> tuple[int, int]:
    """Write what is left of some entries within a row. Return where that ends, and its mass."""
    mass = 0
    for at in range(start, end, 2):
        word = entries[at]
        members = entries[at + 1] & row[word]
        entries[to], entries[to + 1] = word, members
        to += 2 * (members != 0)
        mass += popcount(members) * tops[word]
    return to, mass


@inline
def _first(entries: Words, at: int) -> int:
    return 64 * entries[at] + lowest(entries[at + 1])


@inline
def _suspend(work: Slice, graph: Dense, lists: Lists, deepest: int) -> None:
    entries, words = lists.entries, graph.words
    for depth in range(deepest + 1):
        start, weight = lists.cursors[depth], lists.weights[depth]
        if start < lists.ends[depth]:
            gain = min(lists.masses[depth], lists.ceilings[_first(entries, start)])
            row = push_extension(work, words, weight, weight + gain)
            add_path(row + CLIQUE, lists.vertices, depth)
            clear(row + CLIQUE + words, words)
            for at in range(start, lists.ends[depth], 2):
                row[CLIQUE + words + entries[at]] = entries[at + 1]
