"""Conflict graphs through `solve`."""

import multiprocessing
import os
import signal

import numpy as np
import pytest

import mwc_gpu as mwc
from bench import conflict_families as families
from mwc_gpu.checkpoint import file as checkpoint
from mwc_gpu.model.parameters import CONFLICT_RULES
from mwc_gpu.presolve.conflict.kernel import Credit
from mwc_gpu.runtime import forecast, stepwise
from tests.support import WEIGHTINGS, heaviest, on_posix, random_case, table, tune
from tests.support.conflicts import (
    brute_force,
    by_integer_program,
    conflicts_of,
    is_maximal,
    small_case,
    weight_of,
)
from tests.support.stopping import in_stages, stopping_after


@pytest.fixture
def unreduced(monkeypatch, early_reviews):
    """Leaves even a small graph to the searches, in short steps."""
    tune(left_out=CONFLICT_RULES - {"twins"})
    monkeypatch.setattr(stepwise, "STEP", 300_000)
    tune(max_dense_conflicts=8, reducible_degree=100)


def solved(case, **options):
    return mwc.solve(case.matrix, case.weights, complement=True, **options)


def drawn(edges, max_weight=200):
    weights = np.random.default_rng(0).integers(1, max_weight + 1, edges[1])
    return mwc.Graph.from_edges(edges[0], weights), conflicts_of(edges[0], weights)


@pytest.mark.usefixtures("unreduced", "cold_start", "tiny_slices")
@pytest.mark.parametrize("name", ["branch-and-reduce", "elimination"])
@pytest.mark.parametrize("threads", [1, 3])
def test_each_search_is_exact(name, threads, monkeypatch):
    tune(favoured=name)
    tune(table_bytes=600)
    tune(left_out={"clique LP"})
    branched = 0
    for seed in range(int(os.environ.get("MWC_SOUNDNESS_GRAPHS", 1000)) // 20):
        case = small_case(seed, 30)
        optimum = brute_force(case)
        for least in (None, optimum):
            result = solved(case, threads=threads, min_weight=least)
            assert (result.weight, result.upper_bound, result.optimal) == (
                optimum,
                optimum,
                True,
            ), seed
            branched += result.stats.strategy == name and result.stats.nodes > 2
    assert branched > 10


@pytest.mark.usefixtures("unreduced", "tiny_slices")
@pytest.mark.parametrize("threads", [1, 3])
def test_stopped_anywhere_and_resumed(threads, tmp_path):
    stops = 0
    for seed in range(25):
        case = random_case(seed, 55, 0.12, WEIGHTINGS[seed % 5])
        optimum = heaviest(~case.matrix & ~np.eye(55, dtype=bool), case.weights)
        graph = conflicts_of(np.argwhere(case.matrix), case.weights)
        options = {"complement": True, "threads": threads}
        with stopping_after(seed % 12):
            stages = [solved(case, threads=threads)]
        stages += in_stages(case.matrix, case.weights, tmp_path / str(seed), 25, **options)
        for stage in stages:
            assert weight_of(graph, stage.vertices) == stage.weight <= optimum <= stage.upper_bound
            assert is_maximal(graph, np.array(stage.vertices, int)), seed
        assert stages[-1].weight == optimum, seed
        stops += sum(not stage.optimal for stage in stages)
    assert stops > 10


def die_at_a_save(graph, path, saves):
    save = checkpoint.Checkpoint.save

    def save_and_die(self):
        save(self)
        if self._state.started and not next(saves, False):
            os.kill(os.getpid(), signal.SIGKILL)

    checkpoint.Checkpoint.on_poll = save_and_die
    mwc.solve(graph, complement=True, checkpoint=path)


@on_posix
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_killed_run_resumes(tmp_path):
    graph, _ = drawn(families.uniform(170, 9, 0))
    optimum = mwc.solve(graph, complement=True, algorithm="splitting").weight
    assert mwc.solve(graph, complement=True).weight == optimum
    for saves in (0, 2, 5):
        path = tmp_path / str(saves)
        arguments = graph, path, iter([True] * saves)
        child = multiprocessing.get_context("fork").Process(target=die_at_a_save, args=arguments)
        child.start()
        child.join()
        assert child.exitcode == -signal.SIGKILL
        assert mwc.solve(graph, complement=True, checkpoint=path).weight == optimum


def test_a_dense_graph_with_a_sparse_complement():
    _, graph = drawn(families.mesh(1500, 0))
    matrix = np.ones((1500, 1500), bool)
    first, second = graph.adjacency.pairs()
    matrix[first, second] = matrix[second, first] = False
    result = mwc.solve(matrix, graph.weights)
    assert (result.optimal, result.stats.strategy) == (True, "presolve")
    assert (
        weight_of(graph, result.vertices)
        == mwc.solve(~matrix, graph.weights, complement=True).weight
    )


def test_the_options_of_solve(monkeypatch):
    tune(left_out={"short call"})
    graph, plain = drawn(families.geometric(300, 9, 1))
    optimum, seen = by_integer_program(plain), []
    best = mwc.solve(graph, complement=True, min_weight=optimum, progress=seen.append)
    assert best.weight == optimum and all(one.upper_bound >= optimum for one in seen) and seen
    assert mwc.solve(graph, complement=True, min_weight=optimum + 1).status == "infeasible"
    assert mwc.solve(graph, complement=True, initial=best.vertices, time_limit=0).weight == optimum
    assert mwc.solve(graph, plain.weights / 7, complement=True).weight == pytest.approx(optimum / 7)
    for algorithm in ("splitting", "colour-class"):
        result = mwc.solve(graph, complement=True, algorithm=algorithm)
        assert (result.weight, result.stats.algorithm) == (optimum, algorithm)


def test_listing_keeps_every_optimum(monkeypatch):
    tune(left_out={"short call"})
    cycle = mwc.Graph.from_edges([(vertex, (vertex + 1) % 11) for vertex in range(11)])
    assert len(mwc.cliques(cycle, complement=True)) == 11


@pytest.mark.parametrize("steps", [0, 3, 60])
def test_no_component_is_too_large_and_no_stop_too_early(steps):
    graph, plain = drawn(families.uniform(40_000, 12, 0))
    with stopping_after(steps):
        result = mwc.solve(graph, complement=True, time_limit=100)
    assert result.status == "time_limit" and is_maximal(plain, np.array(result.vertices))
    assert plain.weights.sum() / 4 < result.weight < result.upper_bound < 0.7 * plain.weights.sum()


def test_every_open_component_is_improved_and_ctrl_c_keeps_it():
    edges, size = families.uniform(1000, 10, 0)
    graph, plain = drawn((np.concatenate([edges + size * copy for copy in range(3)]), 3 * size))

    def by_component(result):
        vertices = np.array(result.vertices)
        return np.bincount(vertices // size, plain.weights[vertices])

    def stop_once_all_gain(interim):
        if interim.weight and (by_component(interim) > 1.04 * greedy).all():
            raise KeyboardInterrupt

    greedy = by_component(mwc.solve(graph, complement=True, time_limit=0))
    with pytest.raises(mwc.Interrupted) as caught:
        mwc.solve(graph, complement=True, progress=stop_once_all_gain, time_limit=300)
    assert (by_component(caught.value.result) > 1.04 * greedy).all()


def test_one_thread_repeats_exactly_whatever_is_watching(tmp_path):
    graph, _ = drawn(families.lattice(36, 2, 0.8, 1), 1)
    watchers = {}, {"progress": lambda result: None}, {"checkpoint": tmp_path / "saved"}
    results = [mwc.solve(graph, complement=True, threads=1, **more) for more in watchers]
    assert len({(result.vertices, result.stats.nodes) for result in results}) == 1


def test_public_graphs(public):
    for row in table(public / "instances" / "conflict.tsv"):
        if row["proven"] == "yes" and row["name"] != "pace-048":
            path = public / "instances" / "conflict" / f"{row['name']}.graph.xz"
            result = mwc.solve(path, complement=True)
            assert (result.weight, result.optimal) == (int(row["best_weight"]), True), row["name"]


def test_helpers_give_way_as_splitting_nears_its_end(heard, monkeypatch):
    graph = families.weighted(families.uniform(400, 10, 0), 1, 0)
    tune(affordable=0, medium_search=10**7, longest_slice=2 * 10**6, left_out={"core-guided"})
    turns = []
    for left in (10**15, 10**6):
        monkeypatch.setattr(forecast, "ticks_left", lambda *arguments, left=left: left)
        heard.clear()
        with stopping_after(150):
            mwc.solve(graph, complement=True, threads=1)
        turns.append(heard["work", "local search"])
    assert turns[0] > 2 * turns[1]


def test_under_a_limit_blow_up_must_keep_a_pace_that_would_matter():
    def steps(limit):
        credit, count = Credit(100_000, limit), 0
        while credit and count < 1000:
            credit.account(ticks=10**6, removed=4, left=100_000)
            count += 1
        return count

    assert steps(limit=10**11) == 1000 and steps(limit=2 * 10**9) < 500
