"""Measures each rule of `auto` against equal shares, on freshly drawn graphs of other families.

A rule is switched off by giving its constants neutral values. It is tried alone on top of equal
shares, and left out of the whole. A figure is the time without it over the time with it.
"""

import argparse
import math
import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any
from unittest import mock

import mwc_gpu as mwc
from bench import other_families
from bench.common import Table, check, graph_of, machine, warm_up
from mwc_gpu.portfolio import tuning
from mwc_gpu.portfolio.tuning import Lead

_NO_LEAD = Lead(0, 1, 1)
NEUTRAL: dict[str, dict[str, Any]] = {
    "lead at low density": {"usual_lead": _NO_LEAD, "first_forecast": math.inf},
    "lead under symmetry": {"symmetric_lead": _NO_LEAD},
    "share by gap": {"max_gap_share": 1, "min_share": 1},
    "taking up the incumbent": {"take_up_at": math.inf},
    "limit on an outside bound": {"max_outside_bound": math.inf},
    "judging the core": {"core_parts": 1},
}
SHAPES: dict[str, list[tuple[float, ...]]] = {
    "dispersion": [(400, 3, 0.85, 100), (500, 6, 0.7, 100), (300, 10, 0.8, 1), (900, 12, 0.5, 50)],
    "docking": [(30, 0.2, 100), (24, 0.25, 1), (45, 0.1, 1), (40, 0.13, 20)],
    "common_subgraph": [(22, 0.5, 1), (25, 0.5, 100), (18, 0.25, 10), (20, 0.3, 1)],
    "blocks": [(700, 4, 0.65, 0.4), (400, 10, 0.2, 0.72), (1500, 8, 0.5, 0.25), (250, 25, 0, 0.85)],
    "circulant": [
        (100, 8, 0.55, 5),
        (40, 8, 0.75, 100),
        (12, 40, 0.62, 9),
        (500, 1, 0.7, 1),
        (6, 35, 0.85, 4),
        (20, 50, 0.4, 1),
    ],
    "cubelike": [(9, 0.68), (10, 0.55), (8, 0.85)],
    "queens": [(10, 1), (12, 1), (12, 100), (14, 30)],
    "timetable": [(30, 10, 30), (40, 8, 50), (25, 20, 25)],
    "constraints": [(20, 12, 0.3, 100), (22, 12, 0.42, 1), (15, 30, 0.6, 20), (30, 8, 0.2, 10)],
}
_Outcome = tuple[float, mwc.Result]


def _solve(
    graph: mwc.Graph, min_weight: float | None, without: list[str], limit: float
) -> _Outcome:
    """A callback stops it, since a time limit would change the share of local search."""
    neutral = {name: value for rule in without for name, value in NEUTRAL[rule].items()}
    started = time.process_time()

    def stop_in_time(interim: mwc.Result) -> None:
        if time.process_time() - started > limit:
            raise KeyboardInterrupt

    with mock.patch.object(tuning, "DEFAULT", replace(tuning.DEFAULT, **neutral)):
        try:
            result = mwc.solve(graph, threads=1, min_weight=min_weight, progress=stop_in_time)
        except mwc.Interrupted as stop:
            result = stop.result
    return min(time.process_time() - started, limit), result


def _gain(without: _Outcome, with_it: _Outcome) -> float | None:
    """None if the rule changed nothing, so that the times differ only by noise."""
    if without[1].optimal and with_it[1].optimal:
        check("a drawn graph", without[1].weight, with_it[1].weight)
    is_same = without[1].stats.nodes == with_it[1].stats.nodes or without[0] == with_it[0]
    return None if is_same else without[0] / with_it[0]


def _summary(gains: list[float | None]) -> tuple[int, float, str]:
    changed = [gain for gain in gains if gain is not None]
    spread = f"{min(changed):.2f} to {max(changed):.2f}" if changed else ""
    return len(changed), statistics.geometric_mean(changed or [1]), spread


def _questions(seed: int, limit: float) -> Iterator[Callable[[list[str]], _Outcome]]:
    """Each graph's optimum, and whether it has a clique that is heavier by three tenths."""
    for family, shapes in SHAPES.items():
        for shape in shapes:
            graph = graph_of(getattr(other_families, family)(*shape, seed))
            for min_weight in (None, 1.3 * _solve(graph, None, [], limit)[1].weight):
                yield partial(_solve, graph, min_weight, limit=limit)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--limit", type=float, default=2, help="seconds for each run")
    options = parser.parse_args()
    warm_up()
    alone: dict[str, list[float | None]] = {rule: [] for rule in (*NEUTRAL, "all together")}
    within: dict[str, list[float | None]] = {rule: [] for rule in alone}
    for solve in _questions(options.seed, options.limit):
        equal, whole = solve(list(NEUTRAL)), solve([])
        for gains in (alone, within):
            gains["all together"].append(_gain(equal, whole))
        for rule in NEUTRAL if _gain(equal, whole) else ():
            alone[rule].append(_gain(equal, solve([other for other in NEUTRAL if other != rule])))
            within[rule].append(_gain(solve([rule]), whole))
    print(f"{machine()}; {len(alone['all together'])} questions\n")
    table = Table("rule", "changed", "alone", "range", "changed", "in the whole", "range")
    for rule in alone:
        table.add(rule, *_summary(alone[rule]), *_summary(within[rule]))


if __name__ == "__main__":
    main()
