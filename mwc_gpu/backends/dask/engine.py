"""Lends subproblems to Dask workers. Dask does the scheduling, the transfers and the retries."""

from __future__ import annotations

import itertools
import threading
import time
from concurrent.futures import CancelledError
from typing import Any

from mwc_gpu.backends.dask import worker
from mwc_gpu.errors import MwcError, log, warn
from mwc_gpu.model.bits import Array
from mwc_gpu.model.subproblem import Frontier, Problem, Vertices
from mwc_gpu.runtime.engine import Engine, Loan, Report
from mwc_gpu.runtime.strategy import Strategy

_LOANS_A_THREAD = 2  # one runs while the other travels
_CENSUS_SECONDS = 0.5
_SHORTEST_SLICE, _LONGEST_SLICE = 0.1, 2.0  # seconds; in between, a twentieth of the time so far
_MAX_FAILURES = 5  # in a row, each after Dask's own retries


class DaskCluster:
    """Keeps an engine for each loan that the cluster has room for, as workers come and go."""

    def __init__(self, client: Any, backend: str) -> None:
        self.client, self.backend = client, backend
        self.started = time.perf_counter()
        self._engines: list[ClusterEngine] = []
        self._census_due = 0.0
        self._waiting = False
        self._lock = threading.Lock()
        self._sent: tuple[Problem, Any] | None = None

    def accepts(self, strategy: type[Strategy]) -> bool:
        return strategy.is_portable and (self.backend != "gpu" or bool(strategy.cuda_program()))

    def poll(self, problem: Vertices) -> list[Engine]:
        if time.perf_counter() < self._census_due:
            return []
        self._census_due = time.perf_counter() + _CENSUS_SECONDS
        try:
            threads = self.client.nthreads()
        except Exception as error:  # a closed client and a lost scheduler raise many kinds
            raise MwcError(f"the Dask scheduler does not answer: {error}") from None
        places = [address for address, count in threads.items() for _ in range(count)]
        if not places and not self._waiting:
            log.warning("waiting for a Dask worker")
        self._waiting = not places
        hired = len(self._engines)
        self._engines += [ClusterEngine(self) for _ in range(hired, _LOANS_A_THREAD * len(places))]
        for engine, address in zip(self._engines, itertools.cycle(places)):
            engine.address = address
        return list(self._engines[hired:])

    def remote(self, problem: Problem) -> Any:
        """A future of the problem. Each worker fetches it once, and Dask can rebuild it if lost."""
        with self._lock:
            if self._sent is None or self._sent[0] is not problem:
                self._sent = problem, self.client.submit(worker.hold, problem, pure=False)
            return self._sent[1]

    def close(self) -> None:
        self._sent = None


class ClusterEngine:
    is_local_cpu = False

    def __init__(self, cluster: DaskCluster) -> None:
        self.address = ""  # the worker that it prefers
        self._cluster = cluster
        self._failures = 0

    def accepts(self, strategy: type[Strategy]) -> bool:
        return self._cluster.accepts(strategy)

    def select(self, frontier: Frontier, engines: int) -> Array:
        return frontier.skim(max(2, engines // 2))

    def advance(self, loan: Loan) -> Report:
        from distributed import KilledWorker

        cluster = self._cluster
        elapsed = time.perf_counter() - cluster.started
        future = cluster.client.submit(
            worker.advance,
            type(loan.strategy),
            cluster.remote(loan.strategy.problem),
            loan.strategy.save(loan.lower_bound.value),
            loan.subproblems,
            loan.lower_bound.value,
            min(max(elapsed / 20, _SHORTEST_SLICE), _LONGEST_SLICE),
            cluster.backend,
            pure=False,
            workers=[self.address],
            allow_other_workers=True,
        )
        done = threading.Event()
        future.add_done_callback(lambda _: done.set())
        while not done.wait(0.02):
            if loan.recalled:
                future.release()
                return Report(returned=loan.subproblems)
        try:
            report, warnings = future.result()
        except (KilledWorker, CancelledError) as error:
            self._failures += 1
            if self._failures < _MAX_FAILURES:
                return Report(returned=loan.subproblems)
            raise MwcError(f"the Dask workers keep failing: {error!r}") from None
        self._failures = 0
        for message in warnings:
            warn(f"on a Dask worker: {message}")
        return report

    def close(self) -> None:
        pass
