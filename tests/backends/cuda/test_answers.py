"""The kernels' answers, with the warm start and the reductions off."""

import json
import math
import os
from functools import partial

import numpy as np
import pytest

import mwc_gpu as mwc
from mwc_gpu.backends.cpu import CpuEngine
from mwc_gpu.backends.cuda import engine, frontier, sources
from mwc_gpu.backends.cuda.device import devices
from mwc_gpu.cli import main
from mwc_gpu.model.incumbent import Clique
from mwc_gpu.model.parameters import CONFLICT_RULES
from mwc_gpu.runtime.run import Run
from mwc_gpu.strategies.colour_class.strategy import ColourClass
from mwc_gpu.strategies.russian_doll.strategy import RussianDoll
from mwc_gpu.strategies.splitting import cuda
from mwc_gpu.strategies.splitting.strategy import Splitting
from tests.conftest import EMULATED
from tests.support import WEIGHTINGS, Case, random_case, tune, varied_case
from tests.support.engines import ceilings_and_optima, gpu_engine, only, started
from tests.support.stopping import check_anytime, stopping_after

pytestmark = pytest.mark.usefixtures("cold_start", "no_reductions")


def agree(algorithm, seeds, smallest=5, largest=30):
    launches = 0
    for seed in seeds:
        if EMULATED:
            from emulation import machine

            machine.seed = seed
        case = varied_case(seed, smallest, largest)
        least = case.optimum if seed % 2 else None  # just under the optimum, a tight bound loses it
        result = case.solve(algorithm=algorithm, backend="gpu", min_weight=least)
        assert result.weight == case.optimum == case.solve(algorithm=algorithm).weight, seed
        assert (result.stats.algorithm, result.stats.backend) == (algorithm, "gpu")
        launches += result.stats.launches
    assert launches > len(seeds)


@pytest.mark.parametrize("shard", range(2))
def test_seeded_graphs(algorithm, shard):
    agree(algorithm, range(500 * shard, 500 * shard + 500))


@pytest.mark.parametrize("size", [0, 1, 63, 64, 65, 128, 129])
def test_word_boundaries(algorithm, size):
    for density, weighting in zip((0, 1, 0.3, 0.3, 0.3), WEIGHTINGS[::-1], strict=True):
        case = random_case(size, size, density, weighting)
        least = case.optimum if density == 1 else None
        assert (
            case.solve(algorithm=algorithm, backend="gpu", min_weight=least).weight == case.optimum
        )


@pytest.mark.parametrize("name", ["colour-class", "russian-doll"])
def test_a_large_device_is_not_lost_among_the_cliques_of_a_complete_graph(name):
    """It takes several roots at once, and a wide batch would try the subsets of the light ones."""
    if EMULATED:
        from emulation import machine

        machine.multiprocessors = 132
    case = random_case(0, 140, 1, "heavy-tailed")
    result = case.solve(algorithm=only(name), backend="gpu", time_limit=20)
    assert result.optimal and result.weight == case.optimum and result.stats.nodes < 10_000


@pytest.mark.parametrize("size", [200, 400, 900, 1100])
def test_each_width_of_the_splitting_kernel(size):
    """A small hard graph, spread among vertices that have no edges."""
    small = random_case(size, 30, 0.8)
    places = np.random.default_rng(size).permutation(size)[:30]
    case = Case(np.zeros((size, size), bool), np.ones(size, np.int64))
    case.matrix[np.ix_(places, places)], case.weights[places] = small.matrix, small.weights
    result = case.solve(algorithm="splitting", backend="gpu", min_weight=small.optimum)
    assert result.weight == small.optimum and result.stats.launches


@pytest.mark.parametrize("algorithm", ["splitting", "colour-class"])
def test_a_dense_graph_of_4096_vertices(algorithm):
    """Nearly complete and multipartite: the optimum takes the heaviest of each part."""
    parts, weights = np.arange(4096) % 8, np.random.default_rng(0).integers(1, 10**6, 4096)
    optimum = sum(weights[parts == part].max() for part in range(8))
    case = Case(parts[:, None] != parts, weights)
    result = case.solve(algorithm=algorithm, backend="gpu", min_weight=optimum)
    assert result.weight == optimum and result.stats.launches


@pytest.mark.parametrize(("steps", "batch"), [(1, 1), (7, 1), (40, 3), (2, 10**6)])
def test_any_burst_and_any_batch(algorithm, steps, batch, monkeypatch):
    queue = frontier.DeviceFrontier.queue

    def fixed(self, asked, max_rows, best):
        queue(self, asked if asked == 1 else steps, batch, best)

    monkeypatch.setattr(frontier.DeviceFrontier, "queue", fixed)
    agree(algorithm, range(20))


@pytest.mark.usefixtures("no_self_check")
def test_the_host_waits_once_for_many_steps(algorithm, bursts):
    if EMULATED:
        from emulation import machine

        machine.multiprocessors = 128  # so that a step is as short as on hardware
    result = random_case(0, 75, 0.8).solve(algorithm=algorithm, backend="gpu")
    assert result.stats.launches > 1.5 * len(bursts)


@pytest.mark.usefixtures("no_self_check")
def test_a_search_that_fills_the_device(algorithm, bursts):
    """The graph grows until one batch has a node for each of the device's warps."""
    warps, size = 32 * devices()[0].multiprocessors, 60
    while max((batch for burst in bursts for batch in burst.batches), default=0) < warps:
        case, size = random_case(size, size, 0.7), size + size // 8
        assert size < 500
        expected = case.solve(backend="cpu").weight
        assert case.solve(algorithm=algorithm, backend="gpu").weight == expected


def test_a_large_device_gets_more_roots_at_once():
    counts = []
    for power in (1, 128):
        strategy = RussianDoll.start(random_case(0, 600, 0.3).problem())
        strategy.rounds.unclaimed[0] = 200
        counts.append(len(strategy.claim_round(Clique(), power).subproblems))
    assert counts[1] > 3 * counts[0]


def test_a_loan_is_topped_up_while_the_device_works(monkeypatch):
    added, top_up = [], Run.top_up
    monkeypatch.setattr(engine, "_MAX_TAKEN", 3)
    monkeypatch.setattr(Run, "top_up", lambda *args: added.append(top_up(*args)) or added[-1])
    tune(audit_seconds=0)
    for seed in range(12):
        case = random_case(seed, 70, 0.8)
        assert case.solve(algorithm="splitting", backend="gpu").weight == case.optimum
        check_anytime(case, 6 + seed, algorithm="splitting", backend="gpu", progress=id)
    assert sum(map(len, added)) > 100


@pytest.mark.parametrize(("batch", "rests"), [(2, True), (64, False)])
def test_beside_threads_a_device_rests_after_a_narrow_search(batch, rests, monkeypatch):
    monkeypatch.setattr(engine, "_TELLING", 0)
    monkeypatch.setattr(engine, "_REST", 1e9)
    monkeypatch.setattr("mwc_gpu.backends.cuda.pace._AMPLE", 10**9)
    run, device = started(Splitting, random_case(0, 100, 0.7).problem()), gpu_engine(Splitting, 128)
    device._warps = batch
    children = CpuEngine().advance(run.lend(CpuEngine(), 1, 1)).returned
    run.frontier.push(children)
    loan = run.lend(device, 1, 1)
    loan.post = partial(run.file, loan)
    device.advance(loan)
    assert device.accepts(Splitting)
    device.is_optional = True
    assert device.accepts(Splitting) != rests and device.accepts(RussianDoll)


def strength_cases(kind, count, least):
    for seed in range(count):
        if kind == "equal weights":
            yield random_case(seed, least + seed % 25, (0.7, 0.8, 0.9)[seed % 3], "unit")
        else:
            yield random_case(seed, 60 + seed % 30, 0.965, WEIGHTINGS[seed % 5])


def nodes_on_device(kind, count, least=45):
    """Ask for the optimum itself, which any bound that is too tight would lose."""
    nodes = 0
    for seed, case in enumerate(strength_cases(kind, count, least)):
        optimum = case.solve(algorithm="splitting", backend="cpu").weight
        result = case.solve(algorithm="splitting", backend="gpu", min_weight=optimum)
        assert result.weight == optimum, seed
        nodes += result.stats.nodes
    return nodes


@pytest.mark.parametrize("kind", ["equal weights", "dominance"])
def test_the_device_has_the_cpus_rules(kind, monkeypatch):
    nodes_on_device(kind, int(os.environ.get("MWC_SOUNDNESS_GRAPHS", 1200)) // 20)
    # The bound for equal weights shows its strength only on larger graphs.
    sample = (2, 90) if kind == "equal weights" else (10,)
    nodes = nodes_on_device(kind, *sample)
    monkeypatch.setattr(cuda, "_EQUAL_WEIGHTS" if kind == "equal weights" else "_REDUCIBLE", 0)
    assert nodes < 0.9 * nodes_on_device(kind, *sample)


@pytest.mark.parametrize(
    ("kind", "right", "wrong"),
    [
        ("equal weights", "if (excess < 0) continue;", ""),
        ("equal weights", "if (other < 0) return merge", "if (true) return merge"),
        ("dominance", "weights[other] > weights[vertex] ||", ""),
    ],
)
def test_a_rule_broken_on_purpose_is_caught(kind, right, wrong, monkeypatch):
    break_kernels(monkeypatch, right, wrong)
    with pytest.raises(AssertionError, match=r"^\d+"):
        nodes_on_device(kind, 200)


def break_kernels(monkeypatch, right, wrong):
    source = sources.CudaKernel.source
    monkeypatch.setattr(
        sources.CudaKernel, "source", lambda self: source(self).replace(right, wrong)
    )
    monkeypatch.setattr("mwc_gpu.backends.cuda.selfcheck.is_checked", lambda *arguments: True)


def test_a_frontier_that_fills_and_spills(algorithm, monkeypatch):
    spills, make_room = [], frontier.DeviceFrontier._make_room
    words = {"colour-class": 4 * 100, "splitting": 8 * 470}.get(algorithm, 6 * 150)
    monkeypatch.setattr(engine, "_FRONTIER_BYTES", 8 * words)
    monkeypatch.setattr(engine, "_LARGE_DEVICE", math.inf)  # which would get twice as much
    monkeypatch.setattr(
        frontier.DeviceFrontier, "_make_room", lambda self: spills.append(1) or make_room(self)
    )
    monkeypatch.setattr("mwc_gpu.backends.cuda.selfcheck.is_checked", lambda *arguments: True)
    # Each kernel's frontier grows most at a density of its own.
    size, least, step = (124, 0.5, 0.01) if algorithm == "splitting" else (48, 0.7, 0.04)
    for seed in range(6):
        case = random_case(seed, size, least + step * seed, "unit" if size > 48 else "1..200")
        assert case.solve(algorithm=algorithm, backend="gpu").weight == case.optimum
    assert spills


def test_an_older_architecture(algorithm, machine):
    machine.architecture = 75
    agree(algorithm, range(15))


def test_c_is_the_optimum_of_each_suffix():
    for seed in range(20):
        case = varied_case(seed, 1, 30)
        for ceiling, optimum in ceilings_and_optima(case, gpu_engine(ColourClass)):
            assert ceiling == optimum, seed


def test_the_optimum_is_bracketed_at_any_stop(algorithm):
    statuses = [
        check_anytime(varied_case(seed, 25, 40), seed % 12, algorithm=algorithm, backend="gpu")
        for seed in range(50)
    ]
    assert statuses.count("time_limit") > 15


def test_checkpoints_pass_between_backends(algorithm, tmp_path):
    for seed in range(8):
        case, path = random_case(seed, 45, 0.8), tmp_path / str(seed)
        for backend, steps in (("gpu", 7), ("cpu", 2), ("gpu", 4)):
            with stopping_after(steps):
                case.solve(algorithm=algorithm, backend=backend, checkpoint=path)
        assert case.solve(checkpoint=path, backend=("cpu", "gpu")[seed % 2]).weight == case.optimum


@pytest.mark.parametrize(
    ("algorithm", "right", "wrong"),
    [
        ("russian-doll", "least(rough, graph.ceilings[first])", "rough * 7 / 8"),
        ("russian-doll", "graph.ceilings[first]);", "graph.ceilings[first] * 7 / 8);"),
        (
            "colour-class",
            "return ceiling < 0 ? 0 : least(degree, ceiling);",
            "return ceiling < 0 ? 0 : least(degree, ceiling) * 7 / 8;",
        ),
        ("splitting", "if (!blamed) return __syncwarp()", "return __syncwarp()"),
        ("splitting", "? warp_sum(spent)", "? 0 * warp_sum(spent)"),
        ("colour-class", "last[kStart] + last[kAdded]", "last[kStart] + last[kAdded] / 2"),
        ("russian-doll", "left <= budget", "left * 7 / 8 <= budget"),
    ],
    indirect=["algorithm"],
)
def test_a_bound_broken_on_purpose_is_caught(algorithm, right, wrong, monkeypatch):
    break_kernels(monkeypatch, right, wrong)
    with pytest.raises(AssertionError, match=r"^\d+"):
        agree(algorithm, range(1, 1000, 2))  # the odd seeds ask for the optimum itself


@pytest.mark.usefixtures("no_self_check")
def test_the_russian_doll_search_wins_on_the_device_at_low_density(monkeypatch):
    launched, launch = set(), frontier.DeviceFrontier.queue

    def noted(self, *arguments):
        launched.add(type(self._program).__name__)
        return launch(self, *arguments)

    monkeypatch.setattr(frontier.DeviceFrontier, "queue", noted)
    case = random_case(0, 300, 0.5)
    result = case.solve(backend="gpu")
    assert (result.weight, result.stats.strategy) == (case.solve().weight, "russian-doll")
    assert "RussianDollProgram" in launched


def test_a_cupy_matrix_and_weights():
    import cupy

    case = random_case(0, 20, 0.5)
    assert mwc.solve(cupy.asarray(case.matrix), cupy.asarray(case.weights)).weight == case.optimum


@pytest.mark.parametrize(
    ("name", "strategy", "weight"),
    [
        ("brock200_2", "colour-class", 1428),
        ("brock200_2", "russian-doll", 1428),
        ("C125.9", "splitting", 2529),
    ],
)
def test_public_graphs_from_the_command_line(name, strategy, weight, public, capsys):
    if EMULATED:
        from emulation import machine

        machine.multiprocessors = 132  # as an H100 has
    path = str(public / "instances" / "small" / f"{name}.clq.xz")
    assert not main(["solve", path, "--json", "--backend", "gpu", "--algorithm", only(strategy)])
    result = json.loads(capsys.readouterr().out)
    assert (result["weight"], result["status"]) == (weight, "optimal")
    assert result["stats"]["launches"] and result["stats"]["strategy"] == strategy


@pytest.mark.parametrize(("max_dense", "strategy"), [(100, "splitting"), (0, "branch-and-reduce")])
def test_the_components_of_a_conflict_graph(max_dense, strategy, monkeypatch):
    """One that is too large for the device is searched on the CPU beside it."""
    tune(left_out=CONFLICT_RULES - {"twins"})
    tune(left_out={"clique LP"})
    tune(max_dense_conflicts=max_dense, first_review=10**12)
    case = random_case(0, 45, 0.9)
    result = mwc.solve(~case.matrix, case.weights, complement=True, backend="gpu")
    assert (result.weight, result.optimal, result.stats.strategy) == (case.optimum, True, strategy)
    assert bool(result.stats.launches) == (strategy == "splitting")


@pytest.mark.usefixtures("no_self_check")
def test_a_wide_node_does_not_flood_the_frontier(bytes_read):
    if EMULATED:
        from emulation import machine

        machine.memory = 1 << 30
    with stopping_after(6):
        result = random_case(0, 600, 0.9).solve(backend="gpu", algorithm="splitting")
    assert result.stats.nodes > 100
    assert sum(bytes_read) < 5000 * result.stats.nodes
