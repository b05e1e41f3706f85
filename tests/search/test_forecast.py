"""The forecast of splitting's effort, and the shares that follow from it."""

import numpy as np
import pytest

from bench import families
from mwc_gpu.cpu.engine import CpuEngine
from mwc_gpu.engine import MILLISECOND, Loan
from mwc_gpu.search import forecast, race
from mwc_gpu.search.run import Run
from tests.support import Case, random_case


def never():
    return False


def run_at_the_optimum(seed):
    case = random_case(seed, 130, 0.8)
    run = Run.splitting(case.problem(), int(case.weights.sum()))
    run.raise_floor(case.solve(threads=1).weight)
    return run


def effort_to_finish(run):
    engine, subproblems, effort = CpuEngine(), run.frontier.subproblems, 0
    while len(subproblems):
        report = engine.advance(Loan(run.task, subproblems, run.floor, 100 * MILLISECOND))
        subproblems, effort = report.returned, effort + report.effort
    return effort


@pytest.mark.parametrize("seed", range(5))
def test_it_is_near_the_truth_and_changes_nothing(seed):
    run = run_at_the_optimum(seed)
    subproblems, floor = run.frontier.subproblems.copy(), run.floor.copy()
    left = forecast.effort_left(run, 100 * MILLISECOND, never)
    assert np.array_equal(run.frontier.subproblems, subproblems) and run.floor == floor
    assert 1 / 4 < left / effort_to_finish(run) < 4


def test_a_clique_met_in_a_dive_does_not_raise_the_floor():
    """Nobody hears of that clique, so the search must be able to find it again."""
    case = random_case(0, 60, 0.7)
    run = Run.splitting(case.problem(), int(case.weights.sum()))
    assert forecast.effort_left(run, MILLISECOND, never) > 0
    assert run.pruned_to == 0


def test_renewing(monkeypatch):
    run, dives = run_at_the_optimum(0), iter([1000, 10, 1])
    monkeypatch.setattr(forecast, "effort_left", lambda *arguments: next(dives))
    guess, totals = forecast.Forecast(run), []
    for run.spent in (60, 420, 600):
        assert guess.is_stale
        guess.renew(0, never)
        totals.append(guess.total)
        assert not guess.is_stale
    assert totals == [1060, 420 + 80, 600 * 9]


@pytest.mark.parametrize(("left", "lean_leads"), [(1e15, True), (6 * MILLISECOND, False)])
def test_the_lean_search_leads_in_a_code_only_if_splitting_has_far_to_go(
    left, lean_leads, monkeypatch
):
    leaders, due = [], race.due

    def record(runs, effort):
        if lean := [run for run in runs if run.task.rounds]:
            leaders.append(lean[0].handicap < runs[0].handicap)
        return due(runs, effort)

    monkeypatch.setattr(forecast, "effort_left", lambda *arguments: left)
    monkeypatch.setattr(race, "due", record)
    assert Case(*families.code(14, 4, 7, 5, 2, 4)).solve(threads=1).weight == 224
    assert leaders[0] and all(leaders) == lean_leads


def test_a_code_with_large_cliques_is_left_to_splitting(monkeypatch):
    """Words of 10 bits, adjacent at distance 2 or more: a clique can hold half of them."""
    words, rivals, due = np.arange(1024), [], race.due

    def record(runs, effort):
        rivals.extend(run for run in runs if run.task.rounds)
        return due(runs, effort)

    monkeypatch.setattr(race, "due", record)
    matrix = np.bitwise_count(words[:, None] ^ words) >= 2
    assert Case(matrix, (words + 1) % 200 + 1).solve(threads=1).optimal and not rivals
