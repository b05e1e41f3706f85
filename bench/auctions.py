"""Times auctions from their lists of sets, beside SCIP and HiGHS; and the graphs of `uai/`.

The folder holds `auctions/`, in the format of CATS. Some auctions are also freshly drawn.
"""

import argparse
import lzma
import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import mwc_gpu as mwc
from bench import mip_peers
from bench.common import Table, check, listed, machine, timed, warm_up

Auction = tuple[list[list[int]], list[int]]  # each bid's goods, and its price


def read(path: Path) -> Auction:
    with lzma.open(path, "rt") if path.suffix == ".xz" else open(path) as file:
        bids = [line.split()[1:-1] for line in file if line[:1].isdigit()]
    return [list(map(int, bid[1:])) for bid in bids], [int(bid[0]) for bid in bids]


def decay(bids: int, goods: int, chance: float, seed: int) -> Auction:
    """Draw as Sandholm does: a bid takes one more random good with this chance."""
    random = np.random.default_rng(seed)
    sizes = random.geometric(1 - chance, bids).clip(1, goods)
    sets = [random.permutation(goods)[:size].tolist() for size in sizes]
    return sets, (1 + 1000 * sizes * random.random(bids)).astype(int).tolist()


def intervals(bids: int, goods: int, seed: int) -> Auction:
    """Draw bids for a stretch of time on one of four machines; each bidder wins at most once."""
    random, sets = np.random.default_rng(seed), []
    for bid in range(bids):
        start, machine_number = int(random.integers(goods)), int(random.integers(4))
        times = range(start, min(goods, start + int(random.integers(2, 12))))
        sets.append([-1 - bid // 8, *(4 * moment + machine_number for moment in times)])
    return sets, [int(1000 * len(one) * random.uniform(0.7, 1.3)) for one in sets]


def deadlines(bidders: int, moments: int, seed: int) -> Auction:
    """Draw jobs for one machine. Each start is a bid, and all that meet the deadline are equal."""
    random, sets, prices = np.random.default_rng(seed), [], []
    for bidder in range(bidders):
        length = int(random.integers(2, 11))
        deadline, value = int(random.integers(length, moments)), length * random.uniform(0.5, 1.5)
        for start in range(min(moments, deadline + 30) - length):
            sets.append([*range(start, start + length), -1 - bidder])
            prices.append(int(1e5 * value * min(1, deadline / (start + length))))
    return sets, prices


def _auctions(folder: Path, seeds: list[int]) -> Iterator[tuple[str, Auction]]:
    for row in listed(folder / "auctions"):
        yield row["name"], read(row["path"])
    for seed in seeds:
        yield f"decay 0.55, seed {seed}", decay(3000, 400, 0.55, seed)
        yield f"decay 0.75, seed {seed}", decay(1500, 200, 0.75, seed)
        yield f"intervals, seed {seed}", intervals(1200, 100, seed)
        yield f"deadlines, seed {seed}", deadlines(40, 130, seed)


def _solve(auction: Auction, limit: float) -> mwc.Result:
    return mwc.solve(mwc.Graph.from_sets(*auction), threads=1, time_limit=limit)


def _time_auctions(folder: Path, seeds: list[int], limit: float) -> None:
    table, ratios = (
        Table("auction", "our seconds", "best peer", "its seconds", "ratio", "weight", "bound"),
        [],
    )
    for name, auction in _auctions(folder, seeds):
        best, peer, optimum = limit, "-", None
        for solver in (mip_peers.scip, mip_peers.highs):
            seconds, weight = solver(*auction, best)
            if weight is not None and seconds < best:
                best, peer, optimum = seconds, solver.__name__, weight
        seconds, result = timed(partial(_solve, auction, limit))
        if seconds < 1:
            seconds = min(seconds, timed(partial(_solve, auction, limit))[0])
        if optimum is not None:
            ratios.append(best / seconds)
            if result.optimal:
                check(name, result.weight, optimum)
        cells = (best, best / seconds) if optimum else ("-", "-")
        table.add(
            name,
            seconds if result.optimal else "-",
            peer,
            *cells,
            result.weight,
            result.upper_bound,
        )
    print(
        f"\n{statistics.geometric_mean(ratios):.2f} times as fast, and at least {min(ratios):.2f}\n"
    )


def _time_uai(folder: Path, limit: float) -> None:
    table, proved = Table("graph", "seconds", "proved by", "weight", "bound"), 0
    for row in listed(folder / "uai"):
        result = mwc.solve(mwc.read(row["path"]), complement=True, threads=1, time_limit=limit)
        if result.optimal and row.get("prototype_seconds", "-") != "-":
            check(row["name"], result.weight, int(row["best_weight"]))
        proved += result.optimal
        strategy = result.stats.strategy if result.optimal else "-"
        table.add(row["name"], result.stats.seconds, strategy, result.weight, result.upper_bound)
    print(f"\nProved {proved}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--suites", nargs="+", choices=("auctions", "uai"), default=["auctions", "uai"]
    )
    parser.add_argument("--seeds", type=int, nargs="*", default=[100], help="for drawn auctions")
    parser.add_argument("--limit", type=float, default=10, help="seconds for each run")
    options = parser.parse_args()
    warm_up()
    print(f"{machine()}\n")
    if "auctions" in options.suites:
        _time_auctions(options.folder, options.seeds, options.limit)
    if "uai" in options.suites:
        _time_uai(options.folder, options.limit)


if __name__ == "__main__":
    main()
