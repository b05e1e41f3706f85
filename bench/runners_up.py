"""The runners-up of conflict graphs, sorted listing, and cliques of one size beside igraph."""

from collections import deque
from functools import partial

import numpy as np

import mwc_gpu as mwc
from bench import conflict_families as families
from bench.common import Table, generated, machine, median_seconds, warm_up
from mwc_gpu.model.graph import data_of


def _top_three() -> None:
    table, random = Table("top 3 independent sets", "weights", "seconds"), np.random.default_rng(0)
    graphs = {
        "G(1000), 1,400 conflicts": mwc.Graph.from_edges(
            random.integers(0, 1000, (1400, 2)), num_vertices=1000
        ),
        "800 disks, mean degree 4": families.weighted(families.geometric(800, 4, 0), 1, 0),
    }
    for name, graph in graphs.items():
        for most in (1, 200):
            weights = random.integers(1, most + 1, graph.num_vertices)
            top = partial(mwc.cliques, graph, weights, complement=True, top=3)
            table.add(name, f"1 to {most}", median_seconds(top, 3))


def _whole_lists() -> None:
    import igraph

    graph, table = generated(300, 0.3), Table("G(300, 0.3)", "seconds")
    theirs = igraph.Graph(300, np.transpose(data_of(graph).adjacency.pairs()).tolist())
    every = partial(mwc.iter_cliques, graph)
    fours = partial(every, "unit", max_size=4, min_weight=4)
    ways = {
        "maximal cliques, streamed": lambda: deque(every(), maxlen=0),
        "the same, kept in a list": lambda: list(every()),
        "the same, sorted": lambda: mwc.cliques(graph, min_weight=0),
        "4-cliques, streamed": lambda: deque(fours(), maxlen=0),
        "the same, kept in a list ": lambda: list(fours()),
        "the same, sorted ": lambda: mwc.cliques(graph, "unit", max_size=4, min_weight=4),
        "the same, by igraph": lambda: theirs.cliques(4, 4),
    }
    for name, way in ways.items():
        table.add(name.strip(), median_seconds(way, 5))


def main() -> None:
    warm_up()
    print(f"{machine()}\n")
    _top_three()
    print()
    _whole_lists()
