"""`Problem.restricted`, compiled."""

import numpy as np

from mwc_gpu.jit.bitset import insert
from mwc_gpu.jit.compiler import kernel
from mwc_gpu.jit.dense import Dense, dense
from mwc_gpu.jit.induced import Induced, cut_rows, induced_lengths
from mwc_gpu.model import bits
from mwc_gpu.model.bits import Array
from mwc_gpu.model.subproblem import Problem

_LARGE = 1 << 22  # bits in the rows that are picked; NumPy takes some milliseconds for them


def restricted(problem: Problem, vertices: Array) -> Problem:
    """For the path that every graph takes, where only a large one should wait for compiling."""
    if np.array_equal(vertices, np.arange(problem.size)):
        return problem
    is_large = len(vertices) * problem.size >= _LARGE
    return cut_out(problem, vertices) if is_large else problem.restricted(vertices)


def cut_out(problem: Problem, vertices: Array) -> Problem:
    size = len(vertices)
    part = Induced(size=size, words=bits.words_for(size))
    part.reserve(**induced_lengths(size, part.words, problem.words))
    part.ids[:size] = vertices
    _cut(part, dense(problem))
    rows = part.apart[: size * part.words].reshape(size, part.words)
    rows ^= bits.pack(np.ones(size, bool))
    return Problem(rows, problem.weights[vertices], problem.ids[vertices])


@kernel
def _cut(part: Induced, graph: Dense) -> None:
    """Each vertex is left apart from itself, so that the complement has no loops."""
    cut_rows(part, graph)
    for vertex in range(part.size):
        insert(part.apart + vertex * part.words, vertex)
