"""What `auto` adds to a search that lasts."""

import gc
import itertools
from functools import partial

import numpy as np
import pytest

import mwc_gpu as mwc
from bench import auctions, conflict_families, families
from mwc_gpu.backends import cpu
from mwc_gpu.model.parameters import Parameters
from mwc_gpu.presolve.features import Features
from mwc_gpu.runtime.rounds import RunInRounds
from mwc_gpu.solver.pipelines.pipeline import Pipeline
from tests.support import Case, packing_case, random_case, symmetric_case, tune
from tests.support.stopping import check_anytime, in_stages, stopping_after


@pytest.mark.usefixtures("early_reviews", "cold_start")
@pytest.mark.parametrize("favourite", ["splitting", "russian-doll", "lp"])
def test_whichever_run_wins_is_exact(favourite):
    """Words of 8 bits with 4 ones, adjacent at distance 4 or more."""
    words = [word for word in range(256) if word.bit_count() == 4]
    matrix = np.array([[(u ^ v).bit_count() >= 4 for u in words] for v in words])
    case = Case(matrix, np.array([3 + word % 2 + word % 4 // 2 for word in words]))
    tune(favoured=favourite)
    result = case.solve(threads=1)
    assert result.weight == case.optimum
    assert result.stats.strategy == favourite
    assert result.stats.algorithm == (
        "colour-class" if favourite == "russian-doll" else "splitting"
    )


@pytest.mark.usefixtures("early_reviews", "tiny_slices", "cold_start")
@pytest.mark.parametrize("make", [packing_case, symmetric_case])
@pytest.mark.parametrize("threads", [1, 3])
def test_a_race_can_stop_and_resume_anywhere(make, threads, tmp_path):
    stops = 0
    for seed in range(30):
        case = make(seed, 40, 60)
        stops += check_anytime(case, 3 + seed % 10, threads=threads) == "time_limit"
        stages = in_stages(case.matrix, case.weights, tmp_path / str(seed), 12, threads=threads)
        assert stages[-1].weight == case.optimum, seed
        assert all(stage.upper_bound >= case.optimum for stage in stages), seed
    assert stops > 5


def test_features():
    def features(instance):
        return Features.of(Case(*instance).problem(), Parameters())

    for density, weighting in itertools.product((0.1, 0.3, 0.7, 0.9), ("unit", "1..200")):
        found = Features.of(random_case(0, 400, density, weighting).problem(), Parameters())
        assert found == Features(
            density < 0.5 and weighting != "unit",
            False,
            False,
            False,
            pytest.approx(density, abs=0.02),
        )
    assert features(families.spread(400, 0, 0.4, 0)).has_low_density
    assert not features(families.spread(400, 0, 1, 0)).has_low_density
    assert features(families.kidney(50, 0.2, 0)).has_large_independent_sets
    assert features(families.code(12, 4, 4, 3, 3, 1)).is_highly_symmetric
    words = np.arange(256)
    hamming = features((np.bitwise_count(words[:, None] ^ words) >= 4, words % 200 + 1))
    assert hamming.has_low_density and hamming.has_large_independent_sets


def test_a_packing_is_closed_by_the_bound_on_its_size():
    """Thirty papers make at most seven sets of four, though they make seven and a half."""
    result = Case(*families.assessment(25, 30, 1)).solve(threads=1)
    assert result.optimal and result.weight == 78 and result.stats.nodes < 30_000


def test_symmetry_settles_a_code():
    """The largest code of length 10, distance 4 and weight 4 has 30 words."""
    words = [set(ones) for ones in itertools.combinations(range(10), 4)]
    matrix = np.array([[len(u ^ v) >= 4 for u in words] for v in words])
    tune(left_out={"lp", "russian-doll", "core-guided"})
    results = [mwc.solve(matrix, threads=1) for _ in range(2)]
    assert (results[0].weight, results[0].optimal) == (30, True)
    assert results[0].stats.nodes == results[1].stats.nodes
    tune(left_out={"orbits"})
    with stopping_after(60):
        plain = mwc.solve(matrix, threads=1)
    assert not plain.optimal and plain.stats.nodes > results[0].stats.nodes


@pytest.mark.parametrize(
    ("name", "optimum"), [("kidney-071", 1306458693642), ("ref-60-230-0", 506)]
)
def test_hard_packings(name, optimum, public):
    result = mwc.solve(public / "instances" / "hard" / f"{name}.clq.xz")
    assert (result.weight, result.optimal) == (optimum, True)


@pytest.mark.parametrize("threads", [1, 2])
def test_scratch_is_freed_without_the_garbage_collector(threads):
    case = Case(*families.assessment(25, 30, 1))
    case.solve(threads=threads)  # compiling leaves cycles of its own
    gc.collect()
    gc.disable()
    try:
        held = len(cpu._idle)
        case.solve(threads=threads)
        assert len(cpu._idle) == held
    finally:
        gc.enable()


@pytest.mark.parametrize("shape", ["conflicts", "packing"])
def test_no_pipeline_is_left_to_the_garbage_collector(shape):
    if shape == "conflicts":
        graph = conflict_families.weighted(conflict_families.uniform(200, 5, 1), 1, 1)
    else:
        graph = mwc.Graph.from_sets(*auctions.decay(600, 150, 0.55, 1))
    solve = partial(mwc.solve, graph, complement=shape == "conflicts", threads=1)
    solve()  # compiling leaves cycles of its own
    gc.collect()
    gc.disable()
    try:
        held = sum(isinstance(one, Pipeline) for one in gc.get_objects())
        solve()
        assert sum(isinstance(one, Pipeline) for one in gc.get_objects()) == held
    finally:
        gc.enable()


@pytest.mark.usefixtures("early_reviews")
@pytest.mark.parametrize("threads", [1, 3])
def test_a_russian_doll_search_that_takes_up_the_incumbent_can_stop_and_resume(
    threads, tmp_path, monkeypatch
):
    taken_up, lend = set(), RunInRounds.lend

    def watched(run, *arguments):
        if run.reported_lower_bound > run.found.weight:
            taken_up.add(run.reported_lower_bound)
        return lend(run, *arguments)

    tune(favoured="russian-doll")
    monkeypatch.setattr(RunInRounds, "lend", watched)
    for seed in range(20):
        case = random_case(seed, 140, 0.45)
        stages = in_stages(case.matrix, case.weights, tmp_path / str(seed), 8, threads=threads)
        assert stages[-1].weight == case.optimum, seed
        assert all(stage.upper_bound >= case.optimum for stage in stages), seed
        assert len(stages) > 1, seed
    assert len(taken_up) > 10
