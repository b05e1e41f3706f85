"""Before a device is trusted, it must agree with the CPU on a few small graphs."""

from __future__ import annotations

import contextlib
import hashlib
import os
from pathlib import Path

import numpy as np

from mwc_gpu.adjacency import DenseAdjacency
from mwc_gpu.cpu.engine import CpuEngine
from mwc_gpu.engine import MILLISECOND, Engine, Loan, Report
from mwc_gpu.errors import DeviceError
from mwc_gpu.frontier import Problem
from mwc_gpu.gpu.device import Device
from mwc_gpu.gpu.engine import GpuEngine
from mwc_gpu.gpu.programs import COLOUR_CLASS_KERNEL, splitting_kernel
from mwc_gpu.prepare.colouring import greedy_classes
from mwc_gpu.random_graph import random_graph
from mwc_gpu.search.run import Run

_GRAPHS = ((24, 0.9, 3), (30, 0.8, 200), (36, 0.6, 2**50), (70, 0.25, 20))  # size, density, weights

_passed: set[str] = set()  # in this process, in case the cache cannot be written


def ensure_checked(device: Device) -> None:
    key = _key(device)
    if key not in _passed and not os.path.exists(_folder() / key):
        check(device)


def check(device: Device) -> None:
    """Raise DeviceError on a mismatch. The outcome is remembered either way."""
    key = _key(device)
    _passed.discard(key)
    with contextlib.suppress(OSError):
        (_folder() / key).unlink()
    with contextlib.closing(GpuEngine(device)) as engine:
        for seed, shape in enumerate(_GRAPHS):
            graph = random_graph(*shape, seed)
            assert isinstance(graph.adjacency, DenseAdjacency)
            problem = Problem(graph.adjacency.rows, graph.values(), np.arange(graph.size))
            total = int(problem.weights.sum())
            optimum = _solve(Run.splitting(problem, total), CpuEngine())
            # With the floor just under the optimum, any bound that is too tight loses it.
            tight = Run.splitting(problem, total)
            tight.raise_floor(optimum - 1)
            for run in (
                tight,
                Run.splitting(problem, total),
                Run.colour_class(problem, greedy_classes),
            ):
                if (weight := _solve(run, engine)) != optimum:
                    raise DeviceError(
                        f"{device} failed its self-check: {run.task.algorithm} gave {weight} where "
                        f"the CPU gave {optimum}; update the driver and CuPy, and report this"
                    )
    _passed.add(key)
    with contextlib.suppress(OSError):
        _folder().mkdir(parents=True, exist_ok=True)
        (_folder() / key).write_text(device.identity, encoding="utf-8")


def _solve(run: Run, engine: Engine) -> int:
    def accept(report: Report) -> None:
        if report.returned is not None:
            run.frontier.push(report.returned)

    while run.refill():
        subproblems = engine.select(run.frontier, 1)
        accept(engine.advance(Loan(run.task, subproblems, run.floor, MILLISECOND, accept)))
    return int(run.floor[0])


def _key(device: Device) -> str:
    sources = COLOUR_CLASS_KERNEL.source() + splitting_kernel(1).source()
    return "checked-" + hashlib.sha256((device.identity + sources).encode()).hexdigest()[:32]


def _folder() -> Path:
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(cache, "mwc-gpu")
