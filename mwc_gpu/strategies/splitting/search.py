"""The splitting algorithm: cover, propagate, and branch on what is left.

The search is depth-first on an explicit stack, inside one subgraph at a time. A node that deserves
a subgraph of its own goes back to the frontier. When the work is spent, so does all that is still
open. Invariant: the frontier and the dive together hold a heaviest clique, if it beats the lower
bound.
"""

from mwc_gpu.bounds.branching import find_branches
from mwc_gpu.bounds.cover import SplitCover
from mwc_gpu.bounds.greedy import Covering, cover_weight, new_covering
from mwc_gpu.bounds.propagation import Trail
from mwc_gpu.bounds.subgraph import Subgraph, build_subgraph
from mwc_gpu.bounds.sweep import MAX_SWEEP
from mwc_gpu.jit.bitset import clear, copy, count, first, insert, last, list_members, remove
from mwc_gpu.jit.compiler import inline, kernel, routine
from mwc_gpu.jit.dense import Dense
from mwc_gpu.jit.record import Words
from mwc_gpu.jit.word import lowest, without_lowest
from mwc_gpu.model.subproblem import CLIQUE, WEIGHT, Problem
from mwc_gpu.runtime.slice import (
    MAX_DEPTH,
    Slice,
    has_room,
    may_go_on,
    pop_promising,
    push_extension,
    reverse_from,
    start_best,
    weight_to_beat,
)
from mwc_gpu.strategies.splitting.dominance import (
    Dominance,
    is_reducible,
    note_removal,
    reduce_changed,
)

_FANOUT_FOR_SUBGRAPH = 14
_WIDE = 128  # vertices
_COLOURED_IN_PLACE = 200  # candidates


class Dive(Covering):
    """The stack, by depth."""

    has_equal_weights: int
    weights: Words  # of the clique so far
    vertices: Words  # the branch being searched
    seen: Words  # bitsets: the candidates that the next branch may use
    branches: Words  # bitsets: the branches still to search
    taken: Words  # bitsets: the vertices that dominance has put in the clique
    listed: Words  # scratch


def new_dive(problem: Problem) -> Dive:
    capacity, words, weights = problem.size, problem.words, problem.weights
    dive = Dive(
        has_equal_weights=int(weights.min() == weights.max()),
        **new_covering(capacity, words).arrays,
    )
    depths = MAX_DEPTH + 2
    dive.reserve(
        weights=depths,
        vertices=depths,
        seen=depths * words,
        branches=depths * words,
        taken=depths * words,
        listed=capacity,
    )
    return dive


@kernel
def advance(
    work: Slice,
    graph: Dense,
    subgraph: Subgraph,
    cover: SplitCover,
    trail: Trail,
    dive: Dive,
    dominance: Dominance,
) -> None:
    while work.count and may_go_on(work, work.ticks) and has_room(work, graph.size):
        if pop_promising(work) and not _is_plainly_light(work, graph, dive):
            start = work.count
            build_subgraph(subgraph, graph, work.current + CLIQUE + graph.words, False)
            work.ticks -= subgraph.size * (subgraph.size // 2 + 3 * graph.words + 40)
            _search(work, graph, subgraph, cover, trail, dive, dominance)
            reverse_from(work, start)


@inline
def _is_plainly_light(work: Slice, graph: Dense, dive: Dive) -> bool:
    """With equal weights, colouring many candidates where they lie costs far less than a
    subgraph."""
    size = count(work.current + CLIQUE + graph.words, graph.words)
    if not dive.has_equal_weights or size < _COLOURED_IN_PLACE:
        return False
    copy(dive.candidates, work.current + CLIQUE + graph.words, graph.words)
    work.ticks -= size * (graph.words + 10)
    return work.current[WEIGHT] + cover_weight(graph, dive) <= weight_to_beat(work)


@inline
def _search(
    work: Slice,
    graph: Dense,
    subgraph: Subgraph,
    cover: SplitCover,
    trail: Trail,
    dive: Dive,
    dominance: Dominance,
) -> None:
    """Each turn bounds the node at `depth`, then moves to the next node."""
    words = subgraph.words
    clear(dive.seen, words)
    for vertex in range(subgraph.size):
        insert(dive.seen, vertex)
    dive.weights[0] = work.current[WEIGHT]
    depth = 0
    while depth >= 0:
        candidates, branches = dive.seen + depth * words, dive.branches + depth * words
        if is_reducible(subgraph):
            work.ticks -= _reduce(subgraph, dive, dominance, depth)
        if dive.weights[depth] > weight_to_beat(work):
            _add_path(start_best(work, graph.words, dive.weights[depth]), subgraph, dive, depth)
        size = count(candidates, words)
        defer = depth == MAX_DEPTH or _has_shrunk(subgraph, size)
        if not defer:
            budget = max(0, weight_to_beat(work) - dive.weights[depth])
            # A node with many branches has a large subtree, which repays a subgraph of its own.
            max_branches = _FANOUT_FOR_SUBGRAPH if depth else size
            trail.ticks = 0
            defer = (
                find_branches(cover, trail, subgraph, candidates, budget, branches, max_branches)
                > max_branches
            )
            work.nodes += 1
            work.ticks -= trail.ticks
        if defer:
            _hand_back(work, graph, subgraph, dive, depth)
            depth -= 1
        else:
            for word in range(words):
                candidates[word] &= ~branches[word]
        if not (may_go_on(work, work.ticks) and has_room(work, graph.size)):
            _suspend(work, graph, subgraph, dive, depth)
            return
        while depth >= 0 and not _descend(subgraph, dive, depth):
            depth -= 1
        depth += depth >= 0


@inline
def _has_shrunk(subgraph: Subgraph, size: int) -> bool:
    """Whether a node of this size repays a narrower subgraph, however few its branches."""
    is_wide = subgraph.size > MAX_SWEEP or (is_reducible(subgraph) and size > _WIDE)
    return is_wide and 0 < 10 * size <= 7 * subgraph.size


@inline
def _reduce(subgraph: Subgraph, dive: Dive, dominance: Dominance, depth: int) -> int:
    """Return the work. The parent was reduced, so only what has lost a conflict is tried."""
    words = subgraph.words
    candidates, taken = dive.seen + depth * words, dive.taken + depth * words
    dominance.tries = 0
    for word in range(words):
        dominance.changed[word], taken[word] = 0 if depth else -1, 0
    for word in range(words if depth else 0):
        above = (depth - 1) * words + word
        removed = (dive.seen[above] | dive.branches[above]) & ~candidates[word]
        while removed:
            note_removal(dominance, subgraph, 64 * word + lowest(removed))
            removed = without_lowest(removed)
    dive.weights[depth] += reduce_changed(dominance, subgraph, candidates, taken)
    return dominance.tries * (20 + 3 * words)


@inline
def _descend(subgraph: Subgraph, dive: Dive, depth: int) -> bool:
    """Form the next child of the node at `depth`, if it has one."""
    words = subgraph.words
    seen, branches = dive.seen + depth * words, dive.branches + depth * words
    # In weight order, go lightest first, so that the fewest branches see the heavy vertices.
    vertex = first(branches, words) if subgraph.peeled else last(branches, words)
    if vertex < 0:
        return False
    for word in range(words):
        seen[words + word] = seen[word] & ~subgraph.apart[vertex * words + word]
    remove(branches, vertex)
    insert(seen, vertex)
    dive.vertices[depth] = vertex
    if is_reducible(subgraph):
        clear(dive.taken + (depth + 1) * words, words)
    dive.weights[depth + 1] = dive.weights[depth] + subgraph.weights[vertex]
    return True


@inline
def _add_path(clique: Words, subgraph: Subgraph, dive: Dive, depth: int) -> None:
    for level in range(depth):
        insert(clique, subgraph.ids[dive.vertices[level]])
    for at in range((depth + 1) * subgraph.words if is_reducible(subgraph) else 0):
        taken = dive.taken[at]
        while taken:
            insert(clique, subgraph.ids[64 * (at % subgraph.words) + lowest(taken)])
            taken = without_lowest(taken)


@routine
def _hand_back(work: Slice, graph: Dense, subgraph: Subgraph, dive: Dive, depth: int) -> None:
    """Push the node at `depth` on the frontier, in the graph's numbering."""
    size = list_members(dive.listed, dive.seen + depth * subgraph.words, subgraph.words)
    bound = dive.weights[depth]
    for index in range(size):
        bound += subgraph.weights[dive.listed[index]]
    row = push_extension(work, graph.words, dive.weights[depth], bound)
    _add_path(row + CLIQUE, subgraph, dive, depth)
    candidates = row + CLIQUE + graph.words
    clear(candidates, graph.words)
    for index in range(size):
        insert(candidates, subgraph.ids[dive.listed[index]])
    work.ticks -= 5 * size


@inline
def _suspend(work: Slice, graph: Dense, subgraph: Subgraph, dive: Dive, deepest: int) -> None:
    """Hand back every open branch. Room is certain for the root's; deeper nodes may go whole."""
    words = subgraph.words
    for depth in range(deepest, -1, -1):
        seen, branches = dive.seen + depth * words, dive.branches + depth * words
        room = work.capacity - work.count - depth - graph.size
        if depth == 0 or count(branches, words) < room:
            while _descend(subgraph, dive, depth):
                _hand_back(work, graph, subgraph, dive, depth + 1)
        elif count(branches, words):
            # The branches already taken stay in: that repeats work but loses none.
            for word in range(words):
                seen[word] |= branches[word]
            _hand_back(work, graph, subgraph, dive, depth)
