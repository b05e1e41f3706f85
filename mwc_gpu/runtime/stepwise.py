"""Strategies whose nodes are few and long, and are expanded by Python in steps.

A node that outlasts its slice goes back to the frontier whole, while its work so far waits here. So
the frontier's invariant holds, and a checkpoint loses only the nodes in hand.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mwc_gpu.model import bits
from mwc_gpu.model.bits import Array
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.subproblem import BOUND, WEIGHT, candidates, cliques
from mwc_gpu.model.ticks import STEP, Steps
from mwc_gpu.runtime.engine import Engine
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.slice import Slice
from mwc_gpu.runtime.strategy import Strategy


class Expansion(NamedTuple):
    """What was found among a node's candidates."""

    taken: Array  # the vertices of an independent set
    bound: int = 0  # on any such set; it matters only with a branch
    branch: int | None = None  # a vertex to take or leave, unless the set is a heaviest


STACK_ROWS = 64  # of a slice, in place of room for a whole dive

# From the candidates as flags, and a function that gives the weight to beat among them.
Expand = Callable[[Array, Callable[[], int]], Steps[Expansion]]


class Stepwise(Strategy[Conflicts]):
    """It runs only on this process's CPU, since its work in hand cannot travel."""

    def __init__(self, problem: Conflicts, expand: Expand) -> None:
        """Take an `expand` that does not refer to this object, whose scratch it would keep."""
        super().__init__(problem)
        self.stepper = _Stepper(problem, expand)

    def run(self, subproblems: Array) -> Run:
        return StepwiseRun(self, subproblems)

    def bind(self, work: Slice) -> Callable[[], None]:
        return partial(self.stepper.advance, work)

    @property
    def max_loans(self) -> float:
        """How many nodes may be in hand at once."""
        return math.inf

    @property
    def held_bytes(self) -> int:
        """The memory of the nodes in hand, beyond a few copies of the graph."""
        return 0

    def release(self) -> None:
        """Drop the work on the nodes in hand, which then start again."""
        self.stepper.waiting.clear()


class StepwiseRun(Run):
    strategy: Stepwise
    can_share = False

    @property
    def has_work(self) -> bool:
        return bool(self.frontier) and len(self.loans) < self.strategy.max_loans

    def release(self) -> None:
        self.strategy.release()

    def _select(self, engine: Engine, engines: int) -> Array:
        """Lend one node. One that waits goes first, so there are never more of them than loans."""
        for row, _ in list(self.strategy.stepper.waiting.values()):
            for index in np.flatnonzero((self.frontier.subproblems == row).all(axis=1)):
                return self.frontier.take(int(index))
        return self.frontier.pop(1)

    def _cover(self, vertices: Array) -> int:
        graph = self.strategy.problem
        return int(graph.weights @ bits.unpack(vertices, graph.size))


class _Stepper:
    def __init__(self, graph: Conflicts, expand: Expand) -> None:
        self._graph, self.expand = graph, expand
        self.waiting: dict[bytes, tuple[Array, Steps[Expansion]]] = {}

    def advance(self, work: Any) -> None:
        spent = 0
        while 0 < work.count < work.capacity and (spent < STEP or work.ticks > work.cutoff[0]):
            row, shared = work.stack[work.count - 1].copy(), work.lower_bound
            _, steps = self.waiting.pop(row.tobytes(), (None, None))
            if row[BOUND] <= max(shared[0], work.best_weight):
                work.count -= 1
                continue
            flags = bits.unpack(candidates(row[None])[0], self._graph.size)
            steps = steps or self.expand(flags, partial(_budget, shared, row[WEIGHT]))
            try:
                while spent < STEP or work.ticks > work.cutoff[0]:
                    ticks = next(steps)
                    spent, work.ticks = spent + ticks, work.ticks - ticks
                self.waiting[row.tobytes()] = row, steps
                return
            except StopIteration as end:
                self._close(work, row, flags, end.value)

    def _close(self, work: Any, row: Array, flags: Array, found: Expansion) -> None:
        graph, clique = self._graph, cliques(row[None])[0]
        work.count, work.nodes = work.count - 1, work.nodes + 1
        weight = row[WEIGHT] + graph.weights[found.taken].sum()
        if weight > max(work.lower_bound[0], work.best_weight):
            work.best_weight = weight
            work.best_clique[:] = clique | bits.bitset_of(found.taken, graph.size)
        if found.branch is None:
            return
        children = work.stack[work.count : work.count + 2]
        children[:], flags[found.branch] = row, False
        children[:, BOUND] = min(row[BOUND], row[WEIGHT] + found.bound)
        candidates(children)[1] = bits.pack(flags)
        flags[graph.adjacency.neighbours_of(found.branch)] = False
        candidates(children)[0] = bits.pack(flags)
        cliques(children)[0] |= bits.bitset_of(np.array([found.branch]), graph.size)
        children[0, WEIGHT] += graph.weights[found.branch]
        work.count += 2


def _budget(lower_bound: Array, weight: int) -> int:
    return int(lower_bound[0] - weight)
