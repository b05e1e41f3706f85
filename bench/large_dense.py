"""The largest dense graphs: how soon a good clique comes, how a limit is kept, and the memory.

The point matches come first, so that the process's peak memory is theirs. It needs SciPy.
"""

import resource
import time

import numpy as np

import mwc_gpu as mwc
from bench.anytime import drawn
from bench.common import Table, machine, timed

_MATCHES, _TRUE_MATCHES, _ROWS, _NOISE = 25_000, 500, 200, 0.002


def _point_matches() -> None:
    from scipy.spatial.distance import cdist

    random = np.random.default_rng(0)
    before, after = random.random((2, _MATCHES, 3))
    after[:_TRUE_MATCHES] = before[:_TRUE_MATCHES] + random.uniform(0, _NOISE, (_TRUE_MATCHES, 3))
    blocks = (
        abs(cdist(before[at : at + _ROWS], before) - cdist(after[at : at + _ROWS], after))
        < 20 * _NOISE
        for at in range(0, _MATCHES, _ROWS)
    )
    built, graph = timed(lambda: mwc.Graph.from_blocks(blocks, random.uniform(0.2, 1, _MATCHES)))
    result = mwc.solve(graph, time_limit=30)
    print(
        f"{graph} of point matches: built in {built:.1f} s, {result.status} in "
        f"{result.stats.seconds:.1f} s with {len(result.vertices)} matches; the peak was "
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB\n"
    )


def main() -> None:
    print(f"{machine()}\n")
    _point_matches()
    table = Table("30,000 vertices", "weights", "after 1 s", "after 10 s", "worst overrun")
    for density in (0.5, 0.9, 0.98):
        graph = mwc.Graph(drawn(30_000, density))
        for kind in ("mod200", "unit"):
            found, overruns = [], []
            for limit in (0.3, 1, 3, 10):
                started = time.perf_counter()
                found.append(mwc.solve(graph, kind, threads=1, time_limit=limit).weight)
                overruns.append(time.perf_counter() - started - limit)
            table.add(f"density {density}", kind, found[1], found[3], max(overruns))
