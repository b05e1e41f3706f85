"""Lists the maximal cliques that are heavier than a lower bound.

This is Bron and Kerbosch's search. At each node it branches on the smaller of two sets that every
such clique must meet: the pivot's non-neighbours, and what the splitting bound cannot cover.
"""

from collections.abc import Iterator

import numpy as np

from mwc_gpu.bounds.branching import find_branches
from mwc_gpu.bounds.colouring import new_bound_scratch
from mwc_gpu.bounds.cover import Cover
from mwc_gpu.bounds.propagation import Trail
from mwc_gpu.bounds.subgraph import Subgraph, build_peeled_subgraph, new_subgraph
from mwc_gpu.jit.bitset import clear, copy, count, holds, insert, last, remove
from mwc_gpu.jit.compiler import inline, kernel
from mwc_gpu.jit.dense import dense
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.word import lowest, popcount, without_lowest
from mwc_gpu.model.bits import Array
from mwc_gpu.model.effort import MILLISECOND
from mwc_gpu.model.subproblem import Problem, candidates

_FIRST_ROOM, _MAX_ROOM = 256, 1 << 14  # vertices of the cliques found in one call


class _Listing(Record):
    lower_bound: int
    depth: int  # of the node to open next, or -1 at the end
    weights: Words  # by depth
    vertices: Words  # by depth: the branch being searched
    candidates: Words  # bitsets, by depth
    excluded: Words  # bitsets, by depth: common neighbours whose cliques are already listed
    branches: Words  # bitsets, by depth
    found: Words  # the cliques' vertices, one clique after another
    sizes: Words
    found_count: int
    used: int  # of `found`
    room: int


class Enumeration:
    """Iterate for lists of cliques, as rows of ids by size. `lower_bound` may be raised in
    between."""

    def __init__(self, problem: Problem, lower_bound: int) -> None:
        self._problem, self.lower_bound = problem, lower_bound

    def __iter__(self) -> Iterator[list[Array]]:
        problem = self._problem
        size, words = problem.size, problem.words
        if not size:
            yield [problem.ids[None]] if self.lower_bound < 0 else []
            return
        subgraph, (cover, trail) = new_subgraph(size, words), new_bound_scratch(problem)
        subgraph.keys[: problem.words] = everyone = candidates(problem.root())[0]
        build_peeled_subgraph(subgraph, dense(problem))
        ids, listing, stack = problem.ids[subgraph.ids[:size]], _Listing(), (size + 2) * words
        listing.reserve(
            weights=size + 2,
            vertices=size + 2,
            candidates=stack,
            excluded=stack,
            branches=stack,
            found=_MAX_ROOM + size,
            sizes=_MAX_ROOM,
        )
        listing.weights[0] = listing.candidates[:words] = listing.excluded[:words] = 0
        listing.candidates[: problem.words] = everyone
        while listing.depth >= 0:
            listing.lower_bound, listing.found_count, listing.used = self.lower_bound, 0, 0
            listing.room = min(max(2 * listing.room, _FIRST_ROOM), _MAX_ROOM)
            _advance(listing, subgraph, cover, trail, 25 * MILLISECOND)
            found, sizes = ids[listing.found[: listing.used]], listing.sizes[: listing.found_count]
            starts = (sizes.cumsum() - sizes)[:, None]
            yield [found[starts[sizes == one] + np.arange(one)] for one in set(sizes.tolist())]


@kernel
def _advance(
    listing: _Listing, subgraph: Subgraph, cover: Cover, trail: Trail, effort: int
) -> None:
    trail.effort = 0
    while listing.depth >= 0 and listing.used < listing.room and trail.effort < effort:
        _open(listing, subgraph, cover, trail)
        while listing.depth >= 0 and not _descend(listing, subgraph):
            listing.depth -= 1


@inline
def _open(listing: _Listing, subgraph: Subgraph, cover: Cover, trail: Trail) -> None:
    words, depth = subgraph.words, listing.depth
    candidates, branches = listing.candidates + depth * words, listing.branches + depth * words
    budget, size = listing.lower_bound - listing.weights[depth], count(candidates, words)
    trail.effort += 100 + 4 * size * words
    clear(branches, words)
    if size == 0:
        if budget < 0 and count(listing.excluded + depth * words, words) == 0:
            copy(listing.found + listing.used, listing.vertices, depth)
            listing.sizes[listing.found_count] = depth
            listing.used += depth
            listing.found_count += 1
        return
    pivot, fanout = _pivot(subgraph, candidates, listing.excluded + depth * words)
    if (
        budget < 0
        or not fanout
        or find_branches(cover, trail, subgraph, candidates, budget, branches, size) > fanout
    ):
        for word in range(words):
            branches[word] = candidates[word] & subgraph.apart[pivot * words + word]
        if holds(candidates, pivot):
            insert(branches, pivot)


@inline
def _pivot(subgraph: Subgraph, candidates: Words, excluded: Words) -> tuple[int, int]:
    """The vertex that is adjacent to the most candidates, and how many it is not adjacent to."""
    pivot, fewest = 0, subgraph.size + 1
    for word in range(subgraph.words):
        choices = candidates[word] | excluded[word]
        while choices:
            vertex = 64 * word + lowest(choices)
            missed = candidates[word] >> (vertex & 63) & 1
            for at in range(subgraph.words):
                missed += popcount(candidates[at] & subgraph.apart[vertex * subgraph.words + at])
            if missed < fewest:
                pivot, fewest = vertex, missed
            choices = without_lowest(choices)
    return pivot, fewest


@inline
def _descend(listing: _Listing, subgraph: Subgraph) -> bool:
    words, depth = subgraph.words, listing.depth
    candidates, excluded = listing.candidates + depth * words, listing.excluded + depth * words
    vertex = last(listing.branches + depth * words, words)
    if vertex < 0:
        return False
    remove(listing.branches + depth * words, vertex)
    remove(candidates, vertex)
    for word in range(words):
        candidates[words + word] = candidates[word] & ~subgraph.apart[vertex * words + word]
        excluded[words + word] = excluded[word] & ~subgraph.apart[vertex * words + word]
    insert(excluded, vertex)
    listing.vertices[depth] = vertex
    listing.weights[depth + 1] = listing.weights[depth] + subgraph.weights[vertex]
    listing.depth = depth + 1
    return True
