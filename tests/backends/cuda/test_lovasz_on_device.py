"""The Lovász bound on a device: it is never slowed there, and a fault cannot make it invalid."""

import threading
import time

import numpy as np
import pytest

from mwc_gpu.backends.cuda.device import devices
from mwc_gpu.backends.cuda.lovasz import Placement
from mwc_gpu.bounds.lovasz.descent import Descent
from mwc_gpu.bounds.lovasz.iteration import Iteration
from mwc_gpu.portfolio.lovasz import NAME, Lovasz
from tests.support import random_case, tune


def new_descent(case):
    return Descent(~case.matrix & ~np.eye(len(case.weights), dtype=bool), case.weights)


@pytest.fixture
def delays(monkeypatch):
    """Adds so many seconds to each step on the host and on the device."""
    seconds, step = {"host": 0, "device": 0}, Iteration.step

    def delayed(iteration, spread):
        time.sleep(seconds["host" if iteration.xp is np else "device"])
        yield from step(iteration, spread)

    monkeypatch.setattr(Iteration, "step", delayed)
    return seconds


@pytest.fixture
def device_wins(monkeypatch):
    """The trial ends before the next step, and the device counts as the quicker from then on."""
    choose = Placement._choose

    def rigged(placement):
        if placement._trial is not None:
            placement._trial.wait()
        placement._host_seconds = 1e9
        choose(placement)

    monkeypatch.setattr(Placement, "_choose", rigged)


def advance_to(steps_taken, placement, descent, steps):
    while descent.iteration is None or descent.iteration.steps < steps_taken:
        placement.advance(steps)


@pytest.mark.usefixtures("device_wins")
def test_cupy_and_numpy_come_to_the_same_bound():
    case = random_case(0, 50, 0.8)
    alone, moved = new_descent(case), new_descent(case)
    for _ in alone.steps():
        if alone.iteration and alone.iteration.steps == 180:
            break
    advance_to(180, placement := Placement(devices()[0], moved), moved, moved.steps())
    assert placement.is_on_device
    assert case.optimum <= moved.proved == pytest.approx(alone.proved, rel=0.01)
    assert moved.proved < 1.2 * case.optimum


@pytest.mark.usefixtures("device_wins")
def test_the_cpus_progress_is_kept_when_a_device_joins_or_fails():
    descent = new_descent(random_case(0, 50, 0.8))
    steps = descent.steps()
    while descent.iteration is None or descent.iteration.steps < 30:
        next(steps)
    placement = Placement(devices()[0], descent)
    while not placement.is_on_device:
        placement.advance(steps)
    joined_at = descent.iteration.steps
    assert joined_at >= 30 and descent.iteration.xp is not np
    advance_to(joined_at + 5, placement, descent, steps)
    placement.abandon()
    assert (descent.iteration.steps, descent.iteration.xp) == (joined_at, np)


def test_it_is_wherever_steps_are_quicker(delays):
    descent = new_descent(random_case(0, 50, 0.8))
    placement, steps = Placement(devices()[0], descent), descent.steps()
    delays["device"] = 0.1
    advance_to(2, placement, descent, steps)
    placement._trial.wait()
    for slower, is_on_device in (({}, False), ({"host": 0.5}, True), ({"device": 1}, False)):
        delays.update(slower)
        advance_to(descent.iteration.steps + 3, placement, descent, steps)
        assert placement.is_on_device == is_on_device


def bound_on_device(case):
    """Stops once the bound has taken 60 steps, however many reports the device has made."""
    tune(favoured=NAME, left_out={"tabu search", "light", "dominated", "components"})
    finish = Lovasz.finish

    def stop_in_time(worker, *given):
        finish(worker, *given)
        iteration = worker._descent and worker._descent.iteration
        if not worker.has_work or (iteration and iteration.steps >= 60):
            worker._context.stop.request("time_limit")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Lovasz, "finish", stop_in_time)
        return case.solve(backend="gpu").upper_bound


@pytest.mark.usefixtures("device_wins")
def test_a_search_on_a_device_computes_it_there(heard, monkeypatch):
    case, step, places = random_case(0, 200, 0.9), Iteration.step, []
    optimum = case.solve(backend="cpu").weight
    monkeypatch.setattr(
        Iteration, "step", lambda *given: places.append(given[0].xp) or step(*given)
    )
    assert bound_on_device(case) >= optimum
    assert heard["bound", NAME] and places.count(np) < len(places) / 2


@pytest.mark.usefixtures("device_wins")
def test_it_has_a_stream_of_its_own(machine):
    bound_on_device(random_case(0, 200, 0.9))
    counts = machine.counts
    assert counts["array operations on the own stream"] == counts["array operations"] > 100


def test_a_slow_warm_up_holds_up_neither_the_bound_nor_the_answer(machine, heard):
    has_begun, may_go_on = threading.Event(), threading.Event()

    def hang(action):
        if action == "compute":
            has_begun.set()
            may_go_on.wait(60)

    machine.hook = hang
    try:
        bound_on_device(random_case(0, 200, 0.9))
        assert heard["bound", NAME] and not machine.counts["array operations"]
    finally:
        may_go_on.set()


@pytest.mark.usefixtures("device_wins")
@pytest.mark.parametrize("fault", ["wrong", "NaN", "raises"])
@pytest.mark.filterwarnings("ignore:the Lov")
def test_a_faulty_device_cannot_lower_it_too_far(fault, heard, monkeypatch):
    case, step, faults = random_case(0, 200, 0.9), Iteration.step, []

    def spoilt(iteration, spread):
        yield from step(iteration, spread)
        if iteration.xp is not np:
            faults.append(fault)
            if fault == "raises":
                raise ImportError("libcublas is missing")
            roots = iteration._roots.get()
            iteration.multipliers.set(roots * roots.T * (1 if fault == "wrong" else np.nan))

    monkeypatch.setattr(Iteration, "step", spoilt)
    assert bound_on_device(case) >= case.solve(backend="cpu").weight and faults
    assert heard["bound", NAME] or fault == "wrong"  # the host has taken over
