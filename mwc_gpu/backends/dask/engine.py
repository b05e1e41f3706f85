"""Lends subproblems to Dask workers. Dask does the scheduling, the transfers and the retries.

No thread waits for a task. A few couriers send the tasks and fetch their results, so the client's
work for each does not grow with the cluster.
"""

from __future__ import annotations

import itertools
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

from mwc_gpu.backends.dask import worker
from mwc_gpu.backends.dask.demand import Demand
from mwc_gpu.errors import MwcError, log, warn
from mwc_gpu.model.bits import Array
from mwc_gpu.model.subproblem import Frontier, Problem, Vertices
from mwc_gpu.runtime.engine import Engine, Loan, Report
from mwc_gpu.runtime.stepwise import Stepwise
from mwc_gpu.runtime.strategy import Strategy
from mwc_gpu.runtime.threads import JobThreads

_LOANS_A_THREAD = 2  # one runs while the other travels
_WORKER_GPU = 64  # threads that a worker's device is taken to be worth
_COURIERS = 4
_CENSUS_SECONDS = 0.5
# In seconds. Early slices spread the work; from the usual one on, Dask's own cost is small.
_SHORTEST_SLICE, _USUAL_SLICE, _LONGEST_SLICE = 0.1, 0.5, 2.0
_CLIENT_SECONDS = 0.002  # about, for one task; slices must be long enough for it to keep up
_FETCH_SECONDS = 5  # a finished task's result takes longer only if its worker has been lost
_MAX_FAILURES = 5  # in a row, each after Dask's own retries


class DaskCluster:
    """Keeps an engine for each loan that the cluster has room for, as workers come and go."""

    def __init__(self, client: Any, backend: str) -> None:
        self.client, self.backend = client, backend
        try:
            self.couriers = JobThreads(_COURIERS)
        except RuntimeError as error:
            raise MwcError(f"a search on a cluster needs some threads here: {error}") from None
        self._started = time.perf_counter()
        self._engines: list[ClusterEngine] = []
        self._demand = Demand(client)
        self._census_due, self._threads = 0.0, -1
        self._lock = threading.Lock()
        self._sent: WeakKeyDictionary[Problem, Any] = WeakKeyDictionary()

    def accepts(self, strategy: type[Strategy]) -> bool:
        has_engine = self.backend != "gpu" or bool(strategy.cuda_program())
        return has_engine and not issubclass(strategy, Stepwise)

    @property
    def slice_seconds(self) -> float:
        elapsed = time.perf_counter() - self._started
        shortest = max(_SHORTEST_SLICE, _CLIENT_SECONDS * self._threads)
        return min(max(min(elapsed / 2, _USUAL_SLICE), elapsed / 20, shortest), _LONGEST_SLICE)

    def poll(self, problem: Vertices) -> list[Engine]:
        if time.perf_counter() < self._census_due:
            return []
        self._census_due = time.perf_counter() + _CENSUS_SECONDS
        try:
            threads = self.client.nthreads()
        except Exception as error:  # a closed client and a lost scheduler raise many kinds
            raise MwcError(f"the Dask scheduler does not answer: {error}") from None
        places = [address for address, count in threads.items() for _ in range(count)]
        if not places and self._threads:
            log.warning("waiting for a Dask worker")
        self._threads, hired = len(places), len(self._engines)
        self._demand.update(len(places), time.perf_counter() - self._started)
        self._engines += [ClusterEngine(self) for _ in range(hired, _LOANS_A_THREAD * len(places))]
        for engine, address in zip(self._engines, itertools.cycle(places)):
            engine.address = address
        return list(self._engines[hired:])

    def remote(self, problem: Problem) -> Any:
        """Return a future of the problem, which each worker fetches once and Dask can rebuild."""
        with self._lock:
            if problem not in self._sent:
                self._sent[problem] = self.client.submit(worker.hold, problem, pure=False)
            return self._sent[problem]

    def close(self) -> None:
        self.couriers.close(wait=False)
        self._demand.close()
        self._sent.clear()


class ClusterEngine:
    name, is_local_cpu, is_remote = "the cluster", False, True

    def __init__(self, cluster: DaskCluster) -> None:
        self.address = ""  # the worker that it prefers
        self.cluster, self.failures = cluster, 0
        is_gpu = getattr(cluster, "backend", None) == "gpu"
        self.power = (_WORKER_GPU if is_gpu else 1) / _LOANS_A_THREAD

    def accepts(self, strategy: type[Strategy]) -> bool:
        return self.cluster.accepts(strategy)

    def select(self, frontier: Frontier, engines: int) -> Array:
        if engines == 1:
            return frontier.pop(len(frontier))
        return frontier.skim(max(2, engines // 2))

    def start(self, loan: Loan, finish: Callable[[Report | BaseException], None]) -> None:
        errand = _Errand(self, loan, finish)
        loan.abandon = errand.abandon
        self.cluster.couriers.submit(
            partial(errand.send, loan.strategy.save(loan.lower_bound.value))
        )

    def close(self) -> None:
        pass


class _Errand:
    """One task. Whichever comes first of its result, an error and its abandonment ends it."""

    def __init__(
        self, engine: ClusterEngine, loan: Loan, finish: Callable[[Report | BaseException], None]
    ) -> None:
        self._engine, self._loan, self._finish = engine, loan, finish
        self._future: Any = None
        self._ended = threading.Lock()

    def abandon(self) -> None:
        self._end(Report(returned=self._loan.subproblems))

    def send(self, saved: dict[str, Any]) -> None:
        cluster, loan = self._engine.cluster, self._loan
        if self._ended.locked():
            return
        try:
            future = self._future = cluster.client.submit(
                worker.advance,
                type(loan.strategy),
                cluster.remote(loan.strategy.problem),
                saved,
                loan.subproblems,
                loan.lower_bound.value,
                cluster.slice_seconds,
                cluster.backend,
                pure=False,
                workers=[self._engine.address],
                allow_other_workers=True,
            )
            future.add_done_callback(self._on_done)
            if self._ended.locked():
                future.release()
        except Exception as error:
            self._end(MwcError(f"the Dask scheduler does not answer: {error}"))

    def _on_done(self, future: Any) -> None:
        if not self._ended.locked():
            self._engine.cluster.couriers.submit(partial(self._fetch, future))

    def _fetch(self, future: Any) -> None:
        from distributed import KilledWorker

        engine = self._engine
        if self._ended.locked():
            return
        try:
            report, warnings = future.result(timeout=_FETCH_SECONDS)
            for message in warnings:
                warn(f"on a Dask worker: {message}")
        except TimeoutError:
            self.abandon()
        except (KilledWorker, CancelledError) as error:
            engine.failures += 1
            if engine.failures >= _MAX_FAILURES:
                self._end(MwcError(f"the Dask workers keep failing: {error!r}"))
            self.abandon()
        except BaseException as error:
            self._end(error)
        else:
            engine.failures = 0
            self._end(report)

    def _end(self, outcome: Report | BaseException) -> None:
        if self._ended.acquire(blocking=False):
            future, self._future = self._future, None
            if future is not None:
                future.release()
            self._finish(outcome)
