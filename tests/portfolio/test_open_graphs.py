"""Where no proof can come: the Lovász bound, edge weighting, and how a limit is judged."""

import math

import numpy as np
import pytest

from mwc_gpu.heuristics.annealing import Best
from mwc_gpu.heuristics.edge_weighting import weight_edges
from mwc_gpu.jit.sparse import compressed
from mwc_gpu.model import bits
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.portfolio.lovasz import NAME
from mwc_gpu.portfolio.policy import Outlook
from mwc_gpu.runtime import forecast
from mwc_gpu.runtime.events import Events
from mwc_gpu.runtime.stop import StopCondition
from tests.support import WEIGHTINGS, random_case, tune
from tests.support.stopping import stopping_after

GIVEN_UP = "outlook", Outlook.HOPELESS.value


def stopped(case, steps, **options):
    with stopping_after(steps):
        return case.solve(**{"threads": 1, "time_limit": 1000} | options)


@pytest.fixture
def hopeless(monkeypatch):
    monkeypatch.setattr(forecast, "ticks_left", lambda *arguments: 1e20)
    tune(medium_search=10**7, longest_slice=5 * 10**6, left_out={"core-guided"})


@pytest.mark.usefixtures("hopeless")
def test_it_beats_threshold_searches_and_repeats_exactly(heard):
    case = random_case(0, 350, 0.95)
    first, second = (stopped(case, 250) for _ in range(2))
    assert (first.upper_bound, first.stats.nodes) == (second.upper_bound, second.stats.nodes)
    assert heard["bound", NAME]
    tune(left_out={NAME})
    assert first.weight < first.upper_bound < 0.98 * stopped(case, 250).upper_bound


@pytest.mark.usefixtures("hopeless")
def test_with_a_checkpoint_the_bound_falls_and_is_kept(heard, tmp_path):
    case, path = random_case(0, 350, 0.95), tmp_path / "saved"
    first = stopped(case, 250, checkpoint=path)
    assert heard["bound", NAME] and heard["nodes", "splitting"] > 0
    assert stopped(case, 3, checkpoint=path).upper_bound == first.upper_bound


def test_a_conflict_graph_gets_it_too(heard):
    tune(fair_try=0, affordable=0, max_dense_conflicts=0, left_out={"core-guided"})
    stopped(random_case(0, 300, 0.965), 300)
    assert heard["work", "clique LP"] and heard["bound", NAME]


@pytest.mark.usefixtures("hopeless")
@pytest.mark.parametrize("obstacle", ["size", "clock"])
def test_it_stays_out_if_too_large_or_too_late(obstacle, heard, monkeypatch):
    if obstacle == "size":
        tune(max_lovasz_size=349)
    else:
        monkeypatch.setattr(StopCondition, "seconds_left", 1e-4)
    stopped(random_case(0, 350, 0.95), 80)
    assert heard[GIVEN_UP] and not heard["work", NAME]


@pytest.mark.usefixtures("cold_start", "early_reviews", "no_reductions")
def test_a_search_that_it_leads_finds_the_optimum(heard):
    tune(favoured=NAME)
    for seed in range(10):
        case = random_case(seed, 70, 0.85, WEIGHTINGS[seed % 5])
        assert case.solve(threads=1).weight == case.optimum
    assert heard["bound", NAME] > 10


@pytest.mark.parametrize(("threads", "is_given_up"), [(1, True), (64, False)])
def test_a_limit_is_judged_by_all_the_threads(threads, is_given_up, heard, monkeypatch):
    """The proof needs half the limit on 64 threads."""
    tune(cores=64, lasting=0, medium_search=10**6, left_out={"core-guided"})
    monkeypatch.setattr(forecast, "ticks_left", lambda *arguments: 32 * 1000e9)
    stopped(random_case(0, 350, 0.9), 150, threads=threads)
    assert bool(heard[GIVEN_UP]) == is_given_up


@pytest.mark.parametrize(("fair_try", "is_given_up"), [(0.5, False), (0, True)])
def test_symmetry_has_the_benefit_of_the_doubt_for_a_while(
    fair_try, is_given_up, heard, monkeypatch
):
    tune(medium_search=10**6, fair_try=fair_try, left_out={"core-guided"})
    tune(max_orbits=1, left_out={"orbits"})  # so that any graph may be symmetric
    monkeypatch.setattr(forecast, "ticks_left", lambda *arguments: 50 * 1000e9)
    stopped(random_case(0, 350, 0.95), 40)
    assert bool(heard[GIVEN_UP]) == is_given_up


def test_the_verdict_can_be_revoked(heard, monkeypatch):
    lefts = iter([1e14])
    monkeypatch.setattr(forecast, "ticks_left", lambda *arguments: next(lefts, 1e9))
    outlooks, shared = [], Events.shared
    monkeypatch.setattr(
        Events, "shared", lambda *given: outlooks.append(given[1]) or shared(*given)
    )
    tune(medium_search=0, longest_slice=10**6, left_out={"core-guided", NAME})
    stopped(random_case(0, 350, 0.95), 300)
    assert (outlooks[0], outlooks[-1]) == (Outlook.HOPELESS.value, Outlook.IN_REACH.value)


def conflicts_of(case):
    rows = bits.complement(bits.pack(case.matrix))
    return Conflicts(compressed(rows), case.weights, np.arange(len(rows)))


@pytest.mark.parametrize("seed", range(12))
def test_edge_weighting_alone_finds_a_largest_set(seed):
    case = random_case(seed, (1, 2, 40, 128, 129, 150)[seed % 6], (0.3, 0.85)[seed // 6], "unit")
    best = Best(conflicts_of(case), np.zeros(len(case.weights), bool))
    search = weight_edges(best, np.random.default_rng(seed))
    for _ in range(70):
        next(search)
    taken = np.flatnonzero(best.taken)
    assert case.matrix[np.ix_(taken, taken)].sum() == 2 * math.comb(len(taken), 2)
    assert best.weight == len(taken) == case.solve().weight
