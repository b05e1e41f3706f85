"""Runs each graph up to a time limit, and reports how far the search got and its memory."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import mwc_gpu as mwc
from bench.common import Table, machine, warm_up
from mwc_gpu.solver.display import Display


class _Recorder(Display):
    def __init__(self) -> None:
        super().__init__()
        self.megabytes: list[int] = []

    def __call__(self, result: Any) -> None:
        if result.stats.seconds > 1:
            self.megabytes.append(psutil.Process().memory_info().rss >> 20)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--limit", type=float, default=600)
    parser.add_argument("--threads", type=int)
    parser.add_argument("--complement", action="store_true")
    options = parser.parse_args()
    warm_up()
    print(f"{machine()}; threads: {options.threads or 'all'}; limit {options.limit:.0f} s\n")
    table = Table(
        "graph", "status", "seconds", "weight", "upper bound", "nodes", "MB, peak of each tenth"
    )
    for path in options.files:
        recorder = _Recorder()
        result = mwc.solve(
            path,
            complement=options.complement,
            time_limit=options.limit,
            threads=options.threads,
            progress=recorder,
        )
        tenths = np.array_split(recorder.megabytes, 10)
        memory = " ".join(str(tenth.max()) for tenth in tenths if len(tenth))
        stats = result.stats
        table.add(
            path.name,
            result.status,
            stats.seconds,
            result.weight,
            result.upper_bound,
            stats.nodes,
            memory,
        )


if __name__ == "__main__":
    main()
