"""The colour-class search on a device. See kernels/colour_class.cu."""

from __future__ import annotations

import math
from typing import Any, ClassVar

import numpy as np

from mwc_gpu.backends.cuda.device import load_cupy
from mwc_gpu.backends.cuda.program import Program
from mwc_gpu.backends.cuda.sources import Kernel
from mwc_gpu.model.bits import Array
from mwc_gpu.model.subproblem import CLIQUE


class ColourClassProgram(Program):
    """Rows are the host's own. It lasts for all the rounds, of which only c changes."""

    kernels: ClassVar = {math.inf: Kernel(("colour_class.cu",))}
    outlasts_loan, fanout = True, 32

    def __init__(self, strategy: Any, width: float, warps: int, memory: int) -> None:
        problem, classes, upload = strategy.problem, strategy.classes, load_cupy().asarray
        self.kernel, self.warps = self.kernels[width].load(), warps
        self.stride = CLIQUE + 2 * problem.words
        self._classes, self._ceilings = classes, upload(classes.ceilings)
        starts, ends = (upload(bitset.view(np.uint64)) for bitset in classes.edges())
        graph = upload(problem.rows.view(np.uint64)), upload(problem.weights)
        self.arguments: tuple[Any, ...] = (
            np.int32(problem.words),
            *graph,
            starts,
            ends,
            self._ceilings,
        )

    def encode(self, subproblems: Array) -> tuple[Array, Array]:
        self._ceilings.set(self._classes.ceilings)
        return subproblems, subproblems[:0]

    def decode(self, rows: Array) -> Array:
        return rows
