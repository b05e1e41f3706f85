"""The host's side of a large device and of a large cluster. Neither is real, and no GPU is timed.

Run it with PYTHONPATH=tests/emulator.
"""

import time
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

import mwc_gpu as mwc
from bench.common import Table, generated, machine, timed, warm_up
from bench.mock_cluster import MockClient
from mwc_gpu.backends.cuda.device import devices
from mwc_gpu.backends.cuda.engine import GpuEngine
from mwc_gpu.backends.cuda.frontier import Burst, DeviceFrontier
from mwc_gpu.backends.cuda.sources import Kernels
from mwc_gpu.model.parameters import using
from mwc_gpu.model.random_graph import random_problem
from mwc_gpu.runtime.run import Run
from mwc_gpu.strategies.splitting.strategy import Splitting

_LIMIT = 4


def _bytes_a_node() -> float:
    """Copied to the host by a search of G(2000, 0.9) that is stopped after a thousand nodes."""
    from emulation import machine as device

    def stop_early(interim: mwc.Result) -> None:
        if interim.stats.nodes >= 1000:
            raise KeyboardInterrupt

    def counted(frontier: DeviceFrontier) -> np.ndarray:
        copied.append((rows := all_rows(frontier)).nbytes)
        return rows

    device.multiprocessors, device.memory = 40, 8 << 30
    copied, all_rows = list[int](), DeviceFrontier.rows
    with mock.patch.object(DeviceFrontier, "rows", counted):
        try:
            mwc.solve(generated(2000, 0.9), backend="gpu", progress=stop_early)
        except mwc.Interrupted as stop:
            return copied[-1] / stop.result.stats.nodes
    raise SystemExit("the search was not stopped")


def _stop_seconds(size: int) -> tuple[int, float]:
    """The rows of a full frontier, each with every candidate; and the host's time for a stop."""
    from emulation import machine as device

    def fill(frontier: DeviceFrontier, rows: np.ndarray) -> np.ndarray:
        stack = frontier._stack
        stack.set(rows.repeat(len(stack), axis=0))
        frontier._top = len(stack)
        return rows[:0]

    def stop(frontier: DeviceFrontier) -> Burst:
        loan.recall()
        started.append(time.perf_counter())
        return Burst([1], 0, 0, None, None)

    device.multiprocessors, device.memory = 132, 80 << 30
    problem, started = random_problem(size, 0.9, 200, 0), list[float]()
    run = Run.start(Splitting(problem), int(problem.weights.sum()))
    engine = GpuEngine(devices()[0], Kernels(mock.Mock(), mock.Mock()))
    loan = run.lend(engine, 1, 0)
    with mock.patch.multiple(DeviceFrontier, push=fill, queue=mock.Mock(), collect=stop):
        report = engine.advance(loan)
    run.take_back(loan)
    run.file(loan, report)
    run.upper_bound(0.04)
    return len(run.frontier), time.perf_counter() - started[0]


def main() -> None:
    warm_up()
    print(f"{machine()}\n")
    table = Table("mocked threads", "tasks", "seconds past the limit", "client's ms a task")
    for threads in (64, 256, 1024):
        with MockClient(threads, seconds=0.5) as client:
            graph, before = generated(500, 0.9), time.process_time()
            options: dict[str, Any] = {
                "client": client,
                "time_limit": _LIMIT,
                "algorithm": "splitting",
            }
            with using(left_out={"tabu search", "annealing"}):
                seconds, _ = timed(partial(mwc.solve, graph, **options))
            busy = time.process_time() - before
        table.add(threads, client.sent, seconds - _LIMIT, 1000 * busy / client.sent)
    print()
    table = Table("vertices", "rows in a full frontier", "the host's seconds for a stop")
    _stop_seconds(64)  # compiles the decoding
    for size in (64, 256, 2000):
        table.add(size, *_stop_seconds(size))
    print()
    print(f"A stop copies {_bytes_a_node():,.0f} bytes for each node expanded")


if __name__ == "__main__":
    main()
