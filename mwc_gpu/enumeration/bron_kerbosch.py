"""Lists the maximal cliques that are heavier than a lower bound.

This is Bron and Kerbosch's search. At each node it branches on the smaller of two sets that every
such clique must meet: the pivot's non-neighbours, and what the splitting bound cannot cover.

Under a size limit, every clique of that size counts as maximal, so the pivot serves only where
the limit is out of reach. The heaviest candidates then give a third such set.
"""

from collections.abc import Iterator

import numpy as np

from mwc_gpu.bounds.branching import find_branches
from mwc_gpu.bounds.colouring import new_bound_scratch
from mwc_gpu.bounds.cover import SplitCover
from mwc_gpu.bounds.greedy import Covering
from mwc_gpu.bounds.propagation import Trail
from mwc_gpu.bounds.subgraph import Subgraph, build_peeled_subgraph, build_subgraph, new_subgraph
from mwc_gpu.jit.bitset import clear, copy, count, holds, insert, last, remove
from mwc_gpu.jit.compiler import inline, kernel
from mwc_gpu.jit.dense import Dense, dense
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.sparse import are_adjacent
from mwc_gpu.jit.word import lowest, popcount, without_lowest
from mwc_gpu.model.bits import Array, words_for
from mwc_gpu.model.subproblem import Problem, candidates
from mwc_gpu.model.ticks import MEGATICK
from mwc_gpu.presolve.degeneracy import Peeled, Roots, may_beat

_FIRST_ROOM, _MAX_ROOM = 256, 1 << 14  # vertices of the cliques found in one call
_FEW_SLOTS = 2  # so near the size limit, a cover costs more than the nodes that it saves


class _Listing(Record):
    lower_bound: int
    depth: int  # of the node to open next, or -1 at the end
    root: int  # a vertex that is in every clique, or -1
    max_size: int
    ids: Words  # by vertex of the subgraph
    ranking: Words  # its vertices, heaviest first; only if the size limit is within reach
    spare: Words  # scratch bitset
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


class _Batch(Record):
    cliques: Words
    count: int
    size: int


class Enumeration:
    """Yields lists of cliques, as rows of ids by size. `lower_bound` may be raised in between."""

    def __init__(self, weights: Array, lower_bound: int, max_size: int) -> None:
        """Make the scratch for dense problems of up to so many vertices, of weights like these."""
        self.lower_bound = lower_bound
        size, words = len(weights), words_for(len(weights))
        self._scratch = new_subgraph(size, words), *new_bound_scratch(weights)
        self._listing, stack = _Listing(root=-1, depth=-1, max_size=max_size), (size + 2) * words
        self._listing.reserve(
            ids=size,
            ranking=size,
            spare=words,
            weights=size + 2,
            vertices=size + 2,
            candidates=stack,
            excluded=stack,
            branches=stack,
            found=_MAX_ROOM + size + 1,
            sizes=_MAX_ROOM,
        )

    def of_problem(self, problem: Problem) -> Iterator[list[Array]]:
        listing, subgraph, words = self._listing, self._scratch[0], problem.words
        subgraph.keys[:words] = listing.candidates[:words] = candidates(problem.root())[0]
        build_peeled_subgraph(subgraph, dense(problem))
        listing.ids[: problem.size] = problem.ids[subgraph.ids[: problem.size]]
        if listing.max_size <= problem.size:
            heaviest = (-subgraph.weights[: problem.size]).argsort(kind="stable")
            listing.ranking[: problem.size] = heaviest
        listing.depth = listing.weights[0] = listing.excluded[:words] = 0
        return self._batches(Peeled(), Dense(), Covering())

    def of_roots(self, roots: Roots) -> Iterator[list[Array]]:
        """List the cliques of each root that is left. An earlier vertex may extend them."""
        return self._batches(*roots.records)

    def _batches(self, graph: Peeled, local: Dense, covering: Covering) -> Iterator[list[Array]]:
        listing = self._listing
        while listing.depth >= 0 or graph.left:
            listing.lower_bound, listing.found_count, listing.used = self.lower_bound, 0, 0
            listing.room = min(max(2 * listing.room, _FIRST_ROOM), _MAX_ROOM)
            _advance(listing, *self._scratch, graph, local, covering, 25 * MEGATICK)
            found, sizes = listing.found[: listing.used], listing.sizes[: listing.found_count]
            starts = (sizes.cumsum() - sizes)[:, None]
            yield [found[starts[sizes == one] + np.arange(one)] for one in set(sizes.tolist())]


def without_extensible(cliques: Array, graph: Peeled) -> Array:
    """Keep the rows that no vertex of positive weight extends."""
    batch = _Batch(cliques=cliques, count=len(cliques), size=cliques.shape[1])
    return cliques[: _keep_maximal(batch, graph)]


@kernel
def _keep_maximal(batch: _Batch, graph: Peeled) -> int:
    kept = 0
    for row in range(batch.count):
        clique = batch.cliques + row * batch.size
        if not _is_extensible(graph, clique, batch.size):
            copy(batch.cliques + kept * batch.size, clique, batch.size)
            kept += 1
    return kept


@inline
def _is_extensible(graph: Peeled, clique: Words, size: int) -> bool:
    starts, rarest = graph.starts, clique[0]
    for index in range(size):
        member = clique[index]
        if starts[member + 1] - starts[member] < starts[rarest + 1] - starts[rarest]:
            rarest = member
    for at in range(starts[rarest], starts[rarest + 1]):
        other, joined = graph.neighbours[at], 0
        while joined < size and are_adjacent(graph, clique[joined], other):
            joined += 1
        if joined == size and graph.weights[other]:
            return True
    return False


@kernel
def _advance(
    listing: _Listing,
    subgraph: Subgraph,
    cover: SplitCover,
    trail: Trail,
    graph: Peeled,
    local: Dense,
    covering: Covering,
    ticks: int,
) -> None:
    trail.ticks = graph.ticks = 0
    while listing.used < listing.room and trail.ticks + graph.ticks < ticks:
        if listing.depth >= 0:
            _open(listing, subgraph, cover, trail)
            while listing.depth >= 0 and not _descend(listing, subgraph):
                listing.depth -= 1
        elif not graph.left:
            return
        else:
            if may_beat(graph, local, covering, listing.lower_bound):
                _enter_root(listing, subgraph, graph, local, covering.candidates)
            graph.left -= 1


@inline
def _enter_root(
    listing: _Listing, subgraph: Subgraph, graph: Peeled, local: Dense, everyone: Words
) -> None:
    build_subgraph(subgraph, local, everyone, False)
    later = graph.later + graph.later_starts[graph.left - 1]
    for index in range(local.size):
        listing.ids[index] = graph.order[later[subgraph.ids[index]]]
    for index in range(local.size if local.size >= listing.max_size - 1 else 0):
        place = index
        while place and subgraph.weights[listing.ranking[place - 1]] < subgraph.weights[index]:
            listing.ranking[place], place = listing.ranking[place - 1], place - 1
        listing.ranking[place] = index
    copy(listing.candidates, everyone, local.words)
    clear(listing.excluded, local.words)
    listing.root = graph.order[graph.left - 1]
    listing.depth, listing.weights[0] = 0, graph.weights[listing.root]


@inline
def _record(listing: _Listing) -> None:
    found, size = listing.found + listing.used, listing.depth + (listing.root >= 0)
    found[listing.depth] = listing.root
    for level in range(listing.depth):
        found[level] = listing.ids[listing.vertices[level]]
    listing.sizes[listing.found_count] = size
    listing.used += size
    listing.found_count += 1


@inline
def _open(listing: _Listing, subgraph: Subgraph, cover: SplitCover, trail: Trail) -> None:
    words, depth = subgraph.words, listing.depth
    candidates, branches = listing.candidates + depth * words, listing.branches + depth * words
    budget, size = listing.lower_bound - listing.weights[depth], count(candidates, words)
    slots = listing.max_size - depth - (listing.root >= 0)
    trail.ticks += 100
    clear(branches, words)
    if size == 0 or slots == 0:
        if budget < 0 and (slots == 0 or count(listing.excluded + depth * words, words) == 0):
            _record(listing)
        return
    trail.ticks += 4 * size * words
    if slots > size:
        pivot, fanout = _pivot(subgraph, candidates, listing.excluded + depth * words)
        for word in range(words):
            branches[word] = candidates[word] & subgraph.apart[pivot * words + word]
        if holds(candidates, pivot):
            insert(branches, pivot)
    else:
        fanout = _heaviest(listing, subgraph, candidates, budget, slots, size)
    if budget >= 0 and fanout and slots > _FEW_SLOTS:
        late = find_branches(cover, trail, subgraph, candidates, budget, listing.spare, fanout)
        if late <= fanout:
            copy(branches, listing.spare, words)


@inline
def _heaviest(
    listing: _Listing, subgraph: Subgraph, candidates: Words, budget: int, slots: int, size: int
) -> int:
    """Branch on the heaviest candidates until the next `slots` are within budget; count them."""
    branches, ranking = listing.branches + listing.depth * subgraph.words, listing.ranking
    if budget < 0:
        copy(branches, candidates, subgraph.words)
        return size
    if slots == 1:
        for word in range(subgraph.words):
            left = candidates[word]
            while left:
                if subgraph.weights[64 * word + lowest(left)] > budget:
                    branches[word] |= left & -left
                left = without_lowest(left)
        return count(branches, subgraph.words)
    # A window slides down the ranking, from `first` up to `end`.
    first = end = held = weight = fanout = 0
    while True:
        while held < slots and end < subgraph.size:
            if holds(candidates, ranking[end]):
                held, weight = held + 1, weight + subgraph.weights[ranking[end]]
            end += 1
        if weight <= budget:
            return fanout
        while not holds(candidates, ranking[first]):
            first += 1
        insert(branches, ranking[first])
        held, weight = held - 1, weight - subgraph.weights[ranking[first]]
        first, fanout = first + 1, fanout + 1


@inline
def _pivot(subgraph: Subgraph, candidates: Words, excluded: Words) -> tuple[int, int]:
    """Return the vertex that is adjacent to the most candidates, and how many it misses."""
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
