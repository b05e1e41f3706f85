"""Inside another program: with its threads, signals and BLAS, we neither hang nor leave a trace."""

import os
import signal
import subprocess
import sys
import threading
from importlib import metadata

import pytest

import mwc_gpu as mwc
from mwc_gpu.bounds.lovasz.iteration import Iteration
from mwc_gpu.model.parameters import using
from mwc_gpu.proof.search import Refutation
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.scheduler import Scheduler
from mwc_gpu.solver import short_call
from tests.support import ROOT, on_posix, random_case, tune
from tests.support.stopping import stopping_after

_PRELUDE = """
import os, threading, time
from mwc_gpu.model.parameters import using
from tests.support import random_case
"""


def printed_by(code):
    command = [sys.executable, "-c", _PRELUDE + code]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=100)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_a_thread_that_outlives_the_main_one_finishes():
    code = """
def work():
    threading.main_thread().join()
    with using(cores=2, lasting=0, left_out={"short call"}):
        print(random_case(0, 130, 0.9).solve().status)
threading.Thread(target=work).start()
"""
    assert printed_by(code) == "optimal"


@pytest.mark.usefixtures("tiny_slices")
@pytest.mark.parametrize("allowed", [0, 1, 2])
@pytest.mark.parametrize("density", [0.8, 0.97])
def test_it_finishes_when_threads_run_out(allowed, density, monkeypatch):
    case, started, start = random_case(0, 110, density), [], threading.Thread.start
    tune(left_out={"short call", "blow-up", "struction", "early elimination"})
    expected = case.solve(threads=1).weight

    def rationed(thread):
        started.append(thread)
        if len(started) > allowed:
            raise RuntimeError("can't start new thread")
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", rationed)
    result = case.solve(threads=4, backend="cpu")
    assert (result.weight, result.optimal) == (expected, True)
    assert len(started) > allowed or density > 0.9


@pytest.mark.usefixtures("tiny_slices")
def test_an_exception_before_a_job_has_started_does_not_hang(monkeypatch):
    def struck(scheduler, jobs):
        raise TimeoutError

    monkeypatch.setattr(Scheduler, "_start", struck)
    tune(left_out={"short call"})
    with pytest.raises(TimeoutError):
        random_case(0, 110, 0.8).solve(threads=2)


@pytest.mark.usefixtures("cold_start")
def test_an_exception_that_loses_a_subproblem_is_not_saved(tmp_path, monkeypatch):
    case = random_case(0, 60, 0.8)

    def struck(run, engine, engines):
        run.frontier.pop(len(run.frontier))
        raise TimeoutError

    with monkeypatch.context() as patch, pytest.raises(TimeoutError):
        patch.setattr(Run, "_select", struck)
        case.solve(checkpoint=tmp_path / "saved", threads=1)
    assert case.solve(checkpoint=tmp_path / "saved").weight == case.optimum


@on_posix
@pytest.mark.parametrize("error", [SystemExit, TimeoutError])
def test_a_signal_handler_that_raises_during_a_proof_is_heard(error, tmp_path, monkeypatch):
    case, write = random_case(0, 170, 0.9, "unit"), Refutation.write

    def strike(*_):
        raise error("the host wants to stop")

    def armed(*arguments):
        monkeypatch.setattr(Refutation, "write", write)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.001)
        return write(*arguments)

    previous = signal.signal(signal.SIGVTALRM, strike)
    try:
        for _ in range(4):
            monkeypatch.setattr(Refutation, "write", armed)
            with pytest.raises(error, match="the host"):
                case.solve(proof=tmp_path / "cut", threads=1)
            assert not list(tmp_path.iterdir())
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


def test_a_solve_inside_a_short_call_has_scratch_of_its_own(monkeypatch):
    """A signal handler may run between any two lines, as the inner solve does here."""
    outer, search, inner = random_case(0, 60, 0.5), short_call._Workbench.search, []

    def interrupted(bench, *arguments):
        monkeypatch.setattr(short_call._Workbench, "search", search)
        inner.append(mwc.solve(outer.matrix, outer.weights[::-1] // 2 + 1))
        return search(bench, *arguments)

    tune(left_out={"warm start"})
    monkeypatch.setattr(short_call._Workbench, "search", interrupted)
    assert outer.solve().weight == outer.optimum and inner


def test_the_lovasz_bound_never_changes_the_threads_of_blas(monkeypatch):
    threadpoolctl = pytest.importorskip("threadpoolctl")
    blas, seen, step = threadpoolctl.ThreadpoolController(), [], Iteration.step
    monkeypatch.setattr(Iteration, "step", lambda *given: seen.append(blas.info()) or step(*given))
    with blas.limit(limits=2), using(favoured="Lovász bound"), stopping_after(20):
        before = blas.info()
        random_case(0, 200, 0.9).solve(threads=1)
    assert seen and all(during == before for during in seen)


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="it lists Linux's threads")
def test_no_thread_is_left_behind_after_a_fork():
    """A fork ends BLAS's threads, and the next large product would start them again."""
    code = """
if not (child := os.fork()):
    os._exit(0)
os.waitpid(child, 0)
before = os.listdir("/proc/self/task"), os.sched_getaffinity(0)
with using(favoured="Lovász bound"):
    random_case(0, 400, 0.9).solve(time_limit=1, backend="cpu")
time.sleep(0.1)
print((os.listdir("/proc/self/task"), os.sched_getaffinity(0)) == before)
"""
    assert printed_by(code) == "True"


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="threads are pinned on Linux")
@pytest.mark.usefixtures("tiny_slices")
def test_no_thread_is_pinned_while_it_works(monkeypatch):
    cores, seen, work = os.sched_getaffinity(0), [], Scheduler._work
    monkeypatch.setattr(
        Scheduler, "_work", lambda *given: seen.append(os.sched_getaffinity(0)) or work(*given)
    )
    tune(cores=max(2, len(cores)), left_out={"short call"})
    random_case(0, 110, 0.8).solve(backend="cpu")
    assert seen and all(during == cores for during in seen)


def test_the_manual_gives_the_licence_of_each_dependency():
    import tomllib

    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    names = {entry.replace("<", ">").partition(">")[0] for entry in listed}
    licences = (ROOT / "docs" / "python.md").read_text().partition("## Licences")[2]
    assert "python-sat" not in names and all(metadata.version(name) for name in names)
    assert [name for name in names if f"| {name} |" not in licences] == []
