"""Orbital branching: of the candidates that a symmetry makes alike, only one need be tried.

A clique that meets an orbit has an image of the same weight that holds the orbit's first vertex. So
that one child stands for the whole orbit, and later children go without it.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable

import numpy as np

from mwc_gpu.jit.bitset import clear, holds
from mwc_gpu.jit.compiler import inline, kernel
from mwc_gpu.jit.dense import Dense, dense
from mwc_gpu.jit.record import Reals, Record, Words
from mwc_gpu.model import bits
from mwc_gpu.model.bits import Array
from mwc_gpu.model.parameters import Parameters
from mwc_gpu.model.subproblem import WEIGHT, Problem, candidates, cliques
from mwc_gpu.presolve.renumbering import cut_out
from mwc_gpu.strategies.splitting.symmetry import orbits, round_ticks

_WORTHWHILE = 0.8  # of the size of a subproblem that has no symmetry: smaller ones cost far less
_MAX_OPEN = 50_000
_ORBIT_TICKS = 40_000
_AT_ONCE = 100  # orbits, between looks for a stop; each takes a pass over the vertices


def split(
    problem: Problem,
    subproblems: Array,
    ticks: int,
    stopped: Callable[[], bool],
    parameters: Parameters,
    is_easy: Callable[[Array], bool] = lambda subproblem: False,
) -> Array | None:
    """Branch on the largest subproblems for as long as they are symmetric; None if none is."""

    def may_spend(cost: int) -> bool:
        nonlocal ticks
        ticks -= cost
        return ticks > 0 and not stopped()

    def offer(rows: Array) -> None:
        for size, row in zip(bits.counts(candidates(rows)).tolist(), rows, strict=True):
            heapq.heappush(waiting, (-size, next(serial), row))

    waiting: list[tuple[int, int, Array]] = []
    serial, plain, least, changed = itertools.count(), [], 2.0, False
    offer(subproblems)
    while 0 < len(waiting) < _MAX_OPEN and -waiting[0][0] >= least and may_spend(0):
        row = heapq.heappop(waiting)[2]
        vertices = bits.members(candidates(row[None])[0])
        inner = cut_out(problem, vertices)
        max_orbits = int(parameters.max_orbits * inner.size)
        labels = None if changed and is_easy(row) else orbits(inner, max_orbits, may_spend)
        may_spend(3 * round_ticks(inner))
        branches = None if labels is None else _branches(inner, labels, stopped)
        if branches is None:
            plain.append(row)
            least = max(least, _WORTHWHILE * inner.size)
        else:
            children = _children(problem, row, vertices, branches)
            may_spend(_ORBIT_TICKS * len(children))
            offer(children)
            changed = True
    # The largest go to the bottom, where a later call may still find them whole.
    return np.array(plain + [row for _, _, row in sorted(waiting)]) if changed else None


class _Peeling(Record):
    count: int  # of orbits
    leaders: Words
    orbit_of: Words  # by vertex
    scales: Reals  # by orbit, for its pull
    pulls: Words  # by orbit: the weight of one member's neighbours that are left; -1 once peeled
    sizes: Words
    near: Words  # scratch, by orbit
    order: Words


def _branches(problem: Problem, labels: Array, stopped: Callable[[], bool]) -> list[Array] | None:
    """Return the orbits in the order of peeling, or None if stopped.

    Those with light neighbours go first, and heavy orbits too.
    """
    leaders, orbit_of, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    members, ends = np.argsort(labels, kind="stable"), np.cumsum(sizes).tolist()
    scales, count = (sizes * problem.weights[leaders].astype(float)) ** -0.125, len(leaders)
    peeling = _Peeling(count=count, leaders=leaders, orbit_of=orbit_of, scales=scales, sizes=sizes)
    peeling.reserve(pulls=count, near=count, order=count)
    peeling.pulls[:], graph = 0, dense(problem)
    for step in _add_pulls, _peel_orbits:
        for start in range(0, count, _AT_ONCE):
            if stopped():
                return None
            step(graph, peeling, start, min(start + _AT_ONCE, count))
    starts = [0, *ends]
    return [members[starts[orbit] : ends[orbit]] for orbit in peeling.order.tolist()]


@kernel
def _add_pulls(graph: Dense, peeling: _Peeling, start: int, end: int) -> None:
    for orbit in range(start, end):
        _add_pull(graph, peeling, orbit, 1)


@kernel
def _peel_orbits(graph: Dense, peeling: _Peeling, start: int, end: int) -> None:
    pulls, scales = peeling.pulls, peeling.scales
    for place in range(start, end):
        best = -1
        for orbit in range(peeling.count):
            if pulls[orbit] >= 0 and (
                best < 0 or pulls[orbit] * scales[orbit] < pulls[best] * scales[best]
            ):
                best = orbit
        _add_pull(graph, peeling, best, -1)
        peeling.order[place], pulls[best] = best, -1


@inline
def _add_pull(graph: Dense, peeling: _Peeling, orbit: int, sign: int) -> None:
    """Add an orbit's weight to the pulls of its neighbours. Its leader stands for all of it."""
    leader, near, sizes = peeling.leaders[orbit], peeling.near, peeling.sizes
    clear(near, peeling.count)
    for vertex in range(graph.size):
        near[peeling.orbit_of[vertex]] += holds(graph.rows + leader * graph.words, vertex)
    for other in range(peeling.count):
        edges = near[other] * sizes[orbit] // sizes[other]
        peeling.pulls[other] += sign * edges * graph.weights[leader]


def _children(problem: Problem, parent: Array, vertices: Array, branches: list[Array]) -> Array:
    children, sizes = np.tile(parent, (len(branches), 1)), [len(orbit) for orbit in branches]
    members, chosen = vertices[np.concatenate(branches)], vertices[[orbit[0] for orbit in branches]]
    own, places = np.zeros_like(candidates(children)), np.arange(len(branches))
    np.bitwise_or.at(own, (places.repeat(sizes), members >> 6), 1 << (members & 63))
    candidates(children)[:] = np.bitwise_or.accumulate(own[::-1])[::-1] & problem.rows[chosen]
    cliques(children)[places, chosen >> 6] |= 1 << (chosen & 63)
    children[:, WEIGHT] += problem.weights[chosen]
    return children
