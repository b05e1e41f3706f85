"""What runs on a Dask worker: the ordinary driver, on one loan, for a short time."""

from __future__ import annotations

import contextlib
import threading
import time

from mwc_gpu.bits import Array
from mwc_gpu.engine import Report
from mwc_gpu.frontier import Classes, Clique, Frontier, Problem, Task
from mwc_gpu.search.crew import Crew
from mwc_gpu.search.run import Run
from mwc_gpu.search.scheduler import Scheduler
from mwc_gpu.search.state import Piece
from mwc_gpu.search.watch import Watch
from mwc_gpu.settings import Settings

_gpu_turn = threading.Lock()  # of a worker's threads, one at a time drives its GPUs


def hold(problem: Problem) -> Problem:
    return problem


def advance(
    problem: Problem,
    classes: Classes | None,
    most: int | None,
    subproblems: Array,
    floor: int,
    seconds: float,
    backend: str,
) -> tuple[Report, list[str]]:
    """Return the report, and any warnings for the user, who does not see this process's stderr."""
    # A loan is only a share of its round, so no round may close here: mark none as open.
    run = Run(Task(problem, classes, most=most), Frontier(subproblems), opened=problem.size)
    run.raise_floor(floor)
    found: list[Clique] = []
    warnings: list[str] = []
    with contextlib.ExitStack() as stack:
        wants_gpu = backend == "gpu" or (backend == "auto" and most is None)
        drives_gpu = wants_gpu and _gpu_turn.acquire(blocking=backend == "gpu")
        if drives_gpu:
            stack.callback(_gpu_turn.release)
        settings = Settings(backend=backend, threads=1)
        crew = Crew(settings, gpu_delay=0.0 if drives_gpu else None, warn=warnings.append)
        stack.callback(crew.close)
        watch = Watch(time.perf_counter(), seconds)
        Scheduler(Piece(problem, 0, runs=[run]), crew, watch, found.append).search()
    best = max(found, key=lambda clique: clique.weight, default=None)
    report = Report(
        clique=best,
        returned=run.frontier.subproblems,
        nodes=crew.nodes,
        launches=crew.launches,
        effort=run.spent,
    )
    return report, warnings
