"""Finds odd cycles of conflicts from which a fractional set takes too much.

An independent set holds at most k vertices of a cycle of 2k + 1. Give each conflict the length
1 - x(u) - x(v). A cycle is then overdrawn just if it is shorter than 1 (Grötschel, Lovász and
Schrijver 1988). Dijkstra's search from a vertex finds one wherever a conflict joins two vertices
whose depths in its tree are both odd or both even.
"""

import numpy as np

from mwc_gpu.jit.compiler import inline, kernel, routine
from mwc_gpu.jit.record import Indices, Record, Words
from mwc_gpu.jit.sparse import Sparse, sparse
from mwc_gpu.model.bits import Array
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.rows import Rows
from mwc_gpu.model.ticks import STEP, Steps

_ONE = 1 << 24  # a length of 1
_HOP = _ONE >> 12  # added to each conflict's length, so that short cycles come first
_LONGEST = _ONE - (_ONE >> 10)
_VERTEX_BITS = 32  # of an entry in the heap, below its distance
_MAX_USES = 2  # a vertex that is in so many new cycles starts no search
_MEMBERS_A_VERTEX = 20  # room for the cycles of one round


class _Search(Record):
    values: Words  # by vertex: how much of it is taken, or -1 if it is left out of the search
    uses: Words
    reached_from: Words  # by vertex: one more than the source of the last search that reached it
    distances: Words
    parents: Words
    depths: Words
    heap: Words
    heap_size: int
    starts: Words  # of the cycles that have been found
    members: Indices
    count: int
    room: int  # for members
    cursor: int
    ticks: int


def overdrawn_cycles(graph: Conflicts, values: Array) -> Steps[Rows]:
    """Return some odd cycles from which these values take more than an independent set can."""
    size, is_fractional = graph.size, (values > 1e-6) & (values < 1 - 1e-6)
    room = _MEMBERS_A_VERTEX * size
    search = _Search(
        values=np.where(is_fractional, np.rint(values * _ONE), -1).astype(np.int64),
        members=np.empty(room + size, np.int32),
        room=room,
        **{name: np.zeros(size + 1, np.int64) for name in ("uses", "reached_from", "starts")},
    )
    arcs = len(graph.adjacency.neighbours)
    search.reserve(distances=size, parents=size, depths=size, heap=arcs + 1)
    rows = sparse(graph)
    while search.cursor < size:
        search.ticks = 0
        _search_from_each(search, rows, STEP)
        yield search.ticks
    starts = search.starts[: search.count + 1].copy()
    found = Rows(starts, search.members[: starts[-1]].copy(), np.diff(starts) // 2)
    # Several sources may find one cycle.
    marks = np.random.default_rng(0).integers(2**40, size=size)
    is_first = np.zeros(len(found), bool)
    is_first[np.unique(found.totals(marks), return_index=True)[1]] = True
    return found.chosen(is_first)


@kernel
def _search_from_each(search: _Search, graph: Sparse, until: int) -> None:
    while search.cursor < graph.size and search.ticks < until:
        source = search.cursor
        search.cursor += 1
        is_due = search.values[source] >= 0 and search.uses[source] < _MAX_USES
        if (
            is_due
            and search.starts[search.count] < search.room
            and not _close(search, graph, source)
        ):
            search.values[source] = -1  # no later search need pass through it


@inline
def _close(search: _Search, graph: Sparse, source: int) -> bool:
    """Search from a vertex, and record the shortest odd cycle that shows. Say if there was one."""
    distances, depths, values = search.distances, search.depths, search.values
    search.reached_from[source], distances[source], depths[source] = source + 1, 0, 0
    search.heap_size, shortest, first, second = 0, _LONGEST, -1, -1
    _push(search, source)
    while search.heap_size:
        entry = _pop(search)
        vertex, distance = entry & (1 << _VERTEX_BITS) - 1, entry >> _VERTEX_BITS
        if 2 * distance >= shortest:
            break
        if distance > distances[vertex]:
            continue
        search.ticks += 40 + 5 * (graph.starts[vertex + 1] - graph.starts[vertex])
        for arc in range(graph.starts[vertex], graph.starts[vertex + 1]):
            other = graph.neighbours[arc]
            if values[other] < 0:
                continue
            further = distance + max(0, _ONE - values[vertex] - values[other]) + _HOP
            if search.reached_from[other] != source + 1 or further < distances[other]:
                search.reached_from[other], search.parents[other] = source + 1, vertex
                distances[other], depths[other] = further, depths[vertex] + 1
                _push(search, further << _VERTEX_BITS | other)
            elif (
                distances[other] <= distance  # so both are settled, and their paths are final
                and not (depths[other] ^ depths[vertex]) & 1
                and further + distances[other] < shortest
            ):
                shortest, first, second = further + distances[other], vertex, other
    if first >= 0:
        _record(search, first, second)
    return first >= 0


@inline
def _record(search: _Search, first: int, second: int) -> None:
    """List the cycle that two adjacent vertices close with their paths up the tree."""
    end = search.starts[search.count]
    while True:
        if search.depths[first] < search.depths[second]:
            first, second = second, first
        search.members[end] = first
        search.uses[first] += 1
        end += 1
        if first == second:
            break
        first = search.parents[first]
    search.count += 1
    search.starts[search.count] = end


@routine
def _push(search: _Search, entry: int) -> None:
    heap, at = search.heap, search.heap_size
    search.heap_size += 1
    while at and heap[at - 1 >> 1] > entry:
        heap[at], at = heap[at - 1 >> 1], at - 1 >> 1
    heap[at] = entry


@inline
def _pop(search: _Search) -> int:
    heap, at = search.heap, 0
    search.heap_size -= 1
    least, last = heap[0], heap[search.heap_size]
    while 2 * at + 1 < search.heap_size:
        child = 2 * at + 1
        if child + 1 < search.heap_size and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] >= last:
            break
        heap[at], at = heap[child], child
    heap[at] = last
    return least
