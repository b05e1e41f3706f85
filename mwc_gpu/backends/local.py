"""Puts together the worker pool of this machine."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from mwc_gpu import errors
from mwc_gpu.backends.cpu import CpuEngine, StandIn, Threads
from mwc_gpu.backends.cuda.recruit import LateDevices, trusted_engines
from mwc_gpu.model.settings import Settings
from mwc_gpu.runtime.strategy import Strategy
from mwc_gpu.runtime.workers import Backend, WorkerPool


def local_pool(
    settings: Settings,
    strategies: Sequence[type[Strategy]],
    gpu_delay: float | None,
    warn: Callable[[str], None] = errors.warn,
) -> WorkerPool:
    """With `backend="auto"`, GPUs join after `gpu_delay` seconds, or never if it is None."""
    if settings.backend == "gpu":
        return WorkerPool(trusted_engines(strategies), stand_in=StandIn())
    backends: list[Backend] = [Threads(settings.threads)]
    if settings.backend == "auto" and gpu_delay is not None:
        backends.append(LateDevices(strategies, gpu_delay, warn))
    return WorkerPool([CpuEngine()], backends, on_lost_device=warn)
