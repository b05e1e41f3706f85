"""Bounds one node of the budgeted search, by the splitting cover of its net weights.

A greedy colouring suggests the price: take the best vertex of each class until they overflow the
capacity, and charge what the last is worth for its load. See `bounds/pricing.py` for the terms.

Where weights follow the costs, a heavier clique needs a certain number of vertices. Then the node
may count vertices instead of weighing them, which gains by rounding that number up.
"""

from mwc_gpu.bounds.branching import find_branches
from mwc_gpu.bounds.cover import SplitCover
from mwc_gpu.bounds.propagation import Trail
from mwc_gpu.bounds.subgraph import Subgraph
from mwc_gpu.jit.bitset import clear, copy
from mwc_gpu.jit.compiler import inline
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.word import bit, choose, lowest, without_lowest

_ONE_VERTEX = 1 << 44  # the weight of each, while they are counted


class Node(Record):
    # The whole problem's pricing.
    weight_shift: int
    cost_shift: int
    per_cost: int
    per_slot: int
    slope: int  # of the ceiling
    base: int
    # By vertex of the subgraph, whose own weights are the net ones.
    weights: Words  # scaled
    costs: Words
    loads: Words
    # What the node has left.
    room: int
    slots: int
    shortfall: int  # the scaled weight that it must add to beat the lower bound
    # Scratch bitsets.
    uncoloured: Words
    pool: Words


@inline
def drop_unaffordable(node: Node, candidates: Words, words: int) -> int:
    """Keep the candidates that fit by themselves, and return how many there are."""
    size = 0
    for word in range(words):
        left, kept = candidates[word], 0
        while left:
            fits = node.costs[64 * word + lowest(left)] <= node.room
            kept |= choose(fits, left & -left, 0)
            left, size = without_lowest(left), size + fits
        candidates[word] = kept
    return size


@inline
def choose_branches(
    node: Node,
    subgraph: Subgraph,
    cover: SplitCover,
    trail: Trail,
    candidates: Words,
    branches: Words,
) -> int:
    """Find candidates of which every clique that makes up the shortfall holds one; count them."""
    capacity = node.per_cost * (node.room >> node.cost_shift) + node.per_slot * node.slots
    needed = max(1, (node.shortfall - node.slope * capacity - 1) // node.base + 1)
    if needed > node.slots:
        clear(branches, subgraph.words)
        return 0
    last, classes, weight = _fill_by_classes(node, subgraph, trail, candidates, capacity)
    is_counting = needed > 1 and node.base * (classes - needed) < weight - node.shortfall
    allowed = needed * _ONE_VERTEX - 1 if is_counting else node.shortfall - 1
    price = 0
    if last >= 0:
        price = (_ONE_VERTEX if is_counting else node.weights[last]) // node.loads[last]
        price = min(price, allowed // max(1, capacity))
    for word in range(subgraph.words):
        left, gaining = candidates[word], 0
        while left:
            vertex = 64 * word + lowest(left)
            worth = _ONE_VERTEX if is_counting else node.weights[vertex]
            net = subgraph.weights[vertex] = worth - price * node.loads[vertex]
            gaining |= choose(net > 0, bit(vertex), 0)
            left = without_lowest(left)
        node.pool[word] = gaining
    allowed -= price * capacity
    return find_branches(cover, trail, subgraph, node.pool, allowed, branches, subgraph.size)


@inline
def _fill_by_classes(
    node: Node, subgraph: Subgraph, trail: Trail, candidates: Words, capacity: int
) -> tuple[int, float, float]:
    """Take the first vertex of each colour class until the capacity is full.

    Return the last of them, or -1 if there is room for all; and their number and weight, with the
    last counted in part. If there is room for all, each class counts by its heaviest vertex.
    """
    words, uncoloured, pool = subgraph.words, node.uncoloured, node.pool
    copy(uncoloured, candidates, words)
    classes = weight = heaviest = 0.0
    for start in range(words):
        while uncoloured[start]:
            leader = 64 * start + lowest(uncoloured[start])
            if node.loads[leader] > capacity:
                part = capacity / node.loads[leader]
                return leader, classes + part, weight + part * node.weights[leader]
            capacity -= node.loads[leader]
            classes, weight, most = classes + 1, weight + node.weights[leader], 0
            copy(pool + start, uncoloured + start, words - start)
            for word in range(start, words):
                free = pool[word]
                while free:
                    vertex = 64 * word + lowest(free)
                    apart = subgraph.apart + vertex * words
                    uncoloured[word] ^= bit(vertex)
                    most, free = max(most, node.weights[vertex]), free & apart[word]
                    for later in range(word + 1, words):
                        pool[later] &= apart[later]
                    trail.ticks += 4 + words
            heaviest += most
    return -1, classes, heaviest
