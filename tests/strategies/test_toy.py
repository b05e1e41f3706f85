"""A new strategy needs this one file, and no edit to the package."""

import threading
from functools import partial

import pytest

import mwc_gpu as mwc
from mwc_gpu import strategies
from mwc_gpu.jit.bitset import copy, first, insert, remove
from mwc_gpu.jit.compiler import kernel
from mwc_gpu.jit.dense import Dense, dense
from mwc_gpu.model.subproblem import BOUND, CLIQUE, WEIGHT
from mwc_gpu.runtime.slice import (
    Slice,
    may_go_on,
    pop_promising,
    push_extension,
    start_best,
    weight_to_beat,
)
from mwc_gpu.runtime.strategy import Strategy
from tests.support import random_case, tune
from tests.support.stopping import in_stages, stopping_after

pytestmark = pytest.mark.usefixtures("cold_start", "tiny_slices")


@kernel
def take_or_leave(work: Slice, graph: Dense) -> None:
    words, node = graph.words, work.current
    while work.count and may_go_on(work, work.ticks) and work.capacity - work.count > 1:
        work.ticks -= 50
        if pop_promising(work):
            work.nodes += 1
            if node[WEIGHT] > weight_to_beat(work):
                start_best(work, words, node[WEIGHT])
            vertex = first(node + CLIQUE + words, words)
            if vertex >= 0:
                left = push_extension(work, words, node[WEIGHT], node[BOUND]) + CLIQUE + words
                copy(left, node + CLIQUE + words, words)
                remove(left, vertex)
                taken = push_extension(
                    work, words, node[WEIGHT] + graph.weights[vertex], node[BOUND]
                )
                insert(taken + CLIQUE, vertex)
                for word in range(words):
                    taken[CLIQUE + words + word] = left[word] & graph.rows[vertex * words + word]


class Toy(Strategy):
    name = "toy"

    @classmethod
    def suits(cls, review):
        return True

    def bind(self, work):
        return partial(take_or_leave, work, dense(self.problem))


@pytest.fixture(autouse=True)
def registry(monkeypatch):
    monkeypatch.setattr(strategies, "_registry", dict(strategies._registry))
    tune(opening=strategies.register(Toy).name)


def test_on_several_threads(monkeypatch):
    case, threads, bind = random_case(0, 80, 0.6), set(), Toy.bind

    def watched(self, work):
        search = bind(self, work)
        return lambda: (threads.add(threading.get_ident()), search())

    monkeypatch.setattr(Toy, "bind", watched)
    result = case.solve(algorithm="splitting", threads=3)
    assert (result.weight, result.optimal, result.stats.strategy) == (case.optimum, True, "toy")
    assert len(threads) >= 3


def test_with_a_stop():
    case = random_case(0, 150, 0.9)
    with stopping_after(30):
        result = case.solve(algorithm="splitting", threads=2)
    assert (result.status, result.stats.strategy) == ("time_limit", "toy")
    tune(opening=None)
    assert 0 < result.weight <= case.solve().weight <= result.upper_bound


def test_with_a_checkpoint(tmp_path):
    case, options = random_case(1, 50, 0.6), {"algorithm": "splitting", "threads": 1}
    stages = in_stages(case.matrix, case.weights, tmp_path / "saved", 15, **options)
    assert len(stages) > 3 and stages[-1].stats.strategy == "toy"
    assert stages[-1].weight == case.optimum


def test_a_checkpoint_that_needs_a_missing_strategy_is_refused(tmp_path):
    case = random_case(0, 150, 0.9)
    with stopping_after(30):
        case.solve(algorithm="splitting", checkpoint=tmp_path / "saved")
    tune(opening=None)
    strategies._registry.pop("toy")
    with pytest.raises(mwc.InputError, match=r"saved.*strategy toy"):
        case.solve(checkpoint=tmp_path / "saved")


@pytest.mark.usefixtures("early_reviews")
def test_as_a_rival():
    tune(opening=None, favoured="toy")
    case = random_case(2, 60, 0.6)
    result = case.solve(threads=1)
    assert (result.weight, result.stats.strategy) == (case.optimum, "toy")
