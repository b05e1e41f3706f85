"""One call of `solve`: the driver, with the caller's limits, progress and checkpoint around it."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Callable
from dataclasses import replace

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
        self._intact = True
        self._is_settled = False  # whether the answer went by the unrounded weights
        self._shown = Clique()  # the best clique reported so far
        self._shown_at, self._shown_weight = -math.inf, 0

    def solve(self) -> Result:
        result = self.search()
        if result.optimal and self._weights.coarse and not self._is_settled:
            error = 10.0 ** math.ceil(math.log10(len(result.vertices) * self._weights.unit))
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
            found, self._pool.nodes, ended = quick.attempt(rows, state.weights, state.lower_bound)
        except KeyboardInterrupt:
            raise Interrupted(self._result("interrupted")) from None
        state.incumbent.offer(found)
        state.strategy = SPLITTING
        if ended:
            state.bound = min(state.bound, state.lower_bound)
        return ended

    def _initial(self) -> Clique:
        initial = self._settings.initial
        if initial is None:
            return Clique()
        ids = np.unique(self._graph.numbered(getattr(initial, "vertices", initial), "initial"))
        if not is_clique(self._graph.adjacency, ids, self._settings.complement):
            kind = "an independent set" if self._settings.complement else "a clique"
            raise InputError(f"initial is not {kind} of the graph")
        ids = ids[self._weights.scaled[ids] > 0]
        return Clique(ids, int(self._weights.scaled[ids].sum()))

    def _target_check(self) -> Callable[[], None]:
        target = self._settings.stop_at
        scaled = max(self._weights.threshold(target), self._state.least)

        def check() -> None:
            if self._state.weight >= scaled:
                weight = self._weights.total(self._state.harvest().ids)
                if self._weights.reaches(weight, target) and self._counts(weight):
                    self._stop.request("target_reached")

        return check

    def _add_progress(self, stack: contextlib.ExitStack) -> None:
        show = self._settings.progress
        if not callable(show):
            show = stack.enter_context(contextlib.closing(Display()))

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
        if not (complete or state.bound <= max(state.weight, state.least - 1)):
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
                below = math.nextafter(float(settings.min_weight), 0)
                return replace(rounded, upper_bound=min(rounded.upper_bound, below))
        if not stop.status:
            warn(
                "the weights were rounded to 62 bits, which cannot tell whether a clique reaches "
                "min_weight; lower it a little, or leave out the tiniest weights"
            )
        return replace(rounded, status=stop.status or "undecided")

    def _result(self, status: str) -> Result:
        clique = self._state.harvest()
        if clique.weight >= self._shown.weight or status == "optimal":
            self._shown = clique
        return self._checked(np.sort(self._shown.ids), status)

    def _checked(self, ids: Array, status: str) -> Result:
        state, pool, weights = self._state, self._pool, self._weights
        if not is_clique(self._graph.adjacency, ids, self._settings.complement):
            raise MwcError("internal error: the answer is not a clique; please report this graph")
        weight = weights.total(ids)
        if not self._counts(weight):
            ids, weight = ids[:0], weights.total(ids[:0])
            status = "infeasible" if status == "optimal" else status
        default = COLOUR_CLASS if self._settings.algorithm == COLOUR_CLASS else SPLITTING
        stats = Stats(
            algorithm=state.algorithm or default,
            backend="gpu" if pool.launches or self._settings.backend == "gpu" else "cpu",
            nodes=pool.nodes,
            seconds=self._stop.seconds,
            launches=pool.launches,
            strategy=state.strategy or "presolve",
        )
        bound = weights.bound(state.bound)
        return Result(self._graph.named(ids), weight, bound, status, stats)

    def _counts(self, weight: int | float) -> bool:
        return self._settings.min_weight is None or self._weights.reaches(
            weight, self._settings.min_weight
        )


def _worker_pool(settings: Settings) -> WorkerPool:
    if settings.client is not None:
        from mwc_gpu.backends.dask.engine import DaskCluster

        cluster = DaskCluster(settings.client, settings.backend)
        return WorkerPool([CpuEngine()], cluster=cluster, stand_in=StandIn())
    # threads=1 promises a search that repeats exactly, which a second engine would break.
    gpu_delay = None if settings.threads == 1 else GPU_DELAY
    return local_pool(settings, strategies.registered(), gpu_delay)
