"""Before a device is trusted, it must agree with the CPU on a few small graphs."""

from __future__ import annotations

import contextlib
import hashlib
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mwc_gpu.backends.cpu import CpuEngine
from mwc_gpu.backends.cuda.device import Device
from mwc_gpu.backends.cuda.engine import GpuEngine
from mwc_gpu.errors import DeviceError
from mwc_gpu.model import bits
from mwc_gpu.model.effort import MILLISECOND
from mwc_gpu.model.random_graph import random_problem
from mwc_gpu.model.subproblem import Problem, cliques
from mwc_gpu.runtime.engine import Engine, Loan, Report
from mwc_gpu.runtime.lower_bound import LowerBound
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.strategy import Strategy

_GRAPHS = ((24, 0.9, 3), (30, 0.8, 200), (36, 0.6, 2**50), (70, 0.25, 20))  # size, density, weights

_passed: set[str] = set()  # in this process, in case the cache cannot be written


def ensure_checked(device: Device, strategies: Sequence[type[Strategy]]) -> None:
    key = _key(device, strategies)
    if key not in _passed and not os.path.exists(_folder() / key):
        check(device, strategies)


def check(device: Device, strategies: Sequence[type[Strategy]]) -> None:
    """Raise DeviceError on a mismatch. The outcome is remembered either way."""
    key = _key(device, strategies)
    _passed.discard(key)
    with contextlib.suppress(OSError):
        (_folder() / key).unlink()
    with contextlib.closing(GpuEngine(device)) as engine:
        for seed, shape in enumerate(_GRAPHS):
            problem, kinds = random_problem(*shape, seed), filter(engine.accepts, strategies)
            if not all(_agrees(engine, kind, problem) for kind in kinds):
                raise DeviceError(
                    f"{device} failed its self-check against the CPU; "
                    "update the driver and CuPy, and report this"
                )
    _passed.add(key)
    with contextlib.suppress(OSError):
        _folder().mkdir(parents=True, exist_ok=True)
        (_folder() / key).write_text(device.identity, encoding="utf-8")


def _agrees(engine: Engine, kind: type[Strategy], problem: Problem) -> bool:
    optimum = _solve(kind, problem, CpuEngine())
    if kind.cuda_program().returns_after_root:
        for lower_bound in (optimum * share // 16 for share in range(10, 16)):
            if _covered_optimum(engine, kind, problem, lower_bound) > lower_bound:
                return False
    return _solve(kind, problem, engine) == optimum


def _covered_optimum(
    engine: Engine, kind: type[Strategy], problem: Problem, lower_bound: int
) -> int:
    """Of what the root does not branch on. A bound that is too tight seldom loses the optimum, but
    soon shows at a single node."""
    loan = Loan(kind.start(problem), problem.root(), LowerBound(lower_bound), 0)
    children = engine.advance(loan).returned
    assert children is not None
    covered = np.flatnonzero(~bits.unpack(cliques(children), problem.size).any(axis=0))
    return _solve(kind, problem.restricted(covered), CpuEngine()) if len(covered) else 0


def _solve(kind: type[Strategy], problem: Problem, engine: Engine) -> int:
    run = Run.start(kind.start(problem), int(problem.weights.sum()))

    def accept(report: Report) -> None:
        if report.returned is not None:
            run.frontier.push(report.returned)

    while run.refill():
        loan = run.lend(engine, 1, MILLISECOND)
        loan.post = accept
        accept(engine.advance(loan))
        run.take_back(loan)
    return run.lower_bound.value


def _key(device: Device, strategies: Sequence[type[Strategy]]) -> str:
    programs = filter(None, (kind.cuda_program() for kind in strategies))
    sources = "".join(program.kernels[0].source() for program in programs)
    return "checked-" + hashlib.sha256((device.identity + sources).encode()).hexdigest()[:32]


def _folder() -> Path:
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(cache, "mwc-gpu")
