"""Partitions a conflict graph into few cliques, by Culberson's iterated greedy method (1996).

Each pass takes the vertices clique by clique, and puts each in the first new clique that it fits.
That can never need more cliques than before, and often dissolves some. Where only a few are left
that the clique LP finds slack, many more passes are made around those alone.
"""

import numpy as np

from mwc_gpu.bounds.conflict.cover import CliqueCover
from mwc_gpu.jit.compiler import kernel
from mwc_gpu.jit.record import Indices, Record, Words
from mwc_gpu.jit.sparse import Sparse, sparse
from mwc_gpu.model.bits import Array
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.ticks import Steps

_PATIENCE, _LOCAL_PATIENCE = 3, 200  # passes in a row that dissolve no clique
_NOISE = 0.1  # in the prices, so that each call starts from other cliques
_SLACK = 0.9  # a clique that the fractional set takes less from cannot be in a perfect partition
_MAX_LOCAL = 0.25  # of the vertices; where more lie near such cliques, none is in sight
_PASS_TICKS = 200_000


class _Pass(Record):
    size: int
    order: Words
    homes: Indices  # by vertex: its clique, counted from 1; or 0 until it has one
    sizes: Indices  # by clique
    joined: Indices  # by clique: how many of its members are adjacent to the vertex in hand


def partition(
    graph: Conflicts, guide: CliqueCover, fractions: Array, random: np.random.Generator
) -> Steps[CliqueCover]:
    """Start from the clique LP's dearest cliques. Each is priced at its heaviest member."""
    noisy = guide.prices * random.uniform(1, 1 + _NOISE, len(guide.prices))
    ranks = np.argsort(np.argsort(-noisy))
    homes = np.full(graph.size, len(ranks))
    np.minimum.at(homes, guide.members, ranks.repeat(np.diff(guide.starts)))
    rows, region = sparse(graph), np.arange(graph.size)
    homes, failures = _fitted(rows, homes.argsort(kind="stable")), 0
    while failures < _LOCAL_PATIENCE:
        if failures >= _PATIENCE or len(region) < graph.size:
            region = _around_slack(graph, homes, fractions)
            if not 0 < len(region) <= _MAX_LOCAL * graph.size:
                break
        old, places, sizes = np.unique(homes[region], return_inverse=True, return_counts=True)
        # Small cliques mostly go first, so that they draw the members of a large one.
        keys = random.random(len(old)) + sizes * (1 - failures % 3)
        new = _fitted(rows, region[keys[places].argsort(kind="stable")])[region]
        homes[region], failures = old[new], (failures + 1) * (new.max() + 1 == len(old))
        yield 10 * graph.size + 2 * graph.pass_ticks * len(region) // graph.size + _PASS_TICKS
    sizes = np.unique(homes, return_counts=True)[1]
    starts, members = np.append(0, sizes.cumsum()), homes.argsort(kind="stable")
    return CliqueCover(starts, members, np.maximum.reduceat(graph.weights[members], starts[:-1]), 0)


def _around_slack(graph: Conflicts, homes: Array, fractions: Array) -> Array:
    """Return the members of the slack cliques, and of the cliques that touch those."""
    slack = np.flatnonzero((np.bincount(homes, fractions) < _SLACK)[homes])
    is_near = np.zeros(graph.size, bool)
    is_near[homes[slack]] = is_near[homes[graph.adjacency.neighbours_of_all(slack)]] = True
    return np.flatnonzero(is_near[homes])


def _fitted(graph: Sparse, order: Array) -> Array:
    """Return each vertex's clique after one pass over these vertices, or -1 if it is not one."""
    arrays = {name: np.zeros(graph.size + 1, np.int32) for name in ("homes", "sizes", "joined")}
    state = _Pass(size=len(order), order=order, **arrays)
    _fit(state, graph)
    return state.homes[:-1] - 1


@kernel
def _fit(state: _Pass, graph: Sparse) -> None:
    homes, sizes, joined, count = state.homes, state.sizes, state.joined, 0
    for index in range(state.size):
        vertex, home = state.order[index], count + 1
        for at in range(graph.starts[vertex], graph.starts[vertex + 1]):
            clique = homes[graph.neighbours[at]]
            joined[clique] += 1
            if clique and joined[clique] == sizes[clique]:
                home = min(home, clique)
        for at in range(graph.starts[vertex], graph.starts[vertex + 1]):
            joined[homes[graph.neighbours[at]]] = 0
        homes[vertex], count = home, max(count, home)
        sizes[home] += 1
