"""Finds the devices, and turns CuPy's failures into errors that name the fix."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from mwc_gpu.errors import DeviceError

_INSTALL = (
    "install mwc-gpu with the extra [cuda12], or [cuda13] if nvidia-smi shows CUDA 13 and the "
    'compute capability is 7.5 or more; or use backend="cpu"'
)
# A second build of CuPy would overwrite some files of the first.
REINSTALL = f"uninstall every cupy package, and then {_INSTALL}"
_DRIVER = "update the NVIDIA driver until nvidia-smi lists the GPU, and check CUDA_VISIBLE_DEVICES"


@dataclass(frozen=True)
class Device:
    number: int
    name: str
    capability: str
    multiprocessors: int
    memory: int  # bytes
    identity: str  # changes with the device, its driver or CuPy

    def __str__(self) -> str:
        return f"GPU {self.number} ({self.name})"


def load_cupy() -> Any:
    try:
        import cupy
    except Exception as error:  # a broken install raises more than ImportError
        missing = isinstance(error, ModuleNotFoundError) and error.name == "cupy"
        if missing:
            raise DeviceError(f"CuPy is not installed; {_INSTALL}") from None
        raise DeviceError(f"CuPy does not load ({error}); {REINSTALL}") from None
    return cupy


def devices() -> list[Device]:
    """Return the visible devices, or raise if there is none."""
    cupy = load_cupy()
    runtime, found = cupy.cuda.runtime, []
    try:
        for number in range(runtime.getDeviceCount()):
            facts = runtime.getDeviceProperties(number)
            name, capability = facts["name"].decode(), f"{facts['major']}.{facts['minor']}"
            versions = cupy.__version__, runtime.driverGetVersion(), runtime.runtimeGetVersion()
            # CuPy reads these 16 bytes as a C string, and so may run on past their end.
            identity = repr((name, capability, facts.get("uuid", b"")[:16], versions))
            shape = facts["multiProcessorCount"], facts["totalGlobalMem"]
            found.append(Device(number, name, capability, *shape, identity))
    except Exception as error:
        raise DeviceError(f"CuPy finds no GPU ({error}); {_DRIVER}; or {REINSTALL}") from None
    if not found:
        raise DeviceError(f"CuPy finds no GPU; {_DRIVER}")
    return found


@contextlib.contextmanager
def using(device: Device) -> Iterator[None]:
    """Make the device current on this thread. Only CuPy's own errors count as its faults."""
    try:
        with load_cupy().cuda.Device(device.number):
            yield
    except Exception as error:
        if not type(error).__module__.startswith("cupy"):
            raise
        if isinstance(error, MemoryError):
            raise DeviceError(
                f"{device} is out of memory; close other programs that use it"
            ) from error
        raise DeviceError(f"{device} failed ({error}); run `mwc doctor`") from error
