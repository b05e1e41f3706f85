"""The pipelines of a call that has a size limit or a budget.

Under a budget, components no longer add up, and no vertex can simply be taken or replace another.
So these pipelines use no reduction and no rival but their own. Whatever ignores the budget still
gives an upper bound, and `relaxed` makes use of that.
"""

from mwc_gpu.model.adjacency import DenseAdjacency
from mwc_gpu.runtime.context import Context
from mwc_gpu.solver.budget.conflicts import ConflictsWithinBudget
from mwc_gpu.solver.budget.pipeline import DenseWithinBudget, SparseWithinBudget, WithinBudget
from mwc_gpu.solver.pipelines.conflict import has_few_conflicts
from mwc_gpu.solver.question import Question


def choose(question: Question, context: Context) -> WithinBudget:
    """Return the pipeline that suits the graph."""
    adjacency = question.graph.adjacency
    if context.state.roots is not None:  # it was saved from the same graph, kept as lists
        return SparseWithinBudget(question, context)
    if has_few_conflicts(adjacency, context.settings):
        return ConflictsWithinBudget(question, context)
    if isinstance(adjacency, DenseAdjacency):
        return DenseWithinBudget(question, context)
    return SparseWithinBudget(question, context)
