"""The pipeline of a graph that is searched whole, as one bit matrix."""

import numpy as np

from mwc_gpu.model.adjacency import Adjacency, DenseAdjacency
from mwc_gpu.model.incumbent import Clique
from mwc_gpu.model.subproblem import Problem, whole_problem
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.state import Part
from mwc_gpu.solver.pipelines.bit_matrices import BitMatrixPipeline
from mwc_gpu.solver.short_call import HeadStart
from mwc_gpu.strategies.splitting.strategy import Splitting


class DensePipeline(BitMatrixPipeline):
    def __init__(
        self, adjacency: Adjacency, context: Context, head_start: HeadStart | None = None
    ) -> None:
        super().__init__(adjacency, context)
        self._head_start = head_start or HeadStart()
        if context.items:
            self._cut_the_whole_graph()

    def _open_part(self) -> None:
        assert isinstance(self.adjacency, DenseAdjacency)
        rows, complement = self.adjacency.rows, self.settings.complement
        weights = self._solve_the_lp_first()
        if not self.state.started:
            self._add_part(Clique(), whole_problem(rows, weights, complement))
            self.state.started = True

    def _presolve(self, part: Part, component: Component[Problem]) -> None:
        super()._presolve(part, component)
        if not part.raw:
            self._note_presolve(part)
            self._take_over(part)

    def _take_over(self, part: Part) -> None:
        """Go on with a short call's frontier, if presolve has left the graph as that had it."""
        head = self._head_start
        if (
            head.subproblems is None
            or head.ids is None
            or len(part.ready) != 1
            or part.log is not None
        ):
            return
        (component,) = part.ready
        is_as_wide = head.subproblems.shape[1] == component.problem.subproblems(0).shape[1]
        if is_as_wide and np.array_equal(component.problem.ids, head.ids):
            component.runs.append(run := Splitting(component.problem).run(head.subproblems))
            run.spent = component.spent = head.ticks
            self.events.found(component, self.state.incumbent.clique, run.name)
