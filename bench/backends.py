"""Counts each kernel's work on the emulator, and lists what NVRTC makes of it.

Run it with PYTHONPATH=tests/emulator. For a real device's times, see `first_contact`.
"""

import argparse
import contextlib
import importlib.util
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import mwc_gpu as mwc
from bench import nvrtc
from bench.common import Table, check, generated, warm_up
from mwc_gpu.backends.cuda import selfcheck
from mwc_gpu.backends.cuda.frontier import Burst, DeviceFrontier


@contextlib.contextmanager
def noting_bursts() -> Iterator[list[Burst]]:
    """Collect each burst that the host waits for."""
    bursts, collect = list[Burst](), DeviceFrontier.collect

    def noted(frontier: DeviceFrontier) -> Burst:
        bursts.append(burst := collect(frontier))
        return burst

    with mock.patch.object(DeviceFrontier, "collect", noted):
        yield bursts


def on_gpu(graph: mwc.Graph, algorithm: str) -> tuple[mwc.Result, list[Burst]]:
    """Solve with no self-check, whose work would be counted. Return the result and its bursts."""
    with mock.patch.object(selfcheck, "is_checked"), noting_bursts() as bursts:
        return mwc.solve(graph, algorithm=algorithm, backend="gpu"), bursts


def count_emulated(graphs: dict[str, mwc.Graph], algorithm: str) -> None:
    from emulation import COSTS, machine

    print("Counted by the emulator. Nothing here ran on a GPU.\n")
    table = Table(
        "graph",
        "nodes",
        "over CPU",
        "launches",
        "nodes a read",
        "cost, millions",
        *(f"{name} a node" for name in COSTS),
    )
    for name, graph in graphs.items():
        expected = mwc.solve(graph, algorithm=algorithm, backend="cpu", threads=1)
        machine.metered = 1
        machine.counts.clear()
        result = on_gpu(graph, algorithm)[0]
        check(name, result.weight, expected.weight)
        nodes, counts = result.stats.nodes, machine.counts
        table.add(
            name,
            nodes,
            nodes / max(1, expected.stats.nodes),
            result.stats.launches,
            nodes // max(1, counts["reads"]),
            machine.cost / 1e6,
            *(counts[name] / max(1, nodes) for name in COSTS),
        )


def report_compiler(python: str) -> None:
    builds = nvrtc.compile_all(python)
    table = Table("kernel", "vertices", "registers", "shared bytes a block", "spilled", "occupancy")
    for kernel in dict.fromkeys((build.kernel, build.vertices) for build in builds):
        same = [build for build in builds if (build.kernel, build.vertices) == kernel]

        def span(field: str, style: str = "", same: Any = same) -> str:
            values = sorted(getattr(build, field) for build in same)
            return " to ".join(
                dict.fromkeys(format(value, style) for value in (values[0], values[-1]))
            )

        table.add(
            kernel[0],
            kernel[1] or "any",
            span("registers"),
            span("shared"),
            span("spilled"),
            span("occupancy", ".0%"),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="by default, some random graphs")
    parser.add_argument("--algorithm", default="splitting")
    parser.add_argument(
        "--nvrtc",
        metavar="PYTHON",
        help="an interpreter with the real CuPy, for the compiler's figures",
    )
    options = parser.parse_args()
    if not importlib.util.find_spec("emulation"):
        parser.error("set PYTHONPATH=tests/emulator")
    warm_up()
    shapes = (110, 0.9), (150, 0.7)
    graphs = {path.name: mwc.read(path) for path in options.files}
    graphs = graphs or {
        f"G({size}, {density})": generated(size, density) for size, density in shapes
    }
    print(f"\nAlgorithm: {options.algorithm}\n")
    count_emulated(graphs, options.algorithm)
    if options.nvrtc:
        print("\nFrom NVRTC, over all architectures:\n")
        report_compiler(options.nvrtc)


if __name__ == "__main__":
    main()
