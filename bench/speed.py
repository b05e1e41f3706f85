"""The headline benchmark: one thread of `solve` beside each peer that is installed, all run live.

FOLDER holds a folder for each suite. Every solver starts from a loaded graph. A peer gets the
limit, or on a suite of cliques as long as the best peer needs, if that is longer.
"""

import argparse
import json
import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from importlib import metadata, util
from pathlib import Path
from typing import Any

import mwc_gpu as mwc
from bench import conflict_peers, programs
from bench.common import Table, cell, check, listed, machine, timed, warm_up
from bench.programs import Outcome, Program
from mwc_gpu.model.graph import data_of

US = "mwc-gpu"
_LONGEST = 100  # seconds for the first peer of a suite of cliques
_HEADING = """# {}, graph by graph

Written by `python -m bench speed`; the method is in [benchmarks](../benchmarks.md). Times are in
seconds. A dash marks a solver that gave no proof in its time, and "wrong" a wrong optimum.
"""


@dataclass(frozen=True)
class Library:
    name: str
    package: str
    run: Callable[[mwc.Graph, float], Outcome]

    @property
    def path(self) -> Any:
        return util.find_spec(self.package)

    @property
    def source(self) -> str:
        return f"PyPI's {self.package}"

    @property
    def version(self) -> str:
        return metadata.version(self.package)

    def __call__(self, graph: mwc.Graph, limit: float) -> Outcome:
        return self.run(graph, limit)


def _library(name: str, package: str, has_conflicts: bool, longest: float = math.inf) -> Library:
    """Return a peer that takes a graph by its conflicts, in a process of its own."""

    def run(graph: mwc.Graph, limit: float) -> Outcome:
        data = data_of(graph)
        conflicts = (
            data.adjacency.sparse()
            if has_conflicts
            else replace(data, is_inverted=True).written_out().adjacency
        )
        outcome = conflict_peers.run(name, conflicts, data.values(), min(limit, longest))
        return outcome[:2] if outcome and outcome.is_proved else None

    return Library(name, package, run)


@dataclass(frozen=True)
class Suite:
    title: str
    peers: tuple[Program | Library, ...]
    has_conflicts: bool = False
    wanted: float = 0  # times the best peer


# The general solvers win at once or not at all, so they never get more than this.
_CP_SAT, _SCIP, _HIGHS = (
    _library(name, package, has_conflicts=False, longest=5)
    for name, package in (("CP-SAT", "ortools"), ("SCIP", "pyscipopt"), ("HiGHS", "highspy"))
)
_REDUCERS = _library("LearnAndReduce", "chszlablib", True), _library("CP-SAT", "ortools", True)
SUITES = {
    "speed": Suite("Weighted cliques", (*programs.WEIGHTED, _CP_SAT, _SCIP, _HIGHS), wanted=16),
    "unweighted": Suite("Equal weights", (*programs.UNWEIGHTED, _CP_SAT), wanted=6),
    "conflict": Suite("Conflict graphs", (*_REDUCERS, _library("KaMIS", "chszlablib", True)), True),
    "pace": Suite("PACE 2019", (programs.WE_GOT_YOU_COVERED, *_REDUCERS), True),
}


def _race(row: dict[str, Any], suite: Suite, limit: float) -> dict[str, Any]:
    """Return each solver's seconds: None if it gave no proof, and "wrong" for a wrong one."""
    graph, name = mwc.read(row["path"]), row["name"]
    own_limit = limit if suite.has_conflicts else None
    solve = partial(
        mwc.solve, graph, complement=suite.has_conflicts, threads=1, time_limit=own_limit
    )
    seconds, result = timed(solve)
    seconds = statistics.median([seconds, *(timed(solve)[0] for _ in range(2 * (seconds < 1)))])
    known = int(row.get("optimum") or result.weight)
    check(name, min(max(known, result.weight), result.upper_bound), known)
    times: dict[str, Any] = {US: seconds if result.optimal else None}
    best = limit if suite.has_conflicts else _LONGEST
    # Starting with the likely winner only saves time: the others still get as long as it took.
    likely = "CP-SAT" if row.get("cpsat_seconds", "-") != "-" else row.get("best_peer", "-")
    for peer in sorted(suite.peers, key=lambda peer: not peer.name.startswith(likely)):
        if outcome := peer(graph, max(limit, best)):
            if (
                outcome[1] > result.upper_bound
            ):  # ours is checked against the graph, and theirs is not
                print(f"{peer.name} claims {outcome[1]} on {name}, above our bound; check both")
            is_right = result.weight <= outcome[1] <= result.upper_bound
            times[peer.name] = outcome[0] if is_right else "wrong"
            best = min(best, outcome[0]) if is_right else best
    return times


def _run(folder: Path, suite: Suite, limit: float) -> tuple[str, dict[str, Any]]:
    """Return the suite's page, and the times that the picture needs."""
    names = [US, *(peer.name for peer in suite.peers)]
    table, rows, gains = Table("graph", *names, "best peer over us"), [], []
    for row in listed(folder):
        rows.append(times := _race(row, suite, limit))
        best = min(
            (one for one in map(times.get, names[1:]) if isinstance(one, float)), default=math.inf
        )
        gain = best / times[US] if times[US] and best < math.inf else None
        gains += [gain] if gain else []
        table.add(row["name"], *(times.get(name) or "-" for name in names), gain or "-")
    proved = {
        name: sorted(
            row[name] for row in rows if isinstance(row.get(name), float) and row[name] <= limit
        )
        for name in names
    }
    counts = ", ".join(f"{name} {len(times)}" for name, times in proved.items())
    summary = f"Proved in {limit:g} s each, of {len(rows)}: {counts}.\n"
    if gains:
        summary += (
            f"On the {len(gains)} that both we and a peer prove, the best peer takes "
            f"{statistics.geometric_mean(gains):.1f} times as long in geometric mean, and at least "
            f"{cell(min(gains))}.\n"
        )
    summary += f"Machine: {machine()}.\n"
    print(f"\n{summary}" + f"Wanted: {suite.wanted:g} times.\n" * bool(suite.wanted))
    sources = Table("peer", "source", "version")
    for peer in suite.peers:
        sources.add(peer.name, peer.source, peer.version)
    page = f"{_HEADING.format(suite.title)}\n{summary}\n{table}\n{sources}"
    return page, {"title": suite.title, "graphs": len(rows), "limit": limit, "proved": proved}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=list(SUITES))
    parser.add_argument("--limit", type=float, default=5, metavar="S")
    parser.add_argument("--out", type=Path, help="a folder for each suite's page and times")
    options = parser.parse_args()
    warm_up()
    for name in options.suites:
        suite, folder = SUITES[name], options.folder / name
        found = tuple(peer for peer in suite.peers if peer.path)
        for peer in (peer for peer in suite.peers if not peer.path):
            print(f"{peer.name} is not installed, and is left out; it is {peer.source}")
        if not folder.is_dir():
            print(f"There is no folder {folder}")
            continue
        page, times = _run(folder, replace(suite, peers=found), options.limit)
        if options.out:
            (options.out / f"{name}.md").write_text(page, encoding="utf-8")
            (options.out / f"{name}.json").write_text(json.dumps(times))
