"""Graphs that split into independent sets, of which the best clique meets all or nearly all."""

import numpy as np
import pytest

from mwc_gpu.strategies.partition.independent_sets import independent_runs, independent_sets
from mwc_gpu.strategies.partition.strategy import Partitioned
from tests.support import Case, hidden_sets_case, random_case, tune


def planted(seed, count, size, density, is_shuffled=True):
    """Sets with one clique that meets them all."""
    order = np.random.default_rng(seed).permutation(count * size)
    own, place = np.divmod(order if is_shuffled else np.sort(order), size)
    matrix = random_case(seed, count * size, density).matrix | np.outer(place == 0, place == 0)
    return Case(matrix & (own[:, None] != own), np.full(count * size, 1 + seed % 3))


class InGivenOrder(Partitioned):
    @classmethod
    def start(cls, problem):
        return cls(problem)


@pytest.mark.usefixtures("cold_start", "no_reductions")
@pytest.mark.parametrize(
    ("count", "size", "density"),
    [(8, 8, 0.5), (16, 12, 0.7), (15, 75, 0.4), (100, 6, 0.8), (250, 5, 0.9)],
)
def test_the_one_transversal_is_found_at_each_width(count, size, density, opening):
    opening(InGivenOrder)
    for seed in range(6):
        case = planted(seed, count, size, density, is_shuffled=False)
        optimum = count * (1 + seed % 3)
        result = case.solve(algorithm="splitting", threads=1, min_weight=optimum)
        assert (result.weight, result.status) == (optimum, "optimal"), seed


@pytest.mark.usefixtures("cold_start")
@pytest.mark.parametrize("is_shuffled", [True, False])
def test_auto_solves_a_tight_constraint_problem_in_few_nodes(is_shuffled):
    result = planted(0, 28, 14, 0.84, is_shuffled).solve(threads=1)
    assert (result.weight, result.stats.strategy) == (28, "partition")
    assert result.stats.nodes < 40_000  # the cover and its propagation alone take over 100,000


def test_a_wrong_choice_seldom_leaves_a_vertex_over():
    found = [independent_sets(planted(seed, 30, 9, 0.75).problem(), 10**9) for seed in range(40)]
    assert sum(sets.max() >= 30 for sets in found) <= 2  # 13 if no vertex is moved


def test_the_sets_and_the_runs_are_independent():
    for seed in range(200):
        case = planted(seed, 20, 9, 0.5) if seed % 2 else hidden_sets_case(seed, 2, 150)
        for sets in (independent_sets(case.problem(), 10**9), independent_runs(case.problem())):
            assert not case.matrix[sets[:, None] == sets].any(), seed


@pytest.mark.usefixtures("cold_start", "early_reviews")
def test_it_comes_back_when_a_heavier_clique_shows_that_it_is_tight():
    """The first review comes before any clique is known."""
    tune(left_out={"lp"})
    result = planted(0, 28, 14, 0.84).solve(threads=1)
    assert (result.weight, result.stats.strategy) == (28, "partition")
