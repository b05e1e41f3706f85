"""A view: some vertices of a graph, reordered and renumbered so that their bitsets are short.

Building one of k vertices costs about k^2 / 2 vector operations, as much as a few nodes.
"""

from mwc_gpu.cpu.induced import Induced, cut_rows, induced_lengths
from mwc_gpu.cpu.records import Dense
from mwc_gpu.jit.bitset import count, list_members
from mwc_gpu.jit.compiler import inline, kernel
from mwc_gpu.jit.lanes import HALF_LANES, LANES, blend, load_halves, minimum, splat_halves
from mwc_gpu.jit.record import Words
from mwc_gpu.jit.word import as_halves, as_shorts, bit_length

_PEELED = (1 << 31) - 1  # the key of a vertex that has its place
_WEIGHT_ORDER_DENSITY = 40


class View(Induced):
    density: int  # in percent
    uniform: int  # whether the degrees vary about as little as in a random graph
    peeled: int  # 0 if the vertices keep the graph's order, which should be heaviest first
    unordered: Words  # scratch: the vertices before ordering
    keys: Words  # scratch: what orders the vertices, in peeling and in the sweep
    # The same memory as `keys`, for writing. LLVM turns a blend stored where it was loaded into a
    # masked store, which stalls the next load.
    keys_out: Words


def new_view(capacity: int, words: int) -> View:
    view = View()
    padded = 64 * words
    view.reserve(**induced_lengths(capacity, words, words), unordered=padded, keys=padded)
    view.keys_out = view.keys
    return view


@inline
def build_view(view: View, graph: Dense, vertices: Words, always_peel: bool) -> None:
    view.size = list_members(view.ids, vertices, graph.words)
    view.words = max(1, (view.size + 63) >> 6)
    view.peeled = 0
    while True:
        cut_rows(view, graph)
        if view.peeled:
            return
        _measure(view)
        if not (always_peel or _worth_peeling(view)):
            return
        _peel(view)
        view.peeled = 1


@kernel
def build_peeled_view(view: View, graph: Dense) -> None:
    """For callers in Python, who put the bitset of the vertices in `view.keys`."""
    build_view(view, graph, view.keys, True)


@inline
def _measure(view: View) -> None:
    size = view.size
    total = squares = 0
    for index in range(size):
        missing = count(view.apart + index * view.words, view.words)
        total += missing
        squares += missing * missing
    mean = total / max(1, size)
    density = 1 - mean / max(1, size - 1)
    view.density = int(100 * density)
    view.uniform = squares / max(1, size) - mean * mean < 2 * mean * density


@inline
def _worth_peeling(view: View) -> bool:
    """In a sparse, uniform view, weights say more than degrees, unless they are all alike."""
    if not view.uniform or view.density >= _WEIGHT_ORDER_DENSITY:
        return True
    median = view.weights[view.size // 2]
    return view.weights[0] - median <= median // 2


@inline
def _peel(view: View) -> None:
    """Order the vertices: whichever has the lightest remaining neighbours goes last.

    A key holds that weight, coarsened to fit, above the vertex. So the least key names its vertex.
    """
    size, keys, weights = view.size, as_halves(view.keys), view.weights
    total, low_bits = 0, bit_length(size)
    for index in range(size):
        view.unordered[index] = view.ids[index]
        total += weights[index]
    shift = bit_length(total >> 30 - low_bits)
    for index in range(size):
        weights[index] = weights[index] >> shift << low_bits
        keys[index] = index
    for index in range(size):
        _shift_keys(view, index, weights[index])
    for index in range(size):
        keys[index] -= weights[index]
    for index in range(size, (size + HALF_LANES - 1) & -HALF_LANES):
        keys[index] = _PEELED
    least = _shift_keys(view, 0, 0)
    for position in range(size - 1, -1, -1):
        index = least & ((1 << low_bits) - 1)
        view.ids[position] = view.unordered[index]
        at = view.keys + index // HALF_LANES * LANES
        out = view.keys_out + index // HALF_LANES * LANES
        blend(load_halves(at), 1 << index % HALF_LANES, splat_halves(_PEELED)).store(out)
        least = _shift_keys(view, index, -weights[index])


@inline
def _shift_keys(view: View, vertex: int, amount: int) -> int:
    """Add to the keys of a vertex and its neighbours, and return the least of all keys."""
    keys, keys_out, apart = view.keys, view.keys_out, as_shorts(view.apart + vertex * view.words)
    least = splat_halves(_PEELED)
    for vector in range((view.size + HALF_LANES - 1) // HALF_LANES):
        old = load_halves(keys + vector * LANES)
        new = blend(old + splat_halves(amount), apart[vector], old)
        new.store(keys_out + vector * LANES)
        least = minimum(least, new)
    return least.least()
