import errno
import multiprocessing
import os
import signal
from pathlib import Path

import numpy as np
import pytest

import mwc_gpu as mwc
from mwc_gpu.checkpoint import file as checkpoint
from mwc_gpu.model import adjacency, files
from tests.support import on_posix, random_case, tune, varied_case
from tests.support.stopping import in_stages, stopping_after

RELEASED = Path(__file__).with_name("released")


@pytest.mark.usefixtures("tiny_slices", "cold_start")
@pytest.mark.parametrize("mode", ["splitting", "colour-class", "complement", "sparse"])
def test_stop_and_resume(mode, tmp_path, monkeypatch):
    if mode == "sparse":
        monkeypatch.setattr(adjacency, "from_pairs", adjacency.SparseAdjacency.from_pairs)
        tune(core_size=5)
    options = {"colour-class": {"algorithm": mode}, "complement": {"complement": True}}.get(
        mode, {}
    )
    resumed = 0
    for seed in range(15):
        case = varied_case(seed, *((25, 45) if mode == "sparse" else (45, 65)))
        matrix = ~case.matrix if mode == "complement" else case.matrix
        graph = mwc.Graph.from_edges(np.argwhere(matrix), case.weights)
        stages = in_stages(graph, None, tmp_path / str(seed), 4, threads=1 + seed % 3, **options)
        assert stages[-1].weight == case.optimum, seed
        bounds = [stage.upper_bound for stage in stages]
        assert bounds == sorted(bounds, reverse=True)
        resumed += len(stages) - 1
    assert resumed > 10


@pytest.mark.usefixtures("cold_start")
@pytest.mark.parametrize(("algorithm", "density"), [("splitting", 0.88), ("colour-class", 0.7)])
def test_finished_work_is_not_repeated(algorithm, density, tmp_path):
    case, options = random_case(0, 190, density), {"algorithm": algorithm, "threads": 1}
    stages = in_stages(case.matrix, case.weights, tmp_path / "saved", 5, **options)
    assert len(stages) > 3
    assert sum(stage.stats.nodes for stage in stages) == case.solve(**options).stats.nodes
    again = case.solve(checkpoint=tmp_path / "saved")
    assert (again.weight, again.optimal, again.stats.nodes) == (stages[-1].weight, True, 0)


def die_while_solving(case, path, seed):
    """Save at every slice; be killed at a random save, before or in the middle of its write."""
    random = np.random.default_rng(seed)
    saves, real_sync = iter(range(int(random.integers(1, 12)), -1, -1)), os.fsync
    checkpoint.Checkpoint.on_poll = checkpoint.Checkpoint.save

    def sync(descriptor):
        if not next(saves):
            os.ftruncate(descriptor, int(os.fstat(descriptor).st_size * random.random()))
            os.kill(os.getpid(), signal.SIGKILL)
        real_sync(descriptor)

    os.fsync = sync
    case.solve(
        checkpoint=path,
        threads=1 + seed % 2,
        algorithm=("splitting", "colour-class")[seed % 3 == 0],
    )


@pytest.mark.usefixtures("tiny_slices", "cold_start")
@on_posix
@pytest.mark.filterwarnings("ignore:.*fork")
def test_runs_killed_at_random_resume_to_the_optimum(tmp_path):
    for algorithm in ("splitting", "colour-class"):
        random_case(0, 40, 0.8).solve(algorithm=algorithm)
    seeds, kills = iter(range(100)), 0
    while kills < 50:
        seed = next(seeds)
        case, path = random_case(seed, 60, 0.75), tmp_path / "saved"
        child = multiprocessing.get_context("fork").Process(
            target=die_while_solving, args=(case, path, seed)
        )
        child.start()
        child.join()
        assert child.exitcode in (0, -signal.SIGKILL) and path.exists()  # threads may end first
        kills += bool(child.exitcode)
        assert case.solve(checkpoint=path).weight == case.optimum, seed
        assert os.listdir(tmp_path) == ["saved"]
        path.unlink()


def test_a_damaged_or_foreign_file_is_refused_and_left_alone(tmp_path):
    case, path = random_case(0, 40, 0.8), tmp_path / "saved"
    case.solve(checkpoint=path)
    good = path.read_bytes()
    flipped = [good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :] for at in range(0, len(good), 37)]
    for content in (b"", b"my thesis", good[:-1], good + b"x", *flipped):
        path.write_bytes(content)
        with pytest.raises(mwc.InputError, match="saved"):
            case.solve(checkpoint=path)
        assert path.read_bytes() == content
    path.write_bytes(good)
    for cause, matrix, weights, options in (
        ("another graph", random_case(1, 40, 0.8).matrix, case.weights, {}),
        ("other weights", case.matrix, case.weights * 2, {}),
        ("complement", case.matrix, case.weights, {"complement": True}),
        ("min_weight", case.matrix, case.weights, {"min_weight": 5}),
    ):
        with pytest.raises(mwc.InputError, match=f"saved.*{cause}"):
            mwc.solve(matrix, weights, checkpoint=path, **options)
        assert path.read_bytes() == good
    for bad in (tmp_path, tmp_path / "missing" / "saved"):
        with pytest.raises(mwc.InputError):
            case.solve(checkpoint=bad)


@pytest.mark.usefixtures("cold_start")
def test_an_interrupt_that_strikes_in_mid_step_loses_nothing(tmp_path, monkeypatch):
    from mwc_gpu.backends.cpu import CpuEngine

    def drop_and_interrupt(engine, frontier, engines):
        frontier.pop(len(frontier))
        raise KeyboardInterrupt

    case, path = random_case(0, 60, 0.8), tmp_path / "saved"
    with monkeypatch.context() as patch, pytest.raises(mwc.Interrupted) as caught:
        patch.setattr(CpuEngine, "select", drop_and_interrupt)
        case.solve(checkpoint=path)
    assert caught.value.result.upper_bound >= case.optimum == case.solve(checkpoint=path).weight


def test_a_full_disk_costs_a_warning(tmp_path, monkeypatch):
    case, path = random_case(0, 60, 0.8), tmp_path / "saved"
    with stopping_after(2):
        case.solve(checkpoint=path)
    good = path.read_bytes()

    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(files.os, "fsync", full)
    with pytest.warns(UserWarning, match="saved.*No space"):
        assert case.solve(checkpoint=path).weight == case.optimum
    assert path.read_bytes() == good and os.listdir(tmp_path) == ["saved"]


def test_a_file_for_other_required_vertices_is_refused(tmp_path):
    twins, path = mwc.Graph.from_edges([(0, 2), (0, 3), (1, 2), (1, 3)]), tmp_path / "saved"
    mwc.solve(twins, required=[0], checkpoint=path)
    with pytest.raises(mwc.InputError, match="another required"):
        mwc.solve(twins, required=[1], checkpoint=path)


@pytest.mark.parametrize("density", [0.01, 0.5])
def test_a_graph_is_known_again_however_it_is_kept(density, tmp_path, monkeypatch):
    case, path = random_case(0, 150, density), tmp_path / "saved"
    weight = case.solve(checkpoint=path).weight
    monkeypatch.setattr(adjacency, "from_pairs", adjacency.SparseAdjacency.from_pairs)
    graph = mwc.Graph.from_edges(np.argwhere(case.matrix), case.weights, num_vertices=150)
    again = mwc.solve(graph, checkpoint=path)
    assert (again.weight, again.stats.nodes) == (weight, 0)


def large_sparse_graph():
    vertices = np.arange(4200)
    ends = [np.column_stack((vertices, (vertices**2 + step) % 4200)) for step in (1, 2, 7)]
    return mwc.Graph.from_edges(np.concatenate(ends), vertices * 37 % 199 + 1)


@pytest.mark.parametrize("name", ["splitting", "colour-class", "complement", "sparse", "race"])
def test_version_1_files_still_resume(name, tmp_path):
    """These files, each stopped in mid-search, are never made again: they stand for users' own."""
    file = RELEASED / ("code.clq" if name == "race" else "graph.clq")
    graph, path = large_sparse_graph() if name == "sparse" else file, tmp_path / "saved"
    path.write_bytes((RELEASED / f"v1-{name}.checkpoint").read_bytes())
    options = {"complement": name == "complement"}
    stopped = mwc.solve(graph, checkpoint=path, time_limit=0, **options)
    result = mwc.solve(graph, checkpoint=path, **options)
    assert (
        0 < stopped.weight < result.weight == mwc.solve(graph, **options).weight and result.optimal
    )


def test_a_version_1_log_of_every_kind_of_fold_still_lifts(tmp_path):
    graph, path = RELEASED / "folded.clq", tmp_path / "saved"
    path.write_bytes((RELEASED / "v1-folded.checkpoint").read_bytes())
    stopped = mwc.solve(graph, complement=True, checkpoint=path, time_limit=0)
    result = mwc.solve(graph, complement=True, checkpoint=path)
    assert result.optimal and result.stats.nodes and not stopped.optimal
    assert result.weight == result.upper_bound == mwc.solve(graph, complement=True).weight


WITH_LIMITS = {
    "budgeted": {"costs": [4 ** (at % 9) / 3e4 for at in range(90)], "budget": 0.9, "max_size": 5},
    "relaxed": {"max_size": 60},
}


@pytest.mark.parametrize("name", WITH_LIMITS)
def test_version_4_files_still_resume(name, tmp_path):
    """One was stopped in the budgeted search, and one in the search that ignores the limits."""
    graph, options, path = RELEASED / "graph.clq", WITH_LIMITS[name], tmp_path / "saved"
    path.write_bytes((RELEASED / f"v4-{name}.checkpoint").read_bytes())
    stopped = mwc.solve(graph, checkpoint=path, time_limit=0, **options)
    result = mwc.solve(graph, checkpoint=path, **options)
    assert stopped.weight and not stopped.optimal and result.optimal
    assert result.weight == mwc.solve(graph, **options).weight <= stopped.upper_bound


STORED = {
    "portfolio": ("code.clq", {}),
    "colour-class": ("graph.clq", {"algorithm": "colour-class"}),
    "conflicts": ("folded.clq", {"complement": True}),
}


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("name", STORED)
def test_later_files_still_resume(version, name, tmp_path):
    """Between them they hold a run of each strategy. They too are never made again."""
    (file, options), path = STORED[name], tmp_path / "saved"
    path.write_bytes((RELEASED / f"v{version}-{name}.checkpoint").read_bytes())
    stopped = mwc.solve(RELEASED / file, checkpoint=path, time_limit=0, **options)
    result = mwc.solve(RELEASED / file, checkpoint=path, **options)
    assert stopped.weight and not stopped.optimal and result.optimal
    assert result.weight == mwc.solve(RELEASED / file, **options).weight <= stopped.upper_bound
