import numpy as np
import pytest

from mwc_gpu.presolve.orderings import clustered_order
from mwc_gpu.presolve.renumbering import cut_out
from tests.support import WEIGHTINGS, random_case


@pytest.mark.parametrize("size", [1, 63, 64, 65, 511, 513, 1100])
def test_the_compiled_cut_is_the_submatrix(size):
    problem, random = random_case(size, size, 0.4).problem(), np.random.default_rng(0)
    for count in (1, size // 2 + 1, size):
        vertices = random.permutation(size)[:count]
        cut, expected = cut_out(problem, vertices), problem.restricted(vertices)
        for field in ("rows", "weights", "ids"):
            assert np.array_equal(getattr(cut, field), getattr(expected, field))


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_the_clustered_order_is_heaviest_first(weighting):
    problem = random_case(0, 130, 0.5, weighting).problem()
    order = clustered_order(problem)
    assert sorted(order) == list(range(130)) and (np.diff(problem.weights[order]) <= 0).all()


def test_of_equal_weights_the_clustered_order_ends_with_the_heaviest_neighbours():
    case = random_case(0, 70, 0.5, "1..3")
    problem = case.problem()
    left = problem.ids[clustered_order(problem)].tolist()
    while left:
        pulls = case.matrix[:, left] @ case.weights[left]
        assert left[-1] == min(left, key=lambda v: (case.weights[v], -pulls[v], -v))
        left.pop()
