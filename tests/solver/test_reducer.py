"""The conflict reductions that replace a bit matrix in the middle of its search."""

import os

import numpy as np
import pytest

import mwc_gpu as mwc
from bench.other_families import gadgets
from mwc_gpu.model.parameters import using
from mwc_gpu.solver.pipelines.reducer import Reducer
from tests.support import Case, tune
from tests.support.stopping import check_anytime, in_stages

GRAPHS = int(os.environ.get("MWC_SOUNDNESS_GRAPHS", 1000)) // 5
pytestmark = pytest.mark.usefixtures("cold_start", "early_reviews")


def replacements(heard):
    return sum(count for (_, text), count in heard.items() if "reducing conflicts" in text)


def blocks(seed, parts):
    """Several graphs of gadgets, with every edge between one and another."""
    size = 30
    matrix = ~np.eye(parts * size, dtype=bool)
    for part in range(parts):
        own = slice(part * size, (part + 1) * size)
        matrix[own, own] = gadgets(3, 10, 0.03, 10 * seed + part)[0]
    return Case(matrix, np.full(parts * size, 1 + seed % 3))


@pytest.fixture
def at_once():
    """Lets the reducer into each component's first review, and keeps the other pipelines out."""
    tune(medium_search=0, conflict_density=0, max_missing=1, chance_clustering=0)
    tune(favoured=Reducer.name, left_out={"light", "dominated"})


@pytest.mark.usefixtures("at_once")
def test_the_kernels_optimum_is_the_graphs(heard):
    for seed in range(GRAPHS):
        case = blocks(seed, 1 + seed % 2)
        assert case.solve(threads=1 + seed % 2).weight == case.optimum, seed
    assert replacements(heard) > GRAPHS // 2


@pytest.mark.usefixtures("at_once")
def test_a_search_may_stop_and_resume_around_the_replacement(heard, tmp_path):
    for seed in range(20):
        case = blocks(seed, 2)
        check_anytime(case, 2 + seed % 6, threads=1)
        stages = in_stages(case.matrix, case.weights, tmp_path / str(seed), 5, threads=1)
        assert stages[-1].weight == case.optimum, seed
        assert all(stage.upper_bound >= case.optimum for stage in stages), seed
    assert replacements(heard)


def test_it_ends_a_search_that_would_last(heard):
    matrix, _ = gadgets(10, 28, 0.01, 6)
    result = mwc.solve(matrix, threads=1)
    assert replacements(heard) == 1
    with using(left_out={Reducer.name}):
        unreduced = mwc.solve(matrix, threads=1)
    assert unreduced.weight == result.weight and unreduced.stats.nodes > result.stats.nodes
