"""Drives one engine with no scheduler around it."""

import math

from mwc_gpu.backends.cuda.device import devices
from mwc_gpu.backends.cuda.engine import GpuEngine
from mwc_gpu.backends.cuda.sources import load_kernels
from mwc_gpu.model.ticks import MEGATICK
from mwc_gpu.runtime.run import Run
from mwc_gpu.strategies.colour_class.strategy import ColourClass
from tests.support import heaviest, tune


def started(kind, problem):
    return Run.start(kind.start(problem), int(problem.weights.sum()))


def finish(run, engine, ticks=MEGATICK):
    """Return the nodes."""
    nodes = 0
    while run.refill():
        loan = run.lend(engine, 1, ticks)
        report = engine.advance(loan)
        run.take_back(loan)
        run.frontier.push(report.returned)
        nodes += report.nodes
    return nodes


def ceilings_and_optima(case, engine):
    """c at the start of each colour class, beside the true optimum there."""
    run = started(ColourClass, case.problem())
    finish(run, engine)
    classes, ids = run.strategy.classes, run.strategy.problem.ids
    for start in sorted(set(classes.colours.searchsorted(classes.colours))):
        suffix = ids[start:]
        yield (
            classes.ceilings[start],
            heaviest(case.matrix[suffix][:, suffix], case.weights[suffix]),
        )


def only(name):
    """Make a strategy search alone, and return the `algorithm` to ask for with it."""
    tune(opening=name)
    return "splitting" if name == "splitting" else "colour-class"


def gpu_engine(kind, width=math.inf):
    """Return an engine of the first device that has one variant at hand, unchecked."""
    device = devices()[0]
    kernels = load_kernels(device, kind.cuda_program().kernels[width])
    return GpuEngine(device, kernels, min_width=width if width < math.inf else 0)
