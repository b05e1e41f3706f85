"""Brings devices into a search: at once for `backend="gpu"`, and in the background for "auto"."""

from __future__ import annotations

import importlib.util
import sys
import threading
import time
from collections.abc import Callable

from mwc_gpu.engine import Engine
from mwc_gpu.errors import DeviceError
from mwc_gpu.gpu.device import Device, devices

_checking = threading.Lock()  # calls on several threads need only one self-check


def trusted_engines() -> list[Engine]:
    return [_trusted_engine(device) for device in devices()]


def _trusted_engine(device: Device) -> Engine:
    from mwc_gpu.gpu.engine import GpuEngine
    from mwc_gpu.gpu.selfcheck import ensure_checked

    with _checking:
        ensure_checked(device)
    return GpuEngine(device)


class LateRecruiter:
    """Says nothing when there is no CuPy or no device; warns of a device that cannot be trusted."""

    def __init__(self, delay: float, warn: Callable[[str], None]) -> None:
        self._due: float | None = time.perf_counter() + delay
        self._warn = warn
        self._outcomes: list[Engine | Exception] = []
        self._closed = False

    def poll(self) -> list[Engine]:
        if self._due is not None and time.perf_counter() >= self._due:
            self._due = None
            if "cupy" in sys.modules or importlib.util.find_spec("cupy"):
                threading.Thread(target=self._start_devices, name="mwc-gpu-start").start()
        engines = []
        while self._outcomes:
            outcome = self._outcomes.pop()
            if isinstance(outcome, Exception):
                self._warn(f"{outcome}; going on without this GPU")
            else:
                engines.append(outcome)
        return engines

    def close(self) -> None:
        """The search does not wait for a device that is still starting."""
        self._closed = True

    def _start_devices(self) -> None:
        try:
            found = devices()
        except DeviceError:
            return
        for device in found:
            if not self._closed:
                try:
                    self._outcomes.append(_trusted_engine(device))
                except Exception as error:
                    self._outcomes.append(error)
