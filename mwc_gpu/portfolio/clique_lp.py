"""The clique LP as a worker: it lowers the upper bound of a conflict graph, round by round."""

from __future__ import annotations

from functools import partial
from typing import Any

from mwc_gpu.bounds.conflict.relaxation import Relaxation
from mwc_gpu.model.bits import Array
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.ticks import Steps
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.engine import Engine, Report
from mwc_gpu.runtime.worker import Claim, Goal, Review, Task, Worker

_STALLED = 1e-5  # of the bound: a round that changes it by less has stalled
_PATIENCE = 4  # stalled rounds for each halving of the weight


class CliqueLp(Worker):
    """Bounds one component, or with none the whole graph."""

    name, goal = "clique LP", Goal.BOUND

    def __init__(
        self, graph: Conflicts, component: Component[Any] | None, context: Context
    ) -> None:
        self._graph, self._component, self._events = graph, component, context.events
        self._relaxation: Relaxation | None = None
        self._round: Steps[None] | None = None
        self._fractions: Array | None = None
        self._upper_bound = self._latest = int(graph.weights.sum())
        self._stalls = 0

    def fractions(self) -> Array | None:
        """Return the fractional set of its last round, if one has ended."""
        return self._fractions

    def claim(self, review: Review) -> Claim:
        """Ask for a part of local search's weight, which falls once the bound has stalled."""
        parameters = review.parameters
        weight = parameters.clique_lp_weight * 0.5 ** (self._stalls // _PATIENCE)
        return Claim(weight, trial=parameters.trial_a_pair * review.size**2)

    def task(self, engine: Engine | None, engines: int, ticks: int) -> Task:
        return Task(partial(self._work, ticks))

    def finish(self, task: Task, report: Report | None) -> None:
        self._events.proved(self._component, self._upper_bound, self.name)

    def _work(self, ticks: int) -> Report:
        relaxation = self._relaxation = self._relaxation or Relaxation(self._graph)
        self._round, spent = self._round or relaxation.tighten(), 0
        for step in self._round:
            if (spent := spent + step) >= ticks:
                return Report(ticks=spent)
        change, self._latest = abs(relaxation.latest - self._latest), relaxation.latest
        self._stalls = self._stalls + 1 if change <= _STALLED * self._upper_bound else 0
        self._round, self._upper_bound = None, relaxation.bound
        self._fractions = relaxation.fractions()
        return Report(ticks=spent)
