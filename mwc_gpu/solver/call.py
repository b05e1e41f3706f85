"""One call: a pipeline, with the caller's limits, progress, log and checkpoint around it."""

from __future__ import annotations

import contextlib
import logging
import math
import time
from dataclasses import replace

import numpy as np

from mwc_gpu.backends.pool import worker_pool
from mwc_gpu.errors import Interrupted, MwcError, log, warn
from mwc_gpu.model.incumbent import Clique
from mwc_gpu.model.limits import MAX_DENSE
from mwc_gpu.model.result import Result, Stats
from mwc_gpu.model.settings import COLOUR_CLASS, SPLITTING, Settings
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.events import Events
from mwc_gpu.runtime.stop import StopCondition
from mwc_gpu.solver import pipelines, short_call
from mwc_gpu.solver.display import Display
from mwc_gpu.solver.log import SolverLog
from mwc_gpu.solver.pipelines.pipeline import Pipeline
from mwc_gpu.solver.question import Question
from mwc_gpu.solver.watchers import GapWatcher, ProgressWatcher, TargetWatcher

_FINAL_CARE = 0.04  # seconds spent on tightening the upper bound of a stopped search


class Call:
    def __init__(self, question: Question, started: float) -> None:
        self._question, self._settings = question, question.settings
        self._events = Events(question.fresh_state())
        self._stop = StopCondition(started, self._settings.time_limit, self._events)
        self._head_start = short_call.HeadStart()
        self._context: Context | None = None
        self._is_intact = True  # whether the state is fit to be saved
        self._is_settled = False  # whether the answer went by the unrounded weights
        self._shown = Clique()  # the best clique reported so far

    def solve(self) -> Result:
        """Run the search and return its result, with a warning if rounding may have changed it."""
        result, weights = self.search(), self._question.weights
        if result.optimal and weights.coarse and not self._is_settled:
            error = 10.0 ** math.ceil(math.log10(max(1, len(self._shown.ids)) * weights.unit))
            warn(
                "the weights span too wide a range for 62 bits, and were rounded: "
                f"another clique may be heavier by up to {error:.0e}"
            )
        return result

    def search(self) -> Result:
        """Run the search and return its result. Unlike `solve`, it does not warn of rounding."""
        is_logged = log.isEnabledFor(logging.INFO)
        if self._question.budget is None:
            self._try_short_call()
        if self._head_start.is_complete:
            result = self._final_result(is_complete=True)
            if is_logged:
                self._new_log().finish(result)
            return result
        pool = worker_pool(self._settings)
        items = self._question.graph.known_conflicts(self._settings.complement)
        context = self._context = Context(self._settings, pool, self._stop, self._events, items)
        with contextlib.ExitStack() as stack:
            stack.callback(context.pool.close)
            stack.enter_context(self._stop.catching_interrupts())
            self._resume(stack)
            views = self._listen(context, stack, is_logged)
            result = self._final_result(self._run_pipeline(context))
            for view in views:
                view.finish(result)
        if self._stop.status == "interrupted":
            raise Interrupted(result)
        return result

    @property
    def best(self) -> Clique:
        """The clique of the last result, in the search's terms."""
        return self._shown

    def _new_log(self) -> SolverLog:
        solver_log = SolverLog(self._question, self._events.state, self._stop)
        if self._head_start.nodes:
            solver_log.on_work(SPLITTING, self._head_start.nodes, self._stop.seconds)
            solver_log.on_clique(SPLITTING)
        return solver_log

    def _try_short_call(self) -> None:
        try:
            self._head_start = short_call.attempt(self._question, self._events.state)
        except KeyboardInterrupt:
            raise Interrupted(self._result("interrupted")) from None

    def _resume(self, stack: contextlib.ExitStack) -> None:
        """Take the state from the checkpoint, if there is one, and see that it is saved there."""
        question, events = self._question, self._events
        if self._settings.checkpoint is None:
            return
        from mwc_gpu.checkpoint.file import Checkpoint

        file = Checkpoint(
            self._settings.checkpoint,
            question.graph,
            question.weights,
            self._settings,
            question.budget,
        )
        initial, events.state = events.state.incumbent.clique, file.resume(events.state)
        events.state.incumbent.offer(initial)
        events.listeners.append(file)
        stack.callback(lambda: file.save() if self._is_intact else None)

    def _listen(
        self, context: Context, stack: contextlib.ExitStack, is_logged: bool
    ) -> list[Display | SolverLog]:
        """Add the listeners that the caller asks for, and return those that show the end."""
        settings, listeners = self._settings, self._events.listeners
        stack.callback(listeners.clear)  # they refer to this call, which would outlive itself
        views: list[Display | SolverLog] = []
        if settings.stop_at is not None:
            listeners.append(TargetWatcher(self._question, context))
        if settings.gap:
            listeners.append(GapWatcher(context))
        if show := settings.progress:
            if not callable(show):
                show = stack.enter_context(contextlib.closing(Display()))
            listeners.append(ProgressWatcher(context, self._result, show))
            views += [show] if isinstance(show, Display) else []
        if is_logged:
            listeners.append(solver_log := self._new_log())
            views.append(solver_log)
            for engine in context.pool.engines if settings.backend == "gpu" else ():
                self._events.joined(engine.name)
            if context.state.started:
                self._events.note("resumed from the checkpoint")
        return views

    def _run_pipeline(self, context: Context) -> bool:
        """Return whether the search is complete."""
        try:
            is_complete = self._pipeline(context).search()
            context.state.tighten(_FINAL_CARE)
        except BaseException as error:
            # A signal handler or a lack of memory may strike at any line, and lose a subproblem.
            # Then the last bound and the last checkpoint must stand.
            self._is_intact = isinstance(error, MwcError) or error is self._stop.listener_error
            if not isinstance(error, KeyboardInterrupt):
                raise
            is_complete, self._stop.status = False, "interrupted"
        return is_complete

    def _pipeline(self, context: Context) -> Pipeline:
        if self._question.budget is None:
            return pipelines.choose(self._question.graph.adjacency, context, self._head_start)
        from mwc_gpu.solver import budget

        return budget.choose(self._question, context)

    def _final_result(self, is_complete: bool) -> Result:
        state = self._events.state
        is_proved = state.bound <= max(state.weight, state.least - 1)
        if not is_proved and state.bound <= state.within_gap():
            return self._result("gap_reached")
        if not (is_complete or is_proved):
            return self._result(self._stop.status or "interrupted")
        result = self._result("optimal")
        if not (result.optimal or self._question.weights.exact) and state.weight >= state.least:
            return self._settled(result)
        return result

    def _settled(self, rounded: Result) -> Result:
        """Look for a clique that truly reaches `min_weight`, as the best does only once rounded."""
        from mwc_gpu.enumeration.maximal import MaximalCliques

        question, settings, stop = self._question, self._settings, self._stop
        is_listable = question.graph.size <= MAX_DENSE or not settings.complement
        if is_listable and (question.budget is None or not question.budget.whole_room):
            maximal = MaximalCliques(question.graph, question.weights, settings, stop.poll)
            for _, ids in maximal.heaviest(settings.min_weight, top=1):
                self._is_settled, bound = maximal.is_settled, self._events.state.bound
                self._shown = Clique(ids, int(question.weights.scaled[ids].sum()))
                return question.answer(ids, bound, stop.status or "optimal", self._stats())
            if maximal.is_settled:
                below = math.nextafter(float(settings.min_weight), -math.inf)
                return replace(rounded, upper_bound=min(rounded.upper_bound, below))
        if not stop.status:
            warn(
                "the weights were rounded to 62 bits, which cannot tell whether a clique reaches "
                "min_weight; lower it a little, or leave out the tiniest weights"
            )
        return replace(rounded, status=stop.status or "undecided")

    def _result(self, status: str) -> Result:
        state = self._events.state
        clique = state.harvest()
        if clique.weight >= self._shown.weight or status in ("optimal", "gap_reached"):
            self._shown = clique
        ids = np.sort(self._shown.ids, kind="stable")  # a large set comes in order
        return self._question.answer(ids, state.bound, status, self._stats())

    def _stats(self) -> Stats:
        state, pool = self._events.state, self._context and self._context.pool
        nodes, launches = (pool.nodes, pool.launches) if pool else (0, 0)
        return Stats(
            algorithm=state.algorithm or _default_algorithm(self._settings),
            backend="gpu" if launches or self._settings.backend == "gpu" else "cpu",
            nodes=self._head_start.nodes + nodes,
            seconds=self._stop.seconds,
            launches=launches,
            strategy=state.strategy or "presolve",
        )


def infeasible(settings: Settings, started: float) -> Result:
    """Return the answer for required vertices that cannot go together."""
    seconds = time.perf_counter() - started
    stats = Stats(_default_algorithm(settings), "cpu", 0, seconds, 0, "presolve")
    return Result((), 0, 0, "infeasible", stats)


def _default_algorithm(settings: Settings) -> str:
    return COLOUR_CLASS if settings.algorithm == COLOUR_CLASS else SPLITTING
