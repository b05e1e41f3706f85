"""A subgraph: some vertices of a graph, reordered and renumbered so that their bitsets are short.

Building one of k vertices costs about k^2 / 2 vector operations, as much as a few nodes.
"""

from mwc_gpu.jit.bitset import count, list_members
from mwc_gpu.jit.compiler import inline, kernel
from mwc_gpu.jit.dense import Dense
from mwc_gpu.jit.induced import Induced, cut_rows, induced_lengths
from mwc_gpu.jit.lanes import HALF_LANES, LANES, blend, load_halves, minimum, splat_halves
from mwc_gpu.jit.record import Words
from mwc_gpu.jit.word import as_halves, as_shorts, bit_length

_PEELED = (1 << 31) - 1  # the key of a vertex that has its place
_LASTING_PARTS = 4  # one part in so many of a vertex's first pull is never peeled off
_WEIGHT_ORDER_DENSITY = 40


class Subgraph(Induced):
    density: int  # in percent
    uniform: int  # whether the degrees vary about as little as in a random graph
    common_weight: int  # of every vertex; 0 if they differ
    keeps_order: int  # whether the graph's order is better than any that peeling would find
    peeled: int  # 0 if the vertices keep the graph's order, which should be heaviest first
    unordered: Words  # scratch: the vertices before ordering
    keys: Words  # scratch: what orders the vertices, in peeling and in the sweep
    # The same memory as `keys`, for writing. LLVM turns a blend stored where it was loaded into a
    # masked store, which stalls the next load.
    keys_out: Words


def new_subgraph(capacity: int, words: int) -> Subgraph:
    subgraph = Subgraph()
    padded = 64 * words
    subgraph.reserve(**induced_lengths(capacity, words, words), unordered=padded, keys=padded)
    subgraph.keys_out = subgraph.keys
    return subgraph


@inline
def build_subgraph(subgraph: Subgraph, graph: Dense, vertices: Words, always_peel: bool) -> None:
    subgraph.size = list_members(subgraph.ids, vertices, graph.words)
    subgraph.words = max(1, (subgraph.size + 63) >> 6)
    subgraph.peeled = 0
    while True:
        cut_rows(subgraph, graph)
        if subgraph.peeled:
            return
        _measure(subgraph)
        if subgraph.keeps_order or not (always_peel or _worth_peeling(subgraph)):
            return
        _peel(subgraph)
        subgraph.peeled = 1


@kernel
def build_peeled_subgraph(subgraph: Subgraph, graph: Dense) -> None:
    """For callers in Python, who put the bitset of the vertices in `subgraph.keys`."""
    build_subgraph(subgraph, graph, subgraph.keys, True)


@inline
def _measure(subgraph: Subgraph) -> None:
    size = subgraph.size
    total = squares = differences = 0
    for index in range(size):
        differences |= subgraph.weights[index] ^ subgraph.weights[0]
        missing = count(subgraph.apart + index * subgraph.words, subgraph.words)
        total += missing
        squares += missing * missing
    subgraph.common_weight = subgraph.weights[0] if size and not differences else 0
    mean = total / max(1, size)
    density = 1 - mean / max(1, size - 1)
    subgraph.density = int(100 * density)
    subgraph.uniform = squares / max(1, size) - mean * mean < 2 * mean * density


@inline
def _worth_peeling(subgraph: Subgraph) -> bool:
    """In a sparse, uniform subgraph, weights say more than degrees, unless they are all alike."""
    if not subgraph.uniform or subgraph.density >= _WEIGHT_ORDER_DENSITY:
        return True
    median = subgraph.weights[subgraph.size // 2]
    return subgraph.weights[0] - median <= median // 2


@inline
def _peel(subgraph: Subgraph) -> None:
    """Order the vertices: whichever has the least *pull* goes last.

    That is its weight and its remaining neighbours'. A part of its first pull stays to the end, so
    that those that are hard to cover are covered first. A key holds the pull, scaled to fit, above
    the vertex. So the least key names its vertex.
    """
    size, keys, weights = subgraph.size, as_halves(subgraph.keys), subgraph.weights
    total, low_bits = 0, bit_length(size)
    for index in range(size):
        subgraph.unordered[index] = subgraph.ids[index]
        total += weights[index]
    spare = 30 - low_bits - bit_length(total)
    for index in range(size):
        weights[index] = weights[index] >> max(0, -spare) << max(0, spare) + low_bits
        keys[index] = index
    for index in range(size):
        if subgraph.common_weight:
            missing = count(subgraph.apart + index * subgraph.words, subgraph.words)
            keys[index] += (size - missing) * weights[index]
        else:
            _shift_keys(subgraph, index, weights[index])
    for index in range(size):
        pull = keys[index] >> low_bits
        keys[index] = pull + pull // _LASTING_PARTS << low_bits | index
    for index in range(size, (size + HALF_LANES - 1) & -HALF_LANES):
        keys[index] = _PEELED
    least = _shift_keys(subgraph, 0, 0)
    for position in range(size - 1, -1, -1):
        index = least & ((1 << low_bits) - 1)
        subgraph.ids[position] = subgraph.unordered[index]
        at = subgraph.keys + index // HALF_LANES * LANES
        out = subgraph.keys_out + index // HALF_LANES * LANES
        blend(load_halves(at), 1 << index % HALF_LANES, splat_halves(_PEELED)).store(out)
        least = _shift_keys(subgraph, index, -weights[index])


@inline
def _shift_keys(subgraph: Subgraph, vertex: int, amount: int) -> int:
    """Add to the keys of a vertex and its neighbours, and return the least of all keys."""
    keys, keys_out, apart = (
        subgraph.keys,
        subgraph.keys_out,
        as_shorts(subgraph.apart + vertex * subgraph.words),
    )
    least = splat_halves(_PEELED)
    for vector in range((subgraph.size + HALF_LANES - 1) // HALF_LANES):
        old = load_halves(keys + vector * LANES)
        new = blend(old + splat_halves(amount), apart[vector], old)
        new.store(keys_out + vector * LANES)
        least = minimum(least, new)
    return least.least()
