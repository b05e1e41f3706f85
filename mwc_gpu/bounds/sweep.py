"""The cheap bound: a cover that visits each vertex once.

Read weight as time. Each vertex runs for as long as it weighs, and starts once its neighbours that
started earlier have ended. A clique's vertices then run one after another, so no clique among those
that end within the budget outweighs it. Unlike the full cover, this one never interrupts a vertex:
it is a little weaker, but free of branches and several times cheaper where sets are large.

A vertex's key is its start time above the number of its vector, in 16 bits. To fit, weights are
rounded up and the budget down, which can only leave more vertices late.
"""

from mwc_gpu.bounds.subgraph import Subgraph
from mwc_gpu.jit.bitset import clear, insert
from mwc_gpu.jit.compiler import inline
from mwc_gpu.jit.lanes import LANES, SHORT_LANES, blend, load_shorts, maximum, minimum, splat_shorts
from mwc_gpu.jit.record import Words
from mwc_gpu.jit.word import as_halves, bit_length, lowest

_VECTOR_BITS = 5
MAX_SWEEP = SHORT_LANES << _VECTOR_BITS  # vertices in a subgraph
_DONE = 0xFFFF
_LATEST = (_DONE >> _VECTOR_BITS) - 1


@inline
def sweep(subgraph: Subgraph, candidates: Words, budget: int, late: Words, max_late: int) -> int:
    """Collect in `late` the vertices that end past the budget. Count them, up to `max_late` + 1."""
    keys, keys_out, members = subgraph.keys, subgraph.keys_out, as_halves(candidates)
    weights, rows, words = subgraph.weights, subgraph.apart, subgraph.words
    clear(late, subgraph.words)
    vectors = 2 * subgraph.words
    while vectors and not members[vectors - 1]:
        vectors -= 1
    least = splat_shorts(_DONE)
    for vector in range(vectors):
        key = blend(splat_shorts(_DONE), members[vector], splat_shorts(vector))
        key.store(keys + vector * LANES)
        least = minimum(least, key)
    shift = bit_length(budget >> 11)
    deadline = min(budget >> shift, _LATEST)
    overdue = 0
    while overdue <= max_late:
        earliest = least.least()
        if earliest == _DONE:
            break
        home = earliest & ((1 << _VECTOR_BITS) - 1)
        lane = lowest(least.equal(splat_shorts(earliest)))
        vertex = home * SHORT_LANES + lane
        at = home * LANES
        blend(load_shorts(keys + at), 1 << lane, splat_shorts(_DONE)).store(keys_out + at)
        end = (earliest >> _VECTOR_BITS) - (-weights[vertex] >> shift)
        if end > deadline:
            insert(late, vertex)
            overdue += 1
            end = 0  # it holds nobody up
        apart = as_halves(rows + vertex * words)
        delayed, least = splat_shorts(end << _VECTOR_BITS), splat_shorts(_DONE)
        for vector in range(vectors):
            key = load_shorts(keys + vector * LANES)
            key = blend(maximum(key, delayed), apart[vector], key)
            key.store(keys_out + vector * LANES)
            least = minimum(least, key)
            delayed += splat_shorts(1)
    return overdue
