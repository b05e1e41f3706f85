"""Runs a folder of graphs against solvers on this machine, checks each optimum, prints ratios."""

import argparse
from functools import partial
from pathlib import Path

import mwc_gpu as mwc
from bench import peers
from bench.common import Table, cell, check, listed, machine, timed, warm_up

PEERS = {"Cliquer": peers.cliquer, "NetworkX": peers.networkx, "CP-SAT": peers.cp_sat}


def ratio(
    peer: str, name: str, graph: mwc.Graph, weight: float, seconds: float, limit: float
) -> str:
    """The peer's time over ours."""
    if peer == "Cliquer" and not peers.cliquer_can_solve(graph):
        return "overflows"
    outcome = PEERS[peer](graph, limit)
    if outcome is None:
        return f"> {cell(limit / seconds)}"
    check(f"{name} ({peer})", weight, outcome[1])
    return cell(outcome[0] / seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--algorithm", default="auto")
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=["Cliquer", "NetworkX"])
    parser.add_argument("--only", nargs="+", help="names of graphs")
    parser.add_argument("--limit", type=float, default=60, help="seconds for each peer's run")
    options = parser.parse_args()
    warm_up()
    print(f"{machine()}; one thread of {options.algorithm}; each peer's time over ours\n")
    table = Table("graph", "seconds", "nodes", *options.peers)
    for row in listed(options.folder):
        if options.only and row["name"] not in options.only:
            continue
        name, graph = row["name"], mwc.read(row["path"])
        seconds, result = timed(partial(mwc.solve, graph, algorithm=options.algorithm, threads=1))
        check(name, result.weight, int(row.get("optimum", result.weight)))
        ratios = [
            ratio(peer, name, graph, result.weight, seconds, options.limit)
            for peer in options.peers
        ]
        table.add(name, seconds, result.stats.nodes, *ratios)


if __name__ == "__main__":
    main()
