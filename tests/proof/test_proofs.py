"""An independent checker accepts each proof, and rejects one that has been tampered with."""

import errno
import json
import math
import os
import re
import signal
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import mwc_gpu as mwc
from mwc_gpu.proof import lemmas, writing
from mwc_gpu.runtime.stop import StopCondition
from mwc_gpu.solver.call import Call
from tests.support import Case, random_case, run, table, tune, varied_case
from tests.support.proof_checker import read_formula, verified


@pytest.fixture
def path(tmp_path):
    return tmp_path / "answer"


def unit_of(path):
    found = re.search(r"coefficient times (\S+)\.\n", Path(f"{path}.opb").read_text())
    return Fraction(found[1]) if found else 1


def varied_weights(case, seed, random):
    weights, size = case.weights, len(case.weights)
    small = weights % 1000 - random.choice([0, 3, 100])
    return [
        weights,
        6 * small,
        np.where(random.random(size) < 0.3, random.integers(-5, 1, size), weights),
        small / 8,
        random.random(size) - 0.2,
        [Decimal(int(weight)) / 100 for weight in small],
        [Fraction(int(weight), int(random.integers(1, 8))) for weight in small],
    ][seed % 7]


@pytest.mark.parametrize("shard", range(4))
def test_seeded_graphs_with_every_option(shard, path):
    statuses = set()
    for seed in range(shard, 500, 4):
        case, random = varied_case(seed, 0, 36), np.random.default_rng(seed)
        size, weights = len(case.weights), varied_weights(case, seed, random)
        is_cover, complement = random.random() < 0.3, random.random() < 0.5
        options = {"complement": complement, "proof": path}
        if size and random.random() < 0.4:
            options["required"] = random.choice(size, random.integers(1, 4)).tolist()
        graph = ~case.matrix & ~np.eye(size, dtype=bool) if complement != is_cover else case.matrix
        result = (mwc.vertex_cover if is_cover else mwc.solve)(graph, weights, **options)
        if not is_cover and random.random() < 0.4:
            least = result.weight + random.choice([-1, 1, 0.5, 10**25]).real
            least = least if seed % 7 not in (0, 2) else result.weight + seed % 3
            result = mwc.solve(graph, weights, min_weight=least, **options)
        exact = [Fraction(weight) for weight in np.asarray(weights).tolist()]
        weight = sum(exact[vertex] for vertex in result.vertices)
        left_out = (weight if is_cover else sum(exact) - weight) / Fraction(unit_of(path))
        assert verified(path) == (left_out if result.optimal else math.inf), seed
        objective, constraints = read_formula(Path(f"{path}.opb").read_text())
        assert [value * unit_of(path) for _, value in objective] == exact
        pairs = np.argwhere(np.triu(~case.matrix, 1)) + 1
        assert constraints[: len(pairs)] == [({-u: 1, -v: 1}, 1) for u, v in pairs.tolist()]
        statuses.add((is_cover, result.status, "required" in options))
    assert len(statuses) == 6


@pytest.mark.parametrize("seed", range(10))
def test_graphs_that_need_a_search(seed, path):
    size, density = ((70, 0.9), (130, 0.5), (200, 0.05), (65, 0.8), (90, 0.95))[seed // 2]
    case = random_case(seed, size, density, ("1..200", "unit")[seed % 2])
    result = case.solve(proof=path)
    assert verified(path) == case.weights.sum() - result.weight


def test_the_checker_keeps_few_constraints(path):
    case = random_case(0, 140, 0.8)
    case.solve(proof=path)
    lines = Path(f"{path}.pbp").read_text().splitlines()
    closed = sum(line.startswith("rup") for line in lines)
    deleted = sum(len(line.split()) - 1 for line in lines if line.startswith("deld"))
    assert closed > 100 and deleted > 2 * (closed - 1) and verified(path)


def test_an_at_most_one_that_leaves_the_table_is_deleted(path, monkeypatch):
    """The table is filled beforehand with the id of a constraint that nothing uses."""
    case, new = random_case(0, 60, 0.6), lemmas.new_lemmas

    def filled(*arguments):
        table = new(*arguments)
        table.ids[:] = 10**9
        return table

    monkeypatch.setattr("mwc_gpu.proof.search.new_lemmas", filled)
    case.solve(proof=path)
    assert "deld 1000000000 " in Path(f"{path}.pbp").read_text()


TAMPERINGS = {
    "the optimum": (
        r"BOUNDS (\d+) : (\d+) \d+",
        lambda at: "BOUNDS {0} : {1} {0}".format(int(at[1]) + 1, at[2]),
    ),
    "the answer": (r"(soli.*?) x(\d+)", r"\1 ~x\2"),
    "a price": (r" \d\d+ \* \+", " 1 * +"),
    "a branch": (r"rup 1 ~x(\d+) >=", lambda at: f"rup 1 ~x{int(at[1]) % 60 + 1} >="),
    "a missing node": (r"rup 1 ~x\d+ >=.*\n", ""),
}


@pytest.mark.parametrize("what", TAMPERINGS)
def test_tampering_is_caught(what, path):
    random_case(0, 60, 0.8).solve(proof=path)
    assert verified(path)
    file = Path(f"{path}.pbp")
    text = file.read_text()
    file.write_text(re.sub(*TAMPERINGS[what], text, count=30 if what == "a price" else 1))
    assert file.read_text() != text and verified(path) is None


def test_a_wrong_answer_is_a_loud_error(path, monkeypatch):
    case, solve = random_case(0, 40, 0.7), Call.solve
    monkeypatch.setattr(Call, "solve", lambda call: replace(solve(call), vertices=(0,)))
    with pytest.raises(mwc.MwcError, match=r"internal error.*heavier"):
        mwc.solve(case.matrix, case.weights, proof=path)
    assert not os.listdir(path.parent)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"gap": 0.1}, "gap"),
        ({"weights": [1e-30, 1.0, 0.1]}, "rounded"),
        ({"proof": "no/such/folder"}, "folder"),
        ({"proof": True}, "path"),
    ],
)
def test_what_cannot_be_proved_is_refused_before_the_search(options, cause, path, monkeypatch):
    monkeypatch.setattr(Call, "solve", lambda call: pytest.fail("it searched"))
    with pytest.raises(mwc.InputError, match=cause):
        mwc.solve(~np.eye(3, dtype=bool), **{"proof": path} | options)


def full_disk(writer):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize("cause", ["time limit", "interrupted", "cap of", "No space"])
def test_a_proof_that_is_cut_short_leaves_the_answer_and_no_file(cause, path, monkeypatch):
    case, put, sizes = random_case(0, 150, 0.8), writing.Writer._put, []
    Path(f"{path}.pbp").write_text("an earlier proof")

    def struck(writer, file, text):
        sizes.append(writer.written)
        if writer.refutation and cause == "time limit":
            monkeypatch.setattr(StopCondition, "poll", lambda stop: not stop.request("time_limit"))
        elif writer.refutation and cause == "interrupted":
            signal.raise_signal(signal.SIGINT)
        elif writer.refutation and cause == "No space":
            full_disk(writer)
        put(writer, file, text)

    monkeypatch.setattr(writing.Writer, "_put", struck)
    tune(max_proof_bytes=300_000 if cause == "cap of" else 10**9)
    with pytest.warns(UserWarning, match=f"there is no proof: .*{cause}"):
        result = case.solve(proof=path)
    assert result.optimal and max(sizes) < 300_000
    assert os.listdir(path.parent) == ["answer.pbp"]
    assert Path(f"{path}.pbp").read_text() == "an earlier proof"


def test_a_search_that_stops_early_and_a_huge_graph_get_none(path):
    with pytest.warns(UserWarning, match="no proof: the time limit"):
        random_case(0, 300, 0.9).solve(proof=path, time_limit=0)
    with pytest.warns(UserWarning, match="no proof: the graph has over"):
        graph = mwc.Graph.from_edges([(0, 1)], num_vertices=20_000)
        assert mwc.solve(graph, proof=path).weight == 2
    assert not os.listdir(path.parent)


def test_progress_is_shown(path, capsys):
    random_case(0, 30, 0.5).solve(proof=path, progress=True)
    assert "writing the proof" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["solve", "cover"])
def test_from_the_command_line(command, path, tmp_path):
    case = Case(random_case(0, 30, 0.5).matrix, np.arange(1, 31))
    done = run(command, case.save(tmp_path / "graph.clq"), "--json", "--proof", path)
    weight = json.loads(done.stdout)["weight"]
    assert verified(path) == (weight if command == "cover" else case.weights.sum() - weight)


def test_public_graphs(public, path):
    """Our own checker is slow, so it takes only the shortest proofs."""
    rows = {row["name"]: row for row in table(public / "instances" / "small.tsv")}
    for name in ("C125.9", "MANN_a9", "johnson8-4-4", "rnd-150-0.9-w10"):
        result = mwc.solve(public / "instances" / "small" / f"{name}.clq.xz", proof=path)
        total = sum(value for _, value in read_formula(Path(f"{path}.opb").read_text())[0])
        assert total - verified(path) == result.weight == int(rows[name]["optimum"])
