"""The meaning of `solve` and its arguments."""

import doctest
import math
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mwc_gpu as mwc
from mwc_gpu.model import graph, parameters
from mwc_gpu.portfolio import policy, thresholds
from mwc_gpu.runtime.scheduler import Scheduler
from tests.support import Case, random_case, tune, varied_case


def solved(edges, weights=None, **options):
    result = mwc.solve(mwc.Graph.from_edges(edges, weights), **options)
    return result.vertices, result.weight


@pytest.mark.parametrize("algorithm", ["auto", "splitting", "colour-class", "color-class"])
@pytest.mark.parametrize(
    ("edges", "weights", "vertices", "weight"),
    [
        ([(0, 1)], [5, 5], (0, 1), 10),
        ([(0, 1)], [1, 1, 50], (2,), 50),
        ([(0, 1)], [0.1, 0.2, 0.05], (0, 1), 0.1 + 0.2),
        ([(0, 1), (1, 2), (0, 2), (1, 1), (2, 0)], None, (0, 1, 2), 3),
        ([(0, 1), (1, 2)], [-1, -2, -3], (), 0),
        ([(0, 1), (1, 2), (0, 2)], [4, 0, -1], (0,), 4),
        ([(0, 1)], [5_000_000_000, 1], (0, 1), 5_000_000_001),
        ([], None, (), 0),
    ],
)
def test_small_answers(algorithm, edges, weights, vertices, weight):
    answer = solved(edges, weights, algorithm=algorithm)
    assert answer == (vertices, weight)
    assert type(answer[1]) is type(weight)


def test_no_edges_gives_one_vertex():
    result = mwc.solve(np.zeros((142, 142)))
    assert (len(result.vertices), result.weight, result.optimal) == (1, 1, True)


def test_defaults_on_seeded_graphs():
    for seed in range(200):
        case = varied_case(seed, 0, 60)
        result = case.solve()
        assert result.weight == result.upper_bound == case.optimum, seed
        assert (result.stats.backend, result.stats.launches) == ("cpu", 0)


def test_complement():
    for seed in range(100):
        case = varied_case(seed, 0, 55)
        opposite = ~case.matrix & ~np.eye(len(case.matrix), dtype=bool)
        result = mwc.solve(opposite, case.weights, complement=True)
        case.check(result)
        assert result.weight == case.optimum, seed


@pytest.mark.parametrize("algorithm", ["splitting", "colour-class"])
def test_min_weight(algorithm):
    case = random_case(1, 50, 0.7)
    assert case.solve(min_weight=case.optimum - 0.5, algorithm=algorithm).weight == case.optimum
    for least in (case.optimum + 1, case.optimum + 0.5, 10**30, math.inf):
        result = case.solve(min_weight=least, algorithm=algorithm)
        assert (result.status, result.vertices, result.optimal) == ("infeasible", (), False)
        assert case.optimum <= result.upper_bound < least


def test_stop_at():
    case = random_case(2, 400, 0.9)
    result = case.solve(stop_at=4000)
    assert result.status == "target_reached" and 4000 <= result.weight <= result.upper_bound
    small = random_case(2, 30, 0.5)
    assert small.solve(stop_at=small.optimum + 1).status == "optimal"


def test_initial():
    case = random_case(3, 60, 0.8)
    best = case.solve()
    assert case.solve(initial=best.vertices, time_limit=0).weight == case.optimum
    assert case.solve(initial=best.vertices[:2], algorithm="colour-class").weight == case.optimum
    with pytest.raises(mwc.InputError, match="not a clique"):
        case.solve(initial=range(60))
    with pytest.raises(mwc.InputError, match="99"):
        case.solve(initial=[99])


@pytest.mark.parametrize("algorithm", ["auto", "colour-class"])
def test_one_thread_repeats_exactly_whatever_is_watching(algorithm, tmp_path):
    case = random_case(4, 170, 0.85 if algorithm == "auto" else 0.7)
    watchers = {}, {}, {"progress": lambda result: None}, {"checkpoint": tmp_path / "saved"}
    results = [case.solve(threads=1, seed=7, algorithm=algorithm, **more) for more in watchers]
    assert len({(result.vertices, result.stats.nodes) for result in results}) == 1


def test_a_generous_limit_leaves_the_search_as_it_is():
    case = random_case(4, 265, 0.9)
    free, limited = (case.solve(threads=1, time_limit=limit) for limit in (None, 3600))
    assert limited.optimal and limited.stats.nodes == free.stats.nodes


def test_calls_from_several_threads():
    cases = [varied_case(seed, 60, 130) for seed in range(16)]
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(lambda case: case.solve(threads=3).weight, cases))
    assert together == [case.solve(threads=1).weight for case in cases]


def test_a_large_planted_clique_needs_no_search():
    case = random_case(5, 2000, 0.3, "unit")
    case.matrix[:1800, :1800] = ~np.eye(1800, dtype=bool)
    result = mwc.solve(case.matrix)
    assert (result.weight, result.optimal, result.stats.nodes) == (1800, True, 0)


@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "fast"},
        {"backend": "tpu"},
        {"threads": 0},
        {"threads": 1.5},
        {"time_limit": -1},
        {"time_limit": math.nan},
        {"min_weight": "3"},
        {"seed": "x"},
        {"progress": "yes"},
        {"client": "localhost"},
        {"checkpoint": 3},
    ],
)
def test_bad_arguments(options):
    with pytest.raises(mwc.InputError, match=next(iter(options))):
        Case(np.zeros((2, 2)), np.ones(2)).solve(**options)


def test_gpu_with_no_device_says_what_to_install(machine):
    with pytest.raises(mwc.DeviceError, match=r"driver.*cuda12"):
        mwc.solve(np.zeros((2, 2)), backend="gpu")


def test_importing_and_help_load_no_compiler():
    code = (
        "import sys, contextlib, mwc_gpu.cli\n"
        "with contextlib.suppress(SystemExit): mwc_gpu.cli.main(['--help'])\n"
        "assert not {'numba', 'cupy', 'scipy', 'tqdm'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


def test_docstring_examples():
    for module in (mwc.api, graph, policy, parameters, thresholds):
        outcome = doctest.testmod(module)
        assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("threads", [1, 2])
def test_a_missing_package_costs_only_its_helper(threads, heard, monkeypatch):
    case = random_case(0, 150, 0.85, "unit")
    expected = case.solve(threads=1).weight
    monkeypatch.setitem(sys.modules, "pycryptosat", None)
    tune(favoured="core-guided", left_out={"short call"}, lasting=0)
    is_left_out, work = threading.Event(), Scheduler._work

    def helper_first(scheduler, job):
        """Keep another thread from ending the search before the helper has met the fault."""
        if job.worker.name != "core-guided":
            is_left_out.wait(60)
        work(scheduler, job)
        if "core-guided" in scheduler._pool.unable:
            is_left_out.set()

    monkeypatch.setattr(Scheduler, "_work", helper_first)
    result = case.solve(threads=threads)
    assert (result.weight, result.optimal) == (expected, True)
    assert [text for kind, text in heard if kind == "note" and "core-guided is left out" in text]
