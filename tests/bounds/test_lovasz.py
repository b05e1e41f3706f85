"""The Lovász bound is tight where it should be, and valid whatever matrix is proposed."""

import math
import os

import numpy as np
import pytest

from mwc_gpu.bounds.lovasz import algebra
from mwc_gpu.bounds.lovasz.certificate import Certifier
from mwc_gpu.bounds.lovasz.descent import Descent
from tests.support import WEIGHTINGS, Case, random_case, varied_case

GRAPHS = int(os.environ.get("MWC_SOUNDNESS_GRAPHS", 800)) // 4
SHARDS = 4


def conflicts_of(case):
    return ~case.matrix & ~np.eye(len(case.matrix), dtype=bool)


def bound(case, pieces):
    descent = Descent(conflicts_of(case), case.weights)
    for _ in zip(range(pieces), filter(None, descent.steps()), strict=False):
        pass
    return descent.proved


def perfect_case(seed):
    """An interval graph, a permutation graph, or the complement of one."""
    random = np.random.default_rng([seed, 7])
    size = int(random.integers(2, 25))
    first, second = np.sort(random.random((2, size)), axis=0)
    matrix = (first[:, None] < second) & (first < second[:, None])
    if seed % 4 < 2:
        matrix = (first[:, None] < first) == (second[:, None] < second)
    weights = random_case(seed, size, 0, WEIGHTINGS[seed // 8 % 5]).weights
    return Case((matrix ^ bool(seed & 4)) & ~np.eye(size, dtype=bool), weights)


def test_it_gives_the_root_of_five_on_the_five_cycle():
    step = np.roll(np.eye(5, dtype=bool), 1, axis=0)
    proved = bound(Case(step | step.T, np.ones(5, np.int64)), 3000)
    assert proved**2 >= 5 and proved == pytest.approx(math.sqrt(5), rel=1e-4)


def test_schrijvers_signs_and_a_codes_symmetry_tighten_it():
    """On the words of length 6 at distance 4 or more, Lovász's own bound is 16/3."""
    words = np.arange(64)
    case = Case(np.bitwise_count(words[:, None] ^ words) >= 4, np.ones(64, np.int64))
    assert 4 <= bound(case, 400) < 4.02


@pytest.mark.parametrize("shard", range(SHARDS))
def test_it_is_never_below_the_optimum_and_nears_it_on_perfect_graphs(shard):
    excess = []
    for seed in range(shard, GRAPHS, SHARDS):
        is_perfect = seed // SHARDS % 2
        case = perfect_case(seed // 8 * 4 + shard) if is_perfect else varied_case(seed, 1, 30)
        proved = bound(case, 500)
        assert proved >= case.optimum, seed
        excess += [proved / case.optimum - 1] * is_perfect
    assert np.median(excess) < 0.005


@pytest.mark.parametrize("seed", range(40))
def test_no_proposal_and_no_ceiling_make_it_invalid(seed):
    case, random = perfect_case(seed), np.random.default_rng(seed)
    certifier, size = Certifier(conflicts_of(case), case.weights), len(case.weights)
    squares = np.outer(certifier.roots, certifier.roots)
    wild = random.choice([np.nan, np.inf, -np.inf, 1e300, 0, 3], (size, size))
    proposals = squares, 100 * np.eye(size), np.triu(squares) * 2, wild, squares * wild
    for proposal in proposals:
        matrix = squares - certifier.admissible(proposal)
        largest = np.linalg.eigvalsh(matrix)[-1]
        assert certifier.prove(proposal, 1.001 * largest) >= case.optimum
        for ceiling in (largest, np.nextafter(largest, 0), 0.9 * largest, 1e-9, np.nan, -1):
            assert (certifier.prove(proposal, ceiling) or math.inf) >= case.optimum


def test_the_margin_covers_rounding_where_the_bound_is_exact():
    """On a complete graph Y is 0, and the eigenvalue is the total weight."""
    proved = 0
    for seed in range(60):
        case = random_case(seed, 30, 1, "near 2^62")
        certifier, total = Certifier(conflicts_of(case), case.weights), int(case.weights.sum())
        certifier.roots = np.sqrt(case.weights / certifier.unit)  # so that only the margin is left
        for shift in range(-8, 8):
            ceiling = total / certifier.unit * (1 + shift * 2.0**-52)
            if (found := certifier.prove(np.zeros((30, 30)), ceiling)) is not None:
                proved += 1
                assert found >= total
    assert proved > 20


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_our_products_are_numpys(dtype):
    random = np.random.default_rng(0)
    for rows, depth, columns in random.choice([1, 5, 6, 17, 97, 300], (40, 3)):
        left = random.standard_normal((depth, rows)).astype(dtype).T
        right = random.standard_normal((depth, 2 * columns)).astype(dtype)[:, ::2]
        error = np.abs(algebra.product(left, right) - left.astype(float) @ right).max()
        assert error < 1000 * np.finfo(dtype).eps


@pytest.mark.parametrize("size", [1, 31, 32, 33, 150])
def test_our_inverse_and_factor_are_numpys(size):
    factor = np.random.default_rng(size).standard_normal((size, size + 5))
    matrix = factor @ factor.T
    assert np.allclose(algebra.inverse(matrix), np.linalg.inv(matrix))
    ours = matrix.copy()
    assert algebra.factorise(ours)
    assert np.allclose(np.tril(ours), np.linalg.cholesky(matrix))
    least = np.linalg.eigvalsh(matrix)[0] * np.eye(size)
    assert algebra.factorise(matrix - 0.999 * least) and not algebra.factorise(
        matrix - 1.001 * least
    )
