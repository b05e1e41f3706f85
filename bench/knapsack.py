"""Knapsacks with conflicts, on one thread, with CFS live if it is on the PATH.

CFS is the solver of Coniglio, Furini and San Segundo (2021), from github.com/psanse/KPCG. The
folder holds `knapsack/` and its table. With `--drawn`, the instances are drawn afresh instead.
"""

import argparse
import itertools
import re
import shutil
import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import mwc_gpu as mwc
from bench.common import Table, check, listed, machine, timed, warm_up

_LIMIT, _COUNTED_FROM = 6.0, 0.01  # seconds


class Instance(NamedTuple):
    conflicts: Any
    profits: Any
    costs: Any
    budget: int


def _kept(folder: Path) -> Iterator[tuple[str, Instance, int | None]]:
    for row in listed(folder / "knapsack"):
        archive = np.load(row["path"])
        instance = Instance(*(archive[name][()] for name in Instance._fields))
        yield row["name"], instance, int(row["optimum"])


def _drawn(seed: int) -> Iterator[tuple[str, Instance, int | None]]:
    """Yield instances whose profits are random, or follow the costs loosely or closely."""
    random = np.random.default_rng(seed)
    shapes = (150, 0.1, 700), (400, 0.15, 300), (400, 0.35, 500), (800, 0.55, 400), (600, 0.6, 2000)
    for (size, density, budget), kind in itertools.product(shapes, ("random", "loose", "close")):
        upper, costs = (
            np.triu(random.random((size, size)) < density, 1),
            random.integers(15, 90, size),
        )
        noise = random.integers(1, 100, size)
        profits = {"random": noise, "loose": costs + noise // 4, "close": costs + 12}[kind]
        yield (
            f"{kind} {size} {density} {budget}",
            Instance(upper | upper.T, profits, costs, budget),
            None,
        )


def _cfs(instance: Instance) -> tuple[float, int] | None:
    """Return CFS's own time and its weight, or None if time ran out."""
    items = zip(instance.profits, instance.costs, strict=True)
    lines = [f"param n := {len(instance.costs)};", f"param c := {instance.budget}"]
    lines += ["param : V : p w :=", *(f"{at}\t{p}\t{c}" for at, (p, c) in enumerate(items))]
    pairs = np.argwhere(np.triu(instance.conflicts)).tolist()
    lines += [";", "", "set E :=", *(f"{u}\t{v}" for u, v in pairs), ";", ""]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "items").write_text("\n".join(lines))
        try:
            done = subprocess.run(
                ["CFS", "items"], capture_output=True, text=True, timeout=_LIMIT + 1, cwd=folder
            )
        except subprocess.TimeoutExpired:
            return None
    weight, seconds = re.findall(r"\[w:(\d+),([\d.e-]+)s\]", done.stdout)[-1]
    return float(seconds), int(weight)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--drawn", type=int, metavar="SEED")
    options = parser.parse_args()
    warm_up()
    print(f"{machine()}\n")
    table, ratios = Table("instance", "weight", "nodes", "seconds", "CFS", "ratio"), []
    instances = _kept(options.folder) if options.drawn is None else _drawn(options.drawn)
    for name, instance, optimum in instances:
        graph = mwc.Graph.from_blocks([instance.conflicts], instance.profits)
        limits = {"costs": instance.costs, "budget": instance.budget, "time_limit": 4 * _LIMIT}
        solve = partial(mwc.solve, graph, complement=True, threads=1, **limits)
        solve(time_limit=0.05)  # so that its code is loaded
        seconds, result = timed(solve)
        if optimum is not None:
            check(name, result.weight, optimum)
        cells: tuple[Any, ...] = "-", "-"
        if shutil.which("CFS"):
            theirs, weight = _cfs(instance) or (_LIMIT, 0)
            if result.optimal:
                check(name, result.weight, max(weight, int(result.weight)))
            cells = theirs if weight else f"over {_LIMIT:g}", theirs / seconds
            ratios += [theirs / seconds] * (theirs >= _COUNTED_FROM)
        table.add(name, result.weight, result.stats.nodes, seconds, *cells)
    if ratios:
        mean = statistics.geometric_mean(ratios)
        print(f"\n{mean:.2f} times as fast as CFS, on the {len(ratios)} that take it 10 ms or more")
