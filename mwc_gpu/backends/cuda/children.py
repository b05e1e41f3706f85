"""The host's side of the searches that keep the table c. See kernels/children.cuh."""

from __future__ import annotations

import numpy as np

from mwc_gpu.backends.cuda.device import load_cupy
from mwc_gpu.backends.cuda.program import Program
from mwc_gpu.model.bits import Array
from mwc_gpu.model.subproblem import CLIQUE, Problem


class ChildrenProgram(Program):
    """Rows are the host's own. It lasts for all the rounds, of which only c changes."""

    outlasts_loan, fanout, nodes_a_warp, full_warp = True, 32, 4, 6
    thread_batch = 256

    def set_up(self, problem: Problem, ceilings: Array, tables: list[Array], warps: int) -> None:
        """Upload the graph, and the `tables` of the kernel's bound."""
        upload = load_cupy().asarray
        self.warps = warps
        self.stride = CLIQUE + 2 * problem.words
        self._ceilings, self._uploaded = ceilings, upload(ceilings)
        graph = upload(problem.rows.view(np.uint64)), upload(problem.weights)
        self.arguments = np.int32(problem.words), *graph, self._uploaded, *map(upload, tables)

    def encode(self, subproblems: Array) -> tuple[Array, Array]:
        return subproblems, subproblems[:0]

    def upload(self) -> None:
        self._uploaded.set(self._ceilings)

    def decode(self, rows: Array) -> Array:
        return rows
