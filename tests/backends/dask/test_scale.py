"""The client's side of a large or failing cluster, with a mock in place of Dask."""

import threading

import pytest

import mwc_gpu as mwc
from bench.mock_cluster import MockClient, MockFuture
from mwc_gpu.backends.dask import engine, worker
from mwc_gpu.runtime.engine import Report
from mwc_gpu.runtime.ledger import Ledger
from mwc_gpu.runtime.stop import StopCondition
from tests.support import random_case, tune


def solve_until(client, is_enough):
    def watch(interim):
        if is_enough():
            raise KeyboardInterrupt

    with client, pytest.raises(mwc.Interrupted) as caught:
        random_case(0, 500, 0.9).solve(client=client, progress=watch, time_limit=200)
    return caught.value.result


@pytest.mark.parametrize("threads", [4, 1024])
def test_the_work_for_a_task_does_not_grow_with_the_cluster(threads, monkeypatch):
    looks, due, client, alive = [], Ledger.queue, MockClient(threads, seconds=0.01), []
    monkeypatch.setattr(Ledger, "queue", lambda *arguments: looks.append(1) or due(*arguments))

    def is_enough():
        alive.append(threading.active_count())
        return client.finished > 3000

    before = threading.active_count()
    solve_until(client, is_enough)
    assert len(looks) < 4 * client.sent + 2000 and max(alive) < before + 10


def test_a_result_that_never_comes_does_not_hold_up_a_stop(monkeypatch):
    """As when the last worker is lost between a task's end and the fetching of its result."""
    fetching, freed = threading.Event(), threading.Event()

    def stuck(future, timeout=None):
        fetching.set()
        freed.wait()
        raise TimeoutError

    monkeypatch.setattr(MockFuture, "result", stuck)
    try:
        result = solve_until(MockClient(2, seconds=0.01), fetching.is_set)
    finally:
        freed.set()
    assert 0 < result.weight < result.upper_bound


def test_the_end_of_a_threshold_search_abandons_no_task(monkeypatch, heard):
    def refuted():
        return heard["bound", "threshold search"]

    abandoned, abandon, stops, request = [], engine._Errand.abandon, [], StopCondition.request
    monkeypatch.setattr(StopCondition, "request", lambda *given: stops.append(1) or request(*given))
    monkeypatch.setattr(
        engine._Errand, "abandon", lambda self: abandoned.append(bool(stops)) or abandon(self)
    )
    client = MockClient(4, seconds=0.01)
    submit = client.submit

    def refute_high_thresholds(function, *arguments, **options):
        if function is worker.advance and arguments[4] > 8000:
            return MockFuture(client, (Report(returned=arguments[3][:0], ticks=10**7), []))
        return submit(function, *arguments, **options)

    client.submit = refute_high_thresholds
    tune(long_search=0)
    solve_until(client, lambda: refuted() >= 3)
    assert all(abandoned)  # only the stop may
