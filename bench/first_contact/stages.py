"""Runs one stage of the first contact in this process. The simpler stages are here too."""

import argparse
import contextlib
import faulthandler
import io
import math
import platform
import re
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from importlib import metadata
from multiprocessing import get_context

import numpy as np

from bench.common import machine, timed
from bench.first_contact import FAILED, nvidia_tools, races, timings
from bench.first_contact.reporting import Trial, attempt, row, say, table
from mwc_gpu import strategies
from mwc_gpu.backends.cuda.device import devices, load_cupy, using
from mwc_gpu.backends.cuda.sources import CudaKernel, load_kernels
from mwc_gpu.cli.doctor import examine
from mwc_gpu.model.settings import usable_cores

_PROCESSES = 8  # at most; each holds a CUDA context
_SPARE_SECONDS = 5  # to report in, before the stage is killed
_REHEARSED_TESTS = "word_boundaries or together or two_devices or cupy_and_numpy or fills_the"


def compile_all(trial: Trial) -> None:
    """Name the versions, and compile the CPU's kernels and the device's side by side."""
    packages = ", ".join(f"{name} {metadata.version(name)}" for name in ("numpy", "numba"))
    say(f"Python {platform.python_version()}, {packages}, CuPy {load_cupy().__version__}.")
    say(f"The CPU is {machine()}, and the device {devices()[0]}.")
    began, for_cpu = (
        time.monotonic(),
        subprocess.Popen([sys.executable, "-m", "mwc_gpu.precompile"]),
    )
    kernels = {
        kind.name if width == math.inf else f"{kind.name}, {width} vertices": kernel
        for kind in strategies.registered()
        for width, kernel in getattr(kind.cuda_program(), "kernels", {}).items()
    }
    table("kernel", "seconds, side by side")
    with ProcessPoolExecutor(min(_PROCESSES, usable_cores()), get_context("spawn")) as pool:
        futures = {name: pool.submit(_compile, kernel) for name, kernel in kernels.items()}
        for name, future in futures.items():
            with attempt(name):
                row(name, trial.timing(future.result()))
    row("all for the CPU", FAILED if for_cpu.wait() else trial.timing(time.monotonic() - began))


def _compile(kernel: CudaKernel) -> float:
    device = devices()[0]
    return timed(lambda: load_kernels(device, kernel))[0]


def doctor(trial: Trial) -> None:
    """Run `mwc doctor`, and hold a step of the Lovász bound on the device against NumPy's."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        examine()
    say(f"```\n{printed.getvalue()}```")
    table("check", "outcome")
    code = "from mwc_gpu.backends.cuda.device import devices; print(devices()[0].identity)"
    other = subprocess.check_output([sys.executable, "-c", code], text=True).strip()
    row(
        "another process names the device alike",
        "yes" if other == devices()[0].identity else FAILED,
    )
    with attempt("a Lovász step"), using(devices()[0]):
        on_host = timings.lovasz_iteration(trial.sized(300, 40))
        on_device = on_host.copy_to(load_cupy())
        for iteration in (on_host, on_device):
            list(iteration.step(iteration.level))
        expected, found = on_host.multipliers, on_device.multipliers.get()
        is_near = np.abs(found - expected).max() <= 1e-2 * np.abs(expected).max()
        row("a Lovász step agrees with NumPy's", "yes" if is_near else FAILED)


def tests(trial: Trial) -> None:
    """Run the device's tests in parallel, for as long as the stage lasts."""
    command = [sys.executable, "-m", "pytest", "-q", "-rf", "--tb=short", "-p", "no:cacheprovider"]
    command += ["-n", str(min(_PROCESSES, usable_cores())), "--dist", "worksteal"]
    command += ["-k", _REHEARSED_TESTS] if trial.is_rehearsal else []
    output, has_ended = nvidia_tools.run_for(
        [*command, "tests/backends/cuda"], trial.seconds_left - _SPARE_SECONDS
    )
    if trial.is_rehearsal:
        output = re.sub(r" in [\d.]+s\b.*", "", output)
    print(output)
    kept = re.findall(r"^(?:FAILED|ERROR|GPU tests).*|^\d+ (?:passed|failed|error).*", output, re.M)
    say("\n".join(["```", *kept, "```"]))
    if not has_ended:
        say(f"{FAILED}: time ran out before the last test.")
    elif not re.search(r"^\d+ passed(?!.*error)", output, re.M):
        say(f"{FAILED}: see tests.log.")


_STAGES = {
    "compile": compile_all,
    "doctor": doctor,
    "races": races.run,
    "sanitizer": nvidia_tools.sanitize,
    "tests": tests,
    "timings": timings.run,
    "profile": nvidia_tools.profile,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stage", choices=_STAGES)
    parser.add_argument("--seconds", type=float, required=True)
    parser.add_argument("--rehearse", action="store_true")
    options = parser.parse_args()
    faulthandler.enable()
    _STAGES[options.stage](Trial(options.rehearse, time.monotonic() + options.seconds - 1))
