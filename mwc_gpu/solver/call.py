"""One call of `solve`: the driver, with the caller's limits, progress and checkpoint around it."""

from __future__ import annotations

import contextlib
import math
import os
import time
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from mwc_gpu import strategies
from mwc_gpu.backends.cpu import CpuEngine, StandIn
from mwc_gpu.backends.local import local_pool
from mwc_gpu.errors import InputError, Interrupted, MwcError, warn
from mwc_gpu.model import bits
from mwc_gpu.model.adjacency import DenseAdjacency, is_clique
from mwc_gpu.model.bits import Array
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.incumbent import Clique
from mwc_gpu.model.limits import MAX_DENSE
from mwc_gpu.model.result import Result, Stats
from mwc_gpu.model.settings import COLOUR_CLASS, SPLITTING, Settings
from mwc_gpu.model.weights import Weights
from mwc_gpu.runtime.stop import StopCondition
from mwc_gpu.runtime.workers import WorkerPool
from mwc_gpu.solver import quick
from mwc_gpu.solver.display import Display
from mwc_gpu.solver.driver import Driver
from mwc_gpu.solver.state import State

GPU_DELAY = 1.0  # seconds of search before CUDA's start-up is worth paying for
PROGRESS_SECONDS = 0.25
_QUICK_EDGES = 3200  # with more, a search with no warm start seldom ends in its one slice
_INTERIM_CARE, _FINAL_CARE = 0.001, 0.04  # seconds spent on tightening the upper bound


class Call:
    def __init__(
        self, graph: GraphData, weights: Weights, settings: Settings, started: float
    ) -> None:
        self._graph, self._weights, self._settings = graph, weights, settings
        self._stop = StopCondition(started, settings.time_limit)
        least = 0 if settings.min_weight is None else weights.threshold(settings.min_weight)
        self._state = State(weights.scaled, least, bound=int(weights.scaled.sum()))
        if settings.gap:
            self._state.rounding = 0 if weights.exact else graph.size
            # A little less, so that the caller's own floats agree that the gap is met.
            self._state.gap = self._gap_terms(Fraction(settings.gap) * (1 - Fraction(1, 10**9)))
        self._intact = True
        self._display: Display | None = None
        self._is_settled = False  # whether the answer went by the unrounded weights
        self._shown = Clique()  # the best clique reported so far
        self._shown_at, self._shown_weight = -math.inf, 0

    def _gap_terms(self, gap: Fraction) -> tuple[Fraction, Fraction]:
        """See `State.gap`."""
        return gap, gap * self._weights.offset / self._weights.unit

    def solve(self) -> Result:
        result = self.search()
        if result.optimal and self._weights.coarse and not self._is_settled:
            error = 10.0 ** math.ceil(math.log10(max(1, len(self._shown.ids)) * self._weights.unit))
            warn(
                "the weights span too wide a range for 62 bits, and were rounded: "
                f"another clique may be heavier by up to {error:.0e}"
            )
        return result

    def search(self) -> Result:
        """For a caller that goes on to weigh all the cliques within the rounding."""
        settings, stop = self._settings, self._stop
        self._pool = pool = _worker_pool(settings)
        self._state.incumbent.offer(self._initial())
        if self._solved_quickly():
            return self._final_result(complete=True)
        initial = self._state.incumbent.clique
        with contextlib.ExitStack() as stack:
            stack.callback(pool.close)
            stack.enter_context(stop.catching_interrupts())
            if settings.checkpoint is not None:
                self._add_checkpoint(settings.checkpoint, stack)
            self._state.incumbent.offer(initial)
            if settings.stop_at is not None:
                stop.duties.append(self._target_check())
            if settings.gap:
                stop.duties.append(self._gap_check())
            if settings.progress:
                self._add_progress(stack)
            try:
                complete = Driver(self._state, self._graph.adjacency, settings, pool, stop).search()
                self._state.tighten(_FINAL_CARE)
            except (KeyboardInterrupt, SystemExit, MemoryError) as error:
                # These strike anywhere, so a subproblem may be lost: keep the last bound and file.
                self._intact = False
                if not isinstance(error, KeyboardInterrupt):
                    raise
                complete, stop.status = False, "interrupted"
            result = self._final_result(complete)
            if self._display is not None:
                self._display.finish(result)
        if stop.status == "interrupted":
            raise Interrupted(result)
        return result

    def _add_checkpoint(self, path: str | os.PathLike[str], stack: contextlib.ExitStack) -> None:
        from mwc_gpu.solver.checkpoint import Checkpoint

        checkpoint = Checkpoint(path, self._graph, self._weights, self._settings)
        self._state = state = checkpoint.resume(self._state)
        self._stop.duties.append(lambda: checkpoint.save_if_due(state))
        self._stop.audits = True
        stack.callback(lambda: checkpoint.save(state) if self._intact else None)

    def _solved_quickly(self) -> bool:
        """Try a small graph with no preparation, unless something wants to follow the search."""
        settings, state, adjacency = self._settings, self._state, self._graph.adjacency
        followed = settings.progress or settings.checkpoint is not None or settings.time_limit == 0
        if followed or settings.algorithm != "auto" or settings.backend == "gpu":
            return False
        if adjacency.size > quick.MAX_QUICK or not isinstance(adjacency, DenseAdjacency):
            return False
        rows = bits.complement(adjacency.rows) if settings.complement else adjacency.rows
        if len(rows) ** 2 > 2 * _QUICK_EDGES and bits.counts(rows).sum() > 2 * _QUICK_EDGES:
            return False
        try:
            found, self._pool.nodes, ended = quick.attempt(
                rows, state.weights, state.weight_to_beat
            )
        except KeyboardInterrupt:
            raise Interrupted(self._result("interrupted")) from None
        state.incumbent.offer(found)
        state.strategy = SPLITTING
        if ended:
            state.bound = min(state.bound, state.weight_to_beat)
        return ended

    def _initial(self) -> Clique:
        if self._settings.initial is None:
            return Clique()
        ids = self._initial_ids()
        ids = ids[self._weights.scaled[ids] > 0]
        return Clique(ids, int(self._weights.scaled[ids].sum()))

    def _initial_ids(self) -> Array:
        initial = self._settings.initial
        ids = np.unique(self._graph.numbered(getattr(initial, "vertices", initial), "initial"))
        if not is_clique(self._graph.adjacency, ids, self._settings.complement):
            kind = "an independent set" if self._settings.complement else "a clique"
            raise InputError(f"initial is not {kind} of the graph")
        return ids

    def _target_check(self) -> Callable[[], None]:
        target = self._settings.stop_at
        scaled = max(self._scaled_target(target), self._state.least)

        def check() -> None:
            if self._state.weight >= scaled and self._meets(self._state.harvest().ids, target):
                self._stop.request("target_reached")

        return check

    def _scaled_target(self, target: Any) -> int:
        """No lighter clique meets it."""
        return self._weights.threshold(target)

    def _meets(self, ids: Array, target: Any) -> bool:
        weight = self._weights.total(ids)
        return self._weights.reaches(weight, target) and self._counts(weight)

    def _gap_check(self) -> Callable[[], None]:
        """Runs prune against the gap, but some cannot, and a bound may also come from elsewhere."""
        due = 0.0

        def check() -> None:
            nonlocal due
            if (now := self._stop.seconds) >= due:
                if self._state.tighten(0) <= self._state.within_gap():
                    self._stop.request("gap_reached")
                due = now + 20 * (self._stop.seconds - now)

        return check

    def _add_progress(self, stack: contextlib.ExitStack) -> None:
        show = self._settings.progress
        if not callable(show):
            show = stack.enter_context(contextlib.closing(Display()))
        self._display = show if isinstance(show, Display) else None

        def report() -> None:
            now, state = self._stop.seconds, self._state
            wait = PROGRESS_SECONDS / 25 if state.weight > self._shown_weight else PROGRESS_SECONDS
            if now - self._shown_at >= wait:
                state.tighten(_INTERIM_CARE)
                if isinstance(show, Display):
                    show.share_done = state.share_done()
                interim = self._result("running")
                cost = self._stop.seconds - now
                show(interim)
                self._shown_at, self._shown_weight = self._stop.seconds + 20 * cost, state.weight

        self._stop.duties.append(report)
        self._stop.audits = True

    def _final_result(self, complete: bool) -> Result:
        state = self._state
        is_proved = state.bound <= max(state.weight, state.least - 1)
        if not is_proved and state.bound <= state.within_gap():
            return self._result("gap_reached")
        if not (complete or is_proved):
            return self._result(self._stop.status or "interrupted")
        result = self._result("optimal")
        if not (result.optimal or self._weights.exact) and state.weight >= state.least:
            return self._settled(result)
        return result

    def _settled(self, rounded: Result) -> Result:
        """The best clique reaches `min_weight` only once rounded up. Another may truly reach it."""
        from mwc_gpu.solver.maximal import MaximalCliques

        graph, settings, stop = self._graph, self._settings, self._stop
        if graph.size <= MAX_DENSE or not settings.complement:
            maximal = MaximalCliques(graph, self._weights, settings.complement, stop.poll)
            for _, ids in maximal.heaviest(settings.min_weight, top=1):
                self._is_settled = maximal.is_settled
                return self._checked(ids, stop.status or "optimal")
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
        clique = self._state.harvest()
        if clique.weight >= self._shown.weight or status in ("optimal", "gap_reached"):
            self._shown = clique
        return self._checked(np.sort(self._shown.ids), status)

    def _checked(self, ids: Array, status: str) -> Result:
        weights = self._weights
        weight, ids = weights.total(ids), weights.with_required(ids)
        if not is_clique(self._graph.adjacency, ids, self._settings.complement):
            raise MwcError("internal error: the answer is not a clique; please report this graph")
        if not self._counts(weight):
            ids, weight = ids[:0], type(weight)(0)
            status = "infeasible" if status == "optimal" else status
        bound = weights.bound(self._state.bound)
        return Result(self._graph.named(ids), weight, bound, status, self._stats())

    def _stats(self) -> Stats:
        state, pool = self._state, self._pool
        return Stats(
            algorithm=state.algorithm or _default_algorithm(self._settings),
            backend="gpu" if pool.launches or self._settings.backend == "gpu" else "cpu",
            nodes=pool.nodes,
            seconds=self._stop.seconds,
            launches=pool.launches,
            strategy=state.strategy or "presolve",
        )

    def _counts(self, weight: int | float) -> bool:
        return self._settings.min_weight is None or self._weights.reaches(
            weight, self._settings.min_weight
        )


def infeasible(settings: Settings, started: float) -> Result:
    """For required vertices that cannot go together."""
    stats = Stats(
        _default_algorithm(settings), "cpu", 0, time.perf_counter() - started, 0, "presolve"
    )
    return Result((), 0, 0, "infeasible", stats)


def _default_algorithm(settings: Settings) -> str:
    return COLOUR_CLASS if settings.algorithm == COLOUR_CLASS else SPLITTING


def _worker_pool(settings: Settings) -> WorkerPool:
    if settings.client is not None:
        from mwc_gpu.backends.dask.engine import DaskCluster

        cluster = DaskCluster(settings.client, settings.backend)
        return WorkerPool([CpuEngine()], cluster=cluster, stand_in=StandIn())
    # threads=1 promises a search that repeats exactly, which a second engine would break.
    gpu_delay = None if settings.threads == 1 else GPU_DELAY
    return local_pool(settings, strategies.registered(), gpu_delay)
