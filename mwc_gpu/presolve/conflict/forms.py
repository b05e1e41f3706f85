"""Turns a problem from one form into the other: a bit matrix, or the graph of its conflicts."""

import numpy as np

from mwc_gpu.jit.sparse import compressed, expanded
from mwc_gpu.model import bits
from mwc_gpu.model.adjacency import Adjacency, SparseAdjacency
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.limits import MAX_DENSE
from mwc_gpu.model.subproblem import Problem

_MANY = 64  # words; shorter rows are no quicker


def conflicts_in(adjacency: Adjacency, complement: bool) -> SparseAdjacency:
    """Return the pairs that no answer may hold. A graph that is kept as lists must list them."""
    if isinstance(adjacency, SparseAdjacency):
        return adjacency
    return compressed(adjacency.rows if complement else bits.complement(adjacency.rows))


def as_conflicts(problem: Problem | Conflicts) -> Conflicts:
    """Return the same problem, given by its missing edges."""
    if isinstance(problem, Conflicts):
        return problem
    return Conflicts(compressed(bits.complement(problem.rows)), problem.weights, problem.ids)


def as_bit_matrix(problem: Problem | Conflicts) -> Problem:
    """Return the same problem as a bit matrix, with its vertices in the same order."""
    if isinstance(problem, Problem):
        return problem
    rows = expanded(problem)
    rows ^= bits.pack(np.ones(problem.size, bool))
    bits.clear_diagonal(rows)
    return Problem(rows, problem.weights, problem.ids)


def is_crowded(graph: Conflicts) -> bool:
    """Tell whether its vertices have so many conflicts that bitsets are as quick as lists."""
    arcs = len(graph.adjacency.neighbours)
    return graph.size <= MAX_DENSE and graph.size * max(graph.words, _MANY) <= 2 * arcs
