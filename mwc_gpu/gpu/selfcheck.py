"""Before a device is trusted, it must agree with the CPU on a few small graphs."""

from __future__ import annotations

import contextlib
import hashlib
import os
from pathlib import Path

import numpy as np

from mwc_gpu import bits
from mwc_gpu.cpu.engine import CpuEngine
from mwc_gpu.engine import MILLISECOND, Engine, Loan, Report
from mwc_gpu.errors import DeviceError
from mwc_gpu.frontier import Problem, Task, cliques
from mwc_gpu.gpu.device import Device
from mwc_gpu.gpu.engine import GpuEngine
from mwc_gpu.gpu.programs import COLOUR_CLASS_KERNEL, splitting_kernel
from mwc_gpu.prepare.colouring import greedy_classes
from mwc_gpu.random_graph import random_problem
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
            if not _agrees(engine, random_problem(*shape, seed)):
                raise DeviceError(
                    f"{device} failed its self-check against the CPU; "
                    "update the driver and CuPy, and report this"
                )
    _passed.add(key)
    with contextlib.suppress(OSError):
        _folder().mkdir(parents=True, exist_ok=True)
        (_folder() / key).write_text(device.identity, encoding="utf-8")


def _agrees(engine: Engine, problem: Problem) -> bool:
    optimum = _optimum(problem)
    # A bound that is too tight seldom loses the optimum, so look at single nodes as well: what the
    # root does not branch on must hold no clique above the floor.
    for floor in (optimum * share // 16 for share in range(10, 16)):
        children = engine.advance(
            Loan(Task(problem), problem.root(), np.array([floor]), 0)
        ).returned
        assert children is not None
        covered = ~bits.unpack(cliques(children), problem.size).any(axis=0)
        if covered.any() and _optimum(problem.restricted(np.flatnonzero(covered))) > floor:
            return False
    runs = Run.splitting(problem, optimum + 1), Run.colour_class(problem, greedy_classes)
    return all(_solve(run, engine) == optimum for run in runs)


def _optimum(problem: Problem) -> int:
    return _solve(Run.splitting(problem, int(problem.weights.sum())), CpuEngine())


def _solve(run: Run, engine: Engine) -> int:
    def accept(report: Report) -> None:
        if report.returned is not None:
            run.frontier.push(report.returned)

    while run.refill():
        subproblems = engine.select(run.frontier, 1)
        accept(engine.advance(Loan(run.task, subproblems, run.floor, MILLISECOND, post=accept)))
    return int(run.floor[0])


def _key(device: Device) -> str:
    sources = COLOUR_CLASS_KERNEL.source() + splitting_kernel(1).source()
    return "checked-" + hashlib.sha256((device.identity + sources).encode()).hexdigest()[:32]


def _folder() -> Path:
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(cache, "mwc-gpu")
