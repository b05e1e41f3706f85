"""The three *pipelines*, each of which cuts a kind of graph into parts and components."""

from mwc_gpu.model.adjacency import Adjacency, DenseAdjacency
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.runtime.context import Context
from mwc_gpu.solver.pipelines.conflict import ConflictPipeline, has_few_conflicts
from mwc_gpu.solver.pipelines.dense import DensePipeline
from mwc_gpu.solver.pipelines.pipeline import Pipeline
from mwc_gpu.solver.pipelines.sparse import SparsePipeline
from mwc_gpu.solver.short_call import HeadStart


def choose(adjacency: Adjacency, context: Context, head_start: HeadStart) -> Pipeline:
    """Return the pipeline that suits the graph, or the one that a resumed search was in."""
    state = context.state
    if state.roots is not None:
        return SparsePipeline(adjacency, context)
    if state.part is not None and (components := state.part.raw + state.part.ready):
        is_conflict = all(isinstance(one.problem, Conflicts) for one in components)
        if is_conflict and (isinstance(adjacency, DenseAdjacency) or context.settings.complement):
            return ConflictPipeline(adjacency, context)
        return DensePipeline(adjacency, context)
    if has_few_conflicts(adjacency, context.settings):
        return ConflictPipeline(adjacency, context)
    if isinstance(adjacency, DenseAdjacency):
        return DensePipeline(adjacency, context, head_start)
    return SparsePipeline(adjacency, context)
