"""Joining a search, several devices, the self-check, and every kind of fault."""

import contextlib
import itertools
import time
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import mwc_gpu as mwc
from mwc_gpu.backends.cpu import CpuEngine
from mwc_gpu.backends.cuda import marks, recruit, selfcheck, sources
from mwc_gpu.backends.cuda.background import Task
from mwc_gpu.backends.cuda.device import devices
from mwc_gpu.backends.cuda.engine import GpuEngine
from mwc_gpu.backends.dask import worker
from mwc_gpu.cli import benchmark, main
from mwc_gpu.runtime.engine import Report
from mwc_gpu.strategies.splitting.strategy import Splitting
from tests.conftest import EMULATED
from tests.support import random_case, run, tune

pytestmark = pytest.mark.usefixtures("cold_start", "nothing_remembered")


@pytest.fixture
def gpu_joins_at_once(monkeypatch, tiny_slices):
    """The search waits for the device to start, and for each of its kernels."""
    start = Task.__init__

    def start_and_wait(task, work):
        start(task, work)
        task.wait()

    tune(gpu_delay=0)
    monkeypatch.setattr(Task, "__init__", start_and_wait)


@contextlib.contextmanager
def cpu_idles_until(condition):
    """However the threads are timed, the GPU then gets work."""
    advance = CpuEngine.advance

    def reluctant(engine, loan):
        time.sleep(0.002)
        return advance(engine, loan) if condition() else Report(returned=loan.subproblems)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(CpuEngine, "advance", reluctant)
        yield


def fail_at(machine, action, occasion, error):
    from emulation import current

    occasions, struck = itertools.count(), []

    def hook(doing):
        if doing == action and next(occasions) == occasion:
            struck.append(action)
            if action == "launch":  # it shows at the next call, and the device stays dead
                machine.faults[current.device] = error
            else:
                raise error

    machine.hook = hook
    return lambda: bool(struck)


def faults():
    from cupy import cuda

    return {
        "launch": cuda.runtime.CUDARuntimeError(700),
        "allocate": cuda.memory.OutOfMemoryError(1, 1),
        "compile": cuda.compiler.CompileException("no", "", "", ()),
    }


def test_an_easy_graph_never_touches_the_device(monkeypatch):
    monkeypatch.setattr(Task, "__init__", None)
    monkeypatch.setattr(recruit, "devices", None)
    assert random_case(0, 60, 0.8).solve().stats.backend == "cpu"


def test_the_gpu_joins_a_search_that_lasts(monkeypatch):
    tune(gpu_delay=0.05)

    def stop_once_it_has(interim):
        if interim.stats.launches > 3:
            raise KeyboardInterrupt

    with pytest.raises(mwc.Interrupted) as caught:
        random_case(0, 300, 0.93).solve(progress=stop_once_it_has, threads=2, time_limit=200)
    assert caught.value.result.stats.backend == "gpu"


@pytest.mark.usefixtures("gpu_joins_at_once", "no_self_check")
def test_cpu_and_gpu_together(algorithm, bursts):
    for seed in range(5):
        case = random_case(seed, 55, 0.75)
        bursts.clear()
        with cpu_idles_until(lambda: bursts):
            result = case.solve(algorithm=algorithm, threads=2)
        assert result.weight == case.optimum and result.stats.launches


@pytest.mark.usefixtures("no_self_check")
def test_two_devices(algorithm, monkeypatch):
    """With only one GPU at hand, two engines share it."""
    if EMULATED:
        from emulation import machine

        machine.devices = 2
    pair, searchers, search = (devices() * 2)[:2], set(), GpuEngine._search
    monkeypatch.setattr("mwc_gpu.backends.pool.devices", lambda: pair)
    monkeypatch.setattr(
        GpuEngine, "_search", lambda self, *rest: searchers.add(self) or search(self, *rest)
    )
    for seed in range(5):
        case = random_case(seed, 55, 0.8)
        assert case.solve(algorithm=algorithm, backend="gpu").weight == case.optimum
    assert len(searchers) > 5 and {engine.device for engine in searchers} == set(pair)


@pytest.mark.usefixtures("gpu_joins_at_once", "no_self_check")
@pytest.mark.parametrize("action", ["launch", "allocate", "compile"])
def test_a_fault_in_mid_search(action, algorithm, machine, monkeypatch):
    tune(audit_seconds=0)
    for seed in range(4):
        case = random_case(seed, 65, 0.8)
        occasion = np.random.default_rng(seed).integers(
            {"launch": 5, "allocate": 4, "compile": 1}[action]
        )
        machine.faults.clear()
        struck = fail_at(machine, action, occasion, faults()[action])
        with cpu_idles_until(struck), pytest.warns(UserWarning, match="going on without this GPU"):
            result = case.solve(algorithm=algorithm, threads=2, progress=lambda interim: None)
        assert (result.weight, result.optimal) == (case.optimum, True)
        machine.faults.clear()
        fail_at(machine, action, occasion, faults()[action])
        with pytest.raises(mwc.DeviceError):
            case.solve(algorithm=algorithm, backend="gpu")


@pytest.mark.usefixtures("gpu_joins_at_once")
@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("need -= paid,", "need -= 2 * paid,", "self-check"),
        (
            "parent[at] & row[at] & later",
            "parent[at] & later & ~(row == parent ? 0 : bit(vertex))",
            "false clique",
        ),
        ("if (excess < 0) continue;", "", "self-check"),
        ("weights[other] > weights[vertex] ||", "", "self-check"),
        ("last[kStart] + last[kAdded]", "last[kStart] + last[kAdded] / 2", "self-check"),
        ("typedef long long Weight;", "typedef;", "does not compile"),
    ],
)
def test_a_device_that_computes_wrongly_is_not_used(right, wrong, cause, monkeypatch):
    source, case = sources.CudaKernel.source, random_case(0, 55, 0.75)
    monkeypatch.setattr(
        sources.CudaKernel, "source", lambda self: source(self).replace(right, wrong)
    )
    algorithm = "colour-class" if "parent[at]" in right else "splitting"
    with pytest.warns(UserWarning, match=cause):
        result = case.solve(algorithm=algorithm, threads=2)
    assert (result.weight, result.stats.launches) == (case.optimum, 0)
    with pytest.raises(mwc.DeviceError, match=cause):
        case.solve(backend="gpu")


def test_the_self_check_is_remembered_by_driver(bursts):
    def is_run(device):
        bursts.clear()
        marks._made.clear()
        Task(partial(selfcheck.checked_kernels, device, Splitting, 64)).wait()
        return bool(bursts)

    assert is_run(devices()[0]) and not is_run(devices()[0])
    assert is_run(replace(devices()[0], identity="a newer driver"))


def test_the_identity_changes_with_the_driver(machine):
    before = devices()[0].identity
    machine.driver += 10
    assert devices()[0].identity != before


@pytest.mark.usefixtures("no_self_check")
def test_the_host_reads_only_counters_and_frees_the_memory(bytes_read):
    import cupy

    pool = cupy.get_default_memory_pool()
    held = pool.total_bytes()
    result = random_case(0, 100, 0.7).solve(backend="gpu", algorithm="colour-class")
    assert 0 < sum(bytes_read) < 200 * result.stats.launches
    assert pool.total_bytes() <= held


def test_doctor(gpu_environment):
    done = run("doctor", environment=gpu_environment)
    assert done.returncode == 0 and "passed" in done.stdout
    done = run("doctor", environment={"CUDA_VISIBLE_DEVICES": "-1"})
    assert done.returncode == 0 and "[cuda12]" in done.stdout


def test_a_fault_in_one_wide_variant_is_caught_before_its_first_use(monkeypatch, machine):
    source, right = sources.CudaKernel.source, "need -= paid,"
    wrong = "need -= (kWords == 4 ? 2 : 1) * paid,"
    monkeypatch.setattr(
        sources.CudaKernel, "source", lambda self: source(self).replace(right, wrong)
    )
    narrow, wide = random_case(0, 50, 0.7), random_case(0, 200, 0.5)
    assert narrow.solve(backend="gpu").weight == narrow.optimum
    for _ in range(2):
        machine.counts.clear()
        with pytest.raises(mwc.DeviceError, match="self-check"):
            wide.solve(backend="gpu")
    assert not machine.counts["launches"]  # the failure was remembered


@pytest.fixture
def task(monkeypatch):
    """Runs what a Dask worker would, here."""
    monkeypatch.setattr(worker, "_own_device", worker._OwnDevice())
    problem = random_case(0, 60, 0.8).problem()
    yield lambda backend: worker.advance(Splitting, problem, {}, problem.root(), 0, 0.05, backend)
    worker._own_device.forget()


@pytest.mark.usefixtures("gpu_joins_at_once")
def test_a_worker_keeps_to_its_own_device_and_keeps_its_memory(task, machine):
    machine.devices = 3
    task("gpu")
    held = machine.used[0]
    assert task("gpu")[0].launches and machine.used[0] >= held > machine.memory // 8
    assert not machine.counts["launches on device 1"] + machine.counts["launches on device 2"]


@pytest.mark.usefixtures("gpu_joins_at_once")
def test_a_worker_checks_a_bad_device_once_and_warns(task, monkeypatch):
    checks = []
    monkeypatch.setattr(selfcheck, "_agrees", lambda *arguments: checks.append(arguments))
    warnings = [message for _ in range(10) for message in task("auto")[1]]
    assert len(checks) == len(warnings) == 1 and "self-check" in warnings[0]


@pytest.mark.parametrize("has_gpu", [False, True])
def test_the_benchmark_never_times_an_emulator(has_gpu, machine, monkeypatch, capsys):
    machine.devices = int(has_gpu)
    monkeypatch.setattr(selfcheck, "check", lambda *arguments: None)
    monkeypatch.setattr(selfcheck, "is_checked", lambda *arguments: True)
    monkeypatch.setattr(benchmark, "SHAPES", [(40, 0.8)])
    assert main(["doctor", "--benchmark"]) == 0
    printed = capsys.readouterr().out
    assert "only the CPU is timed" in printed and "| 1 thread | 0." in printed
    assert ("| GPU | - | optimal" in printed) == has_gpu == ("There is no GPU" not in printed)


def test_the_benchmark_grows_its_graph_until_the_threads_need_time(monkeypatch):
    sizes = []

    def solve(graph, **options):
        sizes.append(graph.num_vertices)
        return graph.num_vertices / 100, None

    monkeypatch.setattr(benchmark, "timed_solve", solve)
    name, graph, _, _ = benchmark.lasting_graph(50, 0.5, seconds=1)
    assert sizes[-2] < 100 <= sizes[-1] == graph.num_vertices and str(sizes[-1]) in name
