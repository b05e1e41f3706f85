"""Loans, taken in any order by hand, as threads might take them."""

from dataclasses import replace

import numpy as np
import pytest

from bench import families
from mwc_gpu.backends.cpu import CpuEngine
from mwc_gpu.backends.dask.engine import ClusterEngine
from mwc_gpu.checkpoint import snapshot
from mwc_gpu.model import bits
from mwc_gpu.model.subproblem import BOUND, cliques
from mwc_gpu.runtime.component import Component
from mwc_gpu.strategies.russian_doll.search import fits
from mwc_gpu.strategies.russian_doll.strategy import RussianDoll
from tests.support import Case, heaviest, random_case, varied_case
from tests.support.engines import finish, started


def cases():
    return (case for seed in range(150) if fits((case := varied_case(seed, 5, 32)).problem()))


def suffix_optima(case, run):
    suffixes = [run.strategy.problem.ids[start:] for start in range(run.strategy.problem.size)]
    return np.array(
        [heaviest(case.matrix[np.ix_(ids, ids)], case.weights[ids]) for ids in suffixes]
    )


def work(run, threads, random, turns=10**9):
    """A loan is advanced when it is lent, and reported at some later turn."""
    engine, out = CpuEngine(), []
    while turns and run.refill():
        turns -= 1
        if run.has_work and len(out) < threads:
            loan = run.lend(engine, threads, int(random.integers(1, 2000)))
            out.append((loan, engine.advance(loan)))
        else:
            loan, report = out.pop(random.integers(len(out)))
            run.take_back(loan)
            run.frontier.push(report.returned)
            run.raise_lower_bound(report.clique.weight if report.clique else 0)
    return run


def test_on_one_thread_c_is_the_optimum_of_each_suffix():
    for case in cases():
        run = work(started(RussianDoll, case.problem()), 1, np.random.default_rng(0))
        assert (run.strategy.rounds.ceilings == suffix_optima(case, run)).all()


@pytest.mark.parametrize("heaviest_weight", [255, 256, 510, 511, 255 << 40, (255 << 40) + 1])
def test_rough_weights_fit_a_byte_and_never_fall_short(heaviest_weight):
    case = random_case(0, 30, 0.8)
    case = Case(case.matrix, heaviest_weight - np.arange(30) % 3)
    run = work(started(RussianDoll, case.problem()), 1, np.random.default_rng(0))
    assert (run.strategy.rounds.ceilings == suffix_optima(case, run)).all()


def test_a_full_vector_of_the_greatest_rough_weight_does_not_overflow():
    case = Case(~np.eye(600, dtype=bool), np.full(600, 255))
    run = started(RussianDoll, case.problem())
    finish(run, CpuEngine(), 10**9)
    assert (run.strategy.rounds.ceilings == 255 * np.arange(600, 0, -1)).all()


def test_no_subproblem_is_bounded_above_what_c_allows_an_ancestor():
    """Or it would stay open after the lower bound had reached that much."""
    random, checked = np.random.default_rng(0), 0
    for seed in range(10):
        run = started(RussianDoll, random_case(seed, 50, 0.8, "1..3").problem())
        weights, ceilings = run.strategy.problem.weights, run.strategy.rounds.ceilings
        while work(run, 1, random, turns=2).refill():
            for row in run.frontier.subproblems:
                path = bits.members(cliques(row[None])[0])
                assert row[BOUND] <= weights[path[0]] + ceilings[path[0] + 1]
                assert (row[BOUND] <= np.cumsum(weights[path])[:-1] + ceilings[path[1:]]).all()
                checked += len(path) > 2
    assert checked > 1000


def test_a_rise_in_the_lower_bound_soon_closes_what_lies_below_a_closed_ancestor():
    """Depth first, with exact weights, this code takes 1.15 million steps."""
    run = started(RussianDoll, Case(*families.code(14, 4, 7, 5, 2, 4)).problem())
    assert finish(run, CpuEngine(), 10**9) < 1_150_000 and run.lower_bound.value == 224


def test_c_stays_a_bound_across_threads_and_a_checkpoint_in_mid_loan():
    random, unreported = np.random.default_rng(0), 0
    for case in cases():
        component = Component.of(case.problem())
        optima = suffix_optima(case, started(RussianDoll, component.problem))
        for turns in random.choice(np.arange(2, 40), 4):
            run = work(started(RussianDoll, component.problem), 4, random, turns)
            assert run.upper_bound(0) >= case.optimum
            unreported += run.lower_bound.value > run.reported_lower_bound
            resumed = snapshot._run(
                snapshot._dump_run(run, component, lambda a: [a]), component, lambda a: a[0].copy()
            )
            assert resumed.upper_bound(0) >= case.optimum
            work(resumed, 3, random)
            assert resumed.reported_lower_bound == case.optimum
            assert (resumed.strategy.rounds.ceilings >= optima).all()
    assert unreported > 100


def test_taking_up_the_incumbent_loses_nothing():
    random, taken_up = np.random.default_rng(0), 0
    for case in cases():
        run = started(RussianDoll, case.problem())
        optima = suffix_optima(case, run)
        run.strategy.take_up_at = random.uniform(0.3, 0.9)
        run.hear_of(case.optimum - 1)
        work(run, 2, random)
        assert run.reported_lower_bound == case.optimum
        assert (run.strategy.rounds.ceilings >= optima).all()
        taken_up += (run.strategy.rounds.ceilings > optima).any()
    assert taken_up > 40


def test_a_clique_from_elsewhere_leaves_c_exact_unless_it_is_taken_up():
    case = random_case(0, 30, 0.5)
    run = started(RussianDoll, case.problem())
    run.hear_of(case.optimum)
    work(run, 1, np.random.default_rng(0))
    assert (run.strategy.rounds.ceilings == suffix_optima(case, run)).all()


@pytest.mark.parametrize("degree", [511, 512, 513, 1024, 1025, 4096])
def test_roots_with_neighbours_that_fill_whole_vectors(degree):
    """The heaviest vertex is adjacent to all others, and so adds its weight to their optimum."""
    rest = random_case(degree, degree, 20 / degree)
    matrix = np.pad(rest.matrix, (1, 0), constant_values=True)
    matrix[0, 0] = False
    problem = Case(matrix, np.append(1000, rest.weights)).problem()
    assert fits(problem)
    run = work(started(RussianDoll, problem), 2, np.random.default_rng(0))
    assert run.reported_lower_bound == 1000 + rest.solve(algorithm="splitting").weight


def test_a_degree_past_the_widest_node_does_not_fit():
    matrix = np.zeros((4098, 4098), bool)
    matrix[0, 1:] = matrix[1:, 0] = True
    assert not fits(Case(matrix, np.ones(4098, np.int64)).problem())


@pytest.mark.parametrize("top", [2**14, 2**15, 2**16, 2**31, 2**32, 2**56])
def test_weights_at_the_edges_of_a_rough_weight(top):
    """A rough weight counts weights in 14 bits, rounded up."""
    for seed in range(20):
        case = random_case(seed, 40, 0.6, "1..3")
        case.weights = top + case.weights - 1 - seed % 4
        run = work(started(RussianDoll, case.problem()), 1, np.random.default_rng(0))
        assert run.reported_lower_bound == case.optimum


@pytest.mark.parametrize("degree", [100, 480, 505, 512])
def test_steep_steps_in_weight_start_new_runs_only_while_there_is_room(degree):
    rest = random_case(degree, degree, 20 / degree)
    rest.weights = np.random.default_rng(0).choice([90, 70, 50, 40, 30, 20, 10, 3, 1], degree)
    matrix = np.pad(rest.matrix, (1, 0), constant_values=True)
    matrix[0, 0] = False
    problem = Case(matrix, np.append(100, rest.weights)).problem()
    run = work(started(RussianDoll, problem), 2, np.random.default_rng(0))
    assert run.reported_lower_bound == 100 + rest.solve(algorithm="splitting").weight


def test_loans_to_other_processes_in_any_order():
    """Each is worked on by a copy that was made when it was lent, and reports at some later
    turn."""
    random, remote = np.random.default_rng(0), ClusterEngine(None)
    for case in cases():
        run, out = started(RussianDoll, case.problem()), []
        optima = suffix_optima(case, run)
        while run.refill():
            if run.has_work and len(out) < 4:
                loan = run.lend(remote, 4, 0)
                saved = run.strategy.save(run.lower_bound.value)
                copy = RussianDoll.load(run.strategy.problem, saved, loan.subproblems)
                share = copy.run(loan.subproblems)
                share.confine()
                share.raise_lower_bound(run.lower_bound.value)
                ticks = int(random.integers(1, 20_000))
                out.append((loan, CpuEngine().advance(share.lend(CpuEngine(), 1, ticks)), share))
                assert (copy.rounds.ceilings >= optima).all()
                continue
            loan, report, share = out.pop(random.integers(len(out)))
            returned = np.concatenate((share.frontier.subproblems, report.returned))
            run.take_back(loan)
            run.file(loan, replace(report, returned=returned))
            assert (run.strategy.rounds.ceilings >= optima).all()
            assert run.upper_bound(0) >= case.optimum
        assert run.reported_lower_bound == case.optimum == run.strategy.rounds.ceilings[0]
