"""The core-guided search. MWC_SOUNDNESS_GRAPHS sets how many graphs it is tried on alone."""

import itertools
import os
import signal
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest

import mwc_gpu as mwc
from bench import planted
from mwc_gpu.model.parameters import CONFLICT_RULES, DENSE_RULES, using
from mwc_gpu.runtime.scheduler import Scheduler
from mwc_gpu.strategies.core_guided import clusters, cores, sat, search
from mwc_gpu.strategies.core_guided.totalizer import Totalizer
from tests.support import WEIGHTINGS, packing_case, random_case, tune, varied_case
from tests.support.conflicts import conflicts_of
from tests.support.stopping import check_anytime, in_stages, stopping_after

GRAPHS = int(os.environ.get("MWC_SOUNDNESS_GRAPHS", 1000))
SHARDS = max(1, GRAPHS // 250)


@pytest.fixture
def alone(cold_start):
    tune(favoured="core-guided", shortest_slice=100_000)
    tune(left_out={"short call", "clique LP", *DENSE_RULES, *CONFLICT_RULES})


def case_of(seed):
    return (packing_case if seed % 4 == 0 else varied_case)(seed, 2, 26)


def finished(steps):
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


@pytest.mark.usefixtures("alone")
@pytest.mark.parametrize("shard", range(SHARDS))
def test_alone_it_is_exact(shard, heard, monkeypatch):
    monkeypatch.setattr(search, "_FIRST_PATIENCE", 3000)  # so that partitions are changed
    for seed in range(shard * GRAPHS // SHARDS, (shard + 1) * GRAPHS // SHARDS):
        case = case_of(seed)
        least = (None, case.optimum, case.optimum + 1)[seed // 5 % 3]
        with using(conflict_density=seed % 2):
            result = case.solve(threads=1, min_weight=least)
        assert result.stats.nodes == 0 and result.upper_bound == case.optimum, seed
        assert result.weight == (0 if least == case.optimum + 1 else case.optimum), seed
    assert heard["bound", "core-guided"] > GRAPHS / SHARDS / 4


@pytest.mark.usefixtures("alone")
def test_weights_that_only_break_ties_need_few_cores(heard):
    case = case_of(17234)
    assert 0 < np.ptp(case.weights) < 4 and case.weights.min() > 2**57
    with using(conflict_density=0):
        result = case.solve(threads=1, min_weight=case.optimum + 1, time_limit=30)
    assert result.upper_bound == case.optimum and heard["work", "core-guided"] < 500


@pytest.mark.usefixtures("alone")
@pytest.mark.parametrize("threads", [1, 2])
def test_stopped_anywhere_and_resumed(threads, tmp_path):
    stops = 0
    for seed in range(40):
        case = random_case(seed, 36, 0.8, WEIGHTINGS[seed % 5])
        stops += check_anytime(case, 2 + seed % 12, threads=threads) == "time_limit"
    assert stops > 10
    case = random_case(0, 50, 0.85, "unit")
    with stopping_after(8):
        stopped = case.solve(checkpoint=tmp_path / "saved", threads=1)
    kept = case.solve(checkpoint=tmp_path / "saved", time_limit=0)
    assert kept.upper_bound == stopped.upper_bound and not stopped.optimal
    assert (
        in_stages(case.matrix, case.weights, tmp_path / "saved", 10**6)[-1].weight == case.optimum
    )


@pytest.mark.usefixtures("alone")
def test_a_gap_ends_it_early():
    case = random_case(0, 45, 0.85)
    result = case.solve(gap=0.2, threads=1)
    assert result.weight <= case.optimum <= result.upper_bound <= 1.2 * result.weight


@pytest.mark.parametrize(
    "draw", [lambda: planted.latin_square(28, 0.42, 0), lambda: planted.karp(200, 4.2, 3)]
)
def test_it_meets_a_bound_that_the_others_do_not(draw):
    tune(left_out={"local search"})
    graph, optimum = draw()
    results = [mwc.solve(graph, complement=True, threads=1) for _ in range(2)]
    assert (results[0].weight, results[0].stats.strategy) == (optimum, "core-guided")
    assert results[0].vertices == results[1].vertices
    assert results[0].stats.nodes == results[1].stats.nodes


def clustered(count):
    """Copies of the Paley graph of 13, whose largest independent sets have 3, with some bridges."""
    ring, copies = np.arange(13), np.arange(count)
    one = np.concatenate([np.column_stack((ring, (ring + step) % 13)) for step in (1, 3, 4)])
    bridges = [np.column_stack((copies, (copies + step) % count)) * 13 + (1, 3) for step in (1, 5)]
    return np.concatenate([*(one + 13 * copy for copy in copies), *bridges]), 2 * count


def test_its_cores_close_a_dense_graph_that_splitting_leaves_open():
    edges, matrix = clustered(20)[0], ~np.eye(260, dtype=bool)
    matrix[tuple(edges.T)] = matrix[tuple(edges.T[::-1])] = False
    tune(conflict_density=0, left_out={"orbits", "lp", "partition", "russian-doll"})
    tune(left_out={"conflict reductions"})
    with stopping_after(150):
        result = mwc.solve(matrix, threads=1)
    assert (result.weight, result.status, result.stats.strategy) == (60, "optimal", "core-guided")
    with using(left_out={"core-guided"}), stopping_after(150):
        assert not mwc.solve(matrix, threads=1).optimal


def test_bridges_are_told_from_clusters():
    edges, bridges = clustered(12)
    kept = finished(clusters.without_bridges(conflicts_of(edges, np.ones(156, np.int64))))
    first, second = kept.adjacency.pairs()
    assert (first // 13 == second // 13).all() and len(first) == len(edges) - bridges


def test_it_takes_little_where_it_is_useless(monkeypatch):
    ticks, accept = Counter(), Scheduler._accept

    def counted(scheduler, job, report):
        ticks[job.name] += report.ticks
        accept(scheduler, job, report)

    monkeypatch.setattr(Scheduler, "_accept", counted)
    with stopping_after(200):
        random_case(0, 300, 0.9, "unit").solve(threads=1)
    assert 0 < ticks["core-guided"] < ticks["splitting"] / 5


@pytest.mark.usefixtures("alone")
def test_it_gives_way_once_its_formula_is_too_large(monkeypatch):
    monkeypatch.setattr(cores, "_MAX_CLAUSES", 0)
    for weighting in ("unit", "1..200"):
        case = random_case(0, 60, 0.8, weighting)
        result = case.solve(threads=1)
        assert (result.weight, result.stats.strategy) == (case.optimum, "splitting")


@pytest.mark.usefixtures("alone")
def test_ctrl_c_in_the_solver_gives_the_best_so_far(monkeypatch):
    calls, solve = [], sat.Sat.solve

    def interrupting(self, *arguments):
        if not calls:
            os.kill(os.getpid(), signal.SIGINT)
        calls.append(1)
        return solve(self, *arguments)

    monkeypatch.setattr(sat.Sat, "solve", interrupting)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(mwc.Interrupted):
            random_case(0, 120, 0.9).solve(threads=1)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert calls


@pytest.mark.usefixtures("alone")
def test_a_solver_that_is_replaced_keeps_its_formula(monkeypatch):
    renewals, renew = [], sat.Sat._renew
    monkeypatch.setattr(sat, "_LIFETIME", 50_000)
    monkeypatch.setattr(sat.Sat, "_renew", lambda self: renewals.append(1) or renew(self))
    for seed in range(30):
        case = random_case(seed, 24, 0.7, WEIGHTINGS[seed % 4])
        result = case.solve(threads=1)
        assert (result.weight, result.stats.nodes) == (case.optimum, 0), seed
    assert len(renewals) > 30


@pytest.mark.usefixtures("alone")
def test_with_no_room_for_the_solver_the_others_go_on(monkeypatch, heard):
    monkeypatch.setattr(sat, "_ROOM_BYTES", 1 << 60)
    case = random_case(0, 60, 0.8)
    assert case.solve(threads=1).weight == case.optimum
    assert any("core-guided is left out" in text for kind, text in heard if kind == "note")


@pytest.mark.parametrize("size", range(1, 7))
def test_a_totalizer_counts(size):
    from pycryptosat import Solver

    solver, variables = Solver(), itertools.count(size + 1)
    solver.add_clause([size, -size])
    counter = Totalizer(list(range(1, size + 1)))
    for most in range(size):
        solver.add_clauses(counter.extend(most + 1, variables.__next__))
        for signs in itertools.product((1, -1), repeat=size):
            inputs = [sign * variable for variable, sign in enumerate(signs, 1)]
            assert solver.solve([*inputs, -counter.outputs[most]])[0] == (signs.count(1) <= most)


def test_a_small_solve_does_not_import_the_solver():
    code = (
        "import sys; from tests.support import random_case; random_case(0, 120, 0.9).solve();"
        "assert 'pycryptosat' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(("seconds_left", "eliminates"), [(60, True), (0.5, False)])
def test_no_long_elimination_starts_near_the_time_limit(seconds_left, eliminates, monkeypatch):
    solvers = []
    monkeypatch.setattr(sat.Sat, "solve", lambda solver, _: solvers.append(solver) or iter(()))
    graph = conflicts_of(np.column_stack(np.triu_indices(400, 1)), np.ones(400, np.int64))
    guided = search.CoreGuidedSearch(graph, 0, 60e9, lambda: seconds_left)
    list(guided._attempt([], 1, walks=False))
    assert ["presimp" in solver._options for solver in solvers] == [eliminates]
