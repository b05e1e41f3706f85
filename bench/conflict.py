"""Conflict graphs: one thread of `solve(complement=True)` against the best peer on each.

FOLDER holds conflict.tsv, conflict/ and small/. The table's times come from another machine, and
are scaled, as is its limit of 10 s, by how long Cliquer takes here on C125.9.
"""

import argparse
import statistics
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

import mwc_gpu as mwc
from bench import conflict_families as families
from bench import conflict_peers
from bench.common import Table, cell, check, listed, machine, timed, warm_up
from bench.speed import calibration_seconds
from mwc_gpu.model.graph import data_of

_CALIBRATION_SECONDS = 5.0  # Cliquer on C125.9, on the machine that conflict.tsv comes from
_LIMIT, _SHORTEST = 10.0, 0.02  # a shorter time counts as this
_HEADING = """# Conflict graphs, graph by graph

Written by `python -m bench conflict`; the method is in [benchmarks](benchmarks.md#conflict-graphs).
A live peer's cell gives its time over ours if it proved the optimum, and else its weight over ours.
"""
DRAWN = {
    "geometric": (30_000, 10),
    "mesh": (30_000,),
    "roads": (200_000,),
    "labels": (5000,),
    "social": (50_000, 8),
    "lattice": (120, 1, 0.95),
}


def _gain(theirs: float, ours: float) -> float:
    return max(theirs, _SHORTEST) / max(ours, _SHORTEST)


def _solve(graph: mwc.Graph, limit: float) -> tuple[float, mwc.Result]:
    """The median of three runs, if they are short."""
    solve = partial(mwc.solve, graph, complement=True, threads=1, time_limit=limit)
    seconds, result = timed(solve)
    repeats = [timed(solve)[0] for _ in range(2 if seconds < 1 else 0)]
    return statistics.median([seconds, *repeats]), result


def _live(
    name: str, graph: mwc.Graph, seconds: float, result: mwc.Result, limit: float
) -> list[str]:
    data, cells = data_of(graph), []
    for peer in conflict_peers.PEERS if limit else ():
        outcome = conflict_peers.run(peer, data.adjacency.sparse(), data.values(), limit)
        if outcome is None or not outcome.weight:
            cells.append("no answer")
            continue
        check(name, max(outcome.weight, result.upper_bound), result.upper_bound)
        if outcome.is_proved and result.optimal:
            check(name, result.weight, outcome.weight)
            cells.append(f"{cell(_gain(outcome.seconds, seconds))} times")
        else:
            cells.append(f"{outcome.weight / result.weight:.4f}" + ", proved" * outcome.is_proved)
    return cells


def _row(row: dict[str, Any], scale: float, options: argparse.Namespace) -> list[Any]:
    graph = mwc.read(row["path"])
    seconds, result = _solve(graph, scale * _LIMIT)
    row |= {"best_weight": result.weight, "proven": "no", "best_peer": "-"} | row
    best = int(row["best_weight"])
    check(row["name"], max(best, result.upper_bound), result.upper_bound)
    if row["proven"] == "yes" and result.optimal:
        check(row["name"], result.weight, best)
    row["is_proved"], bound = result.optimal, f"{result.upper_bound / result.weight:.4f}"
    if options.lp and not result.optimal:
        data = data_of(graph)
        relaxed = conflict_peers.clique_lp(data.adjacency.sparse(), data.values())
        bound += f" (LP {relaxed / result.weight:.4f})"
    if row["best_peer"] != "-":
        row["gain"] = _gain(scale * float(row["best_seconds"]), seconds)
    return [
        row["name"],
        graph.num_vertices,
        seconds,
        result.stats.strategy if result.optimal else "-",
        f"{result.weight / best:.4f}",
        bound,
        row["best_peer"],
        row.get("gain", "-"),
        *_live(row["name"], graph, seconds, result, options.live),
    ]


def _report_drawn(seed: int, limit: float) -> None:
    table = Table("graph", "seconds", "status", *conflict_peers.PEERS)
    for family, shape in DRAWN.items():
        name, graph = (
            f"{family}{shape}",
            families.weighted(getattr(families, family)(*shape, seed), 200, seed),
        )
        seconds, result = _solve(graph, _LIMIT)
        table.add(name, seconds, result.status, *_live(name, graph, seconds, result, limit))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    add = parser.add_argument
    add("--live", type=float, default=10, metavar="S", help="each live peer's limit; 0 skips them")
    add("--lp", action="store_true", help="solve the clique LP of each graph left open")
    add("--drawn", type=int, metavar="SEED", help="run on graphs drawn from a seed instead")
    add("--out", type=Path, help="a folder for conflict.md")
    options = parser.parse_args()
    warm_up()
    if options.drawn is not None:
        _report_drawn(options.drawn, options.live)
        return
    rows, scale = listed(options.folder / "conflict"), 1.0
    if "best_peer" in rows[0]:
        calibrations = [calibration_seconds(options.folder) for _ in range(3)]
        scale = statistics.median(calibrations) / _CALIBRATION_SECONDS
    headings = (
        "graph",
        "vertices",
        "seconds",
        "proved by",
        "weight over best known",
        "bound over weight",
    )
    table = Table(
        *headings, "best peer", "its time over ours", *conflict_peers.PEERS * bool(options.live)
    )
    for row in rows:
        table.add(*_row(row, scale, options))
    gains = [row["gain"] for row in rows if "gain" in row]
    proved = Counter("gain" in row for row in rows if row["is_proved"])
    summary = (
        f"We prove {proved[True]} of the {len(gains)} that a peer proves, "
        f"{statistics.geometric_mean(gains or [1]):.1f} times as fast as the best peer "
        "in geometric mean,\n"
        f"and {proved[False]} of the other {len(rows) - len(gains)}. Machine: {machine()}. "
        f"Times scaled by {scale:.2f}. Live peers had {options.live:g} s.\n"
    )
    print(f"\n{summary}" if gains else "")
    if options.out:
        (options.out / "conflict.md").write_text(f"{_HEADING}\n{summary}\n{table}")


if __name__ == "__main__":
    main()
