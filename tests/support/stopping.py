"""Stops a search after a set number of steps, whatever the clock says."""

import contextlib
import itertools

import pytest

import mwc_gpu as mwc
from mwc_gpu.runtime.scheduler import Scheduler
from mwc_gpu.solver.pipelines.pipeline import Pipeline


@contextlib.contextmanager
def stopping_after(steps):
    """A step is one turn of the pipeline, or one report from an engine.

    They are counted on the thread that takes them, and no job starts after the last. So the stop
    cannot be outrun, however late the caller's thread wakes.
    """
    counter, assign = itertools.count(), Scheduler._assign

    def counted(step):
        def wrapper(owner, *arguments):
            if next(counter) >= steps:
                (owner.stop if isinstance(owner, Pipeline) else owner._stop).request("time_limit")
            return step(owner, *arguments)

        return wrapper

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Pipeline, "_is_complete", counted(Pipeline._is_complete))
        patch.setattr(Scheduler, "_accept", counted(Scheduler._accept))
        patch.setattr(Scheduler, "_assign", lambda self: [] if self._stop.status else assign(self))
        patch.setattr("mwc_gpu.backends.cuda.engine._WAIT_SECONDS", None)  # waiting is no step
        yield


def in_stages(graph, weights, path, steps, **options):
    """Stop and resume until done. Return each stage's result."""
    stages = []
    while not (stages and stages[-1].optimal):
        with stopping_after(steps):
            stages.append(mwc.solve(graph, weights, checkpoint=path, **options))
    return stages


def check_anytime(case, steps, **options):
    with stopping_after(steps):
        result = case.solve(**options)
    assert result.weight <= case.optimum <= result.upper_bound
    assert result.optimal == (result.weight == result.upper_bound)
    return result.status
