"""The headline benchmark: one thread of `solve` against each graph's fastest exact solver.

FOLDER holds speed/ or unweighted/. A .tsv file of that name may give peers' times from another
machine, which are scaled by how long Cliquer takes here on small/C125.9.
"""

import argparse
import math
import resource
import statistics
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import mwc_gpu as mwc
from bench import peers
from bench.common import Table, check, listed, machine, timed, warm_up
from bench.compare import PEERS, ratio
from mwc_gpu.model.result import Stats

_CALIBRATION_SECONDS = {"speed": 1.54, "unweighted": 5.0}  # on the machine of each table
_CALIBRATE_EVERY = 6  # graphs
_THREAD_TURNS = 5
_HEADING = """# {}, graph by graph

Written by `python -m bench speed`; the method is in [benchmarks](benchmarks.md). The columns from
"scaled" on give a peer's time over ours, and ">" marks a peer that ran out of time.
"""


def calibration_seconds(folder: Path) -> float:
    outcome = peers.cliquer(mwc.read(folder / "small" / "C125.9.clq.xz"), 600)
    assert outcome is not None
    return outcome[0]


def _solve(row: dict, threads: int) -> tuple[float, Stats]:
    """The median of three runs, if they are short."""
    solve = partial(mwc.solve, row["graph"], threads=threads, time_limit=row["limit"])
    seconds, result = timed(solve)
    optimum = int(row.setdefault("optimum", result.weight))
    check(row["name"], min(max(optimum, result.weight), result.upper_bound), optimum)
    repeats = [timed(solve)[0] for _ in range(2 if seconds < 1 else 0)]
    stats = result.stats if result.optimal else replace(result.stats, strategy="NOT PROVED")
    return statistics.median([seconds, *repeats]), stats


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--live",
        type=float,
        default=10,
        metavar="S",
        help="the limit for each live peer; 0 skips them",
    )
    parser.add_argument("--threads", action="store_true", help="also time 2 and 16 threads")
    parser.add_argument("--out", type=Path, help="a folder for speed.md and speed.png")
    parser.add_argument("--table", choices=_CALIBRATION_SECONDS, default="speed")
    parser.add_argument("--limit", type=float, metavar="S", help="for our own runs")
    options = parser.parse_args()
    warm_up()
    rows, calibrations = listed(options.folder / options.table), []
    for index, row in enumerate(rows):
        if index % _CALIBRATE_EVERY == 0 and "best_seconds" in row:
            calibrations.append(calibration_seconds(options.folder))
        row["graph"], row["limit"] = mwc.read(row["path"]), options.limit
        row["seconds"], row["stats"] = _solve(row, threads=1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    scale = statistics.median(calibrations or [math.nan]) / _CALIBRATION_SECONDS[options.table]
    live = list(PEERS) if options.live else []
    table = Table(
        "graph",
        "seconds",
        "nodes",
        "strategy",
        "best peer",
        "scaled",
        *(f"{peer}, live" for peer in live),
    )
    for row in rows:
        name, seconds, stats = row["name"], row["seconds"], row["stats"]
        row["ratio"] = scale * float(row.get("best_seconds", 0)) / seconds
        ratios = [
            ratio(peer, name, row["graph"], int(row["optimum"]), seconds, options.live)
            for peer in live
        ]
        table.add(
            name,
            seconds,
            stats.nodes,
            stats.strategy,
            *([row["best_peer"], row["ratio"]] if calibrations else "--"),
            *ratios,
        )
    if not calibrations:
        return
    gains = [row["ratio"] for row in rows]
    summary = (
        f"Geometric mean {statistics.geometric_mean(gains):.1f} times the best peer, "
        f"and at least {min(gains):.1f}.\n"
        f"Peak memory {peak} MB. Machine: {machine()}. Peers' times scaled by {scale:.2f}.\n"
    )
    print(f"\n{summary}")
    if options.threads:
        _report_threads([row for row in rows if row["seconds"] > 1])
    if options.out:
        heading = _HEADING.format("Speed" if options.table == "speed" else "Equal weights")
        (options.out / f"{options.table}.md").write_text(f"{heading}\n{summary}\n{table}")
    if options.out and options.table == "speed":
        _plot(rows, scale, options.out / "speed.png")


def _side_by_side(row: dict) -> float:
    """The seconds for each of two separate one-thread solves, when both run at once."""
    with ThreadPoolExecutor(2) as pool:
        return statistics.harmonic_mean([run[0] for run in pool.map(_solve, [row] * 2, [1] * 2)])


def _report_threads(rows: list[dict]) -> None:
    """Medians of ratios between runs made back to back, since a shared core's speed drifts.

    The control is what the machine's second core adds when nothing is shared.
    """
    table, gains = Table("graph", "1 thread over 2", "control", "16 threads over 2"), []
    for row in rows:
        ratios = []
        for _ in range(_THREAD_TURNS):
            one, two, sixteen = (_solve(row, threads)[0] for threads in (1, 2, 16))
            ratios.append((one / two, 2 * one / _side_by_side(row), sixteen / two))
        gains.append([statistics.median(column) for column in zip(*ratios, strict=True)])
        table.add(row["name"], *gains[-1])
    table.add("geometric mean", *map(statistics.geometric_mean, zip(*gains, strict=True)))


def _plot(rows: list[dict], scale: float, path: Path) -> None:
    """A performance profile: the share of graphs solved within a factor of the fastest time."""
    from matplotlib.figure import Figure

    times = {
        "mwc-gpu, one CPU thread": [row["seconds"] for row in rows],
        "best of four peers on each graph (scaled)": [
            scale * float(row["best_seconds"]) for row in rows
        ],
        "TSM-MWC (scaled)": [scale * float(row["tsm_seconds"]) for row in rows],
    }
    fastest = list(map(min, *times.values()))
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for name, seconds in times.items():
        factors = sorted(own / least for own, least in zip(seconds, fastest, strict=True))
        shares = [count / len(rows) for count in range(len(rows) + 1)]
        axes.step([1, *factors, 1000], [*shares, 1], where="post", label=name, linewidth=2)
    axes.set(
        xscale="log",
        xlim=(0.9, 500),
        xlabel="time, as a multiple of the fastest",
        ylabel="share of graphs solved",
    )
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    main()
