"""Large conflict graphs: a short time limit is kept, and time and memory grow with the graph."""

import multiprocessing
import resource
from functools import partial

import numpy as np

import mwc_gpu as mwc
from bench import conflict_families as families
from bench.common import Table, machine, timed, warm_up
from mwc_gpu.model.graph import data_of

_MILLION_EDGES = {
    "uniform(670_000, 3)": partial(families.uniform, 670_000, 3),
    "uniform(200_000, 10)": partial(families.uniform, 200_000, 10),
    "uniform(20_000, 100)": partial(families.uniform, 20_000, 100),
    "uniform(2_000_000, 1)": partial(families.uniform, 2_000_000, 1),
    "lattice(700, 0, 1)": partial(families.lattice, 700, 0, 1),
    "lattice(575, 1, 1)": partial(families.lattice, 575, 1, 1),
    "lattice(500, 2, 1)": partial(families.lattice, 500, 2, 1),
    "hubs(200_000, 7)": partial(families.hubs, 200_000, 7),
    "social(100_000, 20)": partial(families.social, 100_000, 20),
}


def _plain_greed(graph: mwc.Graph) -> int:
    """Heaviest first."""
    data, total = data_of(graph), 0
    conflicts, weights, free = data.adjacency.sparse(), data.values(), np.ones(data.size, bool)
    for vertex in np.argsort(-weights, kind="stable").tolist():
        if free[vertex]:
            total += int(weights[vertex])
            free[conflicts.neighbours_of(vertex)] = False
    return total


def _prove_geometric(size: int) -> tuple[float, str, int]:
    warm_up()
    graph = families.weighted(families.geometric(size, 8, 0), 200, 0)
    seconds, result = timed(partial(mwc.solve, graph, complement=True, threads=1))
    return seconds, result.status, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10


def main() -> None:
    print(f"{machine()}; one thread\n")
    table = Table("geometric, mean degree 8", "seconds", "status", "peak MB")
    for size in (100_000, 1_000_000):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            table.add(size, *pool.apply(_prove_geometric, (size,)))
    warm_up()
    table = Table("with a limit of 1 s", "weights", "seconds", "over greedy", "bound over weight")
    for name, draw in _MILLION_EDGES.items():
        for max_weight in (1, 200):
            graph = families.weighted(draw(0), max_weight, 0)
            seconds, result = timed(
                partial(mwc.solve, graph, complement=True, threads=1, time_limit=1)
            )
            gain, gap = result.weight / _plain_greed(graph), result.upper_bound / result.weight
            table.add(name, f"1 to {max_weight}", seconds, f"{gain:.3f}", f"{gap:.3f}")


if __name__ == "__main__":
    main()
