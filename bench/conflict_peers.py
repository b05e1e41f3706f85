"""Solvers for conflict graphs, run live on one thread.

CHILS, LearnAndReduce and KaMIS's branch and reduce come from the package chszlablib. Each run has a
process of its own, since some overrun their limit or crash.
"""

import multiprocessing
import os
from typing import Any, NamedTuple

import numpy as np

from bench import mip_peers, peers
from bench.common import timed
from mwc_gpu.model.adjacency import Adjacency
from mwc_gpu.model.bits import Array


class Outcome(NamedTuple):
    seconds: float
    weight: int
    is_proved: bool


def _run(peer: str, conflicts: Adjacency, weights: Array, limit: float, pipe: Any) -> None:
    os.environ["OMP_NUM_THREADS"] = "1"
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    if peer == "CP-SAT":
        pipe.send(Outcome(*peers.cp_sat_on_conflicts(conflicts, weights, limit)))
        return
    if peer in ("SCIP", "HiGHS"):
        sets: list[list[int]] = [[] for _ in weights]
        for row, members in enumerate(peers.covering_cliques(conflicts)):
            for member in members:
                sets[member].append(row)
        solver = mip_peers.scip if peer == "SCIP" else mip_peers.highs
        seconds, optimum = solver(sets, weights.tolist(), limit, times_model=False)
        pipe.send(Outcome(seconds, optimum or 0, optimum is not None))
        return
    import chszlablib

    lists = conflicts.sparse()
    graph = chszlablib.Graph.from_csr(lists.starts, lists.neighbours, weights)
    if peer == "CHILS":
        seconds, found = timed(lambda: chszlablib.IndependenceProblems.chils(graph, limit, 1))
        pipe.send(Outcome(seconds, int(found.weight), False))
        return
    if peer == "KaMIS":
        seconds, found = timed(lambda: chszlablib.IndependenceProblems.branch_reduce(graph, limit))
        pipe.send(Outcome(seconds, int(found.weight), seconds < 0.9 * limit))  # it does not say
        return
    reducer = chszlablib.LearnAndReduceKernel(graph, time_limit=limit)
    seconds, kernel = timed(reducer.kernelize)
    is_proved = kernel.num_nodes == 0
    weight = reducer.lift_solution(np.empty(0, np.int32)).weight if is_proved else 0
    pipe.send(Outcome(seconds, int(weight), is_proved))


def run(peer: str, conflicts: Adjacency, weights: Array, limit: float) -> Outcome | None:
    """Run a peer. LearnAndReduce proves what it reduces to nothing, and CHILS proves nothing."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_run, args=(peer, conflicts, weights, limit, theirs))
    process.start()
    theirs.close()
    try:
        return (
            ours.recv() if ours.poll(limit + (15 if peer in ("CP-SAT", "CHILS") else 3)) else None
        )
    except EOFError:
        return None
    finally:
        process.kill()
        process.join()
