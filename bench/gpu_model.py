"""Models each kernel's speed on two devices, from the emulator's counts. Nothing runs on a GPU.

Run it with PYTHONPATH=tests/emulator. docs/gpu.md explains the model.
"""

from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

import mwc_gpu as mwc
from bench.backends import on_gpu
from bench.common import Table, generated, machine, timed, warm_up
from mwc_gpu.backends.cuda.frontier import DeviceFrontier
from mwc_gpu.backends.cuda.sources import Kernels

_CYCLES_A_UNIT = 5  # of the emulator's cost, for one warp
_LAUNCH_SECONDS = 10e-6  # assumed, for CuPy and the driver
_CORES = 16
_DEVICES = {"RTX 4090": (128, 2.5e9), "T4": (40, 1.6e9)}  # multiprocessors, and clock
# A graph, the algorithm, the warps that each device's multiprocessor holds, and a full batch.
_KERNELS = {
    "splitting, G(170, 0.9)": (generated(170, 0.9), "splitting", (16, 10), 4096),
    "splitting, equal weights, G(170, 0.75)": (
        generated(170, 0.75, 1),
        "splitting",
        (16, 10),
        4096,
    ),
    "Russian doll, G(500, 0.5)": (generated(500, 0.5), "auto", (24, 24), 20_000),
    "colour class, G(150, 0.7)": (generated(150, 0.7), "colour-class", (36, 32), 20_000),
}


def _host_seconds_a_step() -> float:
    """Time our own Python around launches that do nothing."""
    import cupy

    program: Any = SimpleNamespace(stride=18, fanout=32, warps=4096, nodes_a_warp=4, arguments=())
    kernels = Kernels(lambda *arguments: None, lambda *arguments: None)
    frontier = DeviceFrontier(cupy.empty(10**6, np.int64), kernels, program, 18)
    frontier.push(np.zeros((100, 18), np.int64))
    return min(timed(partial(frontier.queue, 200, 100, 0))[0] for _ in range(20)) / 200


def main() -> None:
    from emulation import machine as emulator

    warm_up()
    own = _host_seconds_a_step()
    print(
        f"Modelled, not measured. The host is {machine()}: {own * 1e6:.0f} µs of Python a step.\n"
    )
    columns = (f"{name} over {_CORES} cores" for name in _DEVICES)
    table = Table(
        "kernel", "nodes over the CPU's", "cost a node", *columns, "host over device, RTX 4090"
    )
    for name, (graph, algorithm, resident, batch) in _KERNELS.items():
        solve = partial(mwc.solve, graph, algorithm=algorithm, backend="cpu", threads=1)
        seconds, on_cpu = min((timed(solve) for _ in range(5)), key=lambda run: run[0])
        emulator.metered = 1
        emulator.counts.clear()
        result, bursts = on_gpu(graph, algorithm)
        steps = sum(sum(burst.batches) for burst in bursts) / batch
        host = steps * (own + 2 * _LAUNCH_SECONDS)
        device = [
            emulator.cost * _CYCLES_A_UNIT / (count * warps * clock)
            for (count, clock), warps in zip(_DEVICES.values(), resident, strict=True)
        ]
        gains = (seconds / _CORES / max(host, one) for one in device)
        nodes = result.stats.nodes
        table.add(name, nodes / on_cpu.stats.nodes, emulator.cost / nodes, *gains, host / device[0])
