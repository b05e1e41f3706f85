"""Tabu search, with its moves by cost and by count."""

import numpy as np
import pytest

from mwc_gpu.heuristics.tabu import TabuSearch
from mwc_gpu.model import bits
from tests.support import Case, random_case


def with_clique(seed, size, density, members, weighting):
    case = random_case(seed, size, density, weighting)
    is_member = np.random.default_rng(seed).permutation(size) < members
    planted = np.outer(is_member, is_member) & ~np.eye(size, dtype=bool)
    return Case(case.matrix | planted, case.weights), int(case.weights[is_member].sum())


@pytest.mark.parametrize("weighting", ["unit", "1..200"])
@pytest.mark.parametrize("size", [1, 2, 63, 64, 65, 511, 512, 513, 1100])
def test_it_finds_a_planted_clique_at_each_width(size, weighting):
    for density, members in ((0, 1), (0.1, 12), (0.5, 80), (0.9, 300), (1, size)):
        case, planted = with_clique(size, size, density, members, weighting)
        ids = (clique := TabuSearch(case.problem(), seed=0).advance(10**7)).ids
        assert case.matrix[np.ix_(ids, ids)].sum() == len(ids) * (len(ids) - 1)
        assert clique.weight == case.weights[ids].sum() >= planted


@pytest.mark.parametrize(("size", "density"), [(100, 0.5), (700, 0.9), (1100, 0.99)])
def test_each_count_is_that_of_the_members_that_a_move_would_drop(size, density):
    case = random_case(0, size, density, "unit")
    search = TabuSearch(case.problem(), seed=0)
    for _ in range(20):
        search.advance(10**5)
        counts, clique = search._moves[1], bits.unpack(search._walk.clique, size)
        by_digit = counts.digits.reshape(counts.width // 8, -1, 8).swapaxes(0, 1)
        digits = bits.unpack(by_digit.reshape(-1, counts.width), size)
        assert (2 ** np.arange(len(digits)) @ digits == (~case.matrix)[clique].sum(axis=0)).all()


@pytest.mark.parametrize("weighting", ["unit", "1..200"])
def test_it_comes_back_to_its_best_clique_only_in_a_graph_that_it_has_explored(weighting):
    small, large = (TabuSearch(random_case(0, n, 0.7, weighting).problem(), 0) for n in (120, 2000))
    small.advance(10**7), large.advance(10**7)
    assert small.revisits > 5 and not large.revisits


def test_it_gets_less_work_once_it_comes_back(monkeypatch):
    case, advance, turns = random_case(2, 250, 0.7, "unit"), TabuSearch.advance, []
    monkeypatch.setattr(
        TabuSearch, "advance", lambda search, ticks: turns.append(ticks) or advance(search, ticks)
    )
    case.solve(threads=1)
    spent, turns[:] = sum(turns), []
    monkeypatch.setattr(TabuSearch, "revisits", 0)
    case.solve(threads=1)
    assert sum(turns) > 1.5 * spent
