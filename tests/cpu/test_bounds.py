"""Each bound at a single node, against the exact optimum of that node."""

import numpy as np

from mwc_gpu import bits
from mwc_gpu.cpu.bound import upper_bound
from mwc_gpu.cpu.engine import CpuEngine
from mwc_gpu.engine import Loan
from mwc_gpu.frontier import Task, candidates, cliques
from mwc_gpu.prepare.colouring import greedy_classes
from mwc_gpu.search.run import Run
from tests.support import heaviest, varied_case
from tests.support.engines import finish


def test_what_a_node_does_not_branch_on_cannot_beat_the_floor():
    spared = 0
    for seed in range(500):
        case = varied_case(seed, 10, 50)
        problem = case.problem()
        for floor in (case.optimum // 2, case.optimum * 7 // 8, case.optimum - 1):
            loan = Loan(Task(problem), problem.root(), np.array([floor]), effort=1)
            children = CpuEngine().advance(loan).returned
            covered = ~bits.unpack(cliques(children), problem.size).any(axis=0)
            assert heaviest(case.matrix, case.weights * covered) <= floor, (seed, floor)
            spared += covered.sum() / problem.size
    assert spared > 500  # the bound does cover much of each graph


def test_the_reported_bound_is_one():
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
        run = Run.colour_class(case.problem(), greedy_classes)
        for ceiling, optimum in finish(run, CpuEngine(), case):
            assert ceiling == optimum, seed
