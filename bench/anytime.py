"""Weight against time on graphs that nobody can prove, with PbO-MWC and NuMVC live if on the PATH.

The folder holds `hard/`; other graphs are drawn. Each figure is a mean over seeds, on one thread,
from a loaded graph. The peers are from github.com/filyouzicha/PbO-MWC, with the settings that it
gives for each family, and github.com/fmoessbauer/LibMVC.
"""

import argparse
import re
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import mwc_gpu as mwc
from bench.common import Table, machine, warm_up
from mwc_gpu.formats.writers import write_graph
from mwc_gpu.model import bits
from mwc_gpu.model.adjacency import DenseAdjacency
from mwc_gpu.model.graph import GraphData, data_of

_MAX_WRITTEN = 6_000_000  # edges in a peer's file
_PBO = "-bms 0 -bt 1 -drop 0 -p_rs 1 -p_rw 1 -tabu 1"
_PBO_USUAL = f"{_PBO} -cons 0 -res_prob 3.46E-5 -rw_prob 0.00994 -tabul 8"
_PBO_FRB = f"{_PBO} -cons 1 -res_prob 5.02E-5 -rw_prob 0.0973 -tabul 5"


def drawn(size: int, density: float, seed: int = 0) -> GraphData:
    """Return G(size, density), which is drawn a few rows at a time."""
    random, vertices = np.random.default_rng(seed), np.arange(size)
    rows = np.empty((size, bits.words_for(size)), np.int64)
    for block in bits.blocks(size, size):
        is_edge = random.random((block.stop - block.start, size), np.float32) < density
        rows[block] = bits.pack(is_edge & (vertices > vertices[block, None]))
    return GraphData(DenseAdjacency(rows | bits.transposed(rows)[:size]), range(1, size + 1))


def _turned(graph: GraphData) -> GraphData:
    return replace(graph, is_inverted=True).written_out()


def _graphs(folder: Path) -> dict[str, tuple[Callable[[], GraphData], list[str]]]:
    def read(name: str) -> GraphData:
        return data_of(mwc.read(next((folder / "hard").glob(f"{name}.*"))))

    both = ["mod200", "unit"]
    return {
        "keller6": (partial(read, "keller6"), ["mod200"]),
        "frb56-25-1": (lambda: _turned(read("frb56-25-1")), both),
        "brock800_4": (partial(read, "brock800_4"), ["unit"]),
        "G(2000, 0.9)": (partial(drawn, 2000, 0.9), both),
        "G(10000, 0.98)": (partial(drawn, 10_000, 0.98), both),
        "G(10000, 0.5)": (partial(drawn, 10_000, 0.5), ["mod200"]),
        "G(20000, 0.9)": (partial(drawn, 20_000, 0.9), both),
    }


def _ours(graph: GraphData, limit: float, seed: int) -> list[float]:
    """Return the best weight at a fiftieth of the limit, at a fifth, and at its end."""
    started, history = time.perf_counter(), list[tuple[float, float]]()
    result = mwc.solve(
        mwc.Graph(graph),
        threads=1,
        time_limit=limit,
        seed=seed,
        progress=lambda interim: history.append((time.perf_counter() - started, interim.weight)),
    )
    early = [[weight for at, weight in history if at <= limit / parts] for parts in (50, 5)]
    return [*(max(weights, default=0) for weights in early), result.weight]


def _peer(name: str, graph: GraphData, limit: int, seeds: range) -> tuple[str, float | str]:
    """Return the peer that suits the weights, and its mean weight. NuMVC picks its own seeds."""
    is_weighted = graph.weights is not None
    given = graph if is_weighted else _turned(graph)
    if not shutil.which("PbO-MWC" if is_weighted else "numvc") or given.edge_count > _MAX_WRITTEN:
        return "-", "-"
    options, found = _PBO_FRB if name.startswith("frb") else _PBO_USUAL, []
    with tempfile.TemporaryDirectory() as folder:
        write_graph(given, path := f"{folder}/graph.clq")
        for seed in seeds:
            command = f"PbO-MWC -inst {path} -seed {seed + 1} -cutoff {limit} {options}"
            command = command if is_weighted else f"numvc {path} 0 {limit}"
            text = subprocess.run(command.split(), capture_output=True, text=True).stdout
            pattern = r"^[co] [\d.]+ (\d+)" if is_weighted else r"cover size = (\d+)"
            last = int(re.findall(pattern, text, re.MULTILINE)[-1])
            found.append(last if is_weighted else graph.size - last)
    return "PbO-MWC" if is_weighted else "NuMVC", f"{statistics.mean(found):,.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--limit", type=int, default=5, metavar="S")
    parser.add_argument("--seeds", type=int, default=3, metavar="N")
    options = parser.parse_args()
    warm_up()
    print(f"{machine()}\n")
    limit, seeds = options.limit, range(options.seeds)
    table = Table(
        "graph", "weights", *(f"{limit / n:g} s" for n in (50, 5, 1)), "peer", "its weight"
    )
    for name, (make, kinds) in _graphs(options.folder).items():
        plain = make()
        for kind in kinds:
            graph = plain.weighted(kind)
            means = np.mean([_ours(graph, limit, seed) for seed in seeds], axis=0)
            table.add(
                name, kind, *(f"{one:,.1f}" for one in means), *_peer(name, graph, limit, seeds)
            )
