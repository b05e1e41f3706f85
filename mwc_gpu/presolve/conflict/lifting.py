"""The log of reductions, which turns an independent set of the kernel into one of the graph.

An entry is a vertex, some others, and last their count and its kind, so that the log reads from the
end. Vertices go by their ids; those that a reduction made have ids past the graph's own.
"""

import numpy as np

from mwc_gpu.jit.compiler import kernel
from mwc_gpu.jit.record import Bytes, Record, Words
from mwc_gpu.model.bits import Array

TAKE_UNLESS = 0  # the vertex is taken just if none of the others is
STANDS_FOR = 1  # if the vertex is taken, so are the others


class _Lifting(Record):
    log: Words
    taken: Bytes


def lift(log: Array, ids: Array, size: int) -> Array:
    """Of the ids below `size`, those taken. The set gains exactly the reductions' offset."""
    taken = np.zeros(max(size, 1 + log.max(initial=0), 1 + ids.max(initial=0)), np.uint8)
    taken[ids] = 1
    _lift(_Lifting(log=log, taken=taken), len(log))
    return taken[:size].view(bool).nonzero()[0]


def taking(ids: Array) -> Array:
    """The entries that take these vertices."""
    return np.column_stack((ids, np.full(len(ids), TAKE_UNLESS))).reshape(-1)


@kernel
def _lift(lifting: _Lifting, end: int) -> None:
    log, taken = lifting.log, lifting.taken
    while end:
        start = end - 2 - (log[end - 1] >> 1)
        if log[end - 1] & 1 == TAKE_UNLESS:
            blocked = 0
            for at in range(start + 1, end - 1):
                blocked |= taken[log[at]]
            taken[log[start]] = 1 - blocked
        elif taken[log[start]]:
            for at in range(start + 1, end - 1):
                taken[log[at]] = 1
        end = start
