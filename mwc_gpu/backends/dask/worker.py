"""What runs on a Dask worker: the ordinary scheduler, on one loan, for a short time."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Iterator
from typing import Any

from mwc_gpu.backends.cpu import CpuEngine
from mwc_gpu.backends.cuda.device import devices
from mwc_gpu.backends.cuda.recruit import LateDevices, trusted_engine
from mwc_gpu.model.bits import Array
from mwc_gpu.model.settings import Settings
from mwc_gpu.model.subproblem import Problem
from mwc_gpu.model.ticks import MEGATICK
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.engine import Engine, Report
from mwc_gpu.runtime.events import Events
from mwc_gpu.runtime.scheduler import Controller, Scheduler
from mwc_gpu.runtime.state import State
from mwc_gpu.runtime.stop import StopCondition
from mwc_gpu.runtime.strategy import Strategy
from mwc_gpu.runtime.workers import WorkerPool

# Slices grow with the work spent. No rival waits for a turn here, so they need not start short.
_HEAD_START = 150 * MEGATICK


class _OwnDevice:
    """The worker's GPU, whose engine and memory last from task to task.

    It is the first that is visible: dask-cuda rotates the list for each worker, and leaves it
    whole.
    """

    def __init__(self) -> None:
        self._turn = threading.Lock()  # one of the worker's threads at a time drives it
        self._engines: list[Engine] = []
        self._starter: LateDevices | None = None

    @contextlib.contextmanager
    def engines(self, problem: Problem, backend: str) -> Iterator[list[Engine]]:
        """Lend the device's engine; with "auto", none while it is starting, busy or failed."""
        if not self._turn.acquire(blocking=backend == "gpu"):
            yield []
            return
        try:
            if backend == "gpu":
                self._engines = self._engines or [trusted_engine(devices()[0])]
            elif not self._engines:
                self._starter = self._starter or LateDevices(delay=0, max_devices=1)
                self._engines = self._starter.poll(problem)
            yield self._engines
        except BaseException:
            self.forget()
            raise
        finally:
            self._turn.release()

    def forget(self) -> None:
        while self._engines:
            self._engines.pop().close()


_own_device = _OwnDevice()


def hold(problem: Problem) -> Problem:
    return problem


def advance(
    kind: type[Strategy],
    problem: Problem,
    saved: dict[str, Any],
    subproblems: Array,
    lower_bound: int,
    seconds: float,
    backend: str,
) -> tuple[Report, list[str]]:
    """Return the report, and any warnings for the user, who does not see this process's stderr."""
    run = kind.load(problem, saved, subproblems).run(subproblems)
    run.confine()
    run.raise_lower_bound(lower_bound)
    component = Component(problem, int(problem.weights.sum()), runs=[run], spent=_HEAD_START)
    events, warnings = Events(State.around(component)), list[str]()

    def lose_device(message: str) -> None:
        warnings.append(message)
        _own_device.forget()

    with contextlib.ExitStack() as stack:
        engines: list[Engine] = [] if backend == "gpu" else [CpuEngine()]
        if backend != "cpu" and kind.cuda_program() is not None:
            engines += stack.enter_context(_own_device.engines(problem, backend))
        pool = WorkerPool(engines, on_lost_device=None if backend == "gpu" else lose_device)
        stack.callback(pool.end_threads)
        stop = StopCondition(time.perf_counter(), seconds, events)
        Scheduler(Controller(component, Context(Settings(), pool, stop, events))).search()
    report = Report(
        clique=component.incumbent.clique if component.incumbent.weight else None,
        returned=run.frontier.subproblems,
        nodes=pool.nodes,
        launches=pool.launches,
        ticks=run.spent,
    )
    return report, warnings
