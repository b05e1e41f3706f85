"""The *helpers*: local search and the clique LP, which take their turns beside the exact search.

Each asks its portfolio what it is owed, and is due whenever it has had less than that.
"""

from __future__ import annotations

import math
import weakref
from collections.abc import Callable
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np

from mwc_gpu.bounds.conflict.relaxation import Relaxation
from mwc_gpu.heuristics.annealing import Best
from mwc_gpu.heuristics.edge_weighting import weight_edges
from mwc_gpu.heuristics.improvement import improve
from mwc_gpu.heuristics.tabu import TabuSearch
from mwc_gpu.model.bits import Array
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.ticks import MEGATICK, Steps, advance
from mwc_gpu.portfolio.shares import local_search_ticks
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.engine import LOAN_TICKS, Report
from mwc_gpu.runtime.rounds import RoundBased

if TYPE_CHECKING:
    from mwc_gpu.portfolio.conflict import ConflictPortfolio
    from mwc_gpu.portfolio.controller import Portfolio

_STALLED = 1e-5  # of the bound: a round that changes it by less has stalled
_PATIENCE = 4  # stalled rounds for each halving of the share
_SEARCH_BYTES = 2 << 30  # for all the threads of a sparse local search
_SEARCH_COPIES = 20  # of the graph, about, that one thread holds


class _Helper:
    """Those that have a portfolio refer to it weakly, so that its scratch is freed as it ends."""

    name: str
    max_turns: float = 1
    uses_idle_threads = False
    _spent = 0

    def is_due(self) -> bool:
        return self._spent + MEGATICK < self._owed()

    def turn(self, ticks: int) -> Callable[[], Report]:
        self._spent += ticks
        return lambda: self._work(ticks)

    def settle(self, overrun: int) -> None:
        self._spent += overrun

    def _owed(self) -> float:
        """Return all the ticks that it should have had by now."""
        raise NotImplementedError

    def _work(self, ticks: int) -> Report:
        raise NotImplementedError


class TabuHelper(_Helper):
    """Runs tabu search on a bit matrix. Each turn in progress has a search of its own."""

    name, max_turns = "tabu search", math.inf
    is_patient = True  # whether a gain earns it more work

    def __init__(self, portfolio: Portfolio[Any]) -> None:
        assert portfolio.dense is not None
        self._portfolio: Portfolio[Any] = weakref.proxy(portfolio)
        self._problem, self._unit = portfolio.dense, portfolio.dense.common_weight
        self._best, self._last_gain = portfolio.component.incumbent.weight, 0
        self._has_just_gained, self._revisits = False, 0
        self._seeds, self.idle = count(portfolio.context.settings.seed + 1), list[TabuSearch]()

    def is_due(self) -> bool:
        """Rest for one turn after a gain, in which the exact search may end."""
        rests, self._has_just_gained = self._has_just_gained, False
        return not rests and super().is_due()

    def _owed(self) -> float:
        portfolio = self._portfolio
        component, parameters = portfolio.component, portfolio.parameters
        if (miss := component.root_bound - self._best) <= 0:
            return 0
        outlook = portfolio.outlook._replace(is_near_miss=miss <= parameters.near_miss * self._unit)
        helps_proof = not isinstance(portfolio.first.strategy, RoundBased)
        hope = (helps_proof or outlook.is_limited) / (1 + self._revisits)
        last_gain = self._last_gain * self.is_patient
        return local_search_ticks(portfolio.worked, last_gain, outlook, hope, parameters)

    def _work(self, ticks: int) -> Report:
        try:
            search = self.idle.pop()
        except IndexError:
            search = TabuSearch(self._problem, next(self._seeds))
        clique = search.advance(ticks)
        if clique.weight >= self._best:
            self._revisits = search.revisits
        self.idle.append(search)
        if clique.weight > self._best:
            self._best, self._last_gain, self._has_just_gained = clique.weight, self._spent, True
        return Report(clique=clique, ticks=ticks)


class _CliqueLp(_Helper):
    """Approaches the clique LP's bound on a conflict graph. Its share falls once that stalls."""

    name = "clique LP"

    def __init__(
        self, graph: Conflicts, component: Component[Any] | None, context: Context
    ) -> None:
        self._graph, self._component, self._context = graph, component, context
        self._relaxation: Relaxation | None = None
        self._round: Steps[None] | None = None
        self._fractions: Array | None = None
        self._value = self._latest = int(graph.weights.sum())
        self._stalls = 0

    def fractions(self) -> Array | None:
        return self._fractions

    def settle(self, overrun: int) -> None:
        super().settle(overrun)
        self._context.events.proved(self._component, self._value, self.name)

    @property
    def _share(self) -> float:
        return float(
            self._context.parameters.clique_bound_share * 0.5 ** (self._stalls // _PATIENCE)
        )

    def _work(self, ticks: int) -> Report:
        relaxation = self._relaxation = self._relaxation or Relaxation(self._graph)
        self._round, spent = self._round or relaxation.tighten(), 0
        for step in self._round:
            if (spent := spent + step) >= ticks:
                return Report(ticks=spent)
        change, self._latest = abs(relaxation.latest - self._latest), relaxation.latest
        self._stalls = self._stalls + 1 if change <= _STALLED * self._value else 0
        self._round, self._value, self._fractions = None, relaxation.bound, relaxation.fractions()
        return Report(ticks=spent + LOAN_TICKS)


class CliqueBound(_CliqueLp):
    """Bounds one component."""

    def __init__(self, portfolio: ConflictPortfolio) -> None:
        super().__init__(portfolio.component.problem, portfolio.component, portfolio.context)
        self._portfolio: ConflictPortfolio = weakref.proxy(portfolio)

    def _owed(self) -> float:
        return self._share * self._portfolio.bound_basis()


class WholeGraphBound(_CliqueLp):
    """Bounds the graph as it was given, since structions can weaken the LP."""

    def __init__(self, graph: Conflicts, context: Context) -> None:
        super().__init__(graph, None, context)
        self._earned = self._counted = 0.0
        self._portfolio: ConflictPortfolio | None = None

    def follow(self, portfolio: ConflictPortfolio | None) -> None:
        """Take a share of what local search is owed on this component, until told of another."""
        self._earn()
        self._portfolio = portfolio
        self._counted = portfolio.bound_basis() if portfolio else 0

    def _earn(self) -> None:
        if self._portfolio is not None:
            before, self._counted = self._counted, self._portfolio.bound_basis()
            self._earned += max(0, self._counted - before)

    def _owed(self) -> float:
        self._earn()
        return self._share * self._earned


class _SetSearch(_Helper):
    """Improves an independent set. Each turn in progress has a search, and all share one best."""

    def __init__(self, portfolio: Portfolio[Any], graph: Conflicts) -> None:
        self._portfolio = weakref.proxy(portfolio)
        self.max_turns = 1 + _SEARCH_BYTES // (_SEARCH_COPIES * graph.nbytes)
        self._best = Best(graph, np.isin(graph.ids, portfolio.component.incumbent.clique.ids))
        self._seeds, self.idle = count(portfolio.context.settings.seed + 1), list[Steps[None]]()

    def _start(self, seed: int) -> Steps[None]:
        raise NotImplementedError

    def _work(self, ticks: int) -> Report:
        try:
            search = self.idle.pop()
        except IndexError:
            search = self._start(next(self._seeds))
        before = self._best.taken
        ticks = advance(search, ticks)
        self.idle.append(search)
        taken = self._best.taken
        clique = None if taken is before else self._best.graph.flagged(taken)
        return Report(clique=clique, ticks=ticks)


class SparseLocalSearch(_SetSearch):
    """Serves a conflict graph, with all the moves that suit it."""

    name, uses_idle_threads = "local search", True

    def __init__(self, portfolio: ConflictPortfolio, bound: CliqueBound) -> None:
        super().__init__(portfolio, portfolio.component.problem)
        self._bound = bound

    def _owed(self) -> float:
        return float(self._portfolio.owed_to_local_search())

    def _start(self, seed: int) -> Steps[None]:
        weights_edges = self._portfolio.parameters.allows(EdgeWeighting.name)
        return improve(self._best, seed, self._bound.fractions, weights_edges)


class EdgeWeighting(_SetSearch):
    """Serves a dense graph of equal weights beside tabu search, while no proof is in sight."""

    name = "edge weighting"

    def _owed(self) -> float:
        portfolio = self._portfolio
        spent, parameters = portfolio.worked, portfolio.parameters
        owed = max(parameters.stalled_local_share * spent, min(spent, parameters.weighting_ticks))
        return float(owed * portfolio.outlook.gives_up_proof)

    def _start(self, seed: int) -> Steps[None]:
        return weight_edges(self._best, np.random.default_rng(seed % 2**64))
