"""The exact search of last resort, for a conflict graph of any size.

A node reduces its candidates afresh, bounds what is left by the clique LP, and branches on the
vertex of highest degree that the reductions have kept.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from mwc_gpu.bounds.conflict.relaxation import Relaxation
from mwc_gpu.heuristics.greedy import greedy_set
from mwc_gpu.model.bits import Array
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.settings import Settings
from mwc_gpu.model.ticks import Steps
from mwc_gpu.presolve.conflict import kernelize
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.stepwise import Expansion, Stepwise
from mwc_gpu.runtime.worker import Claim, Review

_MAX_ROUNDS = 12  # of the relaxation at a node
_ROUNDS_AHEAD = 4  # it stops once so many more rounds like the last would not close the node


class BranchAndReduce(Stepwise):
    name = "branch-and-reduce"

    def __init__(self, problem: Conflicts) -> None:
        super().__init__(problem, partial(_expand, problem, kernelize.RULES))

    def configure(self, settings: Settings) -> None:
        rules = kernelize.allowed_rules(settings.parameters)
        self.stepper.expand = partial(_expand, self.problem, rules)

    def claim(self, run: Run, review: Review) -> Claim:
        """Promise no end across a wide gap, which its few nodes could not close."""
        return Claim(1, soonest=math.inf if review.has_wide_gap else 0)


def _expand(
    graph: Conflicts, rules: int, candidates: Array, budget: Callable[[], int]
) -> Steps[Expansion]:
    part = replace(graph, weights=graph.weights * candidates, ids=np.arange(graph.size))
    kernel = yield from kernelize.kernelize(part, rules & ~kernelize.PLANS)
    rest = kernel.graph
    if not rest.size:
        return Expansion(kernel.lifted(rest.ids, graph.size))
    taken = kernel.lifted(greedy_set(rest), graph.size)
    yield rest.pass_ticks
    relaxation = Relaxation(rest)
    for _ in range(_MAX_ROUNDS):
        before = relaxation.bound
        yield from relaxation.tighten()
        gap = kernel.offset + relaxation.bound - budget()
        if not 0 < gap <= _ROUNDS_AHEAD * (before - relaxation.bound):
            break
    degrees = np.diff(graph.adjacency.starts) * candidates + candidates
    kept = rest.ids < graph.size
    degrees[rest.ids[kept]] = graph.size + np.diff(rest.adjacency.starts)[kept]
    return Expansion(taken, kernel.offset + relaxation.bound, int(degrees.argmax()))
