"""Limits, interrupts and progress."""

import itertools
import signal
from types import SimpleNamespace

import numpy as np
import pytest

import mwc_gpu as mwc
from mwc_gpu import api
from mwc_gpu.runtime import stop
from tests.support import random_case, tune, varied_case
from tests.support.stopping import check_anytime


@pytest.mark.usefixtures("tiny_slices", "cold_start")
@pytest.mark.parametrize("algorithm", ["splitting", "colour-class"])
@pytest.mark.parametrize("threads", [1, 3])
def test_the_optimum_is_bracketed_at_any_stop(algorithm, threads):
    steps = np.random.default_rng(0).integers(0, 25, 170)
    statuses = [
        check_anytime(varied_case(seed, 25, 55), count, algorithm=algorithm, threads=threads)
        for seed, count in enumerate(steps)
    ]
    assert statuses.count("time_limit") > 30


@pytest.mark.usefixtures("tiny_slices")
@pytest.mark.parametrize("algorithm", ["splitting", "colour-class"])
def test_interim_results_only_close_in(algorithm, monkeypatch):
    tune(progress_seconds=0)
    case, seen = random_case(1, 190, 0.88 if algorithm == "splitting" else 0.6), []
    final = case.solve(algorithm=algorithm, progress=seen.append)
    assert len(seen) > 3 and {result.status for result in seen} == {"running"}
    for earlier, later in zip(seen, [*seen[1:], final], strict=True):
        case.check(earlier)
        assert earlier.weight <= later.weight <= later.upper_bound <= earlier.upper_bound


def test_a_time_limit_on_a_hard_graph(monkeypatch):
    case = random_case(0, 500, 0.9)
    readings = itertools.count()  # a clock that gains 2 ms at each look
    monkeypatch.setattr(stop, "time", SimpleNamespace(perf_counter=lambda: next(readings) / 500))
    monkeypatch.setattr(api, "time", stop.time)
    result = case.solve(time_limit=0.1, threads=1)
    assert result.status == "time_limit"
    assert 0 < result.weight < result.upper_bound < case.weights.sum() / 2
    assert case.solve(time_limit=0).status == "time_limit"


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_raises_with_the_best_so_far(threads):
    case, sent = random_case(0, 500, 0.9), []

    def interrupt(interim):
        if interim.stats.nodes > 100 and not sent:
            sent.append(interim)
            signal.raise_signal(signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(mwc.Interrupted) as caught:
            case.solve(progress=interrupt, threads=threads)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)
    result = caught.value.result
    case.check(result)
    assert result.status == "interrupted" and sent[0].weight <= result.weight < result.upper_bound


def test_an_error_in_the_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        random_case(0, 500, 0.9).solve(progress=lambda interim: 1 / (interim.stats.nodes < 500))


def test_plain_progress_goes_to_stderr(capsys):
    random_case(0, 30, 0.5).solve(progress=True)
    printed = capsys.readouterr()
    assert printed.out == "" and "bound" in printed.err and "\r" not in printed.err
