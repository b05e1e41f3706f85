"""Other solvers, run live. Each returns its seconds and its weight, or None if time ran out."""

import multiprocessing
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import mwc_gpu as mwc
from bench.common import timed
from bench.programs import CLIQUER, Outcome
from mwc_gpu.model.adjacency import Adjacency, DenseAdjacency, SparseAdjacency
from mwc_gpu.model.bits import Array
from mwc_gpu.model.graph import data_of


def cliquer_can_solve(graph: mwc.Graph) -> bool:
    """It keeps weights in 32 bits, and wraps silently."""
    return sum(data_of(graph).values().tolist()) < 2**31


def cliquer(graph: mwc.Graph, limit: float) -> Outcome:
    return CLIQUER(graph, limit)


def calibration_seconds(folder: Path) -> float:
    """Return Cliquer's time on C125.9, by which targets that are set in seconds are scaled."""
    outcome = cliquer(mwc.read(folder / "small" / "C125.9.clq.xz"), 600)
    assert outcome is not None
    return outcome[0]


def as_networkx(graph: mwc.Graph) -> Any:
    import networkx as nx

    data, result = data_of(graph), nx.Graph()
    result.add_nodes_from((v, {"weight": w}) for v, w in enumerate(data.values().tolist()))
    result.add_edges_from(np.column_stack(data.adjacency.pairs()).tolist())
    return result


def _time_networkx(graph: mwc.Graph) -> Outcome:
    import networkx as nx

    converted = as_networkx(graph)
    seconds, (_, weight) = timed(lambda: nx.max_weight_clique(converted))
    return seconds, weight


def networkx(graph: mwc.Graph, limit: float) -> Outcome:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.apply(as_networkx, (graph,))  # start up outside the limit
        try:
            return pool.apply_async(_time_networkx, (graph,)).get(limit)
        except multiprocessing.TimeoutError:
            return None


def cp_sat(graph: mwc.Graph, limit: float) -> Outcome:
    from bench import conflict_peers  # its library cannot share a process with HiGHS

    data = replace(data_of(graph), is_inverted=True).written_out()
    outcome = conflict_peers.run("CP-SAT", data.adjacency, data.values(), limit)
    return outcome[:2] if outcome and outcome.is_proved else None


def covering_cliques(conflicts: Adjacency) -> Iterator[list[int]]:
    """Yield greedy cliques of a graph, which together hold every edge."""
    if isinstance(conflicts, DenseAdjacency):
        return _dense_cliques(conflicts)
    return _sparse_cliques(conflicts)


def _dense_cliques(conflicts: DenseAdjacency) -> Iterator[list[int]]:
    """Greedy ones, which hold every edge."""
    near = [int.from_bytes(row.tobytes(), "little") for row in conflicts.rows]
    uncovered = list(near)
    for vertex in range(conflicts.size):
        while uncovered[vertex]:
            members, pool = [vertex], near[vertex]
            while pool:
                members.append((pool & uncovered[vertex] or pool).bit_length() - 1)
                pool &= near[members[-1]]
            mask = sum(1 << member for member in members)
            for member in members:
                uncovered[member] &= ~mask
            yield members


def _sparse_cliques(rows: SparseAdjacency) -> Iterator[list[int]]:
    """The same, where bitsets would take square memory."""
    near = [set(rows.neighbours_of(vertex).tolist()) for vertex in range(rows.size)]
    uncovered = [set(others) for others in near]
    for vertex in range(rows.size):
        while uncovered[vertex]:
            members, pool = [vertex], near[vertex]
            while pool:
                members.append(max(pool & uncovered[vertex] or pool))
                pool = pool & near[members[-1]]
            for member in members:
                uncovered[member].difference_update(members)
            yield members


def cp_sat_on_conflicts(
    conflicts: Adjacency, values: Array, limit: float
) -> tuple[float, int, bool]:
    """One worker, with at-most-one constraints. Only solving is timed. Also say if it is proved."""
    from ortools.sat.python import cp_model

    model, weights = cp_model.CpModel(), values.tolist()
    chosen = [model.new_bool_var("") for _ in weights]
    for members in covering_cliques(conflicts):
        model.add_at_most_one(chosen[member] for member in members)
    model.maximize(cp_model.LinearExpr.weighted_sum(chosen, weights))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, limit
    seconds, status = timed(lambda: solver.solve(model))
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return seconds, 0, False
    weight = sum(weight for weight, pick in zip(weights, chosen, strict=True) if solver.value(pick))
    return seconds, weight, status == cp_model.OPTIMAL
