"""Timing, tables and folders of graphs, for all the benchmarks."""

import csv
import os
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from llvmlite import binding

import mwc_gpu as mwc
from bench import conflict_families, families
from mwc_gpu.jit import targets
from mwc_gpu.model import bits
from mwc_gpu.model.adjacency import DenseAdjacency
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.random_graph import random_graph

Value = TypeVar("Value")


def timed(call: Callable[[], Value]) -> tuple[float, Value]:
    started = time.perf_counter()
    value = call()
    return time.perf_counter() - started, value


def median_seconds(call: Callable[[], Any], repeats: int) -> float:
    return statistics.median(timed(call)[0] for _ in range(repeats))


def generated(size: int, density: float, max_weight: int = 200, seed: int = 0) -> mwc.Graph:
    return mwc.Graph(random_graph(size, density, max_weight, seed))


def graph_of(instance: families.Instance) -> mwc.Graph:
    matrix, weights = instance
    rows = bits.pack(matrix)
    return mwc.Graph(GraphData(DenseAdjacency(rows), range(1, len(rows) + 1), weights))


def warm_up() -> None:
    """Compile whatever is not yet in the cache, and load the most common code."""
    subprocess.run([sys.executable, "-m", "mwc_gpu.precompile"], check=True)
    mwc.solve(generated(120, 0.8))
    mwc.solve(graph_of(families.code(14, 4, 7, 5, 2, 4)), threads=1)
    mwc.solve(conflict_families.weighted(conflict_families.mesh(1000, 0), 200, 0), complement=True)


def listed(folder: Path) -> list[dict[str, Any]]:
    """The graphs of a folder, with the columns of any .tsv file of the same name."""
    index = folder.with_suffix(".tsv")
    if not index.exists():
        return [
            {"name": re.sub(r"\.(clq|graph).*", "", path.name), "path": path}
            for path in sorted(folder.iterdir())
        ]
    with open(index) as file:
        rows: list[dict[str, Any]] = list(csv.DictReader(file, delimiter="\t"))
    return [row | {"path": next(folder.glob(f"{row['name']}.*"))} for row in rows]


def check(name: str, weight: float, expected: float) -> None:
    if weight != expected:
        raise SystemExit(f"WRONG OPTIMUM on {name}: {weight} against {expected}")


def machine() -> str:
    return f"{binding.get_host_cpu_name()} as {targets.runnable()[0].level}, {os.cpu_count()} cores"


class Table:
    """Markdown, printed a row at a time."""

    def __init__(self, *headings: str) -> None:
        self.lines: list[str] = []
        self.add(*headings)
        self.add(*["---"] * len(headings))

    def add(self, *cells: Any) -> None:
        self.lines.append("| " + " | ".join(map(cell, cells)) + " |")
        print(self.lines[-1], flush=True)

    def __str__(self) -> str:
        return "\n".join(self.lines) + "\n"


def cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)
