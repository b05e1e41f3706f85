"""Branch and cut. MWC_SOUNDNESS_GRAPHS sets how many graphs it is tried on alone."""

import itertools
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import linprog

import mwc_gpu as mwc
from bench import auctions
from mwc_gpu.model.parameters import CONFLICT_RULES, DENSE_RULES, using
from mwc_gpu.model.rows import Rows
from mwc_gpu.strategies.branch_and_cut import lp, search
from mwc_gpu.strategies.branch_and_cut.cycles import overdrawn_cycles
from mwc_gpu.strategies.branch_and_cut.prices import FREE, IN, OUT, Pricing
from mwc_gpu.strategies.branch_and_cut.search import NAME, BranchAndCut
from tests.support import WEIGHTINGS, Case, random_case, tune
from tests.support.conflicts import brute_force, conflicts_of, finished, small_case, weight_of
from tests.support.stopping import in_stages, stopping_after

GRAPHS = int(os.environ.get("MWC_SOUNDNESS_GRAPHS", 500))
SHARDS = max(1, GRAPHS // 250)


def seeds_of(shard):
    return range(shard * GRAPHS // SHARDS, (shard + 1) * GRAPHS // SHARDS)


def graph_of(case):
    return conflicts_of(np.argwhere(np.triu(case.matrix)), case.weights)


def packing(seed):
    """Some sets, and the `Case` of their disjointness."""
    random = np.random.default_rng([seed, 7])
    size, items = int(random.integers(3, 26)), int(random.integers(12, 40))
    sets = [
        random.choice(items, random.integers(1, 5), replace=False).tolist() for _ in range(size)
    ]
    matrix = np.array([[not set(one) & set(other) for one in sets] for other in sets])
    return sets, Case(matrix, random_case(seed, size, 0, WEIGHTINGS[seed % 5]).weights)


def tied_packing(seed):
    """The `Case` of the conflicts among some bidders' equal bids, and its items as rows."""
    random = np.random.default_rng([seed, 8])
    bidders = np.arange(int(random.integers(3, 8))).repeat(3)
    holds = np.zeros((len(bidders), 14), bool)
    for bid, bidder in enumerate(bidders):
        holds[bid, bidder] = holds[bid, 7 + random.choice(7, 1 + (bidder + seed) % 3)] = True
    matrix = holds @ holds.T & ~np.eye(len(bidders), dtype=bool)
    weights = random_case(seed, len(bidders), 0, WEIGHTINGS[seed % 5]).weights[bidders]
    return Case(matrix, weights), Rows.of_cliques(holds.sum(0), holds.T.nonzero()[1])


def check_alone(case, seed, rows=None):
    """Its bound holds at every step, and meets the optimum, which it finds unless told of it."""
    graph, optimum = graph_of(case), brute_force(case)
    cutting = BranchAndCut(graph, rows)
    cutting.standing.weight_to_beat = max(0, optimum - 1) if seed % 2 else 0
    for _ in cutting.steps():
        assert cutting.standing.bound >= optimum, seed
    found = cutting.standing.found
    assert cutting.standing.bound == found.weight == optimum, seed
    assert weight_of(graph, found.clique.ids) == optimum
    return cutting.nodes


@pytest.fixture
def no_rounding(monkeypatch):
    """Rounding finds most optima by itself, and so would hide a bound that is too low."""
    monkeypatch.setattr(BranchAndCut, "_round", lambda *_: iter(()))


@pytest.mark.usefixtures("no_rounding")
@pytest.mark.parametrize("shard", range(SHARDS))
def test_alone_it_is_exact(shard):
    nodes = [check_alone(small_case(seed, 22), seed) for seed in seeds_of(shard)]
    assert max(nodes) > 2


@pytest.fixture
def required_rows(monkeypatch):
    """Makes every node branch on a clique if it can, with no cuts, and lists what LPs require."""
    seen, price = [], Pricing.__init__

    def tied(pricing, *arguments):
        price(pricing, *arguments)
        pricing.has_ties = True
        seen.extend(arguments[-1])

    monkeypatch.setattr(Pricing, "__init__", tied)
    monkeypatch.setattr(BranchAndCut, "_cut", lambda *_: iter(()))
    return seen


@pytest.mark.usefixtures("no_rounding")
@pytest.mark.parametrize("shard", range(SHARDS))
def test_branching_on_cliques_is_exact(shard, required_rows):
    for seed in seeds_of(shard):
        case, rows = tied_packing(seed)
        check_alone(case, seed, rows)
    assert len(required_rows) > 20


def test_equal_bids_are_proved_by_branching_on_their_bidders(monkeypatch):
    def nodes(seed):
        sets, prices = auctions.deadlines(14, 45, seed)
        holds = np.array([[item in one for item in range(-14, 45)] for one in sets])
        graph = conflicts_of(np.argwhere(np.triu(holds @ holds.T, 1)), np.array(prices))
        cutting = BranchAndCut(graph, Rows.of_cliques(holds.sum(0), holds.T.nonzero()[1]))
        finished(itertools.takewhile(lambda _: cutting.nodes < 300, cutting.steps()))
        return cutting.nodes

    on_bidders = sum(map(nodes, range(8)))
    monkeypatch.setattr(BranchAndCut, "_partly_taken_row", lambda *_: None)
    assert sum(map(nodes, range(8))) > 2 * on_bidders


@pytest.mark.usefixtures("cold_start")
@pytest.mark.parametrize("shard", range(SHARDS))
def test_a_packing_keeps_its_optimum_when_prices_rule_sets_out(shard, heard):
    tune(min_reducible=0, left_out={"short call"})
    for seed in seeds_of(shard):
        sets, case = packing(seed)
        least = (None, case.optimum, case.optimum + 1)[seed // 5 % 3]
        # With little work, it stops after its first LP, and the other searches get what is left.
        with using(conflict_density=seed % 2, long_search=(700_000, 10**9)[seed % 4 == 0]):
            result = mwc.solve(mwc.Graph.from_sets(sets, case.weights), threads=1, min_weight=least)
        case.check(result)
        assert result.weight == (0 if least == case.optimum + 1 else case.optimum), seed
        assert result.upper_bound >= case.optimum
    assert heard["bound", NAME] > GRAPHS / SHARDS / 4


@pytest.mark.usefixtures("no_rounding")
@pytest.mark.parametrize("fault", [np.nan, np.inf, -1e300, 0, "noise"])
def test_a_solver_that_lies_cannot_make_it_wrong(fault, monkeypatch, request):
    random, fitted = np.random.default_rng(0), lp._fitted

    def spoilt(numbers, count):
        factors = random.normal(1, 1, count) if fault == "noise" else fault
        with np.errstate(all="ignore"):
            return fitted(np.array(numbers) * factors if len(numbers) == count else [], count)

    monkeypatch.setattr(lp, "_fitted", spoilt)
    for seed in range(30):
        check_alone(small_case(seed, 11), seed)
    request.getfixturevalue("required_rows")
    for seed in range(10):
        case, rows = tied_packing(seed)
        check_alone(case, seed, rows)


def test_any_prices_bound_each_set_of_a_node_and_decide_none_wrongly():
    decisions = 0
    for seed in range(300):
        case, random = small_case(seed, 9), np.random.default_rng(seed)
        ends, size = np.argwhere(np.triu(case.matrix)), len(case.weights)
        rows = Rows.of_cliques(np.full(len(ends), 2), ends.ravel())
        proposed = random.uniform(-0.2, 1, len(ends)) * float(case.weights.max())
        required = random.permutation(len(ends))[: seed % 3]
        proposed[required] *= random.choice([-1, -100])
        states = random.choice([FREE, FREE, FREE, OUT], size).astype(np.int8)
        pricing = Pricing(case.weights, rows, proposed, states, required)
        for taken in map(np.array, itertools.product([False, True], repeat=size)):
            is_in_node = taken[ends[required]].any(1).all() and not taken[states == OUT].any()
            if is_in_node and not case.matrix[taken][:, taken].any():
                weight = int(case.weights[taken].sum())
                decided = pricing.decided(weight - 1)
                assert weight <= pricing.upper_bound
                assert taken[decided == IN].all() and not taken[decided == OUT].any()
                decisions += (decided != states).sum()
    assert decisions > 100


@pytest.mark.parametrize(("length", "found"), [(5, 1), (21, 1), (6, 0)])
def test_only_an_odd_cycle_is_overdrawn_by_halves(length, found):
    graph = conflicts_of([(one, (one + 1) % length) for one in range(length)], np.ones(length))
    cycles, _ = finished(overdrawn_cycles(graph, np.full(length, 0.5)))
    assert cycles.limits.tolist() == [length // 2] * found
    assert sorted(cycles.members) == list(range(length)) * found


def test_odd_cycles_close_the_root_where_cliques_do_not(monkeypatch):
    rings = [(9 * ring + one, 9 * ring + (one + 1) % 9) for ring in range(8) for one in range(9)]

    def nodes():
        cutting = BranchAndCut(conflicts_of(rings, 100 + np.arange(72) % 7))
        finished(cutting.steps())
        return cutting.nodes

    def no_cycles(graph, values):
        return overdrawn_cycles(graph, np.zeros(graph.size))

    assert nodes() == 1
    monkeypatch.setattr(search, "overdrawn_cycles", no_cycles)
    assert nodes() > 8


def test_the_bound_of_a_hard_packing_is_at_most_its_lps():
    random = np.random.default_rng(0)
    sets = [random.permutation(120)[:6].tolist() for _ in range(700)]
    weights = random.integers(1, 1000, 700)
    rows = [[item in one for one in sets] for item in range(120)]
    relaxed = -linprog(-weights, rows, np.ones(120), bounds=(0, 1)).fun
    graph = mwc.Graph.from_sets(sets, weights)
    with stopping_after(5):
        assert mwc.solve(graph, threads=1).upper_bound <= relaxed + 1e-3
    with stopping_after(5), using(left_out={NAME}):
        assert mwc.solve(graph, threads=1).upper_bound > 1.2 * relaxed


def test_items_say_nothing_of_sets_that_must_meet():
    tune(min_reducible=0, favoured=NAME, left_out={"short call"})
    for seed in range(20):
        sets, case = packing(seed)
        meeting = Case(~case.matrix & ~np.eye(len(sets), dtype=bool), case.weights)
        result = mwc.solve(mwc.Graph.from_sets(sets, case.weights), complement=True)
        assert result.weight == meeting.optimum


@pytest.mark.usefixtures("cold_start")
def test_it_repeats_exactly_and_resumes(tmp_path):
    tune(favoured=NAME, left_out={"short call", *DENSE_RULES, *CONFLICT_RULES})
    graph = mwc.Graph.from_sets(*auctions.decay(300, 60, 0.75, 1))
    first, second = (mwc.solve(graph, threads=1) for _ in range(2))
    assert first.vertices == second.vertices and first.stats.strategy == NAME
    with stopping_after(4):
        assert not mwc.solve(graph, checkpoint=tmp_path / "saved", threads=1).optimal
    assert in_stages(graph, None, tmp_path / "saved", 10**6)[-1].weight == first.weight


def test_a_packing_is_solved_without_the_lp_solver(monkeypatch):
    graph = mwc.Graph.from_sets(*auctions.decay(500, 100, 0.6, 1))
    optimum = mwc.solve(graph).weight
    monkeypatch.setitem(sys.modules, "highspy", None)
    result = mwc.solve(graph)
    assert result.optimal and result.weight == optimum


def test_a_small_solve_does_not_import_the_lp_solver():
    program = """if True:
        import sys, mwc_gpu as mwc
        mwc.solve(mwc.Graph.from_sets([[one, one + 1, one + 7] for one in range(300)]), threads=1)
        sys.exit("highspy" in sys.modules)
    """
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


@pytest.mark.parametrize(("shape", "least", "most"), [("random", 3, 40), ("path", 1, 1.2)])
def test_an_lp_is_charged_for_a_basis_that_fills_in(shape, least, most, monkeypatch):
    random, size = np.random.default_rng(0), 1000
    members = np.arange(size - 2)[:, None] + np.arange(3)
    if shape == "random":
        members = np.array([random.choice(size, 3, replace=False) for _ in range(2 * size)])
    rows = Rows.of_cliques(np.full(len(members), 3), np.sort(members).ravel())
    weights = random.integers(100, 200, size)

    def ticks():
        return sum(lp.Lp(weights, rows, lambda: 60).solve())

    charged = ticks()
    monkeypatch.setattr(lp, "_ticks_of_fill", lambda entries: 0)
    assert least <= charged / ticks() < most
