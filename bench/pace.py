"""Proves the graphs of PACE 2019, the `evil` graphs and planted ones; `speed` has the peers.

The folder holds `pace/` and `evil/`. The solver has one thread, and starts from a loaded graph.
"""

import argparse
import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import mwc_gpu as mwc
from bench import planted
from bench.common import Table, check, listed, machine, timed, warm_up
from mwc_gpu.model.graph import data_of

_Row = tuple[str, mwc.Graph, bool, int | None]  # a name, whether it has conflicts, its optimum


def _pace(folder: Path) -> Iterator[_Row]:
    for row in listed(folder / "pace"):
        yield row["name"], mwc.read(row["path"]), True, int(row.get("optimum", 0)) or None


def _evil(folder: Path) -> Iterator[_Row]:
    for row in listed(folder / "evil"):
        graph = mwc.read(row["path"])
        yield row["name"], graph, False, None
        edges = np.column_stack(data_of(graph).adjacency.pairs())
        for seed in range(3):
            shuffled = planted.shuffled(edges, graph.num_vertices, seed)
            yield f"{row['name']}, shuffle {seed}", shuffled, False, None


def _planted(folder: Path) -> Iterator[_Row]:
    for seed in range(3):
        for name, (graph, optimum) in {
            "channels": planted.channels(3000, 5, 12, seed),
            "3-SAT, 150": planted.karp(150, 4.2, seed),
            "3-SAT, 250": planted.karp(250, 4.2, seed),
            "Latin square": planted.latin_square(35, 0.42, seed),
        }.items():
            yield f"{name}, seed {seed}", graph, True, optimum


SUITES = {"pace": _pace, "evil": _evil, "planted": _planted}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=list(SUITES))
    parser.add_argument("--limit", type=float, default=10, help="seconds for each run")
    options = parser.parse_args()
    warm_up()
    print(f"{machine()}\n")
    for suite in options.suites:
        table = Table(suite, "seconds", "proved by", "weight", "bound")
        ours, count = list[float](), 0
        for name, graph, complement, optimum in SUITES[suite](options.folder):
            search = partial(mwc.solve, graph, complement=complement, threads=1)
            seconds, result = timed(partial(search, time_limit=options.limit))
            if result.optimal:
                check(name, result.weight, optimum or result.weight)
                ours.append(seconds)
            proof, count = result.stats.strategy if result.optimal else "-", count + 1
            table.add(name, seconds, proof, result.weight, result.upper_bound)
        mean = statistics.geometric_mean(ours)
        print(f"\nProved {len(ours)} of {count}, in {mean:.3f} s in geometric mean\n")
