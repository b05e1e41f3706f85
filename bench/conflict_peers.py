"""Solvers for conflict graphs, run live on one thread. CHILS and LearnAndReduce come from the
package chszlablib. Each run has a process of its own, since some overrun their limit or crash."""

import multiprocessing
import os
from typing import Any, NamedTuple

import numpy as np

from bench import peers
from bench.common import timed
from mwc_gpu.model.adjacency import SparseAdjacency
from mwc_gpu.model.bits import Array

PEERS = "CHILS", "LearnAndReduce", "CP-SAT"


class Outcome(NamedTuple):
    seconds: float
    weight: int
    is_proved: bool


def _run(peer: str, conflicts: SparseAdjacency, weights: Array, limit: float, pipe: Any) -> None:
    os.environ["OMP_NUM_THREADS"] = "1"
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    if peer == "CP-SAT":
        pipe.send(Outcome(*peers.cp_sat_on_conflicts(conflicts, weights, limit)))
        return
    import chszlablib

    graph = chszlablib.Graph.from_csr(conflicts.starts, conflicts.neighbours, weights)
    if peer == "CHILS":
        seconds, found = timed(lambda: chszlablib.IndependenceProblems.chils(graph, limit, 1))
        pipe.send(Outcome(seconds, int(found.weight), False))
        return
    reducer = chszlablib.LearnAndReduceKernel(graph, time_limit=limit)
    seconds, kernel = timed(reducer.kernelize)
    is_proved, chosen = kernel.num_nodes == 0, np.empty(0, np.int32)
    if not is_proved:
        rest = max(limit - seconds, 0.1)
        seconds, chosen = limit, chszlablib.IndependenceProblems.chils(kernel, rest, 1).vertices
    pipe.send(Outcome(seconds, int(reducer.lift_solution(chosen).weight), is_proved))


def run(peer: str, conflicts: SparseAdjacency, weights: Array, limit: float) -> Outcome | None:
    """LearnAndReduce proves what it reduces to nothing, and gives the rest to CHILS."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_run, args=(peer, conflicts, weights, limit, theirs))
    process.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(2 * limit + 15) else None
    except EOFError:
        return None
    finally:
        process.kill()
        process.join()


def clique_lp(conflicts: SparseAdjacency, weights: Array) -> float:
    """Over all the maximal cliques, by HiGHS."""
    import networkx as nx
    from scipy.optimize import linprog
    from scipy.sparse import csr_array

    cliques = list(nx.find_cliques(nx.Graph(np.column_stack(conflicts.pairs()).tolist())))
    starts, members = np.cumsum([0, *map(len, cliques)]), np.concatenate(cliques)
    rows = csr_array((np.ones(len(members)), members, starts), (len(cliques), len(weights)))
    return float(
        -linprog(-weights, rows, np.ones(len(cliques)), bounds=(0, 1), method="highs-ipm").fun
    )
