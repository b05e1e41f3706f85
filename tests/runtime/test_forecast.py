"""The forecast of splitting's work."""

import numpy as np
import pytest

from mwc_gpu.backends.cpu import CpuEngine
from mwc_gpu.model.ticks import MEGATICK
from mwc_gpu.runtime import forecast
from mwc_gpu.runtime.engine import Loan
from mwc_gpu.strategies.splitting.strategy import Splitting
from tests.support import random_case
from tests.support.engines import started


def never():
    return False


def run_at_the_optimum(seed):
    case = random_case(seed, 130, 0.8)
    run = started(Splitting, case.problem())
    run.raise_lower_bound(case.solve(threads=1).weight)
    return run


def ticks_to_finish(run):
    engine, subproblems, ticks = CpuEngine(), run.frontier.subproblems, 0
    while len(subproblems):
        report = engine.advance(Loan(run.strategy, subproblems, run.lower_bound, 100 * MEGATICK))
        subproblems, ticks = report.returned, ticks + report.ticks
    return ticks


@pytest.mark.parametrize("seed", range(5))
def test_it_is_near_the_truth_and_changes_nothing(seed):
    run = run_at_the_optimum(seed)
    subproblems, lower_bound = run.frontier.subproblems.copy(), run.lower_bound.value
    left = forecast.ticks_left(run, CpuEngine(), 100 * MEGATICK, never)
    assert (
        np.array_equal(run.frontier.subproblems, subproblems)
        and run.lower_bound.value == lower_bound
    )
    assert 1 / 4 < left / ticks_to_finish(run) < 4


def test_a_clique_met_in_a_dive_does_not_raise_the_lower_bound():
    """Nobody hears of that clique, so the search must be able to find it again."""
    case = random_case(0, 60, 0.7)
    run = started(Splitting, case.problem())
    assert forecast.ticks_left(run, CpuEngine(), MEGATICK, never) > 0
    assert run.lower_bound.value == 0


def test_renewing(monkeypatch):
    run, dives = run_at_the_optimum(0), iter([1000, 10, 1])
    monkeypatch.setattr(forecast, "ticks_left", lambda *arguments: next(dives))
    guess, totals = forecast.Forecast(run, CpuEngine()), []
    for run.spent in (60, 420, 600):
        assert guess.is_stale
        guess.renew(0, never)
        totals.append(guess.total)
        assert not guess.is_stale
    assert totals == [1060, 420 + 80, 600 * 9]
