"""Runs the ordinary search beside a budgeted one, as if there were no limits.

Its bounds hold under the limits too, and its cliques count once they are trimmed to fit. If its
optimum fits, that is the answer, so a limit that does not bind costs next to nothing.
"""

from __future__ import annotations

from dataclasses import replace

from mwc_gpu.model.budget import Budget
from mwc_gpu.model.incumbent import Clique, Incumbent
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.events import Events, Listener
from mwc_gpu.runtime.stop import StopCondition
from mwc_gpu.solver import pipelines, short_call
from mwc_gpu.solver.pipelines.pipeline import Pipeline
from mwc_gpu.solver.question import Question

FAR_OVER = 1.5  # times a limit; with a best clique that takes more, no optimum is likely to fit
_LOOK_TICKS = 500  # for each vertex, between looks at the best clique, which may need lifting


class RelaxedSearch(Listener):
    """Runs the ordinary pipeline on a state of its own, and passes on its cliques and bounds."""

    def __init__(self, question: Question, budget: Budget, outer: Context) -> None:
        self._question, self._budget, self._outer = question, budget, outer
        state = outer.state
        self._is_resumed = state.relaxed is not None
        if state.relaxed is None:
            best, total = Incumbent(state.incumbent.clique), int(state.weights.sum())
            state.relaxed = replace(state, incumbent=best, bound=total, started=False)
            state.relaxed.part = state.relaxed.roots = None
        events = Events(state.relaxed)
        stop = StopCondition(outer.stop.started, outer.settings.time_limit, events)
        self._inner = replace(outer, events=events, stop=stop)
        self.reads_frontier = any(one.reads_frontier for one in outer.events.listeners)
        self._pipeline: Pipeline | None = None
        self._use, self._seen_weight, self._look_due, self._turn_ends = 0.0, 0, 0, 0
        self._allowance = 0

    def take_turn(self, ticks: int) -> bool:
        """Search while the best clique fits, and so many ticks more. Return whether to go on."""
        inner, outer = self._inner, self._outer
        inner.stop.status, self._allowance = None, ticks
        self._turn_ends = outer.pool.ticks + ticks
        inner.events.listeners.append(self)
        try:
            is_complete = self._search()
        finally:
            inner.events.listeners.clear()  # a cycle, which would keep the scratch alive
        if not is_complete and (outer.stop.poll() or inner.stop.status == "time_limit"):
            outer.stop.request("time_limit")
            inner.state.tighten(0.02)
        self._look()
        if outer.state.is_bound_met:
            outer.state.algorithm = inner.state.algorithm
            outer.state.strategy = inner.state.strategy
        if is_complete or self._use > FAR_OVER:
            outer.state.relaxed = None
        return outer.state.relaxed is not None

    def _search(self) -> bool:
        inner, adjacency = self._inner, self._question.graph.adjacency
        if self._pipeline is None:
            head_start = short_call.HeadStart()
            if not self._is_resumed:
                head_start = short_call.attempt(self._question, inner.state)
                inner.pool.nodes += head_start.nodes
            if head_start.is_complete:
                return True
            self._pipeline = pipelines.choose(adjacency, inner, head_start)
        return self._pipeline.search()

    def _look(self) -> None:
        """Pass on the bound, and as much of the best clique as fits."""
        state, events = self._inner.state, self._outer.events
        if state.weight > self._seen_weight:
            self._seen_weight, ids = state.weight, state.harvest().ids
            kept = self._budget.trimmed(ids, state.weights)
            self._use = 0 if len(kept) == len(ids) else self._budget.use(ids)
            clique = Clique(kept, int(state.weights[kept].sum()))
            events.found(None, clique, self._inner.events.last_gain or "presolve")
        events.proved(None, state.plain_bound(), "the search without limits")

    def on_poll(self) -> None:
        inner, outer = self._inner, self._outer
        ticks = outer.pool.ticks
        if ticks >= self._look_due or not inner.state.started:
            self._look()
            self._look_due = ticks and ticks + _LOOK_TICKS * len(inner.state.weights)
        if not self._use:
            self._turn_ends = ticks + self._allowance
        is_over = self._use > FAR_OVER or ticks > self._turn_ends or outer.state.is_bound_met
        if outer.stop.poll() or is_over:
            inner.stop.request("paused")

    def on_note(self, text: str) -> None:
        self._outer.events.note("{}", text)

    def on_work(self, source: str, nodes: int, seconds: float) -> None:
        self._outer.events.worked(source, nodes, seconds)
