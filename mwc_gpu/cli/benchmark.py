"""Times each backend on generated graphs, for a report that can be pasted into a bug tracker.

A GPU joins a search only after a second, so it can show no gain on a graph that the CPU ends
sooner. Each graph therefore grows until all of this machine's cores need some seconds for it.
"""

import math
from typing import Any

from mwc_gpu import api
from mwc_gpu.errors import MwcError
from mwc_gpu.model.graph import Graph
from mwc_gpu.model.random_graph import random_graph
from mwc_gpu.model.result import Result
from mwc_gpu.model.ticks import compile_time

SHAPES = (250, 0.9), (500, 0.7), (1000, 0.5)  # the vertices to start from, and the density
LASTING = 3.0  # seconds that all threads must need
LIMIT = 12  # seconds for each solve
_GROWTH = 1.07  # of the vertices, which about doubles the time
_COLUMNS = "graph", "backend", "seconds", "status", "weight", "bound"
_COUNTS = "nodes", "launches", "strategy", "gain"


def report(has_gpu: bool, is_emulated: bool) -> int:
    """Print the table of times. Return 1 if a backend fails, or disagrees with another."""
    backends: dict[str, dict[str, Any]] = {"1 thread": {"backend": "cpu", "threads": 1}}
    if has_gpu:
        backends |= {"GPU": {"backend": "gpu"}, "auto": {}}
    print("\nRandom graphs with weights 1 to 200. Times leave out compiling.")
    if is_emulated or not has_gpu:
        cause = "The GPU is emulated" if has_gpu else "There is no GPU"
        print(f"{cause}, so only the CPU is timed.")
    print("The gain is the time of all threads over the backend's.\n")
    _print_row(*_COLUMNS, *_COUNTS)
    _print_row(*["---"] * len(_COLUMNS + _COUNTS))
    lasting = LASTING if has_gpu and not is_emulated else 0
    failures = [
        _compare(*lasting_graph(size, density, lasting), backends, is_emulated)
        for size, density in SHAPES
    ]
    return int(any(failures))


def lasting_graph(size: int, density: float, seconds: float) -> tuple[str, Graph, float, Result]:
    """Draw ever larger graphs until all threads need so many seconds for one.

    Return its name, the graph, their time and their result.
    """
    while True:
        graph = Graph(random_graph(size, density, 200, seed=0))
        taken, result = timed_solve(graph, backend="cpu")
        if taken >= seconds:
            return f"G({size}, {density})", graph, taken, result
        size = math.ceil(size * _GROWTH)


def timed_solve(graph: Graph, **options: Any) -> tuple[float, Result]:
    """Return the seconds of a solve and its result. One that waited to compile is made again."""
    for _ in range(3):
        before = compile_time.seconds
        result = api.solve(graph, time_limit=LIMIT, **options)
        if (waited := compile_time.seconds - before) < result.stats.seconds / 10:
            break
    return max(result.stats.seconds - waited, 1e-6), result


def _compare(
    name: str,
    graph: Graph,
    threads_seconds: float,
    threads_result: Result,
    backends: dict[str, dict[str, Any]],
    is_emulated: bool,
) -> bool:
    """Print a row for all threads and for each other backend. Return whether any has failed."""
    runs, has_failed = {"all threads": (threads_seconds, threads_result)}, False
    for backend in [*runs, *backends]:
        try:
            if backend not in runs:
                runs[backend] = timed_solve(graph, **backends[backend])
        except MwcError as error:
            _print_row(name, backend, f"FAILED: {error}")
            has_failed = True
            continue
        seconds, result = runs[backend]
        stats = result.stats
        is_timed = not (is_emulated and stats.backend == "gpu")
        has_gain = is_timed and result.optimal and threads_result.optimal
        _print_row(
            *(name, backend, f"{seconds:.2f}" if is_timed else "-"),
            *(result.status, result.weight, result.upper_bound),
            *(f"{stats.nodes:,}", stats.launches, stats.strategy),
            f"{threads_seconds / seconds:.2f}" if has_gain else "-",
        )
    results = [result for _, result in runs.values()]
    if max(one.weight for one in results) > min(one.upper_bound for one in results):
        _print_row(name, "FAILED: the backends disagree")
        has_failed = True
    return has_failed


def _print_row(*cells: object) -> None:
    print("|", *(f"{cell} |" for cell in cells), flush=True)
