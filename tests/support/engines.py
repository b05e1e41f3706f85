"""Drives one engine with no scheduler around it."""

import numpy as np

from mwc_gpu.engine import MILLISECOND, Loan
from tests.support import heaviest


def finish(run, engine, case):
    """Run the rounds. Return c at each round's start, beside the true optimum there."""
    starts = list(run.cuts)
    while run.refill():
        loan = Loan(run.task, engine.select(run.frontier, 1), run.floor, MILLISECOND)
        run.frontier.push(engine.advance(loan).returned)
    suffixes = [run.task.problem.ids[start:] for start in starts]
    optima = [heaviest(case.matrix[np.ix_(ids, ids)], case.weights[ids]) for ids in suffixes]
    return list(zip(run.task.classes.ceilings[starts].tolist(), optima, strict=True))
