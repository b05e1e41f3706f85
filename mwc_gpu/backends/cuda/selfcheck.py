"""Before a kernel is trusted on a device, it must agree with the CPU on a few small graphs."""

from __future__ import annotations

import contextlib
import functools
import math
import os
import threading
import time
from collections.abc import Callable

import numpy as np

from mwc_gpu.backends.cpu import CpuEngine
from mwc_gpu.backends.cuda.background import Task
from mwc_gpu.backends.cuda.device import Device
from mwc_gpu.backends.cuda.engine import GpuEngine
from mwc_gpu.backends.cuda.marks import Mark
from mwc_gpu.backends.cuda.sources import TAKE_BATCH, CudaKernel, Kernels, load_kernels
from mwc_gpu.errors import DeviceError, log
from mwc_gpu.model import bits
from mwc_gpu.model.random_graph import random_problem
from mwc_gpu.model.subproblem import Problem, cliques
from mwc_gpu.model.ticks import MEGATICK
from mwc_gpu.runtime.engine import Loan, LocalEngine
from mwc_gpu.runtime.lower_bound import LowerBound
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.strategy import Strategy

# Sizes, densities and greatest weights. Splitting also gets equal weights, and few conflicts:
# several times, since a wrong reduction changes the optimum of only every other such graph.
_GRAPHS = (24, 0.9, 3), (30, 0.8, 200), (36, 0.6, 2**50), (70, 0.25, 20)
_SPLITTING_GRAPHS = (48, 0.8, 1), (60, 0.965, 200), *[(60, 0.975, 200)] * 5
_WIDE_DEGREE = 6  # of the graph that fills a variant's width

_failed: dict[str, str] = {}  # by device: why. A failure may be passing, so it is not kept on disk
_checking = threading.Lock()  # calls on several threads need only one check


def _unlock() -> None:
    global _checking
    _checking = threading.Lock()


if hasattr(os, "register_at_fork"):  # the thread that holds it does not exist in the child
    os.register_at_fork(after_in_child=_unlock)


def checked_kernels(
    device: Device, kind: type[Strategy], width: float, task: Task[Kernels]
) -> Kernels:
    """Compile a variant, and check it unless it has passed before.

    Raise DeviceError if it fails, or if any other has failed on this device.
    """
    _raise_if_failed(device)
    kernel, began = kind.cuda_program().kernels[width], time.perf_counter()
    if is_checked(device, kernel):
        return load_kernels(device, kernel, task.raise_if_cancelled)
    name = kind.name if width == math.inf else f"{kind.name} on {width} vertices"
    log.warning(f"compiling the kernel of {name} for {device}; later runs start at once")
    task.compile_in_child(load_kernels, device, kernel)
    with _checking:
        _raise_if_failed(device)
        task.raise_if_cancelled()
        kernels = check(device, kind, width, task.raise_if_cancelled)
    log.info(
        f"the kernel of {name} was compiled and checked in {time.perf_counter() - began:.1f} s"
    )
    return kernels


def is_checked(device: Device, kernel: CudaKernel) -> bool:
    """Tell whether this kernel has passed on the device, with today's driver and CuPy."""
    return _mark(device, kernel).exists()


def check(
    device: Device, kind: type[Strategy], width: float, between: Callable[[], None] = lambda: None
) -> Kernels:
    """Return a variant's kernels, or raise DeviceError on a mismatch. Either is remembered.

    `between` is called before each step, and may raise to end the check with no outcome.
    """
    kernel = kind.cuda_program().kernels[width]
    (mark := _mark(device, kernel)).remove()
    shapes = [shape for shape in _GRAPHS if shape[0] <= width]
    if width < math.inf:
        shapes += _SPLITTING_GRAPHS
        shapes.append((int(width), _WIDE_DEGREE / width, 200))
    try:
        kernels = load_kernels(device, kernel, between)
        engine = GpuEngine(device, kernels, int(width) if width < math.inf else 0)
        with contextlib.closing(engine):
            for seed, shape in enumerate(shapes):
                between()
                if not _agrees(engine, kind, random_problem(*shape, seed)):
                    raise DeviceError(
                        f"{device} failed its self-check against the CPU; "
                        "update the driver and CuPy, and report this"
                    )
    except DeviceError as error:
        if not isinstance(error.__cause__, MemoryError):  # memory may be free again later
            _failed[device.identity] = str(error)
        raise
    mark.make()
    return kernels


def _raise_if_failed(device: Device) -> None:
    if device.identity in _failed:
        raise DeviceError(_failed[device.identity])


def _agrees(engine: LocalEngine, kind: type[Strategy], problem: Problem) -> bool:
    optimum = _solve(kind, problem, CpuEngine())
    if kind.cuda_program().returns_after_root:
        for lower_bound in (
            optimum * share // 16 for share in range(10, 16, 1 if problem.size < 100 else 5)
        ):
            if _covered_optimum(engine, kind, problem, lower_bound) > lower_bound:
                return False
    return _solve(kind, problem, engine) == optimum


def _covered_optimum(
    engine: LocalEngine, kind: type[Strategy], problem: Problem, lower_bound: int
) -> int:
    """Return the optimum of the vertices that the root does not branch on.

    A bound that is too tight seldom loses the optimum, but soon shows at a single node.
    """
    loan = Loan(kind.start(problem), problem.root(), LowerBound(lower_bound), 0)
    children = engine.advance(loan).returned
    assert children is not None
    covered = np.flatnonzero(~bits.unpack(cliques(children), problem.size).any(axis=0))
    return _solve(kind, problem.restricted(covered), CpuEngine()) if len(covered) else 0


def _solve(kind: type[Strategy], problem: Problem, engine: LocalEngine) -> int:
    run = Run.start(kind.start(problem), int(problem.weights.sum()))

    while run.refill():
        loan = run.lend(engine, 1, MEGATICK)
        loan.post = functools.partial(run.file, loan)
        report = engine.advance(loan)
        run.take_back(loan)
        run.file(loan, report)
    return run.lower_bound.value


def _mark(device: Device, kernel: CudaKernel) -> Mark:
    return Mark(device, kernel.source() + TAKE_BATCH.source())
