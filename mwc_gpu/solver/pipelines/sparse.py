"""The pipeline of a large sparse graph: a small dense part for its core, and for each other root.

Most parts are soon done. One that lasts, as the core may, gets the whole portfolio.
"""

from mwc_gpu.presolve.degeneracy import Roots
from mwc_gpu.solver.pipelines.bit_matrices import BitMatrixPipeline


class SparsePipeline(BitMatrixPipeline):
    def _open_part(self) -> None:
        state = self.state
        if state.roots is None:
            state.roots = Roots(self.adjacency.sparse(), state.weights, self.parameters.core_size)
            state.started = True
            text = "presolve cut the graph into a core and neighbourhoods of up to {:,} vertices"
            self.events.note(text, state.roots.widest)
        elif found := state.roots.peek(state.lower_bound):
            root, problem, state.roots.left = found
            self._add_part(root, problem)
