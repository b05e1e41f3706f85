"""Brings devices into a search: at once for `backend="gpu"`, and after a delay for "auto".

No kernel is compiled until a loan needs it. It is then prepared in the background, and passes its
self-check there.
"""

from __future__ import annotations

import importlib.util
import math
import sys
import time
from typing import TYPE_CHECKING, Any

from mwc_gpu.backends.cuda.device import Device, devices, load_cupy
from mwc_gpu.errors import DeviceError
from mwc_gpu.model.subproblem import Vertices
from mwc_gpu.runtime.engine import Engine

if TYPE_CHECKING:
    from mwc_gpu.backends.cuda.background import Task
    from mwc_gpu.backends.cuda.engine import GpuEngine


def trusted_engine(device: Device, patience: float = math.inf) -> GpuEngine:
    """Return an engine that uses only kernels which have passed their self-check on the device.

    It waits for them during its first `patience` seconds. After that, the CPU searches meanwhile.
    """
    from mwc_gpu.backends.cuda import selfcheck
    from mwc_gpu.backends.cuda.engine import GpuEngine

    return GpuEngine(device, selfcheck.checked_kernels, patience=patience)


class LateDevices:
    """Adds the devices to a search that lasts. It says nothing if there is no CuPy or no device."""

    def __init__(self, delay: float, max_devices: int | None = None) -> None:
        self._delay, self._max_devices = delay, max_devices
        self._due: float | None = None
        self._finding: Task[list[Device]] | None = None

    def poll(self, problem: Vertices) -> list[Engine]:
        self._due = self._due or time.perf_counter() + self._delay
        if time.perf_counter() >= self._due:
            self._due = math.inf
            if "cupy" in sys.modules or importlib.util.find_spec("cupy"):
                from mwc_gpu.backends.cuda.background import Task

                self._finding = Task(_find_devices)
        if self._finding is None or not self._finding.wait(0):
            return []
        found, self._finding = self._finding.result(), None
        engines = [trusted_engine(device) for device in found[: self._max_devices]]
        for engine in engines:
            engine.is_optional = True
        return [*engines]

    def close(self) -> None:
        if self._finding is not None:
            self._finding.cancel()


def _find_devices(task: Task[Any]) -> list[Device]:
    try:
        load_cupy()
        task.raise_if_cancelled()
        return devices()
    except DeviceError:
        return []
