"""The local searches as workers. Each task in progress has a search, with a seed of its own."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial
from itertools import count
from typing import Any

import numpy as np

from mwc_gpu.heuristics.annealing import Best
from mwc_gpu.heuristics.improvement import improve
from mwc_gpu.heuristics.maximal.search import MaximalSearch
from mwc_gpu.heuristics.tabu import TabuSearch
from mwc_gpu.model.bits import Array
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.subproblem import Problem
from mwc_gpu.model.ticks import Steps, advance
from mwc_gpu.presolve.conflict.forms import as_bit_matrix
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.engine import Engine, Report
from mwc_gpu.runtime.rounds import RoundBased
from mwc_gpu.runtime.worker import Claim, Goal, Review, Task, Worker

_SEARCH_BYTES = 2 << 30  # for all the threads of a sparse local search
_SEARCH_COPIES = 20  # of the graph, about, that one thread holds


class LocalSearch(Worker):
    """Keeps its searches between tasks. A subclass says how to start one, and to advance it."""

    goal, max_tasks = Goal.CLIQUE, math.inf

    def __init__(self, component: Component[Any], context: Context) -> None:
        self._component, self._parameters = component, context.parameters
        self._seeds, self._idle = count(context.settings.seed + 1), list[Any]()

    def task(self, engine: Engine | None, engines: int, ticks: int) -> Task:
        return Task(partial(self._work, ticks))

    def release(self) -> None:
        self._idle.clear()

    def _work(self, ticks: int) -> Report:
        try:
            search = self._idle.pop()
        except IndexError:
            search = self._start(next(self._seeds))
        report = self._advance(search, ticks)
        self._idle.append(search)
        return report

    def _start(self, seed: int) -> Any:
        raise NotImplementedError

    def _advance(self, search: Any, ticks: int) -> Report:
        raise NotImplementedError


class Tabu(LocalSearch):
    """Runs tabu search on a bit matrix."""

    name = "tabu search"

    def __init__(self, component: Component[Any], context: Context, problem: Problem) -> None:
        super().__init__(component, context)
        self._problem, self._revisits, self._weight = problem, 0, 0

    def claim(self, review: Review) -> Claim:
        """Ask for a short trial, or a long one if a clique may meet a rival's tight bound."""
        parameters = review.parameters
        if isinstance(self._component.runs[0].strategy, RoundBased):
            return Claim(parameters.least_weight, "the search does not use its cliques")
        if self._component.tighter_rival:
            trial = parameters.trial_a_pair * review.size**2
            # Twice a lead, since the rival and its threshold searches have one each.
            return Claim(2 * parameters.lead, "a clique may meet the bound", trial)
        if review.spare:
            return _claim_with_no_proof(self._weight, review, review.features.has_low_density)
        return Claim(1 / (1 + self._revisits), trial=parameters.tabu_trial)

    def _start(self, seed: int) -> TabuSearch:
        return TabuSearch(self._problem, seed)

    def _advance(self, search: TabuSearch, ticks: int) -> Report:
        clique = search.advance(ticks)
        self._weight = max(self._weight, clique.weight)
        if clique.weight >= self._component.incumbent.weight:
            self._revisits = search.revisits  # if it keeps finding the best, there is no better
        return Report(clique=clique, ticks=ticks)


class Annealing(LocalSearch):
    """Anneals on a bit matrix, once the search has lasted: its first good cliques come late."""

    name = "annealing"

    def __init__(
        self, component: Component[Any], context: Context, problem: Problem | Conflicts
    ) -> None:
        super().__init__(component, context)
        self._given, self._weight = problem, 0

    @cached_property
    def _problem(self) -> Problem:
        return as_bit_matrix(self._given)

    def claim(self, review: Review) -> Claim:
        parameters = review.parameters
        if review.spare:
            is_outdone = review.features.has_low_density or (
                review.is_sparse and not review.has_wide_gap
            )
            return _claim_with_no_proof(self._weight, review, not is_outdone)
        is_of_no_use = isinstance(self._component.runs[0].strategy, RoundBased)
        if is_of_no_use or review.spent < parameters.medium_search:
            return Claim(0)
        if self._component.tighter_rival:
            trial = parameters.trial_a_pair * review.size**2
            return Claim(1, "a clique may meet the bound", trial)
        return Claim(parameters.lag, trial=parameters.medium_search)

    def _start(self, seed: int) -> tuple[MaximalSearch, Steps[None]]:
        incumbent = self._component.incumbent
        search = MaximalSearch(self._problem, seed, lambda: incumbent.clique)
        return search, search.steps()

    def _advance(self, search: tuple[MaximalSearch, Steps[None]], ticks: int) -> Report:
        ticks, best = advance(search[1], ticks), search[0].best.clique
        self._weight = max(self._weight, best.weight)
        return Report(clique=best, ticks=ticks)


def _claim_with_no_proof(own_best: int, review: Review, suits: bool) -> Claim:
    """Return the claim of a local search when only its cliques matter.

    The one that `suits` the graph gets most, and the one that has found the best clique gets more.
    Tabu search suits a low density, and annealing the rest, but for conflict graphs with structure.
    """
    parameters = review.parameters
    weight = parameters.lead / 2 if suits else 1 / 2
    trial = parameters.hopeless_trial
    if own_best >= review.incumbent.weight:
        return Claim(weight * parameters.local_weight, "it has the best clique", trial)
    return Claim(weight / parameters.local_weight, trial=trial)


class SparseLocalSearch(LocalSearch):
    """Serves a conflict graph, with all the moves that suit it. Its searches share one best."""

    name = "local search"

    def __init__(
        self, component: Component[Any], context: Context, fractions: Callable[[], Array | None]
    ) -> None:
        super().__init__(component, context)
        self._fractions = fractions
        self._is_reduced = component.problem.size < len(context.state.weights)

    def claim(self, review: Review) -> Claim:
        """Ask for a trial that grows with the graph. Its best moves are the reductions."""
        if review.dense is not None and not self._is_reduced:
            return Claim(review.parameters.lag, "the reductions do nothing here")
        return Claim(
            review.parameters.local_weight, trial=review.parameters.trial_a_pair * review.size**2
        )

    def task(self, engine: Engine | None, engines: int, ticks: int) -> Task:
        self.max_tasks = 1 + _SEARCH_BYTES // (_SEARCH_COPIES * self._best.graph.nbytes)
        return super().task(engine, engines, ticks)

    @cached_property
    def _best(self) -> Best:
        graph = self._component.problem
        return Best(graph, np.isin(graph.ids, self._component.incumbent.clique.ids))

    def _advance(self, search: Steps[None], ticks: int) -> Report:
        before = self._best.taken
        ticks, taken = advance(search, ticks), self._best.taken
        clique = None if taken is before else self._best.graph.flagged(taken)
        return Report(clique=clique, ticks=ticks)

    def _start(self, seed: int) -> Steps[None]:
        return improve(self._best, seed, self._fractions, self._parameters.allows("edge weighting"))
