"""Each bound at a single node, against the exact optimum of that node."""

import numpy as np
import pytest

from mwc_gpu.backends.cpu import CpuEngine
from mwc_gpu.bounds.colouring import new_bound_scratch
from mwc_gpu.bounds.greedy import upper_bound
from mwc_gpu.model import bits
from mwc_gpu.model.subproblem import candidates, cliques
from mwc_gpu.presolve.orderings import greedy_classes
from mwc_gpu.runtime.engine import Loan
from mwc_gpu.runtime.lower_bound import LowerBound
from mwc_gpu.strategies.splitting.strategy import Splitting
from tests.support import Case, heaviest, random_case, varied_case
from tests.support.engines import ceilings_and_optima


def optima(case, subproblems):
    for held in bits.unpack(cliques(subproblems) | candidates(subproblems), len(case.weights)):
        yield heaviest(case.matrix, case.weights * held)


def test_what_a_node_does_not_branch_on_cannot_beat_the_lower_bound():
    spared = 0
    for seed in range(500):
        case = varied_case(seed, 10, 50)
        problem = case.problem()
        for lower_bound in (case.optimum // 2, case.optimum * 7 // 8, case.optimum - 1):
            loan = Loan(Splitting(problem), problem.root(), LowerBound(lower_bound), ticks=1)
            report = CpuEngine().advance(loan)
            if report.clique is not None:  # dominance took vertices, which raised the lower bound
                assert case.optimum in (report.clique.weight, *optima(case, report.returned)), seed
                continue
            covered = ~bits.unpack(cliques(report.returned), problem.size).any(axis=0)
            assert heaviest(case.matrix, case.weights * covered) <= lower_bound, (seed, lower_bound)
            spared += covered.sum() / problem.size
    assert spared > 500  # the bound does cover much of each graph


def test_the_same_with_equal_weights_where_many_conflicts_share_their_sets():
    """Just under the optimum, so that one vertex too many among the covered would show."""
    covered_in_all = 0
    for seed in range(1500):
        case = random_case(seed, 25 + seed % 30, (0.5, 0.7, 0.8, 0.85, 0.9)[seed % 5], "unit")
        problem = case.problem()
        for lower_bound in range(case.optimum - 2, case.optimum):
            loan = Loan(Splitting(problem), problem.root(), LowerBound(lower_bound), ticks=1)
            children = CpuEngine().advance(loan).returned
            covered = ~bits.unpack(cliques(children), problem.size).any(axis=0)
            assert heaviest(case.matrix, case.weights * covered) <= lower_bound, (seed, lower_bound)
            covered_in_all += covered.sum()
    assert covered_in_all > 98_600  # with no fork it is 98,313


def test_a_conflict_is_traced_through_hundreds_of_steps():
    """In an odd cycle of conflicts, the last vertex is refuted only by going all the way round."""
    for size in (41, 127, 129, 131, 301):
        matrix = ~np.eye(size, dtype=bool)
        around = np.arange(size)
        matrix[around, around - 1] = matrix[around - 1, around] = False
        problem, optimum = Case(matrix, 10**6 + around).problem(), sum(10**6 + around[2::2])
        assert branches_at_root(problem, optimum + size**2) == 0, size
        assert branches_at_root(problem, optimum - 1) > 0, size


def branches_at_root(problem, lower_bound):
    loan = Loan(Splitting(problem), problem.root(), LowerBound(int(lower_bound)), ticks=1)
    return len(CpuEngine().advance(loan).returned)


def test_the_cover_finds_independent_sets_that_first_fit_would_miss():
    covered = 0
    for seed in range(20):
        case = random_case(seed, 200, 0.92, "1..200")
        sets = np.random.default_rng(seed).permutation(200) // 8
        case.matrix &= sets[:, None] != sets
        problem = case.problem()
        loan = Loan(Splitting(problem), problem.root(), LowerBound(3500), ticks=1)
        covered += 200 - len(CpuEngine().advance(loan).returned)
    assert covered > 3100  # first fit covers 2,957


def test_the_bound_for_equal_weights_is_compiled_only_for_graphs_that_have_them():
    for weighting, is_wanted in (("unit", True), ("1..3", True), ("1..200", False)):
        cover, _ = new_bound_scratch(random_case(0, 60, 0.5, weighting).weights)
        assert bool(cover.find_late) == is_wanted


@pytest.mark.parametrize("weighting", ["unit", "1..200"])
@pytest.mark.parametrize(("part_size", "density"), [(32, 0.4), (120, 0.15)])
def test_the_same_at_each_width(part_size, density, weighting):
    """The parts are joined to each other, so their optima add up."""
    for size in range(2 * part_size, 600, part_size):
        case = random_case(size, size, density, weighting)
        parts = np.random.default_rng(size).permutation(size) // part_size
        case.matrix |= parts[:, None] != parts
        problem = case.problem()

        def optimum(weights, case=case, parts=parts):
            return sum(
                heaviest(case.matrix[np.ix_(part, part)], weights[part])
                for part in np.unique(parts)[:, None] == parts
            )

        lower_bound = optimum(case.weights) - 1
        loan = Loan(Splitting(problem), problem.root(), LowerBound(lower_bound), ticks=1)
        children = CpuEngine().advance(loan).returned
        covered = ~bits.unpack(cliques(children), size).any(axis=0)
        assert lower_bound // 2 < optimum(case.weights * covered) <= lower_bound, size


def test_the_reported_lower_bound_is_one():
    for seed in range(200):
        case = varied_case(seed, 1, 70)
        problem = case.problem()
        assert (
            case.optimum
            <= upper_bound(problem, candidates(problem.root())[0])
            <= case.weights.sum()
        )


def test_classes_are_independent_runs_with_the_heaviest_first():
    for seed in range(50):
        case = varied_case(seed, 1, 130)
        order, colours = greedy_classes(case.problem())
        assert sorted(order) == list(range(len(order)))
        assert set(np.diff(colours)) <= {0, 1}
        for colour in set(colours):
            members = order[colours == colour]
            assert not case.matrix[np.ix_(members, members)].any()
            assert (np.diff(case.weights[members]) <= 0).all()


def test_c_is_the_optimum_of_each_suffix():
    for seed in range(40):
        case = varied_case(seed, 1, 35)
        for ceiling, optimum in ceilings_and_optima(case, CpuEngine()):
            assert ceiling == optimum, seed


def test_heavy_sets_go_first_and_so_pay_in_fewer_steps():
    ticks = 0
    for seed in range(20):
        problem = random_case(seed, 170, 0.9, "1..200").problem()
        loan = Loan(Splitting(problem), problem.root(), LowerBound(4500), ticks=1)
        ticks += CpuEngine().advance(loan).ticks
    assert ticks < 2_230_000  # the first sets take 2,308,000
