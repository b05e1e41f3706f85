"""Compiling: only what is needed, said aloud, and never waited for once it is not wanted."""

import logging
import os
import signal
import subprocess
import sys
import threading

import pytest

import mwc_gpu as mwc
from mwc_gpu.backends.cuda import background, sources
from mwc_gpu.model.ticks import compile_time
from tests.support import ROOT, command, on_posix, random_case, run, tune

pytestmark = pytest.mark.usefixtures("nothing_remembered")

# It stands in for a compiler that never ends, in whatever process first calls it.
_ENDLESS_COMPILER = """
import os, time
from emulation import machine
def hang(action):
    if action == "compile":
        open(os.environ["COMPILER_PID"], "w").write(str(os.getpid()))
        time.sleep(600)
machine.hook = hang
"""


@pytest.fixture
def stuck_compiler(monkeypatch):
    """Holds up each compilation until the test ends."""
    has_ended = threading.Event()
    monkeypatch.setattr(background.Task, "compile_in_child", lambda *_: has_ended.wait(60))
    yield
    has_ended.set()


def test_only_the_width_that_is_needed_is_compiled(monkeypatch, caplog):
    loaded, load = set(), sources.CudaKernel.load
    monkeypatch.setattr(sources.CudaKernel, "load", lambda self: loaded.add(self) or load(self))
    case, before = random_case(0, 200, 0.2), compile_time.seconds
    tune(left_out={"light", "dominated", "warm start"})
    with caplog.at_level(logging.INFO, "mwc_gpu"):
        assert case.solve(backend="gpu", algorithm="splitting").weight == case.optimum
    assert {dict(kernel.macros).get("WORDS") for kernel in loaded} == {None, 1, 4}
    assert "compiling the kernel of splitting on 256 vertices" in caplog.text
    assert "compiled and checked in" in caplog.text and compile_time.seconds > before
    caplog.clear()
    case.solve(backend="gpu", algorithm="splitting")
    assert "compiling" not in caplog.text


def test_the_command_reports_compiling_apart(tmp_path, gpu_environment):
    path = random_case(0, 50, 0.8).save(tmp_path / "graph.clq")
    done = run("solve", path, "--backend", "gpu", environment=gpu_environment)
    assert "compiling the kernel" in done.stderr and " s of compiling" in done.stdout


@pytest.mark.usefixtures("stuck_compiler", "tiny_slices")
def test_the_threads_answer_does_not_wait_for_a_kernel(caplog):
    tune(gpu_delay=0, left_out={"short call"})
    case = random_case(0, 130, 0.9)
    result = case.solve(threads=2)
    assert result.optimal and not result.stats.launches and "compiling the kernel" in caplog.text


@pytest.mark.usefixtures("stuck_compiler")
def test_the_cpu_searches_if_compiling_would_use_up_the_limit():
    case = random_case(0, 60, 0.8)
    result = case.solve(backend="gpu", time_limit=2)
    assert (result.weight, result.optimal, result.stats.launches) == (case.optimum, True, 0)


@pytest.mark.usefixtures("stuck_compiler")
def test_a_stop_is_seen_while_compiling():
    def stop(interim):
        if interim.stats.seconds > 0.3:
            raise KeyboardInterrupt

    with pytest.raises(mwc.Interrupted) as caught:
        random_case(0, 60, 0.8).solve(backend="gpu", progress=stop)
    assert caught.value.result.weight and not caught.value.result.stats.nodes


@on_posix
@pytest.mark.parametrize("backend", ["gpu", "auto"])
@pytest.mark.usefixtures("machine")
def test_the_exit_does_not_wait_for_the_compiler(backend, tmp_path, gpu_environment):
    (tmp_path / "sitecustomize.py").write_text(_ENDLESS_COMPILER)
    path, note = random_case(0, 1100, 0.9).save(tmp_path / "graph.clq"), tmp_path / "pid"
    paths = os.pathsep.join([gpu_environment["PYTHONPATH"], str(tmp_path)])
    environment = os.environ | {"PYTHONPATH": paths, "COMPILER_PID": str(note)}
    arguments = command("solve", path, "--backend", backend, "--threads", 2)
    with subprocess.Popen(arguments, env=environment, stdout=subprocess.PIPE, text=True) as solver:
        while solver.poll() is None and not (note.exists() and note.read_text()):
            threading.Event().wait(0.05)
        solver.send_signal(signal.SIGINT)
        assert "interrupted" in solver.communicate(timeout=60)[0]
    with pytest.raises(ProcessLookupError):
        os.kill(int(note.read_text()), 0)


_EXIT_IN_NVRTC = """
import importlib.util, sys, time
spec = importlib.util.spec_from_file_location("background", sys.argv[1])
spec.loader.exec_module(background := importlib.util.module_from_spec(spec))
from cupy.cuda.compiler import _NVRTCProgram
source = sys.stdin.read()
def compile_for_ever(task):
    while True:
        task.raise_if_cancelled()
        _NVRTCProgram(source, "kernel.cu", method="cubin").compile(("-arch=sm_90", "--no-cache"))
background.Task(compile_for_ever)
time.sleep(0.15)
"""


@pytest.mark.parametrize("python", os.environ.get("MWC_CUPY_PYTHONS", "").split())
def test_an_exit_while_the_real_nvrtc_works_is_clean(python):
    from mwc_gpu.strategies.splitting.cuda import splitting_kernel

    arguments = [python, "-I", "-c", _EXIT_IN_NVRTC, background.__file__]
    for _ in range(2):
        done = subprocess.run(arguments, input=splitting_kernel(8).source(), text=True, cwd=ROOT)
        assert done.returncode == 0


def test_a_task_runs_here_if_no_thread_can_be_started(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert background.Task(lambda task: sys.version).result() == sys.version
