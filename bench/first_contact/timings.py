"""Measures what the manual only models: the gain over all threads, and the device's latencies."""

import statistics
import threading
import time

import numpy as np

import mwc_gpu as mwc
from bench.backends import noting_bursts
from bench.common import generated, timed
from bench.first_contact import FAILED
from bench.first_contact.reporting import Trial, attempt, row, say, table
from mwc_gpu.backends.cuda.device import devices, load_cupy, using
from mwc_gpu.backends.cuda.sources import OPTIONS
from mwc_gpu.bounds.lovasz.iteration import Iteration, first_multipliers
from mwc_gpu.cli import benchmark
from mwc_gpu.model import parameters

_EMPTY_KERNEL = 'extern "C" __global__ void nothing(int unused) {}'
_LOVASZ_STEPS = 5
_GRAPH_SECONDS = 30  # about, for one graph on all three backends


def run(trial: Trial) -> None:
    """Take the short measurements first, so that a slow machine loses only a graph."""
    table("latency", "milliseconds")
    for name, measure in {"a launch": _launch, "a stop": _stop, "Lovász steps": _lovasz}.items():
        with attempt(name):
            measure(trial)
    say("\nRandom graphs with weights 1 to 200, with compiling left out.")
    table("graph", "all threads, s", "gpu, s", "auto, s", "gain of gpu", "gain of auto", "strategy")
    for size, density in benchmark.SHAPES:
        if trial.is_rehearsal or trial.seconds_left > _GRAPH_SECONDS:
            with attempt(f"density {density}"):
                _gains(trial, trial.sized(size, size // 8), density)
        else:
            row(f"density {density}", "no time was left")


def _gains(trial: Trial, size: int, density: float) -> None:
    name, graph, seconds, expected = benchmark.lasting_graph(
        size, density, trial.sized(benchmark.LASTING, 0)
    )
    runs = [benchmark.timed_solve(graph, backend=backend) for backend in ("gpu", "auto")]
    results = [expected, *(result for _, result in runs)]
    if max(one.weight for one in results) > min(one.upper_bound for one in results):
        row(name, f"{FAILED}: the backends disagree")
    times = [trial.timing(own) if result.optimal else "no proof" for own, result in runs]
    gains = [trial.timing(seconds / own) if result.optimal else "-" for own, result in runs]
    row(name, trial.timing(seconds), *times, *gains, runs[0][1].stats.strategy)


def _launch(trial: Trial) -> None:
    cupy, count = load_cupy(), trial.sized(2000, 5)
    with using(devices()[0]):
        kernel = cupy.RawModule(code=_EMPTY_KERNEL, options=OPTIONS).get_function("nothing")
        seconds, _ = timed(lambda: [kernel((1,), (32,), (np.int32(0),)) for _ in range(count)])
    row("the host's time for a launch", trial.timing(1000 * seconds / count))


def _long_search(trial: Trial, seconds: float) -> mwc.Result:
    graph = generated(trial.sized(500, 120), 0.9, max_weight=trial.sized(200, 1))
    with parameters.using(left_out={"Lovász bound"}):
        return mwc.solve(graph, algorithm="splitting", backend="gpu", time_limit=seconds)


def _stop(trial: Trial) -> None:
    limit = trial.sized(3, 1)
    with noting_bursts() as bursts:
        result = _long_search(trial, limit)
    row("the longest burst", trial.timing(1000 * max((one.seconds for one in bursts), default=0.0)))
    row("a stop, past the time limit", trial.timing(1000 * (result.stats.seconds - limit)))


def lovasz_iteration(size: int) -> Iteration:
    """Return the Lovász bound's iteration on a random graph of density 0.9."""
    upper, roots = np.triu(np.random.default_rng(0).random((size, size)) < 0.1, 1), np.ones(size)
    conflicts = upper | upper.T
    return Iteration(conflicts, roots, first_multipliers(conflicts, roots), size / 4)


def _step_milliseconds(iteration: Iteration) -> float:
    times = [timed(lambda: list(iteration.step(iteration.level)))[0] for _ in range(_LOVASZ_STEPS)]
    return 1000 * statistics.median(times)


def _lovasz(trial: Trial) -> None:
    cupy, iterations = load_cupy(), [*map(lovasz_iteration, trial.sized((500, 1000), (40,)))]

    def report(place: str, xp: object) -> None:
        for iteration in iterations:
            name = f"a Lovász step at {len(iteration.multipliers)} vertices, {place}"
            row(name, trial.timing(_step_milliseconds(iteration.copy_to(xp))))

    report("on one thread", np)
    with using(devices()[0]), cupy.cuda.Stream(non_blocking=True, priority=-1):
        report("on the device", cupy)
        search = threading.Thread(target=_long_search, args=(trial, trial.sized(4, 1)))
        search.start()
        time.sleep(trial.sized(1, 0.2))
        report("on the device beside a search", cupy)
        search.join()
