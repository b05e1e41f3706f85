"""A view: some vertices of a graph, reordered and renumbered so that their bitsets are short.

Building one of k vertices costs about k^2 / 2 vector operations, as much as a few nodes.
"""

from mwc_gpu.cpu.records import Dense
from mwc_gpu.jit.bitset import count, list_members, remove
from mwc_gpu.jit.compiler import inline, kernel
from mwc_gpu.jit.lanes import LANES, blend, load, minimum, splat
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.word import as_bytes, bit, bit_length

INDEX_BITS = 16  # a key holds its vertex below its weight, so the least key names it
KEY_BITS = 44  # weights are coarsened until their sum has no more bits than this
NEVER = (1 << 63) - 1  # the key of a vertex that is out of the running
_WEIGHT_ORDER_DENSITY = 40


class View(Record):
    size: int
    words: int
    ids: Words  # each vertex's number in the graph
    weights: Words
    apart: Words  # by vertex: the others not adjacent to it
    density: int  # in percent
    uniform: int  # whether the degrees vary about as little as in a random graph
    peeled: int  # 0 if the vertices keep the graph's order, which should be heaviest first
    unordered: Words  # scratch: the vertices before ordering
    keys: Words  # scratch: what orders the vertices, in peeling and in the sweep
    # The same memory as `keys`, for writing. LLVM turns a blend stored where it was loaded into a
    # masked store, which stalls the next load.
    keys_out: Words
    planes: Words  # scratch: word w of every vertex's row, then word w + 1, and so on


def view_words(words: int) -> int:
    """The width of a view whose vertices fill this many words: that of a `Bitset`, if one fits."""
    return 8 if 4 < words < 8 else words


_padded_words = inline(view_words)


def new_view(capacity: int, words: int) -> View:
    view = View()
    padded = 64 * words
    view.reserve(
        ids=padded,
        weights=padded,
        apart=capacity * words,
        unordered=padded,
        keys=padded,
        planes=(capacity + LANES) * words,
    )
    view.keys_out = view.keys
    return view


@inline
def build_view(view: View, graph: Dense, vertices: Words, always_peel: bool) -> None:
    view.size = list_members(view.ids, vertices, graph.words)
    view.words = _padded_words(max(1, (view.size + 63) >> 6))
    view.peeled = 0
    while True:
        _gather_planes(view, graph)
        _extract_rows(view, graph)
        if view.peeled:
            return
        _measure(view)
        if not (always_peel or _worth_peeling(view)):
            return
        _peel(view, graph)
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
def _gather_planes(view: View, graph: Dense) -> None:
    padded = (view.size + LANES - 1) & -LANES
    for index in range(padded):
        row = graph.rows + view.ids[min(index, view.size - 1)] * graph.words
        target = view.planes + index
        for word in range(graph.words):
            target[word * padded] = row[word]


@inline
def _peel(view: View, graph: Dense) -> None:
    """Order the vertices: whichever has the lightest remaining neighbours goes last."""
    size, keys = view.size, view.keys
    padded = (size + LANES - 1) & -LANES
    total = 0
    for index in range(size):
        view.unordered[index] = view.ids[index]
        total += view.weights[index]
    shift = bit_length(total >> KEY_BITS)
    for index in range(padded):
        keys[index] = index
    for index in range(size):
        vertex = view.unordered[index]
        _add_to_neighbours(view, vertex, graph.weights[vertex] >> shift << INDEX_BITS)
    for index in range(size, padded):
        keys[index] = NEVER
    least = _add_to_neighbours(view, 0, 0)
    for position in range(size - 1, -1, -1):
        index = least & ((1 << INDEX_BITS) - 1)
        vertex = view.ids[position] = view.unordered[index]
        keys[index] = NEVER
        least = _add_to_neighbours(view, vertex, -(graph.weights[vertex] >> shift << INDEX_BITS))


@inline
def _add_to_neighbours(view: View, vertex: int, amount: int) -> int:
    """Add to the keys of a vertex's neighbours, and return the least of all keys."""
    padded = (view.size + LANES - 1) & -LANES
    keys, keys_out, plane = view.keys, view.keys_out, view.planes + (vertex >> 6) * padded
    least = splat(NEVER)
    for index in range(0, padded, LANES):
        old = load(keys + index)
        adjacent = (load(plane + index) & splat(bit(vertex))).nonzero()
        new = blend(old, adjacent, old + splat(amount))
        new.store(keys_out + index)
        least = minimum(least, new)
    return least.least()


@inline
def _extract_rows(view: View, graph: Dense) -> None:
    size, words = view.size, view.words
    padded = (size + LANES - 1) & -LANES
    for index in range(size):
        vertex = view.ids[index]
        view.weights[index] = graph.weights[vertex]
        row, plane = view.apart + index * words, view.planes + (vertex >> 6) * padded
        for start in range(0, padded, LANES):
            as_bytes(row)[start >> 3] = (~load(plane + start) & splat(bit(vertex))).nonzero()
    for index in range(size):
        row = view.apart + index * words
        remove(row, index)
        for word in range(size >> 6, words):
            row[word] &= ~(-1 << max(0, size - 64 * word))
