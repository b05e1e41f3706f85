"""Views, against rows cut out by NumPy."""

import numpy as np
import pytest

from mwc_gpu.bounds.subgraph import build_peeled_subgraph, new_subgraph
from mwc_gpu.jit.dense import dense
from mwc_gpu.model import bits
from tests.support import WEIGHTINGS, random_case


def view_of(case, vertices):
    problem = case.problem()
    subgraph = new_subgraph(problem.size, problem.words)
    subgraph.keys[: problem.words] = bits.bitset_of(vertices, problem.size)
    build_peeled_subgraph(subgraph, dense(problem))
    return subgraph


@pytest.mark.parametrize("size", [1, 5, 63, 64, 65, 300, 512, 513, 1100])
def test_rows_are_those_of_the_vertices_in_their_new_order(size):
    random = np.random.default_rng(size)
    for weighting in WEIGHTINGS:
        case = random_case(size, size, 0.5, weighting)
        for start, share in ((0, 1), (0, 0.1), (size // 2, 0.6)):
            vertices = start + np.flatnonzero(random.random(size - start) < share)
            subgraph = view_of(case, vertices)
            ids = subgraph.ids[: subgraph.size]
            assert sorted(ids) == list(vertices)
            assert (subgraph.weights[: subgraph.size] == case.weights[ids]).all()
            apart = ~case.matrix[np.ix_(ids, ids)] & ~np.eye(len(ids), dtype=bool)
            assert (
                subgraph.apart[: subgraph.size * subgraph.words] == bits.pack(apart).ravel()
            ).all()


@pytest.mark.parametrize("weighting", ["unit", "1..200"])
def test_the_vertex_of_least_pull_goes_last(weighting):
    case = random_case(0, 150, 0.7, weighting)
    ids = view_of(case, np.arange(150)).ids[:150]
    near, weights = (case.matrix | np.eye(150, dtype=bool))[np.ix_(ids, ids)], case.weights[ids]
    for count in range(1, 151):
        pulls = near[:count, :count] @ weights[:count] + near[:count] @ weights / 4
        assert pulls[-1] == pulls.min()
