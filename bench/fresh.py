"""Makes graphs of the benchmark's families from a seed, and runs other solvers on them, live.

The codes take no seed.
"""

import argparse
from functools import partial

import mwc_gpu as mwc
from bench import families
from bench.common import Table, graph_of, machine, timed, warm_up
from bench.compare import ratio

_SEEDED: dict[str, list[tuple[float, ...]]] = {
    "uniform": [
        (3000, 0.1, 200),
        (1500, 0.3, 10),
        (600, 0.5, 200),
        (500, 0.5, 1),
        (300, 0.7, 200),
        (220, 0.8, 10),
        (170, 0.9, 200),
    ],
    "spread": [(1500, 0, 0.5), (600, 0, 1), (350, 0.5, 1)],
    "planted": [(300, 0.75, 23), (200, 0.9, 50)],
    "auction": [(1000, 500, 40), (1500, 1500, 90), (600, 250, 4)],
    "assessment": [(25, 30), (30, 50), (40, 82)],
    "kidney": [(64, 0.2), (100, 0.12)],
}
_CODES: list[tuple[float, ...]] = [
    (14, 6, 7, 4, 3, 1),
    (15, 4, 5, 12, 1, 1),
    (17, 4, 8, 16, 1, 5),
    (17, 6, 7, 16, 1, 1),
    (19, 8, 8, 9, 2, 1),
    (20, 6, 5, 10, 2, 1),
]
_PEERS = "Cliquer", "CP-SAT"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--limit", type=float, default=10, help="seconds for each peer's run")
    options = parser.parse_args()
    warm_up()
    print(f"{machine()}; one thread; each peer's time over ours\n")
    table = Table("graph", "vertices", "seconds", *_PEERS)
    for family, shapes in (*_SEEDED.items(), ("code", _CODES)):
        for shape in shapes:
            seed = [options.seed] if family in _SEEDED else []
            name, graph = f"{family}{shape}", graph_of(getattr(families, family)(*shape, *seed))
            seconds, result = timed(partial(mwc.solve, graph, threads=1))
            ratios = [
                ratio(peer, name, graph, result.weight, seconds, options.limit) for peer in _PEERS
            ]
            table.add(name, graph.num_vertices, seconds, *ratios)


if __name__ == "__main__":
    main()
