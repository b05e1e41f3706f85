"""Annealing over maximal cliques, and vertex penalties."""

import numpy as np
import pytest

import mwc_gpu as mwc
from mwc_gpu.heuristics.maximal.search import MaximalSearch
from mwc_gpu.model import bits
from mwc_gpu.model.incumbent import Clique
from mwc_gpu.model.subproblem import Problem
from mwc_gpu.model.ticks import MEGATICK, advance
from tests.support import random_case, tune
from tests.support.stopping import stopping_after


def drawn(size, density, seed=0):
    upper = np.triu(np.random.default_rng(seed).random((size, size)) < density, 1)
    return upper | upper.T


def problem_of(matrix, weights):
    return Problem(bits.pack(matrix), np.asarray(weights, np.int64), np.arange(len(matrix)))


def is_maximal_clique(matrix, ids):
    with_loops = matrix | np.eye(len(matrix), dtype=bool)
    return with_loops[ids].all(axis=0).nonzero()[0].tolist() == sorted(ids.tolist())


@pytest.mark.parametrize("size", [1, 2, 9, 63, 64, 65, 511, 513, 1100])
@pytest.mark.parametrize("density", [0, 0.5, 0.97, 2])
def test_it_keeps_to_maximal_cliques_at_every_width(size, density):
    matrix, weights = drawn(size, density), 2**62 // size - np.arange(size) % 7 * 2**40
    search = MaximalSearch(problem_of(matrix, weights), seed=-size)
    advance(search.steps(), 15 * MEGATICK)
    best = search.best.clique
    assert is_maximal_clique(matrix, best.ids)
    assert best.weight == weights[best.ids].sum()


@pytest.mark.parametrize("seed", range(6))
def test_it_finds_the_optimum_of_a_small_graph(seed):
    case = random_case(seed, 90, 0.8, ["unit", "1..200"][seed % 2])
    search = MaximalSearch(problem_of(case.matrix, case.weights), seed)
    advance(search.steps(), 30 * MEGATICK)
    assert search.best.weight == case.optimum


def hidden_clique(size, members, seed):
    """Plant a clique whose members have fewer neighbours than the other vertices."""
    matrix = drawn(size, 0.65, seed)
    thinner = drawn(size, 0.54, seed + 1)
    matrix[:members], matrix[:, :members] = thinner[:members], thinner[:, :members]
    matrix[:members, :members] = ~np.eye(members, dtype=bool)
    return matrix


def test_penalties_find_a_hidden_clique_that_annealing_misses(monkeypatch):
    problem = problem_of(hidden_clique(500, 23, 0), np.ones(500))

    def weight():
        search = MaximalSearch(problem, 0)
        advance(search.steps(), 300 * MEGATICK)
        return search.best.weight

    assert weight() == 23
    monkeypatch.setattr(MaximalSearch, "_penalise", MaximalSearch._cool_quickly)
    assert weight() < 23


@pytest.mark.parametrize(("members_short", "least", "most"), [(0.5, 0.2, 0.3), (1.5, 0, 0.08)])
def test_penalties_get_less_once_they_fall_a_member_short(members_short, least, most, monkeypatch):
    search, spent = MaximalSearch(problem_of(drawn(300, 0.9), np.full(300, 10)), 0), []

    def penalise(self):
        self._walk.peak = int(self.best.weight - 10 * members_short)
        spent.append(MEGATICK)
        yield MEGATICK

    monkeypatch.setattr(MaximalSearch, "_penalise", penalise)
    total = advance(search.steps(), 400 * MEGATICK)
    assert least < sum(spent) / total < most


def test_a_search_takes_up_the_best_clique_of_the_others():
    matrix = hidden_clique(900, 26, 1)
    nearly = Clique(np.arange(25), 25)
    search = MaximalSearch(problem_of(matrix, np.ones(900)), 0, lambda: nearly)
    advance(search.steps(), 40 * MEGATICK)
    assert search.best.weight == 26


@pytest.mark.parametrize("density", [0.9, 0.97], ids=["bit matrix", "conflicts"])
def test_annealing_joins_a_large_graph_and_leads(density, heard):
    tune(left_out={"warm start", "tabu search", "local search"})
    with stopping_after(60):
        mwc.solve(drawn(2500, density), np.arange(2500) % 200 + 1, threads=1, time_limit=20)
    assert heard["clique", "annealing"]


def test_no_node_starts_that_would_outlast_the_limit(monkeypatch):
    from mwc_gpu.strategies.splitting.strategy import Splitting

    monkeypatch.setattr(Splitting, "node_ticks", lambda self, candidates: 10**12)
    tune(left_out={"short call", "russian-doll", "lp", "partition"})
    result = mwc.solve(drawn(300, 0.9), threads=1, time_limit=0.3)
    assert (result.status, result.stats.nodes) == ("time_limit", 0)
