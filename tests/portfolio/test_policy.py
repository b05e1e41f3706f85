"""The policy and each worker's claim, as tables of cases. Turning any rule over fails one."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from mwc_gpu.model.incumbent import Clique
from mwc_gpu.model.parameters import Parameters
from mwc_gpu.portfolio.policy import Bid, Clock, Outlook, judge, plan
from mwc_gpu.presolve.conflict.forms import as_conflicts
from mwc_gpu.presolve.features import Features
from mwc_gpu.runtime.ledger import Ledger
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.worker import Claim, Goal, Review
from mwc_gpu.strategies.branch_and_reduce.strategy import BranchAndReduce
from mwc_gpu.strategies.elimination.strategy import TreeElimination
from mwc_gpu.strategies.lp.strategy import LpSearch
from mwc_gpu.strategies.partition.strategy import Partitioned
from mwc_gpu.strategies.russian_doll.strategy import RussianDoll
from mwc_gpu.strategies.splitting.strategy import Splitting
from tests.support import random_case

TUNING = Parameters()
LEAD, LAG = TUNING.lead, TUNING.lag
NEVER = Bid(Goal.PROOF, Claim(1))
SOON = Bid(Goal.PROOF, Claim(1, soonest=0, likely=0))
FAINT = [Bid(Goal.CLIQUE, Claim(1e-9)), Bid(Goal.BOUND, Claim(1e-9))]


def helper(weight, trial=math.inf, gained_at=0, goal=Goal.CLIQUE):
    return Bid(goal, Claim(weight, trial=trial), gained_at)


@pytest.mark.parametrize(
    ("bids", "clock", "percents"),
    [
        ([SOON], Clock(1), [100]),
        ([Bid(Goal.PROOF, Claim(8)), SOON, Bid(Goal.PROOF, Claim(0))], Clock(1), [89, 11, 0]),
        # A helper has its whole weight during its trial, and half after four times as long.
        ([SOON, helper(1, trial=100)], Clock(100), [50, 50]),
        ([SOON, helper(1, trial=100)], Clock(400), [67, 33]),
        ([SOON, helper(1, trial=100, gained_at=400)], Clock(400), [50, 50]),
        # Each goal gets its due, under each outlook.
        ([SOON, *FAINT], Clock(1), [98, 1, 1]),
        ([SOON, *FAINT], Clock(1, limit=9, doubt_until=4), [98, 1, 1]),
        ([NEVER, *FAINT], Clock(1, limit=9), [10, 45, 45]),
        ([NEVER, *FAINT], Clock(1, limit=9, may_resume=True), [47, 5, 48]),
        ([NEVER, FAINT[0], helper(0, goal=Goal.BOUND)], Clock(1, limit=9), [18, 82, 0]),
        # Late in a limit, cliques get steadily more, even if a proof may yet come.
        ([SOON, *FAINT], Clock(5, limit=10, doubt_until=5), [98, 1, 1]),
        ([SOON, *FAINT], Clock(8, limit=12, doubt_until=6), [89, 9, 2]),
        ([SOON, *FAINT], Clock(20, limit=10, doubt_until=5), [71, 25, 4]),
        # Within a goal, the helper that gained of late gets more.
        ([NEVER, helper(1e-9, 1, 64), helper(1e-9, 1, 1)], Clock(64, limit=99), [18, 73, 9]),
    ],
)
def test_shares(bids, clock, percents):
    assert [round(100 * share) for share in plan(bids, clock)[1]] == percents


@pytest.mark.parametrize(
    ("claims", "clock", "outlook"),
    [
        ([Claim(1)], Clock(0), Outlook.UNLIMITED),
        ([Claim(1, soonest=5, likely=50)], Clock(1, 10, doubt_until=5), Outlook.IN_REACH),
        ([Claim(1, soonest=5, likely=50)], Clock(6, 10, doubt_until=5), Outlook.HOPELESS),
        ([Claim(1, soonest=11, likely=50)], Clock(1, 10, doubt_until=5), Outlook.HOPELESS),
        ([Claim(1), Claim(LAG, soonest=0, likely=9)], Clock(6, 10), Outlook.LATE),
    ],
)
def test_every_search_has_a_say_in_what_is_hopeless(claims, clock, outlook):
    assert judge(claims, clock) is outlook


class Named(str):
    least_ticks = 0


def test_the_ledger_serves_whoever_has_had_least_for_its_share():
    ledger, had = Ledger(shortest_slice=100), list(map(Named, ("a", "b", "c", "idle")))
    for name, share in zip(had, (0.75, 0.249, 0.001, 0), strict=True):
        ledger[name].share = share
    for _ in range(2000):
        name = ledger.queue(had, 3000)[0]
        ledger[name].spent += ledger.slice_ticks(name, 3000)
    spent = np.array([ledger[name].spent for name in had])
    assert spent / spent.sum() == pytest.approx([0.75, 0.249, 0.001, 0], rel=0.05)
    assert [ledger.slice_ticks(name, 3000) for name in "abc"] == [3000, 996, 100]
    assert not ledger.has_overstayed("a", "abc")
    ledger["a"].spent += 10**9
    assert ledger.has_overstayed("a", "ab") and not ledger.has_overstayed("b", "ab")


PROBLEM = random_case(0, 30, 0.5, "unit").problem()
REVIEW = Review(
    dense=PROBLEM,
    size=30,
    is_sparse=False,
    features=Features(),
    parameters=TUNING,
    spent=1000,
    incumbent=Clique(weight=1000),
    lower_bound=1000,
    upper_bound=2000,
    greedy_bound=2000,
    forecast=None,
    spare=0,
    stopped=lambda: False,
)
LOW, CODE = Features(has_low_density=True), Features(is_highly_symmetric=True)


def claim_of(strategy, upper_bound=2000, nodes=1, spent=100, **changes):
    run = Run(strategy, PROBLEM.root(upper_bound))
    run.spent, run.nodes = spent, nodes
    return run.claim(replace(REVIEW, **changes))


def planned(cost):
    strategy = TreeElimination(as_conflicts(PROBLEM))
    strategy._nodes.cost = cost
    return strategy


def partitioned(root_bound):
    strategy = Partitioned(PROBLEM)
    strategy.root_bound = root_bound
    return strategy


@pytest.mark.parametrize(
    ("strategy", "facts", "weight", "has_hope"),
    [
        (Splitting(PROBLEM), {}, 1, True),
        (Splitting(PROBLEM), {"forecast": 500}, LEAD, True),
        (Splitting(PROBLEM), {"forecast": 1e5}, 1, False),
        (Splitting(PROBLEM), {"forecast": 1e5, "is_sparse": True}, 1, True),
        (
            Splitting(PROBLEM),
            {"forecast": 1e5, "features": Features(may_be_symmetric=True)},
            1,
            True,
        ),
        (LpSearch(PROBLEM), {"nodes": 0}, 1, True),
        (LpSearch(PROBLEM), {"nodes": 0, "whole_gap": 10}, LEAD, True),
        (BranchAndReduce(as_conflicts(PROBLEM)), {}, 1, True),
        (
            BranchAndReduce(as_conflicts(PROBLEM)),
            {"upper_bound": 2000, "lower_bound": 99},
            1,
            False,
        ),
        (LpSearch(PROBLEM), {"upper_bound": 1050}, LEAD, True),
        (LpSearch(PROBLEM), {"upper_bound": 1120}, 1, True),
        (LpSearch(PROBLEM), {"upper_bound": 1200}, LAG, True),
        (LpSearch(PROBLEM), {"upper_bound": 1600}, LAG, False),
        (RussianDoll.start(PROBLEM), {"features": LOW, "forecast": 1e5}, 2 * LEAD, True),
        (RussianDoll.start(PROBLEM), {"features": LOW, "forecast": 1e7}, 2 * LEAD, False),
        (RussianDoll.start(PROBLEM), {"features": LOW, "forecast": 90}, 1, False),
        (RussianDoll.start(PROBLEM), {"features": CODE, "forecast": 1e5}, LEAD / 2, False),
        (RussianDoll.start(PROBLEM), {"features": CODE, "forecast": 1000}, LAG, False),
        (partitioned(1100), {}, LEAD, True),
        (partitioned(1500), {}, 0, False),
        (planned(0), {}, 1, True),
        (planned(10), {}, LEAD, True),
        (planned(10**6), {}, LAG, True),
        (planned(10**6), {"dense": None}, LEAD, True),
        (planned(10**6), {"forecast": 1e12}, LEAD, True),
        (planned(10**15), {}, LAG / 2, False),
    ],
)
def test_the_claims_of_exact_searches(strategy, facts, weight, has_hope):
    claim = claim_of(strategy, **facts)
    assert (claim.weight, claim.soonest <= 1000) == (weight, has_hope)


@pytest.mark.parametrize(
    ("kind", "facts", "suits"),
    [
        (RussianDoll, {}, False),
        (RussianDoll, {"features": LOW}, True),
        (RussianDoll, {"features": CODE}, True),
        (RussianDoll, {"features": CODE, "is_sparse": True}, False),
        (RussianDoll, {"features": LOW, "lower_bound": 1300}, False),
        (LpSearch, {}, False),
        (LpSearch, {"features": Features(has_large_independent_sets=True)}, True),
        (Partitioned, {}, True),
        (Partitioned, {"dense": SimpleNamespace(common_weight=0)}, False),
        (Partitioned, {"is_sparse": True}, False),
        (TreeElimination, {}, False),
        (TreeElimination, {"is_sparse": True}, True),
    ],
)
def test_who_joins(kind, facts, suits):
    assert kind.suits(replace(REVIEW, **facts)) == suits


def test_late_in_a_limit_a_symmetric_graphs_forecast_gets_no_margin():
    plain = claim_of(Splitting(PROBLEM), forecast=6e5)
    code = claim_of(Splitting(PROBLEM), forecast=6e5, features=Features(may_be_symmetric=True))
    assert (plain.likely, code.likely) == (1e5, 6e5)
