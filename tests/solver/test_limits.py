"""Inputs whose cost once grew out of step with their size. Each test counts, and none times."""

import tracemalloc
from fractions import Fraction

import numpy as np
import pytest

import mwc_gpu as mwc
from mwc_gpu.enumeration import bron_kerbosch as enumeration
from mwc_gpu.model import adjacency, weights
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.presolve.conflict.cut import certain_vertices
from mwc_gpu.presolve.elimination import planner
from mwc_gpu.solver.pipelines import rota
from tests.support import random_case, tune
from tests.support.stopping import stopping_after


def peak_bytes(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def copies(edges, size, count):
    every = np.concatenate([edges + copy * size for copy in range(count)])
    return mwc.Graph.from_edges(every, np.random.default_rng(0).integers(100, 120, count * size))


def test_paused_components_share_one_budget_for_tables(monkeypatch):
    cells, held, peaks = np.arange(11 * 30).reshape(11, 30), [], []
    pairs = [(cells, np.roll(cells, step, 0)) for step in (1, 2)]
    pairs += [(cells[:, step:], cells[:, :-step]) for step in (1, 2)]
    tube = np.concatenate([np.column_stack((u.flat, v.flat)) for u, v in pairs])
    solve = planner.Elimination.solve

    def counted(elimination):
        held.append(elimination)
        peaks.append(len(held))
        try:
            return (yield from solve(elimination))
        finally:
            held.remove(elimination)

    monkeypatch.setattr(planner.Elimination, "solve", counted)
    tune(paused_bytes=0)
    assert mwc.solve(copies(tube, cells.size, 4), complement=True, threads=1).optimal
    assert len(peaks) >= 4 and max(peaks) == 1


def test_a_turn_costs_the_same_however_many_components_wait(monkeypatch):
    edges, claim, counts = np.argwhere(random_case(0, 120, 0.12).matrix), rota._claim, []

    def counted(component):
        counts[-1] += 1
        return claim(component)

    monkeypatch.setattr(rota, "_claim", counted)
    for count in (30, 300):
        counts.append(0)
        with stopping_after(100):
            mwc.solve(copies(edges, 120, count), complement=True, threads=1)
    assert 0 < counts[1] - 300 < 2 * counts[0]  # they are sorted once


def test_the_minimum_cut_is_linear_around_hubs():
    def ticks(leaves):
        random = np.random.default_rng(0)
        hubs = random.random((leaves, 20)).argsort(axis=1)[:, :2].reshape(-1)
        edges = adjacency.SparseAdjacency.from_pairs(
            20 + leaves, 20 + np.arange(leaves).repeat(2), hubs
        )
        given = np.append(random.integers(4, 7, 20) * leaves, random.integers(1, 201, leaves))
        return sum(certain_vertices(Conflicts(edges, given, np.arange(20 + leaves))))

    assert ticks(20_000) < 15 * ticks(2000)


def test_a_checkpoint_does_not_list_a_dense_graphs_edges(tmp_path):
    matrix = ~np.eye(4000, dtype=bool)
    graph = mwc.Graph.from_edges(np.argwhere(matrix[:3, :3]), num_vertices=3)
    mwc.solve(graph, checkpoint=tmp_path / "small")  # so that nothing is left to import
    graph = mwc.Graph.from_sets([[item] for item in range(4000)])
    peak = peak_bytes(lambda: mwc.solve(graph, checkpoint=tmp_path / "saved", time_limit=0))
    assert peak < graph.num_edges * 2


def test_a_sparse_graphs_cliques_are_listed_many_roots_at_a_time(monkeypatch):
    edges, calls = np.random.default_rng(0).integers(0, 6000, (18_000, 2)), []
    advance = enumeration._advance
    monkeypatch.setattr(enumeration, "_advance", lambda *given: calls.append(advance(*given)))
    assert sum(1 for _ in mwc.iter_cliques(mwc.Graph.from_edges(edges))) > 17_000
    assert len(calls) < 30


def test_floats_are_added_exactly_with_no_fraction_for_each(monkeypatch):
    random, made = np.random.default_rng(0), []
    values = random.normal(size=3000) * 10.0 ** random.integers(-320, 280, 3000)
    scaled = weights.scale(values)
    monkeypatch.setattr(weights, "Fraction", lambda *given: made.append(1) or Fraction(*given))
    assert scaled.exact_total(np.arange(3000)) == sum(map(Fraction, values.tolist()))
    assert len(made) < 10


@pytest.mark.parametrize("question", ["min_weight", "optimum"])
def test_a_saved_bound_that_settles_the_question_ends_the_search(question, tmp_path, monkeypatch):
    from mwc_gpu.runtime.state import State

    case, path = random_case(0, 200, 0.9), tmp_path / "saved"
    best = case.solve()
    options = {"min_weight": best.weight + 1} if question == "min_weight" else {"initial": best}
    with monkeypatch.context() as patch, stopping_after(6):
        patch.setattr(State, "tighten", lambda state, seconds: setattr(state, "bound", best.weight))
        mwc.solve(case.matrix, case.weights, checkpoint=path, threads=1, **options)
    result = mwc.solve(case.matrix, case.weights, checkpoint=path, **options)
    assert result.status in ("infeasible", "optimal") and result.stats.nodes == 0


def test_a_clique_cover_under_min_weight_ends_the_search():
    tune(left_out={"core-guided"})
    edges = np.random.default_rng(0).integers(0, 3000, (15_000, 2))
    graph = mwc.Graph.from_edges(edges, num_vertices=3000)
    with stopping_after(400):
        bound = mwc.solve(graph, complement=True, threads=1).upper_bound
    with stopping_after(800):
        result = mwc.solve(graph, complement=True, threads=1, min_weight=bound + 1)
    assert result.status == "infeasible"
    assert result.stats.strategy == "clique-cover"
