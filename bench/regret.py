"""Measures *regret*: the time of `auto` over that of the best single strategy, forced.

It runs on one thread, on the folders given and on freshly drawn graphs of 20 families, and counts
those that `auto` proves in 50 ms or more. It also times each proof under limits of 4 and 20 times
its own time, which should do no harm.

A rule or a constant must pay here, on seeds that it was not tuned on. With `--without`, the last
column is the time with some parameters set to neutral values, over the time with them as they are.
"""

import argparse
import ast
import itertools
import math
import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import mwc_gpu as mwc
from bench import conflict_families, families, other_families
from bench.common import Table, check, graph_of, listed, machine, warm_up
from mwc_gpu.model.parameters import using
from mwc_gpu.runtime.stop import StopCondition

SHAPES: dict[Any, list[tuple[float, ...]]] = {
    other_families.dispersion: [(400, 3, 0.85, 100), (500, 6, 0.7, 100), (900, 12, 0.5, 50)],
    other_families.docking: [(30, 0.2, 100), (24, 0.25, 1), (40, 0.13, 20)],
    other_families.common_subgraph: [(22, 0.5, 1), (25, 0.5, 100), (18, 0.25, 10)],
    other_families.blocks: [(700, 4, 0.65, 0.4), (400, 10, 0.2, 0.72), (1500, 8, 0.5, 0.25)],
    other_families.circulant: [
        (100, 8, 0.55, 5),
        (40, 8, 0.75, 100),
        (12, 40, 0.62, 9),
        (6, 35, 0.85, 4),
        (20, 50, 0.4, 1),
    ],
    other_families.cubelike: [(7, 0.7), (8, 0.6), (9, 0.68), (10, 0.55), (8, 0.85)],
    other_families.queens: [(12, 1), (12, 100), (14, 30)],
    other_families.timetable: [(30, 10, 30), (40, 8, 50), (25, 20, 25)],
    other_families.constraints: [(20, 12, 0.3, 100), (22, 12, 0.42, 1), (15, 30, 0.6, 20)],
    other_families.hidden_sets: [(30, 12, 0.82), (45, 8, 0.9), (25, 20, 0.75)],
    other_families.gadgets: [(8, 24, 0.02), (16, 13, 0.02), (11, 18, 0.01)],
    families.uniform: [(2500, 0.3, 200), (800, 0.5, 200), (450, 0.62, 200), (230, 0.9, 200)],
    families.spread: [(1500, 0, 0.5), (600, 0, 1)],
    families.assessment: [(30, 50), (40, 82)],
    families.kidney: [(100, 0.12)],
    families.auction: [(1000, 500, 20), (600, 150, 9)],
}
CONFLICTS: dict[Any, list[tuple[Any, ...]]] = {
    conflict_families.uniform: [(200, 8), (300, 6), (500, 5), (1000, 4), (150, 20)],
    conflict_families.geometric: [(2000, 14), (600, 25), (500, 26), (8000, 11)],
    conflict_families.lattice: [(30, 2, 0.8), (40, 2, 0.8), (40, 1, 0.95), (24, 2, 0.95)],
    conflict_families.social: [(1000, 16), (3000, 12)],
}
_CONFLICT_FOLDERS = "conflict", "pace", "uai", "open"
_RIVALS = {"russian-doll", "lp", "partition", "elimination", "core-guided", "branch-and-cut"}
_RIVALS.add("conflict reductions")
# Local search stays, since it is no strategy. A rival that would not join opens the search.
FORCED: dict[str, dict[str, Any]] = {
    "splitting": {"left_out": _RIVALS},
    "russian-doll": {"opening": "russian-doll", "left_out": _RIVALS},
    "lp": {"opening": "lp", "left_out": _RIVALS},
    "partition": {"favoured": "partition", "left_out": _RIVALS - {"partition"}},
    "elimination": {"favoured": "elimination", "left_out": _RIVALS - {"elimination"}},
    "core-guided": {"favoured": "core-guided", "left_out": _RIVALS - {"core-guided"}},
    "branch-and-cut": {"favoured": "branch-and-cut", "left_out": _RIVALS - {"branch-and-cut"}},
    "conflict reductions": {"conflict_density": 1},
}
_DENSE_ONLY = 4096  # vertices, up to which a strategy for bit matrices can be made to open
_SHORTEST, _LIMITS = 0.05, (4, 20)

_Question = tuple[str, mwc.Graph, bool]  # a name, a graph, and whether its edges are conflicts


def _seconds(
    question: _Question, patience: float, changes: dict[str, Any], time_limit: float | None = None
) -> tuple[float, float | None]:
    """Return a proof's time and weight; or infinity, if it takes longer than `patience`."""
    (_, graph, complement), poll, started = question, StopCondition.poll, time.process_time()

    def impatient(stop: StopCondition) -> bool:  # a time limit would change the shares
        if time.process_time() - started > patience:
            stop.request("time_limit")
        return poll(stop)

    with using(**changes), mock.patch.object(StopCondition, "poll", impatient):
        result = mwc.solve(graph, complement=complement, threads=1, time_limit=time_limit)
    return (time.process_time() - started, result.weight) if result.optimal else (math.inf, None)


def _questions(folders: list[Path], seeds: list[int]) -> Iterator[_Question]:
    for folder in folders:
        for row in listed(folder):
            name = row["path"].name
            has_conflicts = folder.name in _CONFLICT_FOLDERS or ".mwvc" in name or ".mis" in name
            yield row["name"], mwc.read(row["path"]), has_conflicts
    for seed in seeds:
        for draw, shapes in SHAPES.items():
            for shape in shapes:
                yield f"{draw.__name__}{shape}, seed {seed}", graph_of(draw(*shape, seed)), False
        for draw, shapes in CONFLICTS.items():
            for shape, weight in itertools.product(shapes, (1, 200)):
                graph = conflict_families.weighted(draw(*shape, seed), weight, seed)
                yield f"sparse {draw.__name__}{(*shape, weight)}, seed {seed}", graph, True


def _best_forced(question: _Question, patience: float, weight: float | None) -> tuple[float, str]:
    """Return the time and the name of the quickest strategy, if any is within `patience`."""
    best = patience, "auto"
    for name, changes in FORCED.items():
        if "opening" not in changes or question[1].num_vertices <= _DENSE_ONLY:
            try:
                seconds, found = _seconds(question, best[0], changes)
            except AssertionError:  # the graph is past the strategy's own limits
                continue
            if found is not None:
                check(f"{question[0]} by {name}", found, weight or found)
                best = min(best, (seconds, name))
    return best


def _harm_of_limits(question: _Question, seconds: float) -> list[float]:
    """Return a proof's time under each limit, over its time with none.

    The machine's speed drifts, so each is the median of a few runs, each beside one with no limit.
    """
    short, long = (times * seconds for times in _LIMITS)
    rounds = [
        [_seconds(question, math.inf, {}, limit)[0] for limit in (short, None, long)]
        for _ in range(3 if seconds < 1 else 1)
    ]
    return [statistics.median(times[at] / times[1] for times in rounds) for at in (0, 2)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--seeds", type=int, nargs="*", default=[100], help="for the drawn graphs")
    parser.add_argument("--patience", type=float, default=5, help="seconds for each run")
    parser.add_argument("--without", nargs="+", default=[], metavar="NAME=VALUE")
    options = parser.parse_args()
    neutral = {
        name: ast.literal_eval(value) for name, value in (one.split("=") for one in options.without)
    }
    warm_up()
    print(f"{machine()}\n")
    headings = "regret", *(f"under {times} times" for times in _LIMITS), "without"
    table, rows = Table("graph", "seconds", "best forced", *headings), list[list[float]]()
    for question in _questions(options.folders, options.seeds):
        seconds, weight = _seconds(question, options.patience, {})
        if seconds < 1:  # a first run is slower
            seconds = min(seconds, _seconds(question, options.patience, {})[0])
        if seconds < _SHORTEST:
            continue
        best, name = _best_forced(question, min(seconds, options.patience), weight)
        if weight is None:
            if name != "auto":
                table.add(question[0], "no proof", name, f"over {options.patience / best:.2g}")
            continue
        without = _seconds(question, 10 * seconds, neutral)[0] if neutral else seconds
        ratios = *_harm_of_limits(question, seconds), without / seconds
        rows.append([seconds / best, *(min(one, 10) for one in ratios)])
        table.add(question[0], seconds, name, *rows[-1])
    for title, summary in (("geometric mean", statistics.geometric_mean), ("worst", max)):
        table.add(f"{title} of {len(rows)}", "", "", *map(summary, zip(*rows, strict=True)))


if __name__ == "__main__":
    main()
