"""Stops a search after a set number of slices, whatever the clock says."""

import contextlib
import itertools

import pytest

from mwc_gpu.search.watch import Watch


@contextlib.contextmanager
def stopping_after(polls):
    counter, poll = itertools.count(), Watch.poll

    def counted(watch):
        if next(counter) >= polls:
            watch.stop("time_limit")
        return poll(watch)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Watch, "poll", counted)
        yield


def check_anytime(case, polls, **options):
    with stopping_after(polls):
        result = case.solve(**options)
    assert result.weight <= case.optimum <= result.upper_bound
    assert result.optimal == (result.weight == result.upper_bound)
    return result.status
