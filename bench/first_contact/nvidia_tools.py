"""Runs the kernels under NVIDIA's compute-sanitizer and ncu. Run as a module, it is their workload.

Some sandboxes refuse these tools, which is reported and is no failure of ours. A rehearsal runs the
workloads with no tool, since the emulator never calls the driver.
"""

import contextlib
import csv
import math
import os
import re
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import mwc_gpu as mwc
from bench.common import generated
from bench.first_contact import FAILED
from bench.first_contact.reporting import Trial, row, table
from mwc_gpu import strategies
from mwc_gpu.backends.cuda import selfcheck
from mwc_gpu.backends.cuda.device import devices, load_cupy
from mwc_gpu.backends.cuda.frontier import DeviceFrontier
from mwc_gpu.model import parameters

_WORKLOAD = sys.executable, "-m", "bench.first_contact.nvidia_tools"
_DONE = "The workload has ended."
_SPARE_SECONDS = 8  # to report in, before the stage is killed
_REFUSED = re.compile(r"not supported|ERR_NVGPUCTRPERM|Failed to initialize|Unknown Error", re.I)
# For each kernel: a graph whose search fills a large device, and one for a rehearsal.
_PROFILED = {
    "colour-class": ((400, 0.7), (40, 0.7)),
    "russian-doll": ((1500, 0.5), (60, 0.5)),
    "splitting": ((300, 0.9), (50, 0.9)),
}
_METRICS = {
    "gpu__time_duration.sum": "nanoseconds",
    "launch__grid_size": "blocks",
    "launch__registers_per_thread": "registers",
    "sm__warps_active.avg.pct_of_peak_sustained_active": "occupancy, %",
    "sm__throughput.avg.pct_of_peak_sustained_elapsed": "throughput, %",
}


def run_for(command: list[str], seconds: float) -> tuple[str, bool]:
    """Return what a command has printed within so many seconds, and whether it ended in them."""
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    try:
        return process.communicate(timeout=max(seconds, 1))[0].decode(errors="replace"), True
    except subprocess.TimeoutExpired:
        process.send_signal(signal.SIGINT)  # so that it sums up what it has seen
    try:
        output = process.communicate(timeout=3)[0]
    except subprocess.TimeoutExpired as late:
        process.kill()
        output = late.output or b""
    return output.decode(errors="replace"), False


def sanitize(trial: Trial) -> None:
    """Run the self-check under three of the sanitizer's tools, side by side."""
    seconds = trial.seconds_left - _SPARE_SECONDS

    def check(tool: str) -> str:
        output, outcome = _under(trial, ["compute-sanitizer", "--tool", tool], ["check"], seconds)
        if re.search(r"SUMMARY: [1-9]", output) and not _REFUSED.search(output):
            return f"{FAILED}: {re.findall(r'SUMMARY: (.*)', output)[-1]}"
        return outcome or "no error"

    tools = "memcheck", "racecheck", "synccheck"
    table("tool", "outcome")
    with ThreadPoolExecutor(len(tools)) as pool:
        for tool, outcome in zip(tools, pool.map(check, tools), strict=True):
            row(tool, outcome)


def profile(trial: Trial) -> None:
    """Read the hardware's counters for one full launch of each kernel."""
    tool = ["ncu", "--csv", "--print-units", "base", "--clock-control", "none"]
    tool += ["--profile-from-start", "off", "--kernel-name", "expand_batch", "--launch-count", "1"]
    tool += ["--metrics", ",".join(_METRICS)]
    table("kernel", *_METRICS.values())
    for left, name in zip(range(len(_PROFILED), 0, -1), _PROFILED, strict=True):
        workload = [name, *map(str, trial.sized(*_PROFILED[name]))]
        output, outcome = _under(trial, tool, workload, (trial.seconds_left - 4) / left)
        values = metrics_in(output)
        row(name, *([outcome] if outcome else (values.get(metric, "-") for metric in _METRICS)))


def metrics_in(output: str) -> dict[str, str]:
    """Return the value of each metric in ncu's CSV, which stands among its other lines."""
    rows = csv.DictReader(line for line in output.splitlines() if line.startswith('"'))
    return {one.get("Metric Name", ""): one.get("Metric Value", "") for one in rows}


def _under(trial: Trial, tool: list[str], workload: list[str], seconds: float) -> tuple[str, str]:
    """Run a workload under a tool. Return the output, and what kept it from a clean end, if any."""
    path = shutil.which(tool[0], path=f"{os.environ.get('PATH')}{os.pathsep}/usr/local/cuda/bin")
    if path is None and not trial.is_rehearsal:
        return "", f"{tool[0]} is not installed"
    prefix = [] if trial.is_rehearsal else [str(path), *tool[1:]]
    output, has_ended = run_for([*prefix, *_WORKLOAD, *workload], seconds)
    print(f"$ {' '.join([*prefix, *workload])}\n{output}", flush=True)
    if _DONE in output:
        return output, "rehearsed, with no tool" if trial.is_rehearsal else ""
    if refusal := _REFUSED.search(output):
        return output, f"this machine refuses the tool ({refusal[0]})"
    if has_ended or trial.is_rehearsal:
        return output, f"{FAILED}: the workload did not reach its end; see the log"
    return output, f"time ran out, with no error in {output.count('checked:')} variants"


def _check_all() -> None:
    cupy = load_cupy()
    if "emulator" not in cupy.__version__:
        cupy.cuda.set_allocator(None)  # inside the pool's blocks, memcheck would miss an overrun
    variants = [
        (kind, width)
        for kind in strategies.registered()
        for width in getattr(kind.cuda_program(), "kernels", ())
    ]
    # The widest take longest, so the two kernels that have no width go first.
    for kind, width in sorted(variants, key=lambda variant: variant[1] < math.inf):
        selfcheck.check(devices()[0], kind, width)
        print(f"checked: {kind.name}, {width}", flush=True)


def _launch_full(strategy: str, size: int, density: float) -> None:
    """Search until the frontier holds a full batch, and turn the profiler on for one burst."""
    queue, cupy = DeviceFrontier.queue, load_cupy()

    def watched(frontier: DeviceFrontier, steps: int, max_rows: int, best: int) -> None:
        is_full = len(frontier) >= min(max_rows, frontier.max_batch)
        if is_full and "emulator" not in cupy.__version__:
            cupy.cuda.profiler.start()
        queue(frontier, steps, max_rows, best)
        if is_full:
            frontier.collect()
            raise SystemExit

    algorithm = "splitting" if strategy == "splitting" else "colour-class"
    with (
        contextlib.suppress(SystemExit),
        parameters.using(opening=strategy, left_out={"Lovász bound"}),
        mock.patch.object(selfcheck, "is_checked"),
        mock.patch.object(DeviceFrontier, "queue", watched),
    ):
        mwc.solve(generated(size, density), algorithm=algorithm, backend="gpu")


if __name__ == "__main__":
    if sys.argv[1] == "check":
        _check_all()
    else:
        _launch_full(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]))
    print(_DONE)
