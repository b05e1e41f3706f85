"""Takes a state to the end of its search, or to the next stop."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from mwc_gpu.model.adjacency import Adjacency
from mwc_gpu.model.incumbent import Clique
from mwc_gpu.model.settings import COLOUR_CLASS, Settings
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.scheduler import Scheduler
from mwc_gpu.runtime.stop import StopCondition
from mwc_gpu.runtime.workers import WorkerPool
from mwc_gpu.solver import parts
from mwc_gpu.solver.local_search import LocalSearch
from mwc_gpu.solver.reviews import Reviews
from mwc_gpu.solver.state import Part, State


class Driver:
    def __init__(
        self,
        state: State,
        adjacency: Adjacency,
        settings: Settings,
        pool: WorkerPool,
        stop: StopCondition,
    ) -> None:
        self._state, self._adjacency, self._settings = state, adjacency, settings
        self._pool, self._stop = pool, stop

    def search(self) -> bool:
        """Return whether the search is complete. Each step leaves the state fit to be saved."""
        state = self._state
        while not self._is_complete():
            if self._stop.poll():
                return False
            part = state.part
            if not state.started:
                parts.start(state, self._adjacency, self._settings.complement, self._stop.poll)
            elif part is None:
                self._open_root()
            elif part.bound <= state.lower_bound or not (part.raw or part.ready):
                state.incumbent.offer(state.harvest())
                state.part = None
            elif part.raw:
                self._prepare(part, part.raw[-1])
            else:
                self._solve(part, part.ready[-1])
        state.bound = min(state.bound, state.lower_bound)
        return True

    def _is_complete(self) -> bool:
        state = self._state
        unopened = state.roots is not None and state.roots.bound() > state.lower_bound
        return state.started and state.part is None and not unopened

    def _open_root(self) -> None:
        state = self._state
        assert state.roots is not None
        if found := state.roots.peek(state.lower_bound):
            root, problem, left = found
            state.part, state.roots.left = parts.new_part(root, problem), left

    def _prepare(self, part: Part, component: Component) -> None:
        """The colour-class algorithm runs as the paper has it: no warm start, and no reductions."""
        state = self._state
        if self._settings.algorithm == COLOUR_CLASS:
            certain, components = Clique(), [parts.bounded(component)]
        else:

            def improve(clique: Clique) -> bool:
                part.improve(component, clique)
                return self._stop.poll()

            parts.warm_up(component, self._settings.seed, improve)
            if self._stop.status:
                return
            if part.log is None:  # unfolding after every component would take square time
                state.incumbent.offer(state.harvest())
            certain, components = parts.reduce(component, state.lower_bound_within(part, component))
        part.pop(part.raw)
        part.fix(certain)
        for smaller in components:
            part.add(smaller, part.ready)
        if not part.raw:
            part.ready.sort(key=lambda component: component.problem.size, reverse=True)

    def _solve(self, part: Part, component: Component) -> None:
        state, runs = self._state, component.runs
        lower_bound = max(component.incumbent.weight, state.lower_bound_within(part, component))
        if lower_bound < component.upper_bound:
            if not any(self._pool.can_run(type(run.strategy)) for run in runs):
                runs.insert(0, parts.first_run(component, self._settings.algorithm, self._pool))
            self._credit(runs[0])
            for run in runs:
                run.hear_of(lower_bound)
            winner = self._search(component, partial(part.improve, component))
            if winner is None:
                return
            self._credit(winner)
        # If nothing beat the lower bound, this may not be the optimum; but then the part cannot
        # win.
        part.fix(part.pop(part.ready).incumbent.clique)

    def _credit(self, run: Run) -> None:
        self._state.algorithm, self._state.strategy = run.strategy.algorithm, run.strategy.name

    def _search(self, component: Component, improve: Callable[[Clique], None]) -> Run | None:
        """Return the run that ended, or None if the search was stopped first."""
        pool, stop, settings = self._pool, self._stop, self._settings
        uses_incumbent = not component.runs[0].strategy.has_rounds
        local = LocalSearch(component.problem, settings.seed + 1, stop.limited, uses_incumbent)
        reviews = Reviews(component, pool, stop.poll)
        if not uses_incumbent or settings.algorithm != "auto" or self._state.roots is not None:
            reviews.next = math.inf
        while True:
            winner = Scheduler(component, pool, stop, improve, local, reviews.next).search()
            if winner is not None or stop.status:
                return winner
            reviews.hold()
