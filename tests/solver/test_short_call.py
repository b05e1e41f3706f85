"""Small graphs are searched in scratch that is kept, and a pipeline takes over if they last."""

import numpy as np
import pytest

import mwc_gpu as mwc
from mwc_gpu.model.parameters import Parameters, using
from tests.support import WEIGHTINGS, Case, random_case, tune


@pytest.mark.parametrize("left_out", [set(), {"warm start"}])
def test_one_call_leaves_nothing_for_the_next(left_out, heard):
    random = np.random.default_rng(0)
    tune(left_out=left_out, short_search=10**10)
    for seed in range(300):
        size = int(random.integers(1, 513 if seed % 4 == 0 else 130))
        case = random_case(
            seed, size, min(0.9, random.uniform(1, 25) / size**0.8), WEIGHTINGS[seed % 5]
        )
        case.weights *= random.random(size) < random.choice([0.1, 0.8, 1])
        matrix = ~case.matrix if seed % 2 else case.matrix
        result = mwc.solve(matrix, case.weights, complement=seed % 2)
        case.check(result)
        assert (result.weight, result.optimal) == (case.optimum, True), seed
    assert not heard["join", "splitting"]


@pytest.mark.usefixtures("cold_start")
def test_a_pipeline_goes_on_from_its_frontier():
    case = random_case(0, 170, 0.7, "unit")
    with using(left_out={"short call", "partition"}):
        whole = case.solve(threads=1)
    tune(left_out={"partition"})
    result = case.solve(threads=1)
    assert result.weight == whole.weight and result.stats.nodes < 1.15 * whole.stats.nodes


@pytest.mark.usefixtures("cold_start")
def test_wherever_it_stops():
    for seed in range(150):
        case = random_case(seed, 50 + seed % 30, 0.7, WEIGHTINGS[seed % 5])
        case = Case(case.matrix, case.weights * (np.arange(len(case.weights)) >= seed % 3 * 8))
        with using(short_search=1000 * (1 + seed)):
            assert case.solve(threads=1 + seed % 2).weight == case.optimum, seed


def test_a_parameter_out_of_its_range_is_refused():
    with pytest.raises(ValueError, match="revision_growth must be from 2"):
        Parameters(revision_growth=1)
