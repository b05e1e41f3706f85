"""Measures each group of the solver's parameters, on freshly drawn graphs.

A group is switched off by neutral values. A figure is the time without it over the time with it, on
the questions whose node counts it changes; so a group pays if that is over 1. The groups that judge
a time limit are given one of twice the time that a proof needs.
"""

import argparse
import statistics
import time
from collections.abc import Iterator
from math import inf
from typing import Any

import mwc_gpu as mwc
from bench import conflict_families, families, other_families
from bench.common import Table, check, graph_of, machine, warm_up
from mwc_gpu.model.parameters import using

GROUPS: dict[str, dict[str, dict[str, Any]]] = {
    "dense": {
        "lead at low density": {"usual_lead": 1, "usual_lag": 1},
        "lag at low density": {"usual_allowance": inf},
        "lead under symmetry": {"symmetric_lead": 1, "symmetric_lag": 1},
        "head start over the LP": {"table_head_start": 0},
        "wait for orbits": {"symmetry_wait": 0},
        "trial before orbits": {"easy_rounds": 0},
        "share by gap": {"max_gap_share": 1, "min_share": 1},
        "early share by gap": {"first_gap_share": 0},
        "taking up the incumbent": {"take_up_at": inf},
        "limit on an outside bound": {"max_outside_bound": inf},
        "judging the core": {"core_parts": 1},
        "judging clustering": {"chance_clustering": inf},
        "partition's discount": {"partition_discount": 1},
        "partition's usual gap": {"usual_gap": 0},
        "tabu at a near miss": {"near_miss": 0},
    },
    "limited": {
        "margin for a rival": {"hopeless_with_rival": 6},
        "margin at low density": {"max_table_gain": 1},
        "margin under symmetry": {"hopeless_with_symmetry": 12},
        "trust in a small gap": {"promising_gap": 0},
        "plain margin": {"hopeless": 1},
    },
    "conflict": {
        "head start of local search": {"head_start": 0},
        "less of it with a plan": {"planned_sparse_share": inf},
        "share by a plan's cost": {"max_forecast_share": 1},
    },
}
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
    families.uniform: [(2500, 0.3, 200), (800, 0.5, 200), (450, 0.62, 200), (230, 0.9, 200)],
    families.spread: [(1500, 0, 0.5), (600, 0, 1)],
    families.assessment: [(30, 50), (40, 82)],
    families.kidney: [(100, 0.12)],
}
CONFLICTS: dict[Any, list[tuple[Any, ...]]] = {
    conflict_families.uniform: [(200, 8), (300, 6), (500, 5), (1000, 4), (150, 20)],
    conflict_families.geometric: [(2000, 14), (600, 25), (8000, 11)],
    conflict_families.lattice: [(30, 2, 0.8), (40, 2, 0.8), (40, 1, 0.95), (24, 2, 0.95)],
    conflict_families.social: [(1000, 16), (3000, 12)],
}
_ENDED = "optimal", "infeasible"
_Outcome = tuple[float, mwc.Result]


def _solve(graph: mwc.Graph, options: dict[str, Any], patience: float) -> _Outcome:
    """Time a solve. A callback stops it, since a time limit would change the shares."""
    started = time.process_time()

    def stop_in_time(interim: mwc.Result) -> None:
        if time.process_time() - started > patience:
            raise KeyboardInterrupt

    try:
        result = mwc.solve(graph, threads=1, progress=stop_in_time, **options)
    except mwc.Interrupted as stop:
        result = stop.result
    return time.process_time() - started if result.status in _ENDED else patience, result


def _questions(kind: str, seed: int, patience: float) -> Iterator[tuple[mwc.Graph, dict[str, Any]]]:
    """Ask for each optimum; and of a dense graph, for a clique that is heavier by three tenths."""
    for draw, shapes in (CONFLICTS if kind == "conflict" else SHAPES).items():
        for shape in shapes:
            if kind == "conflict":
                for weight in (1, 200):
                    graph = conflict_families.weighted(draw(*shape, seed), weight, seed)
                    yield graph, {"complement": True}
                continue
            seconds, result = _solve(graph := graph_of(draw(*shape, seed)), {}, patience)
            if kind == "dense":
                yield from ((graph, {"min_weight": least}) for least in (None, 1.3 * result.weight))
            elif result.optimal and seconds > 0.05:
                yield graph, {"time_limit": 2 * seconds}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--kinds", nargs="+", choices=GROUPS, default=list(GROUPS))
    parser.add_argument("--patience", type=float, default=2, help="seconds for each run")
    options = parser.parse_args()
    warm_up()
    print(f"{machine()}\n")
    table = Table("group", "questions", "changed", "gain", "range")
    for kind in options.kinds:
        gains, count = {name: list[float]() for name in GROUPS[kind]}, 0
        for seed in options.seeds:
            for graph, question in _questions(kind, seed, options.patience):
                _solve(graph, question, 0.2)  # a first run is slower
                seconds, whole = _solve(graph, question, options.patience)
                count += whole.status in _ENDED
                for name, neutral in GROUPS[kind].items() if whole.status in _ENDED else ():
                    with using(**neutral):
                        without, result = _solve(graph, question, options.patience)
                    if result.status in _ENDED:
                        check(f"a drawn graph without the {name}", result.weight, whole.weight)
                    if result.stats.nodes != whole.stats.nodes:
                        gains[name].append(without / seconds)
        for name, changed in gains.items():
            spread = f"{min(changed):.2f} to {max(changed):.2f}" if changed else ""
            table.add(name, count, len(changed), statistics.geometric_mean(changed or [1]), spread)


if __name__ == "__main__":
    main()
