"""What runs on a Dask worker: the ordinary scheduler, on one loan, for a short time."""

from __future__ import annotations

import contextlib
import threading
import time
from typing import Any

from mwc_gpu.backends.local import local_pool
from mwc_gpu.model.bits import Array
from mwc_gpu.model.incumbent import Clique
from mwc_gpu.model.settings import Settings
from mwc_gpu.model.subproblem import Problem
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.engine import Report
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.scheduler import Scheduler
from mwc_gpu.runtime.stop import StopCondition
from mwc_gpu.runtime.strategy import Strategy

_gpu_turn = threading.Lock()  # of a worker's threads, one at a time drives its GPUs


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
    run = Run(kind.load(problem, saved, subproblems), subproblems, opens_rounds=False)
    run.raise_lower_bound(lower_bound)
    found: list[Clique] = []
    warnings: list[str] = []
    with contextlib.ExitStack() as stack:
        wants_gpu = backend != "cpu" and kind.cuda_program() is not None
        drives_gpu = wants_gpu and _gpu_turn.acquire(blocking=backend == "gpu")
        if drives_gpu:
            stack.callback(_gpu_turn.release)
        settings = Settings(backend=backend, threads=1)
        pool = local_pool(settings, [kind], 0.0 if drives_gpu else None, warnings.append)
        stack.callback(pool.close)
        stop = StopCondition(time.perf_counter(), seconds)
        Scheduler(Component(problem, 0, runs=[run]), pool, stop, found.append).search()
    best = max(found, key=lambda clique: clique.weight, default=None)
    report = Report(
        clique=best,
        returned=run.frontier.subproblems,
        nodes=pool.nodes,
        launches=pool.launches,
        effort=run.spent,
    )
    return report, warnings
