"""The loop that all pipelines share: it takes a state to the end of its search, or to a stop."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cache, partial
from typing import Any, cast

import numpy as np

from mwc_gpu import strategies
from mwc_gpu.backends.cpu import release_scratch
from mwc_gpu.heuristics.maximal.search import MaximalSearch
from mwc_gpu.model.adjacency import Adjacency
from mwc_gpu.model.bits import Array
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.limits import MAX_DENSE
from mwc_gpu.model.settings import COLOUR_CLASS, SPLITTING
from mwc_gpu.model.subproblem import Problem
from mwc_gpu.model.ticks import TICKS_A_SECOND, Steps
from mwc_gpu.portfolio import helpers
from mwc_gpu.portfolio.branch_and_cut import Cutting
from mwc_gpu.portfolio.portfolio import Kind, Portfolio
from mwc_gpu.presolve.conflict.forms import conflicts_in
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.rounds import RoundBased
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.state import Part
from mwc_gpu.runtime.worker import Worker
from mwc_gpu.solver.pipelines.rota import Rota
from mwc_gpu.strategies.branch_and_reduce.strategy import BranchAndReduce
from mwc_gpu.strategies.colour_class.strategy import ColourClass
from mwc_gpu.strategies.core_guided import search as core_guided
from mwc_gpu.strategies.splitting.strategy import Splitting


class Pipeline(ABC):
    """Subclasses say how a graph is cut into parts. Each component is searched as suits it."""

    def __init__(self, adjacency: Adjacency, context: Context) -> None:
        self.adjacency, self.context = adjacency, context
        self.state, self.events, self.stop = context.state, context.events, context.stop
        self.settings, self.parameters = context.settings, context.parameters
        self._portfolios: dict[Component[Any], Portfolio] = {}
        self._rota: Rota | None = None
        self._cutting: Cutting | None = None
        # It returns the conflicts of the graph as given. Workers keep it, so a method would make a
        # cycle, and their memory would outlive the call.
        self._conflicts = cache(
            partial(_as_conflicts, adjacency, self.state.weights, self.settings.complement)
        )

    def search(self) -> bool:
        """Return whether the search is complete. Each step leaves the state fit to be saved."""
        state = self.state
        while not self._is_complete():
            if self.stop.poll():
                return False
            part = state.part
            if part is None:
                self._open_part()
            elif part.bound <= state.lower_bound or not (part.raw or part.ready):
                self._close_part()
            elif part.raw:
                self._presolve(part, part.raw[-1])
            else:
                self._solve(part, part.ready[-1])
        state.bound = min(state.bound, state.lower_bound)
        return True

    @abstractmethod
    def _open_part(self) -> None:
        """Give the state its next part and mark it as started, unless a stop comes first."""

    def _cut_the_whole_graph(self) -> None:
        """Let branch and cut join the search of every component."""
        size, edges = self.adjacency.size, self.adjacency.edge_count
        if self.settings.algorithm == "auto" and self.parameters.allows(Cutting.name):
            conflicts = edges if self.settings.complement else size * (size - 1) // 2 - edges
            self._cutting = Cutting(self._conflicts, conflicts, self.context)

    def _solve_the_lp_first(self) -> Array:
        """Give a large packing its LP before presolve, and return the weights that are left.

        If most pairs of sets overlap, splitting would be done before the LP is.
        """
        state, size, cutting = self.state, self.adjacency.size, self._cutting
        if not (cutting and self.context.items) or size < self.parameters.min_reducible:
            return state.weights
        if 4 * cutting.edges > size**2:
            return state.weights
        weights = cutting.start_alone()
        if state.is_bound_met:
            state.started, state.strategy = True, cutting.name
        return weights

    def _whole_graph_helpers(self) -> list[Worker]:
        """Return the helpers that all the components share."""
        return []

    def _own_helpers(self, component: Component[Any]) -> list[Worker]:
        """Return the helpers whose results this pipeline takes in itself."""
        return []

    def _portfolio(self, component: Component[Any]) -> Portfolio:
        """Open a component's search. Unless the caller chose an algorithm, any other may join."""
        algorithm, first = self.settings.algorithm, cast(Kind, Splitting)
        max_dense = self.parameters.max_dense_conflicts if algorithm == "auto" else MAX_DENSE
        if isinstance(component.problem, Conflicts) and component.problem.size > max_dense:
            first = BranchAndReduce
        elif algorithm == COLOUR_CLASS:
            first = ColourClass
        rivals = strategies.registered() if algorithm == "auto" else []
        whole, own = self._whole_graph_helpers(), self._own_helpers(component)
        own += [self._cutting] if self._cutting else []

        def make_helpers(*arguments: Any) -> list[Worker]:
            return helpers.of_component(whole, *arguments) + own

        return Portfolio(component, self.context, first, rivals, make_helpers)

    def _presolve(self, part: Part, component: Component[Any]) -> None:
        """Replace the part's last raw component by those that are ready for the search."""
        part.add(part.pop(part.raw), part.ready)

    def _anneal(self, component: Component[Any] | None, problem: Problem, presolve: int) -> None:
        """Cool once. Go on until the time limit if `presolve` ticks might outlast that."""
        search = MaximalSearch(problem, self.settings.seed)

        def steps() -> Steps[None]:
            yield from search.first_steps()
            if self.stop.seconds_left * TICKS_A_SECOND < presolve:
                yield from search.steps()

        for _ in steps():
            self.events.found(component, search.best.clique, "presolve")
            if self.stop.poll():
                return

    def _note_presolve(self, part: Part) -> None:
        sizes, size = [one.problem.size for one in part.ready], len(self.state.weights)
        text = "presolve left {:,} of {:,} vertices"
        text += ", in {:,} components of up to {:,}" if len(sizes) > 1 else ""
        self.events.note(text, sum(sizes), size, len(sizes), max(sizes, default=0))
        self.events.proved(None, max(part.bound, self.state.lower_bound), "presolve")

    def _close_part(self) -> None:
        self.state.incumbent.offer(self.state.harvest())
        self.state.part = self._rota = None
        self._portfolios.clear()

    def _is_complete(self) -> bool:
        state = self.state
        if state.started and state.is_bound_met:
            self._close_part()
            state.roots = None
        unopened = state.roots is not None and state.roots.bound() > state.lower_bound
        return state.started and state.part is None and not unopened

    def _solve(self, part: Part, component: Component[Any]) -> None:
        """Search a component, and fix its best clique in the part if that settles it."""
        if self.state.is_settled(component) or self._search(part, component):
            # If nothing beat the lower bound, this may be no optimum; but then the part cannot win.
            part.fix(part.pop(part.ready).incumbent.clique)
            self._portfolios.pop(component, None)

    def _search(self, part: Part, component: Component[Any]) -> bool:
        """Give a component its turn, and return whether that has settled it."""
        if component not in self._portfolios:
            self._portfolios[component] = self._portfolio(component)
        portfolio = self._portfolios[component]
        self._credit(component.runs[0])
        lower_bound = max(component.incumbent.weight, self.state.lower_bound_within(component))
        for run in component.runs:
            run.hear_of(lower_bound)
        # Only reductions of conflicts leave so many hard components that they must take turns.
        if part.log is None:
            winner = portfolio.search(self._must_pause)
        else:
            winner = self._take_turn(part, portfolio)
        is_settled = self.state.is_settled(component)
        if winner is not None:
            self._credit(winner)
        elif is_settled and self.events.last_gain in (core_guided.NAME, Cutting.name):
            self.state.strategy = self.events.last_gain
        elif is_settled and isinstance(component.problem, Conflicts):
            self.state.strategy = "clique-cover"
        elif is_settled and component.tighter_rival:
            self._credit(component.tighter_rival)
        return winner is not None or is_settled

    def _must_pause(self) -> bool:
        """Tell whether the pipeline has other work that is due."""
        return False

    def _take_turn(self, part: Part, portfolio: Portfolio) -> Run | None:
        component = portfolio.component
        if self._rota is None:
            self._rota = Rota(part.ready, self.parameters.paused_bytes)
        self._rota.begin_turn(component)
        winner = portfolio.search(partial(self._rota.is_over, portfolio))
        is_paused = winner is None and not self.state.is_settled(component)
        if is_paused and not self._rota.end_turn(component):
            for worker in portfolio.workers:
                worker.release()
            for run in component.runs:
                release_scratch(run.strategy)
        return winner

    def _credit(self, run: Run) -> None:
        self.state.algorithm = COLOUR_CLASS if isinstance(run.strategy, RoundBased) else SPLITTING
        self.state.strategy = run.strategy.name


def _as_conflicts(adjacency: Adjacency, weights: Array, complement: bool) -> Conflicts:
    return Conflicts(conflicts_in(adjacency, complement), weights, np.arange(len(weights)))
