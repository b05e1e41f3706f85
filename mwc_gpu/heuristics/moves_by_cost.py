"""Finds tabu search's next move where weights differ.

Moves are chosen by *costs*, which are weights coarsened to 16 bits.
"""

from mwc_gpu.jit.compiler import inline
from mwc_gpu.jit.dense import Dense
from mwc_gpu.jit.lanes import LANES, SHORT_LANES, blend, load_shorts, minimum, splat_shorts
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.word import as_halves, as_shorts, lowest

ROOM = 60_000  # for a clique's costs; a walk has no more steps than this either
_NEVER = 0xFFFF  # the key, or the step, of a vertex that is out of the running


class Costs(Record):
    costs: Words  # shorts, by vertex
    top: int  # the greatest cost
    keys: Words  # shorts, by vertex: the cost that adding it would drop, less its own, and `top`
    keys_out: Words  # the same memory: see `Subgraph.keys_out`
    free_at: Words  # shorts, by vertex: the step from which it may be added


def new_costs(words: int) -> Costs:
    costs = Costs()
    costs.reserve(costs=16 * words, keys=16 * words, free_at=16 * words)
    costs.keys_out = costs.keys
    return costs


@inline
def start_costs(moves: Costs, graph: Dense, heaviest: int, bias: float, size: int) -> None:
    """Set the costs for a new walk, with room for a clique of twice this size."""
    top = moves.top = max(1, min(ROOM // (2 * size + 64), 4 * min(heaviest, ROOM) - 3))
    costs, keys, free_at = as_shorts(moves.costs), as_shorts(moves.keys), as_shorts(moves.free_at)
    weights, scale = graph.weights, top / (heaviest + bias)
    for vertex in range(graph.size):
        costs[vertex] = max(1, int((weights[vertex] + bias) * scale + 0.4))
    for vertex in range(graph.size):
        keys[vertex], free_at[vertex] = top - costs[vertex], 0
    for vertex in range(graph.size, 64 * graph.words):
        free_at[vertex] = _NEVER


@inline
def cheapest(moves: Costs, graph: Dense, step: int, start: int) -> int:
    """Return the free vertex of least key, the first from `start` on; or -1 if none is free."""
    keys, free_at, now, least = moves.keys, moves.free_at, splat_shorts(step), splat_shorts(_NEVER)
    vectors = (graph.size + SHORT_LANES - 1) // SHORT_LANES
    for at in range(0, vectors * LANES, LANES):
        is_tabu = load_shorts(free_at + at).above(now)
        least = blend(minimum(least, load_shorts(keys + at)), is_tabu, least)
    best = least.least()
    if best == _NEVER:
        return -1
    vector, later = start // SHORT_LANES, -1 << start % SHORT_LANES
    while True:
        ties = load_shorts(keys + vector * LANES).equal(splat_shorts(best)) & later
        ties &= ~load_shorts(free_at + vector * LANES).above(now)
        if ties:
            return vector * SHORT_LANES + lowest(ties)
        vector, later = (vector + 1) * (vector + 1 < vectors), -1


@inline
def add_cost(moves: Costs, graph: Dense, member: int, sign: int, free_at: int) -> None:
    """Update the keys for a member that comes, or with a negative sign leaves until `free_at`."""
    as_shorts(moves.free_at)[member] = free_at if sign < 0 else _NEVER
    amount = splat_shorts(sign * as_shorts(moves.costs)[member])
    keys, keys_out = moves.keys, moves.keys_out
    adjacent = as_halves(graph.rows + member * graph.words)
    for vector in range((graph.size + SHORT_LANES - 1) // SHORT_LANES):
        key = load_shorts(keys + vector * LANES)
        blend(key + amount, adjacent[vector], key).store(keys_out + vector * LANES)
