"""Lean loans, taken in any order by hand, as threads might take them."""

import numpy as np

from mwc_gpu.cpu import lean
from mwc_gpu.cpu.engine import CpuEngine
from mwc_gpu.search import snapshot
from mwc_gpu.search.lean_run import LeanRun
from mwc_gpu.search.state import Piece
from tests.support import heaviest, varied_case


def cases():
    return (case for seed in range(150) if lean.fits((case := varied_case(seed, 5, 32)).problem()))


def suffix_optima(case, run):
    suffixes = [run.task.problem.ids[start:] for start in range(run.task.problem.size)]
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
            run.raise_floor(report.clique.weight if report.clique else 0)
    return run


def test_on_one_thread_c_is_the_optimum_of_each_suffix():
    for case in cases():
        run = work(LeanRun.start(case.problem()), 1, np.random.default_rng(0))
        assert (run.task.rounds.ceilings == suffix_optima(case, run)).all()


def test_c_stays_a_bound_across_threads_and_a_checkpoint_in_mid_loan():
    random, unreported = np.random.default_rng(0), 0
    for case in cases():
        piece = Piece.of(case.problem())
        optima = suffix_optima(case, LeanRun.start(piece.problem))
        for turns in range(2, 40, 3):
            run = work(LeanRun.start(piece.problem), 4, random, turns)
            assert run.bound(0) >= case.optimum
            unreported += run.floor[0] > run.reported_floor
            resumed = snapshot._run(
                snapshot._dump_run(run, piece, lambda a: [a]), piece, lambda a: a[0].copy()
            )
            assert resumed.bound(0) >= case.optimum
            work(resumed, 3, random)
            assert resumed.reported_floor == case.optimum
            assert (resumed.task.rounds.ceilings >= optima).all()
    assert unreported > 100
