"""Other solvers, run live. Each returns its seconds and its weight, or None if time ran out."""

import multiprocessing
import re
import subprocess
import tempfile
from typing import Any

import numpy as np

import mwc_gpu as mwc
from bench.common import timed
from mwc_gpu.formats.writers import write_graph
from mwc_gpu.model import bits
from mwc_gpu.model.graph import data_of

Outcome = tuple[float, int] | None


def cliquer_can_solve(graph: mwc.Graph) -> bool:
    """It keeps weights in 32 bits, and wraps silently."""
    return sum(data_of(graph).values().tolist()) < 2**31


def cliquer(graph: mwc.Graph, limit: float) -> Outcome:
    """Debian's package. Its time includes reading the file."""
    with tempfile.NamedTemporaryFile("w", suffix=".clq") as file:
        write_graph(data_of(graph), file.name)
        command = ["cliquer", "-q", "-q", file.name]
        try:
            seconds, printed = timed(
                lambda: subprocess.check_output(command, text=True, timeout=limit)
            )
        except subprocess.TimeoutExpired:
            return None
    return seconds, int(re.findall(r"weight=(\d+)", printed)[0])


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
    """One worker, with the non-edges covered by at-most-one constraints. Only solving is timed."""
    from ortools.sat.python import cp_model

    data, model = data_of(graph), cp_model.CpModel()
    chosen = [model.new_bool_var("") for _ in range(data.size)]
    complement = bits.complement(data.adjacency.submatrix(np.arange(data.size)))
    apart = [int.from_bytes(row.tobytes(), "little") for row in complement]
    uncovered = list(apart)
    for vertex in range(data.size):
        while uncovered[vertex]:
            members, pool = [vertex], apart[vertex]
            while pool:
                members.append((pool & uncovered[vertex] or pool).bit_length() - 1)
                pool &= apart[members[-1]]
            mask = sum(1 << member for member in members)
            for member in members:
                uncovered[member] &= ~mask
            model.add_at_most_one(chosen[member] for member in members)
    weights = data.values().tolist()
    model.maximize(cp_model.LinearExpr.weighted_sum(chosen, weights))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, limit
    seconds, status = timed(lambda: solver.solve(model))
    if status != cp_model.OPTIMAL:
        return None
    return seconds, sum(
        weight for weight, pick in zip(weights, chosen, strict=True) if solver.value(pick)
    )
