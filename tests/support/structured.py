"""Graphs of 100 to 300 vertices whose shapes wake each strategy, and that an oracle can solve."""

import numpy as np

from tests.support import Case, _weights_of, random_case


def _packing(random, seed):
    size, items = random.integers(100, 301), random.integers(11, 16)
    holds = np.zeros((size, items), int)
    for bundle in holds:
        bundle[random.choice(items, random.integers(2, 4), replace=False)] = 1
    return Case(holds @ holds.T == 0, _weights_of(seed, size))


def _circulant(random, seed):
    """Copies of a cycle that can all be turned together."""
    length, copies = random.integers(25, 76), 4
    copy, place = np.divmod(np.arange(length * copies), length)
    pattern = random.random((copies, copies, length)) < random.uniform(0.55, 0.72)
    matrix = pattern[copy[:, None], copy, (place[:, None] - place) % length]
    matrix = matrix & matrix.T & ~np.eye(len(copy), dtype=bool)
    return Case(matrix, _weights_of(seed, len(copy))[copy])


def _low_density(random, seed):
    size = int(random.integers(100, 301))
    return Case(random_case(seed, size, random.uniform(0.3, 0.5)).matrix, _weights_of(seed, size))


def _high_density(random, seed):
    size = int(random.integers(100, 121))
    return Case(random_case(seed, size, random.uniform(0.7, 0.75)).matrix, _weights_of(seed, size))


def structured_case(seed):
    make = (_packing, _circulant, _low_density, _high_density)[seed % 4]
    return make(np.random.default_rng([seed, 4]), seed)
