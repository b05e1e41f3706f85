"""Tries all the conflict reductions on a bit matrix whose search lasts, as one of its workers.

They take some milliseconds even where they remove nothing, which is more than most searches do. So
presolve tries only the cheap ones, and only on a large component.
"""

from __future__ import annotations

from functools import partial

from mwc_gpu.model.subproblem import Problem
from mwc_gpu.model.ticks import Steps
from mwc_gpu.presolve.conflict import kernelize
from mwc_gpu.presolve.conflict.forms import as_conflicts
from mwc_gpu.presolve.conflict.kernel import Kernel
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.engine import Engine, Report
from mwc_gpu.runtime.worker import Claim, Goal, Review, Task, Worker

MAX_LEFT = 0.75  # of the vertices; a larger kernel is not worth taking in place of the bit matrix
_MAX_CONFLICTS = 200_000  # with more, the first step alone would hold up a stop


class Reducer(Worker):
    """Sets `kernel` if the reductions remove enough, and the pipeline then takes that."""

    name, goal = "conflict reductions", Goal.BOUND

    def __init__(self, component: Component[Problem], context: Context) -> None:
        self._next_id = len(context.state.weights)  # of the first vertex that the reductions make
        self.kernel: Kernel | None = None
        self.component, self._problem = component, component.problem
        self._parameters = context.parameters
        self._limit = context.parameters.blow_up_share * context.stop.limit_ticks
        self._steps: Steps[Kernel] | None = None
        self._has_ended = False

    @property
    def has_work(self) -> bool:
        return not self._has_ended

    def claim(self, review: Review) -> Claim:
        """Ask for work if the conflicts are few and cluster, since the rules need cliques."""
        parameters, problem = review.parameters, self._problem
        is_due = self.has_work and 2 * review.spent > parameters.medium_search
        if not is_due or self.component.tighter_rival:
            return Claim(0)
        # With unequal weights, the LP-based search is the quicker on such graphs.
        is_promising = review.features.has_large_independent_sets and problem.common_weight
        are_few = problem.misses_at_most(parameters.max_missing)
        if not (is_promising and are_few and problem.missing_edges <= _MAX_CONFLICTS):
            return Claim(0)
        # It may lead, since the reductions stop by themselves once they remove too little.
        return Claim(parameters.lead, "the conflicts cluster", soonest=0)

    def task(self, engine: Engine | None, engines: int, ticks: int) -> Task:
        return Task(partial(self._work, ticks))

    def _work(self, ticks: int) -> Report:
        if self._steps is None:
            graph, rules = as_conflicts(self._problem), kernelize.allowed_rules(self._parameters)
            self._steps = kernelize.kernelize(graph, rules, self._limit, self._next_id)
        spent = 0
        try:
            while spent < ticks:
                spent += next(self._steps)
        except StopIteration as end:
            self._has_ended = True
            if end.value.size <= MAX_LEFT * self._problem.size:
                self.kernel = end.value
        return Report(ticks=spent)
