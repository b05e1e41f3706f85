"""Turns a problem that is a bit matrix into the graph of its conflicts."""

from mwc_gpu.jit.sparse import compressed
from mwc_gpu.model import bits
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.subproblem import Problem


def as_conflicts(problem: Problem | Conflicts) -> Conflicts:
    """Return the same problem, given by its missing edges."""
    if isinstance(problem, Conflicts):
        return problem
    return Conflicts(compressed(bits.complement(problem.rows)), problem.weights, problem.ids)
