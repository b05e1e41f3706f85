"""Drives one engine with no scheduler around it."""

from mwc_gpu.model.effort import MILLISECOND
from mwc_gpu.runtime.run import Run
from mwc_gpu.strategies.colour_class.strategy import ColourClass
from mwc_gpu.strategies.russian_doll.strategy import RussianDoll
from tests.support import heaviest


def started(kind, problem):
    return Run.start(kind.start(problem), int(problem.weights.sum()))


def finish(run, engine, effort=MILLISECOND):
    """Return the nodes."""
    nodes = 0
    while run.refill():
        loan = run.lend(engine, 1, effort)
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


def only(name, monkeypatch):
    """The `algorithm` under which this strategy searches alone."""
    if name != RussianDoll.name:
        return name
    monkeypatch.setattr(RussianDoll, "opens", classmethod(lambda *arguments: True))
    monkeypatch.setattr(ColourClass, "opens", classmethod(lambda *arguments: False))
    return RussianDoll.algorithm
