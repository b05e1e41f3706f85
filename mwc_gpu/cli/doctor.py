"""Reports what this machine offers, and the fix for each thing that is missing."""

import platform
import sys
from importlib import metadata

from mwc_gpu import __version__
from mwc_gpu.errors import DeviceError
from mwc_gpu.model.settings import usable_cores


def examine(benchmark: bool = False) -> int:
    """Return 1 if a device is there but fails. Having none is no failure."""
    from llvmlite import binding

    from mwc_gpu.jit import targets
    from mwc_gpu.jit.cache import SHIPPED

    versions = ", ".join(f"{name} {_version(name)}" for name in ("numpy", "numba"))
    _say("Software", f"Python {platform.python_version()}, mwc-gpu {__version__}, {versions}")
    _say("CPU", f"{binding.get_host_cpu_name()}, {usable_cores()} usable cores")
    shipped = [one.level for one in targets.runnable() if any(SHIPPED.glob(f"*.{one.name}.*"))]
    compiled = f"{targets.runnable()[0].level}, compiled on first use"
    _say("Code", f"{shipped[0]}, shipped" if shipped else compiled)
    for title, package, extra in (("Dask", "distributed", "dask"), ("Plots", "matplotlib", "plot")):
        version = _version(package)
        _say(title, f"{package} {version}" if version else f"missing; install the extra [{extra}]")
    status, has_gpu = _examine_devices()
    if benchmark:
        from mwc_gpu.cli.benchmark import report

        is_emulated = has_gpu and "emulator" in sys.modules["cupy"].__version__
        status |= report(has_gpu and not status, is_emulated)
    return status


def _examine_devices() -> tuple[int, bool]:
    """The exit status, and whether there is a device."""
    from mwc_gpu.backends.cuda.device import devices, load_cupy

    try:
        cupy = load_cupy()
        _say("CuPy", cupy.__version__)
        found = devices()
    except DeviceError as error:
        _say("GPU", f"none in use: {error}")
        return 0, False
    from mwc_gpu import strategies
    from mwc_gpu.backends.cuda.selfcheck import check

    driver, status = cupy.cuda.runtime.driverGetVersion(), 0
    _say("Driver", f"CUDA {driver // 1000}.{driver % 1000 // 10}")
    for device in found:
        shape = f"{device.multiprocessors} multiprocessors, {device.memory >> 20} MiB"
        _say(f"GPU {device.number}", f"{device.name}, capability {device.capability}, {shape}")
        try:
            for kind in strategies.registered():
                for width in getattr(kind.cuda_program(), "kernels", ()):
                    check(device, kind, width)
            _say("Self-check", "passed")
        except DeviceError as error:
            _say("Self-check", f"FAILED: {error}")
            status = 1
    return status, True


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _say(title: str, text: str) -> None:
    print(f"{title:12}{text}", flush=True)
