"""The budgeted search: depth first, with the vertices that weigh most for their load first.

It dives inside one subgraph at a time. A node that has shrunk goes back to the frontier, to get a
narrower subgraph; and when the work is spent, so does all that is still open.
"""

from mwc_gpu.bounds.cover import SplitCover
from mwc_gpu.bounds.propagation import Trail
from mwc_gpu.bounds.subgraph import Subgraph, build_subgraph
from mwc_gpu.jit.bitset import clear, first, insert, list_members, remove
from mwc_gpu.jit.compiler import inline, kernel, routine
from mwc_gpu.jit.dense import Dense
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.model.budget import DIGIT_BITS
from mwc_gpu.model.subproblem import BOUND, CLIQUE, WEIGHT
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
from mwc_gpu.strategies.budgeted.node import Node, choose_branches, drop_unaffordable

_FANOUT_FOR_SUBGRAPH = 14


class Account(Record):
    """The budget, by the graph's vertices."""

    room: int
    slots: int
    costs: Words
    loads: Words
    total_weight: int
    places: int  # the digits of an exact cost, or 0 if `costs` are exact
    digits: Words
    room_digits: Words


class Dive(Record):
    """The stack, by depth."""

    weights: Words  # of the clique so far
    rooms: Words
    slots: int  # at depth 0
    vertices: Words  # the branch being searched
    candidates: Words  # bitsets, less the branches that have been taken
    branches: Words  # bitsets: those still to search
    listed: Words  # scratch


@kernel
def advance(
    work: Slice,
    graph: Dense,
    account: Account,
    subgraph: Subgraph,
    cover: SplitCover,
    trail: Trail,
    node: Node,
    dive: Dive,
) -> None:
    while work.count and may_go_on(work, work.ticks) and has_room(work, graph.size):
        if pop_promising(work):
            start = work.count
            _enter(work, graph, account, subgraph, node, dive)
            depth = 0
            while depth >= 0:
                if not _open(work, graph, account, subgraph, cover, trail, node, dive, depth):
                    depth -= 1
                if not (may_go_on(work, work.ticks) and has_room(work, graph.size)):
                    _suspend(work, graph, subgraph, node, dive, depth)
                    break
                while depth >= 0 and not _descend(subgraph, node, dive, depth):
                    depth -= 1
                depth += depth >= 0
            reverse_from(work, start)


@inline
def _enter(
    work: Slice, graph: Dense, account: Account, subgraph: Subgraph, node: Node, dive: Dive
) -> None:
    """Make the current subproblem the root of a dive."""
    members = list_members(dive.listed, work.current + CLIQUE, graph.words)
    dive.weights[0], dive.rooms[0] = work.current[WEIGHT], account.room
    dive.slots = account.slots - members
    for index in range(members):
        dive.rooms[0] -= account.costs[dive.listed[index]]
    build_subgraph(subgraph, graph, work.current + CLIQUE + graph.words, False)
    subgraph.common_weight = 0  # the net weights will differ
    clear(dive.candidates, subgraph.words)
    for vertex in range(subgraph.size):
        node.weights[vertex] = subgraph.weights[vertex] << node.weight_shift
        node.costs[vertex] = account.costs[subgraph.ids[vertex]]
        node.loads[vertex] = account.loads[subgraph.ids[vertex]]
        insert(dive.candidates, vertex)
    work.ticks -= subgraph.size * (subgraph.size // 16 + 3 * graph.words + 40)


@inline
def _open(
    work: Slice,
    graph: Dense,
    account: Account,
    subgraph: Subgraph,
    cover: SplitCover,
    trail: Trail,
    node: Node,
    dive: Dive,
    depth: int,
) -> bool:
    """Bound the node at `depth`, and return whether it has branches to be searched here."""
    words, weight = subgraph.words, dive.weights[depth]
    candidates, branches = dive.candidates + depth * words, dive.branches + depth * words
    lower_bound = weight_to_beat(work)
    if weight > lower_bound:
        if account.places and not _fits_exactly(work, graph, account, subgraph, dive, depth):
            return False
        _add_path(start_best(work, graph.words, weight), subgraph, dive, depth)
        lower_bound = weight
    node.room, node.slots = dive.rooms[depth], dive.slots - depth
    if not node.slots or lower_bound >= min(work.current[BOUND], account.total_weight):
        return False
    size = drop_unaffordable(node, candidates, words)
    node.shortfall, trail.ticks = lower_bound + 1 - weight << node.weight_shift, 40 + 5 * size
    fanout = choose_branches(node, subgraph, cover, trail, candidates, branches) if size else 0
    work.nodes, work.ticks = work.nodes + 1, work.ticks - trail.ticks
    has_shrunk = depth and 2 * ((size + 63) >> 6) <= words and fanout > _FANOUT_FOR_SUBGRAPH
    if has_shrunk or (fanout and depth == MAX_DEPTH):
        _hand_back(work, graph, subgraph, dive, depth)
        return False
    return fanout > 0


@inline
def _descend(subgraph: Subgraph, node: Node, dive: Dive, depth: int) -> bool:
    """Form the next child of the node at `depth`, if it has one."""
    words = subgraph.words
    candidates, branches = dive.candidates + depth * words, dive.branches + depth * words
    vertex = first(branches, words)
    if vertex < 0:
        return False
    remove(branches, vertex)
    remove(candidates, vertex)
    for word in range(words):
        candidates[words + word] = candidates[word] & ~subgraph.apart[vertex * words + word]
    dive.vertices[depth] = vertex
    dive.weights[depth + 1] = dive.weights[depth] + (node.weights[vertex] >> node.weight_shift)
    dive.rooms[depth + 1] = dive.rooms[depth] - node.costs[vertex]
    return True


@routine
def _fits_exactly(
    work: Slice, graph: Dense, account: Account, subgraph: Subgraph, dive: Dive, depth: int
) -> bool:
    """Take the clique's costs from the budget digit by digit, and see if that leaves a debt."""
    members = list_members(dive.listed, work.current + CLIQUE, graph.words)
    for level in range(depth):
        dive.listed[members + level] = subgraph.ids[dive.vertices[level]]
    carry = 0
    for place in range(account.places):
        carry += account.room_digits[place]
        for index in range(members + depth):
            carry -= account.digits[dive.listed[index] * account.places + place]
        carry >>= DIGIT_BITS
    return carry >= 0


@inline
def _add_path(clique: Words, subgraph: Subgraph, dive: Dive, depth: int) -> None:
    for level in range(depth):
        insert(clique, subgraph.ids[dive.vertices[level]])


@routine
def _hand_back(work: Slice, graph: Dense, subgraph: Subgraph, dive: Dive, depth: int) -> None:
    """Push the node at `depth` on the frontier, in the graph's numbering."""
    row = push_extension(work, graph.words, dive.weights[depth], work.current[BOUND])
    _add_path(row + CLIQUE, subgraph, dive, depth)
    candidates = row + CLIQUE + graph.words
    clear(candidates, graph.words)
    size = list_members(dive.listed, dive.candidates + depth * subgraph.words, subgraph.words)
    for index in range(size):
        insert(candidates, subgraph.ids[dive.listed[index]])
    work.ticks -= 5 * size


@inline
def _suspend(
    work: Slice, graph: Dense, subgraph: Subgraph, node: Node, dive: Dive, deepest: int
) -> None:
    """Hand back what is left of each node. The root's branches go singly, for others to share."""
    for depth in range(deepest, 0, -1):
        if first(dive.branches + depth * subgraph.words, subgraph.words) >= 0:
            _hand_back(work, graph, subgraph, dive, depth)
    while deepest >= 0 and _descend(subgraph, node, dive, 0):
        _hand_back(work, graph, subgraph, dive, 1)
