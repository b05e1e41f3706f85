"""Gives the core-guided search its turns, at a share that follows its progress.

Its share is of one engine's work, however many there are, since it can use only one.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.ticks import MEGATICK, Steps
from mwc_gpu.portfolio.shares import Falls
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.engine import Report
from mwc_gpu.strategies.core_guided.search import NAME, CoreGuidedSearch, Phase

_FEW = 30  # vertices


class CoreGuidedHelper:
    """Searches one component, or with none the whole graph."""

    name, uses_idle_threads = NAME, False
    max_turns: float = 1
    max_share = math.inf  # its portfolio may lower it

    def __init__(
        self,
        graph: Callable[[], Conflicts],
        component: Component[Any] | None,
        context: Context,
        wait: int,
        scale: float = 1,
    ) -> None:
        """Start once the others have spent `wait` ticks, and take `scale` times the usual share."""
        self._graph, self._component, self._context = graph, component, context
        self._wait, self._scale = wait, scale
        self._search: CoreGuidedSearch | None = None
        self._steps: Steps[None] | None = None
        self._spent, self._earned, self._counted = 0, 0.0, self._others()
        self._falls = Falls()
        self._unit, self._has_equal_weights, self._has_ended = 1.0, False, False

    def resume(self) -> None:
        """Earn nothing for the work that has gone to other components since its last turn."""
        self._counted = self._others()

    def release(self) -> None:
        """Drop the solver and all that it has learnt, and wait twice as long to start again."""
        if self._search is not None:
            self._wait = 2 * max(self._wait, self._spent)
            self._search = self._steps = None

    def is_due(self) -> bool:
        if self._has_ended or (favoured := self._context.parameters.favoured):
            return not self._has_ended and favoured == NAME
        before, self._counted = self._counted, self._others()
        passed = (self._counted - before) / max(1, len(self._context.pool.engines))
        waited = min(self._wait, passed)
        self._wait -= int(waited)
        self._earned += min(self._scale * self._share(), self.max_share) * (passed - waited)
        return self._spent + MEGATICK < self._earned

    def turn(self, ticks: int) -> Callable[[], Report]:
        self._spent += ticks
        weight_to_beat = self._weight_to_beat()
        return lambda: self._work(ticks, weight_to_beat)

    def settle(self, overrun: int) -> None:
        self._spent += overrun
        if self._search is not None:
            standing, events = self._search.standing, self._context.events
            self._falls.note(self._spent, standing.bound)
            events.found(self._component, standing.found.clique, NAME)
            events.proved(self._component, standing.bound, NAME)

    def _others(self) -> int:
        ticks = self._context.pool.ticks
        return ticks.total() - ticks[NAME]

    def _weight_to_beat(self) -> int:
        state, component = self._context.state, self._component
        if component is None:
            return max(state.weight, state.lower_bound)
        return max(component.incumbent.weight, state.lower_bound_within(component))

    def _gap_known(self) -> float:
        """Return the gap that the best of all bounds leaves, as a part of that bound."""
        component = self._component
        bound = self._context.state.firm_bound if component is None else component.upper_bound
        return max(1, bound - self._weight_to_beat()) / max(1, bound)

    def _share(self) -> float:
        """Return its work as a multiple of the others', by how near it seems to its end."""
        parameters, search = self._context.parameters, self._search
        if search is None or search.phase is Phase.COVERING:
            is_likely = search is None or self._has_equal_weights
            share = (
                parameters.covering_share
                * min(1, parameters.covering_ticks / max(1, self._spent)) ** 2
            )
            if self._spent > parameters.covering_ticks / 5:
                share *= min(1, (parameters.covering_gap / self._gap_known()) ** 2)
            return max(share * is_likely, parameters.min_share)
        bound = search.standing.bound
        gap = max(1, bound - self._weight_to_beat())
        if search.phase is Phase.MEETING:
            share = math.inf if gap <= parameters.meeting_gap * bound else 0
        else:
            fall = max(self._falls.since(self._spent // 2), self._unit * self._has_equal_weights)
            share = (parameters.even_falls * fall / gap) ** 2
            if self._has_equal_weights and gap <= min(_FEW * self._unit, bound / 100):
                share = max(share, 1)  # the gap may be all in the best set, which it would find
        fading = parameters.core_patience / max(1, self._spent)
        return max(min(share, fading, parameters.max_core_share), parameters.min_share)

    def _work(self, ticks: int, weight_to_beat: int) -> Report:
        if self._search is None or self._steps is None:
            graph = self._graph()
            self._unit, self._has_equal_weights = graph.weights.mean(), bool(graph.common_weight)
            self._search = CoreGuidedSearch(
                graph, self._context.settings.seed, self._context.stop.limit_ticks
            )
            self._steps = self._search.steps()
        standing, spent = self._search.standing, 0
        standing.weight_to_beat = max(standing.weight_to_beat, weight_to_beat)
        for step in self._steps:
            if (spent := spent + step) >= ticks:
                return Report(ticks=spent)
        self._has_ended = True
        return Report(ticks=spent)
