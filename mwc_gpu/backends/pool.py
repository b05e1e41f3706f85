"""Puts together the worker pool that a call's arguments ask for."""

from __future__ import annotations

import math

from mwc_gpu.backends.cpu import CpuEngine, StandIn, Threads
from mwc_gpu.backends.cuda.device import devices
from mwc_gpu.backends.cuda.recruit import LateDevices, trusted_engine
from mwc_gpu.errors import warn
from mwc_gpu.model.settings import Settings
from mwc_gpu.runtime.workers import Backend, WorkerPool

_PATIENCE = 0.25  # of a time limit: so long, `backend="gpu"` may wait idly for its kernels


def worker_pool(settings: Settings) -> WorkerPool:
    if settings.client is not None:
        from mwc_gpu.backends.dask.engine import DaskCluster

        cluster = DaskCluster(settings.client, settings.backend)
        return WorkerPool([CpuEngine()], cluster=cluster, stand_in=StandIn())
    if settings.backend == "gpu":
        patience = _PATIENCE * float(settings.time_limit or math.inf)
        return WorkerPool([trusted_engine(one, patience) for one in devices()], stand_in=StandIn())
    backends: list[Backend] = [Threads(settings.threads, settings.parameters.cores)]
    # threads=1 promises a search that repeats exactly, which a second engine would break.
    if settings.backend == "auto" and settings.threads != 1:
        backends.append(LateDevices(settings.parameters.gpu_delay))
    return WorkerPool([CpuEngine()], backends, on_lost_device=warn)
