"""Lays out the tables of an ordering: where each member counts in an index, and where each lies.

A *bucket* is a place in the order. Its parent is the bucket of the first of its separator to be
eliminated. Buckets are filled children first, on two stacks that grow toward each other, one for
odd depths and one for even. So a table never has to move, and is freed once its parent is filled.
"""

import numpy as np

from mwc_gpu.jit.compiler import inline, kernel
from mwc_gpu.jit.record import Indices, Record, Words
from mwc_gpu.jit.word import lowest, without_lowest
from mwc_gpu.presolve.elimination.ordering import (
    HOPELESS,
    MAX_SEPARATOR,
    Ordering,
    find_edges,
    greedy_clique,
)


class Layout(Record):
    places: Words  # by vertex: its bucket
    burdens: Words  # by vertex: the entries of the tables that it is in
    # By bucket, `MAX_SEPARATOR` each; the members of a clique lie together:
    offsets: Words  # what taking the member adds to an index
    clique_ends: Indices  # the place after the last member of its clique
    # By bucket:
    sizes: Words
    first_child: Words  # or -1
    next_sibling: Words
    parents: Words
    sides: Words  # which stack
    bases: Words  # from that stack's end of the memory
    choice_bases: Words  # in bits
    schedule: Words  # the buckets, children first
    peak: int  # entries on both stacks
    choice_bits: int


def new_layout(size: int) -> Layout:
    layout = Layout(clique_ends=np.empty(size * MAX_SEPARATOR, np.int32))
    names = (
        "places burdens sizes first_child next_sibling parents sides bases choice_bases schedule"
    )
    layout.reserve(offsets=size * MAX_SEPARATOR, **dict.fromkeys(names.split(), size))
    return layout


@kernel
def lay_out(layout: Layout, ordering: Ordering) -> None:
    """It reorders each separator."""
    for vertex in range(ordering.size):
        layout.burdens[vertex] = 0
    for bucket in range(ordering.done):
        layout.places[ordering.order[bucket]], layout.first_child[bucket] = bucket, -1
    layout.choice_bits = 0
    for bucket in range(ordering.done):
        parent = layout.parents[bucket] = _arrange(layout, ordering, bucket)
        if parent >= 0:
            layout.next_sibling[bucket] = layout.first_child[parent]
            layout.first_child[parent] = bucket
        layout.choice_bases[bucket] = layout.choice_bits
        layout.choice_bits += layout.sizes[bucket]
    _schedule(layout, ordering.done)
    _stack(layout, ordering.done)


@inline
def _arrange(layout: Layout, ordering: Ordering, bucket: int) -> int:
    """The last to be eliminated vary fastest, so a child's entries are read nearly in order.

    Return the parent, or -1.
    """
    width, start, members = ordering.widths[bucket], bucket * MAX_SEPARATOR, ordering.listed
    for index in range(width):
        vertex, at = ordering.separators[start + index], index
        while at and layout.places[members[at - 1]] < layout.places[vertex]:
            members[at] = members[at - 1]
            at -= 1
        members[at] = vertex
    find_edges(ordering, members, width)
    left, stride, placed = ~(-1 << width), 1, 0
    while left:
        clique, first = greedy_clique(ordering.adjacent, left), placed
        left ^= clique
        while clique:
            ordering.separators[start + placed] = members[lowest(clique)]
            placed, clique = placed + 1, without_lowest(clique)
            layout.offsets[start + placed - 1] = stride * (placed - first)
        for index in range(first, placed):
            layout.clique_ends[start + index] = placed
        stride = min(stride * (1 + placed - first), 2 * HOPELESS)
    layout.sizes[bucket] = stride
    for index in range(width):
        layout.burdens[members[index]] += stride
    return layout.places[members[width - 1]] if width else -1


@inline
def _schedule(layout: Layout, buckets: int) -> None:
    count = 0
    for root in range(buckets):
        bucket, is_new = root if layout.parents[root] < 0 else -1, True
        while bucket >= 0:
            while is_new and layout.first_child[bucket] >= 0:
                bucket = layout.first_child[bucket]
            layout.schedule[count] = bucket
            count += 1
            is_new = bucket != root and layout.next_sibling[bucket] >= 0
            bucket = layout.next_sibling[bucket] if is_new else layout.parents[bucket]


@inline
def _stack(layout: Layout, buckets: int) -> None:
    for bucket in range(buckets - 1, -1, -1):
        parent = layout.parents[bucket]
        layout.sides[bucket] = 1 - layout.sides[parent] if parent >= 0 else 0
    front = back = layout.peak = 0
    for index in range(buckets):
        bucket, freed = layout.schedule[index], 0
        size, child = layout.sizes[bucket], layout.first_child[bucket]
        while child >= 0:
            freed, child = freed + layout.sizes[child], layout.next_sibling[child]
        layout.peak = max(layout.peak, front + back + size)
        if layout.sides[bucket]:
            layout.bases[bucket], back, front = back + size, back + size, front - freed
        else:
            layout.bases[bucket], front, back = front, front + size, back - freed
