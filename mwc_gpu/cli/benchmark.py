"""Times each backend on generated graphs, for a report that can be pasted into a bug tracker."""

import time
from typing import Any

from mwc_gpu import api
from mwc_gpu.errors import MwcError
from mwc_gpu.model.graph import Graph
from mwc_gpu.model.random_graph import random_graph
from mwc_gpu.model.result import Result

SHAPES = (200, 0.9), (280, 0.9), (450, 0.7), (1000, 0.5)  # vertices and density
LIMIT = 6  # seconds for each solve
_WARM_UP_LIMIT = 0.5


def report(has_gpu: bool, is_emulated: bool) -> int:
    """Return 1 if a backend fails, or disagrees with another."""
    backends: dict[str, dict[str, Any]] = {
        "1 thread": {"backend": "cpu", "threads": 1},
        "all threads": {"backend": "cpu"},
    }
    if has_gpu:
        backends |= {"GPU": {"backend": "gpu"}, "auto": {}}
    print("\nRandom graphs with weights 1 to 200. Times leave out compiling.")
    if is_emulated or not has_gpu:
        cause = "The GPU is emulated" if has_gpu else "There is no GPU"
        print(f"{cause}, so only the CPU is timed.")
    print("\n| graph | backend | seconds | status | weight | bound | nodes | launches | strategy |")
    print("| --- " * 9 + "|")
    status = 0
    for size, density in SHAPES:
        graph, results = Graph(random_graph(size, density, 200, seed=0)), []
        for name, options in backends.items():
            start = f"| G({size}, {density}) | {name} |"
            try:
                results.append(result := _warm_solve(graph, options))
            except MwcError as error:
                print(f"{start} FAILED: {error} |", flush=True)
                status = 1
                continue
            stats = result.stats
            seconds = "-" if is_emulated and stats.backend == "gpu" else f"{stats.seconds:.2f}"
            cells = seconds, result.status, result.weight, result.upper_bound, f"{stats.nodes:,}"
            print(
                start,
                *(f"{cell} |" for cell in (*cells, stats.launches, stats.strategy)),
                flush=True,
            )
        if any(one.weight > other.upper_bound for one in results for other in results):
            print(f"| G({size}, {density}) | FAILED: the backends disagree |")
            status = 1
    return status


def _warm_solve(graph: Graph, options: dict[str, Any]) -> Result:
    """A short run that overruns its limit was compiling, and the next may compile more."""
    for _ in range(5):
        started = time.perf_counter()
        api.solve(graph, time_limit=_WARM_UP_LIMIT, **options)
        if time.perf_counter() - started < 2 * _WARM_UP_LIMIT:
            break
    return api.solve(graph, time_limit=LIMIT, **options)
