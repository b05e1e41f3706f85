"""What the dense and the sparse pipeline share: both end in problems that are bit matrices."""

from __future__ import annotations

import time
from collections import deque
from typing import Any

import numpy as np

from mwc_gpu.bounds.greedy import upper_bound
from mwc_gpu.heuristics.tabu import TabuSearch
from mwc_gpu.model import bits
from mwc_gpu.model.adjacency import Adjacency
from mwc_gpu.model.incumbent import Clique, Incumbent
from mwc_gpu.model.settings import COLOUR_CLASS
from mwc_gpu.model.subproblem import Problem, candidates
from mwc_gpu.model.ticks import MEGATICK, Steps
from mwc_gpu.presolve import reductions
from mwc_gpu.presolve.conflict import kernelize
from mwc_gpu.presolve.conflict.forms import as_conflicts
from mwc_gpu.presolve.conflict.kernel import Kernel, Shrinking
from mwc_gpu.presolve.renumbering import restricted
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.state import Part
from mwc_gpu.runtime.worker import Worker
from mwc_gpu.solver.pipelines.conflict import components_of
from mwc_gpu.solver.pipelines.pipeline import Pipeline
from mwc_gpu.solver.pipelines.reducer import MAX_LEFT, Reducer

_WARM_START_STEPS = 2  # of tabu search, for each vertex in the largest neighbourhood
_WARM_START_SLICE = 25 * MEGATICK
_PRESOLVE_TICKS_A_PAIR = 1  # of vertices, for the steps that cannot pause


class BitMatrixPipeline(Pipeline):
    """Presolves bit matrices, and trades one for a kernel of its conflicts if they reduce well."""

    def __init__(self, adjacency: Adjacency, context: Context) -> None:
        super().__init__(adjacency, context)
        self._reducer: Reducer | None = None  # of the last component whose search was opened

    def _add_part(self, fixed: Clique, problem: Problem) -> None:
        part = Part(fixed)
        if problem.size:
            part.add(Component.of(problem), part.raw)
        self.state.part = part

    def _presolve(self, part: Part, component: Component[Problem]) -> None:
        """Find a first clique and reduce. The paper's algorithm runs with neither, as it has it."""
        began = time.perf_counter()
        if self.settings.algorithm == COLOUR_CLASS:
            certain, components = (
                Clique(),
                [_bounded(component.problem, component.incumbent.clique)],
            )
        else:
            if self.parameters.allows("warm start"):
                self._warm_start(component)
            if self.stop.status:
                return
            if part.log is None:  # lifting after every component would take square time
                self.state.incumbent.offer(self.state.harvest())
            certain, components = self._reduced(component)
        part.pop(part.raw)
        part.fix(certain)
        for smaller in components:
            part.add(smaller, part.ready)
        for smaller in components:
            if self._may_have_reducible_conflicts(smaller.problem):
                for _ in self._reduce_conflicts(part, smaller):
                    if self.stop.poll():
                        break
        if not part.raw:
            part.ready.sort(key=lambda component: component.problem.size, reverse=True)
        self.events.worked("presolve", 0, time.perf_counter() - began)

    def _may_have_reducible_conflicts(self, problem: Problem) -> bool:
        """Tell whether a large component has some vertices that miss few edges."""
        parameters = self.parameters
        if not self.settings.is_free or problem.size < parameters.min_reducible:
            return False
        missing = problem.size - 1 - bits.counts(problem.rows)
        is_easy = missing <= parameters.conflict_density * problem.size
        return bool(
            is_easy.mean() >= parameters.conflict_density
            and problem.misses_at_most(parameters.max_missing)
        )

    def _reduce_conflicts(self, part: Part, component: Component[Problem]) -> Steps[None]:
        """Replace a component by a kernel of its conflicts, if they reduce well."""
        graph, parameters = as_conflicts(component.problem), self.parameters
        shrinking = Shrinking(
            Kernel(graph, _next_id(part, len(self.state.weights))),
            kernelize.allowed_rules(parameters),
        )
        yield from shrinking.reduce()
        if shrinking.size <= MAX_LEFT * graph.size:
            yield from self._replace(part, component, shrinking.kernel())

    def _own_helpers(self, component: Component[Any]) -> list[Worker]:
        """Return a reducer, unless components take turns: two would give out the same ids."""
        part, problem = self.state.part, component.problem
        # A resumed search has had its try, and must not lose its frontier to another.
        is_new = component.spent <= self.parameters.medium_search
        self._reducer = None
        may_reduce = is_new and self.settings.is_free and isinstance(problem, Problem)
        if may_reduce and part and part.log is None:
            self._reducer = Reducer(component, self.context)
        return [self._reducer] if self._reducer else []

    def _must_pause(self) -> bool:
        return self._reducer is not None and self._reducer.kernel is not None

    def _solve(self, part: Part, component: Component[Any]) -> None:
        """Search a component, or replace it if its reducer has found a kernel."""
        reducer = self._reducer
        if reducer is None or reducer.kernel is None or reducer.component is not component:
            return super()._solve(part, component)
        deque(self._replace(part, component, reducer.kernel), maxlen=0)
        del self._portfolios[component]
        self._reducer, self.state.strategy = None, ""

    def _replace(self, part: Part, component: Component[Any], kernel: Kernel) -> Steps[None]:
        smaller = yield from components_of(kernel)
        self.state.incumbent.offer(self.state.harvest())
        part.ready.append(part.ready.pop(part.ready.index(component)))
        part.pop(part.ready)
        part.fix(Clique(weight=kernel.offset))
        part.log = kernel.log if part.log is None else np.concatenate((part.log, kernel.log))
        for one in smaller:
            part.add(one, part.ready)
        self.events.note(
            "reducing conflicts left {:,} of a component's {:,} vertices",
            kernel.size,
            component.problem.size,
        )

    def _warm_start(self, component: Component[Problem]) -> None:
        """Find a first clique: by tabu search, or by a short cooling if the graph is very large."""
        problem = component.problem
        tabu = TabuSearch(problem, self.settings.seed)
        max_degree = int(bits.counts(problem.rows).max())
        ticks = _WARM_START_STEPS * (1 + max_degree) * tabu.step_ticks
        if ticks > _WARM_START_SLICE and self.parameters.allows("annealing"):
            self._anneal(component, problem, _PRESOLVE_TICKS_A_PAIR * problem.size**2)
            ticks = _WARM_START_SLICE
        for spent in range(0, ticks, _WARM_START_SLICE):
            if spent and self.stop.poll():
                return
            clique = tabu.advance(min(ticks - spent, _WARM_START_SLICE))
            self.events.found(component, clique, "presolve")
        self.stop.poll()

    def _reduced(self, component: Component[Problem]) -> tuple[Clique, list[Component[Problem]]]:
        """Return the vertices that are certain, and the components that remain, largest first."""
        problem = component.problem
        # One less than the best clique, so that its equal survives to stand in for it.
        lower_bound = max(self.state.lower_bound_within(component), component.incumbent.weight - 1)
        certain, groups = reductions.reduce(problem, lower_bound, self.parameters)
        in_best = set(component.incumbent.clique.ids.tolist())
        components = []
        for group in sorted(groups, key=len, reverse=True):
            smaller = restricted(problem, group[np.lexsort((group, -problem.weights[group]))])
            kept = [index for index, id in enumerate(smaller.ids.tolist()) if id in in_best]
            best = Clique(smaller.ids[kept], int(smaller.weights[kept].sum()))
            components.append(_bounded(smaller, best))
        return Clique(problem.ids[certain], int(problem.weights[certain].sum())), components


def _next_id(part: Part, size: int) -> int:
    """Return a number past those of all the vertices, with the ones that reductions have made."""
    held = [component.problem.ids for component in part.raw + part.ready]
    logs = [] if part.log is None else [part.log]
    return max(size, *(1 + int(numbers.max(initial=0)) for numbers in held + logs))


def _bounded(problem: Problem, best: Clique) -> Component[Problem]:
    return Component(problem, upper_bound(problem, candidates(problem.root())[0]), Incumbent(best))
