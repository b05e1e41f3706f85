import math
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import mwc_gpu as mwc
from tests.support import random_case

PATH = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])


@pytest.mark.parametrize(
    ("weights", "expected"),
    [
        (np.array([200, 200, 1], np.uint8), 400),
        (np.array([2**61, 1, 1], np.uint64), 2**61 + 1),
        ([np.int64(3), np.int16(4), 1], 7),
        ([True, True, False], 2),
        ([2**62 - 2, 1, -(2**80)], 2**62 - 1),
        ([1.0, 2.0, 0.5], 3.0),
        (np.array([0.5, 0.25, 0.125], np.float16), 0.75),
        ([Decimal("0.1"), Decimal("0.2"), Decimal("0.05")], 0.3),
        ([Fraction(1, 3), Fraction(2, 3), 0.25], 1.0),
        ([5e-324, 5e-324, 0.0], 1e-323),
        ({0: 1, 1: 2, 2: 0}, 3),
        (iter([2, 2, 1]), 4),
    ],
)
def test_kinds_of_weight(weights, expected):
    result = mwc.solve(PATH, weights)
    assert (result.vertices, result.weight, result.upper_bound) == ((0, 1), expected, expected)
    assert type(result.weight) is type(expected)


def test_a_large_integer_beside_a_float_keeps_its_digits():
    assert mwc.solve(np.zeros((3, 3)), [2**55, 2**55 + 1, 0.5]).vertices == (1,)


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        ([1, math.nan, 1], "vertex 1.*finite"),
        (np.array([1, 1, -np.inf]), "vertex 2.*finite"),
        ([1, Decimal("NaN"), 1], "finite"),
        ([1, 2], "2 weights for 3"),
        ([[1, 2, 3]], "weights for 3"),
        ([1, "2", 3], "not a number"),
        ([1, None, 3], "not a number"),
        ([1, 1j, 3], "not a number"),
        ({0: 1, 1: 1}, "vertex 2 has no weight"),
        ([2**62, 1, 0], r"2\^62"),
        (np.full(3, 2**63 - 1), r"2\^62"),
        (np.ma.masked_equal([1, 2, 3], 2), "masked"),
        ("score", "attribute"),
        (7, "sequence"),
    ],
)
def test_bad_weights(weights, cause):
    with pytest.raises(mwc.InputError, match=cause):
        mwc.solve(PATH, weights)


def test_coarse_rounding_is_stated():
    with pytest.warns(UserWarning, match=r"heavier by up to 1e\+03"):
        result = mwc.solve(PATH, [1.5, 2e20, 2.5])
    assert result.weight == 2e20 <= result.upper_bound


@pytest.mark.filterwarnings("ignore:.*were rounded")
@pytest.mark.parametrize("spread", [1, 40])
def test_rounded_weights_keep_the_bound_true(spread):
    for seed in range(60):
        case = random_case(seed, 30, 0.7)
        weights = np.exp(np.random.default_rng(seed).uniform(-spread, spread, 30))
        maximal = nx.find_cliques(nx.from_numpy_array(case.matrix))
        optimum = max(math.fsum(weights[clique]) for clique in maximal)
        result = mwc.solve(case.matrix, weights)
        assert result.weight == math.fsum(weights[list(result.vertices)])
        assert result.weight <= optimum <= result.upper_bound <= result.weight * (1 + 1e-12)
        assert mwc.solve(case.matrix, weights, min_weight=result.weight).optimal
        assert (
            mwc.solve(case.matrix, weights, min_weight=optimum * (1 + 1e-9)).status == "infeasible"
        )
