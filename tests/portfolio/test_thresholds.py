"""The upper bound falls, and stays a bound. Where no proof can come, the work goes elsewhere."""

import pytest

from mwc_gpu.solver.display import Display
from tests.support import random_case, tune, varied_case
from tests.support.stopping import in_stages, stopping_after


@pytest.mark.usefixtures("cold_start", "early_reviews", "tiny_slices")
@pytest.mark.parametrize("threads", [1, 3])
def test_thresholds_bracket_the_optimum_across_checkpoints(threads, heard, tmp_path):
    tune(long_search=0, least_weight=1, tabu_trial=10**15, max_threshold_step=0.3)
    tune(left_out={"core-guided", "Lovász bound", "partition"})
    for seed in range(20):
        case = varied_case(seed, 60, 85)
        stages = in_stages(case.matrix, case.weights, tmp_path / str(seed), 20, threads=threads)
        bounds = [stage.upper_bound for stage in stages]
        assert bounds == sorted(bounds, reverse=True) and bounds[-1] == case.optimum, seed
        assert max(stage.weight for stage in stages) == stages[-1].weight == case.optimum
    assert heard["bound", "threshold search"] > 10


@pytest.mark.usefixtures("cold_start")
def test_under_a_hopeless_limit_the_bound_falls():
    def bound(steps):
        with stopping_after(steps):
            return random_case(0, 500, 0.9).solve(threads=1, time_limit=10**4).upper_bound

    tune(medium_search=10**7, forecast_margin=1e-4, left_out={"core-guided", "Lovász bound"})
    early, middle, late = map(bound, (5, 40, 130))
    assert late < middle < early and late < 0.85 * early


def test_the_progress_line_ends_at_100_percent(capsys):
    random_case(0, 140, 0.9).solve(progress=Display())
    last = capsys.readouterr().err.splitlines()[-1]
    assert "gap 0.0%" in last and "100% done" in last
