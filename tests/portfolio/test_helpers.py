"""What each helper claims, and what becomes of a component that presolve leaves."""

import logging
import math
import re
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

import mwc_gpu as mwc
from bench import auctions
from mwc_gpu.model.settings import Settings
from mwc_gpu.portfolio.branch_and_cut import Cutting
from mwc_gpu.portfolio.clique_lp import CliqueLp
from mwc_gpu.portfolio.core_guided import CoreGuided
from mwc_gpu.portfolio.local_search import Annealing, SparseLocalSearch, Tabu
from mwc_gpu.portfolio.lovasz import Lovasz
from mwc_gpu.portfolio.thresholds import ThresholdSearches
from mwc_gpu.presolve.conflict.forms import as_conflicts
from mwc_gpu.presolve.features import Features
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.events import Events
from mwc_gpu.runtime.state import State
from mwc_gpu.runtime.stop import StopCondition
from mwc_gpu.solver.pipelines.reducer import Reducer
from mwc_gpu.strategies.core_guided.search import Phase
from mwc_gpu.strategies.splitting.strategy import Splitting
from tests.portfolio.test_policy import LAG, LEAD, REVIEW, TUNING
from tests.support import WEIGHTINGS, few_conflicts_case, random_case, tune
from tests.support.engines import started
from tests.support.stopping import in_stages, stopping_after

LONG, HOPELESS = {"spent": 10**9}, {"spare": 10**10}


def setting(density=0.9, weighting="unit"):
    problem = random_case(0, 60, density, weighting).problem()
    component = Component(problem, 60, runs=[started(Splitting, problem)])
    events = Events(State.around(component))
    pool = SimpleNamespace(ticks=0, devices=[])
    return component, Context(Settings(), pool, StopCondition(0, None, events), events)


def weight(worker, **facts):
    return worker.claim(replace(REVIEW, **facts)).weight


def test_tabu_search_leads_beside_a_tight_bound_and_rests_once_it_repeats_itself():
    component, context = setting()
    tabu = Tabu(component, context, component.problem)
    usual = tabu.claim(REVIEW)
    tabu._revisits = 3
    assert (usual.weight, usual.trial, weight(tabu)) == (1, TUNING.tabu_trial, 1 / 4)
    component.tighter_rival = component.runs[0]
    assert weight(tabu) == 2 * LEAD


def test_local_search_on_conflicts_needs_reductions_that_work():
    component, context = setting()
    assert weight(SparseLocalSearch(component, context, None)) == LAG
    assert weight(SparseLocalSearch(component, context, None), dense=None) == TUNING.local_weight


def test_the_clique_lp_fades_once_it_stalls():
    component, context = setting()
    bound = CliqueLp(as_conflicts(component.problem), component, context)
    fresh, bound._stalls = weight(bound), 8
    assert weight(bound) == fresh / 4 > 0


@pytest.mark.parametrize(
    ("kind", "graph", "facts", "joins"),
    [
        (ThresholdSearches, (), {}, False),
        (ThresholdSearches, (), LONG, True),
        (ThresholdSearches, (), HOPELESS, True),
        (Lovasz, (), LONG, False),
        (Lovasz, (), {"spent": 10**11}, True),
        (Lovasz, (), HOPELESS, True),
    ],
)
def test_the_costly_helpers_wait_for_a_long_or_a_hopeless_search(kind, graph, facts, joins):
    assert bool(weight(kind(*setting(*graph)), **facts)) == joins


@pytest.mark.parametrize(
    ("phase", "upper_bound", "fall", "expected"),
    [
        (Phase.COVERING, 500, 0, 1),
        (Phase.MEETING, 105, 0, LEAD),
        (Phase.MEETING, 200, 0, LAG),
        (Phase.CORES, 110, 6, LEAD),
        (Phase.CORES, 110, 3, 1),
        (Phase.CORES, 110, 0, LAG),
    ],
)
def test_the_core_guided_search_follows_its_gap(phase, upper_bound, fall, expected):
    component, context = setting()
    context.state.least = 101
    worker = CoreGuided(None, component.problem, component, context)
    assert weight(worker) == 0
    worker._search = SimpleNamespace(phase=phase, standing=SimpleNamespace(bound=upper_bound))
    worker._times, worker._spent = [10**9 // 2, 10**9], 10**9
    worker._upper_bounds = [upper_bound + fall, upper_bound]
    claim = worker.claim(replace(REVIEW, **LONG))
    assert claim.weight == expected
    assert (claim.soonest < math.inf) == (expected >= 1 and phase is not Phase.COVERING)
    if phase is Phase.CORES:  # it is not judged before its first cores have had their time
        worker._spent = 9
        assert worker.claim(replace(REVIEW, **LONG)).weight >= 1


@pytest.mark.parametrize(
    ("weighting", "is_sparse", "spent", "has_hope"),
    [
        ("unit", False, 0, True),
        ("unit", False, 10**8, False),
        ("unit", True, 10**8, True),
        ("unit", True, 10**10, False),
        ("1..200", True, 0, False),
    ],
)
def test_a_limit_is_not_hopeless_before_the_first_cores(weighting, is_sparse, spent, has_hope):
    component, context = setting(weighting=weighting)
    worker = CoreGuided(None, component.problem, component, context)
    worker._spent = spent
    claim = worker.claim(replace(REVIEW, is_sparse=is_sparse, **LONG))
    assert claim.weight and (claim.soonest == 0) == has_hope


def test_cores_give_no_hope_of_closing_a_wide_gap():
    component, context = setting()
    worker = CoreGuided(None, component.problem, component, context)
    review = replace(REVIEW, is_sparse=True, lower_bound=10, upper_bound=100, **LONG)
    assert worker.claim(review).soonest == math.inf


def test_a_fall_that_began_long_ago_counts_only_in_part():
    component, context = setting()
    worker = CoreGuided(None, component.problem, component, context)
    worker._times, worker._spent = [10, 60, 90], 100
    worker._upper_bounds = [2**62 + 11, 2**62 + 1, 2**62]
    assert worker._recent_fall() == 3


@pytest.mark.parametrize(("weighting", "saves_up"), [("unit", True), ("1..200", False)])
def test_branch_and_cut_saves_up_for_an_lp_that_is_unlikely_to_pay(weighting, saves_up):
    assert bool(Cutting(None, 200, setting(weighting=weighting)[1]).least_ticks) == saves_up


@pytest.mark.parametrize(
    ("graph", "clusters", "spent", "has_rival", "expected"),
    [
        ((0.9, "unit"), True, 10**8, False, LEAD),
        ((0.9, "unit"), True, 10**6, False, 0),
        ((0.9, "unit"), True, 10**8, True, 0),
        ((0.9, "unit"), False, 10**8, False, 0),
        ((0.5, "unit"), True, 10**8, False, 0),
        ((0.9, "1..200"), True, 10**8, False, 0),
    ],
)
def test_who_gets_the_conflict_reductions(graph, clusters, spent, has_rival, expected):
    component, context = setting(*graph)
    component.tighter_rival = component.runs[0] if has_rival else None
    features = Features(has_large_independent_sets=clusters)
    assert weight(Reducer(component, context), features=features, spent=spent) == expected


def reducible_case(seed):
    """Two joined graphs that miss few edges, among vertices that are adjacent to little."""
    halves = [few_conflicts_case(2 * seed + side, 25, 40) for side in (0, 1)]
    case = random_case(seed, 200, 0.05, WEIGHTINGS[seed % 5])
    first, second = (len(half.weights) for half in halves)
    case.matrix[: first + second, : first + second] = True
    case.matrix[:first, :first] = halves[0].matrix
    case.matrix[first : first + second, first : first + second] = halves[1].matrix
    return case


@pytest.mark.parametrize("is_sparse", [False, True])
def test_a_dense_core_gets_the_conflict_reductions(is_sparse, heard, monkeypatch, tmp_path):
    tune(left_out={"short call", "dominated"})
    optima = [reducible_case(seed).solve(algorithm="splitting").weight for seed in range(25)]
    tune(min_reducible=4, conflict_density=0.2, max_missing=0.6, core_size=50)
    if is_sparse:
        monkeypatch.setattr("mwc_gpu.model.adjacency.ALWAYS_DENSE", 0)
        monkeypatch.setattr("mwc_gpu.model.adjacency.DENSE_FROM", 1)
    for seed, optimum in enumerate(optima):
        case = reducible_case(seed)
        stages = in_stages(sparse.csr_array(case.matrix), case.weights, tmp_path / str(seed), 5)
        case.check(stages[-1])
        assert stages[-1].weight == optimum == min(stage.upper_bound for stage in stages), seed
    assert sum(count for (_, text), count in heard.items() if "reducing conflicts" in text) > 10


@pytest.mark.usefixtures("early_reviews")
def test_the_core_of_a_sparse_graph_gets_rivals(heard):
    core = random_case(0, 300, 0.5)
    blocks = sparse.csr_array(core.matrix), sparse.csr_array((5000, 5000), dtype=bool)
    matrix, optimum = sparse.block_diag(blocks, "csr"), core.solve(algorithm="splitting").weight
    tune(left_out={"light"})
    weights = np.append(core.weights, np.ones(5000, np.int64))
    assert mwc.solve(matrix, weights, threads=1).weight == optimum
    assert heard["join", "russian-doll"]


def test_the_log_gives_the_shares_and_why(caplog):
    with caplog.at_level(logging.INFO, "mwc_gpu"):
        random_case(0, 600, 0.5).solve(threads=1)
    assert (
        "shares: russian-doll" in caplog.text and "russian-doll: the density is low" in caplog.text
    )


@pytest.mark.parametrize(
    ("facts", "leader"),
    [
        ({}, Annealing),
        ({"features": Features(has_low_density=True)}, Tabu),
        ({"is_sparse": True, "lower_bound": 1}, Annealing),
        ({"is_sparse": True}, None),
    ],
)
def test_with_no_proof_in_sight_the_local_search_that_suits_gets_most(facts, leader):
    component, context = setting()
    weights = {
        kind: weight(kind(component, context, component.problem), **HOPELESS, **facts)
        for kind in (Tabu, Annealing)
    }
    assert [kind for kind in weights if weights[kind] > min(weights.values())] == (
        [leader] if leader else []
    )


@pytest.mark.parametrize(
    ("facts", "joins"),
    [({}, False), ({"forecast": 1e9}, False), ({"forecast": 1e15}, True), (HOPELESS, True)],
)
def test_the_sat_solver_joins_early_if_splitting_has_no_end_in_sight(facts, joins):
    component, context = setting()
    helper = CoreGuided(
        partial(as_conflicts, component.problem), component.problem, component, context
    )
    assert bool(weight(helper, **facts | {"spent": 10**8})) == joins


@pytest.mark.parametrize(
    ("weighting", "has_ties", "bound", "claimed"),
    [
        ("1..200", True, 1005, 4 * LEAD),
        ("1..200", True, 1050, LAG),
        ("1..200", False, 1005, LAG),
        ("unit", True, 1005, LAG),
    ],
)
def test_branch_and_cut_leads_if_ties_hold_a_small_gap_open(weighting, has_ties, bound, claimed):
    cutting = Cutting(None, 200, setting(weighting=weighting)[1])
    cutting._weight_to_beat = lambda: 1000
    standing = SimpleNamespace(bound=bound)
    cutting._search = SimpleNamespace(has_ties=has_ties, standing=standing, rounds=2)
    assert cutting._claim(REVIEW).weight == claimed


def test_a_kernel_is_taken_even_if_it_keeps_over_half_of_a_component(heard):
    tune(left_out={Cutting.name})
    with stopping_after(4):
        mwc.solve(mwc.Graph.from_sets(*auctions.decay(1000, 150, 0.8, 302)), threads=1)
    (note,) = [text for _, text in heard if text.startswith("reducing conflicts")]
    left, size = map(int, re.findall(r"\d+", note))
    assert size / 2 < left < size
