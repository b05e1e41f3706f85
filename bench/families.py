"""Seeded graphs of the kinds that users bring, each as an adjacency matrix and weights."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from mwc_gpu.model.bits import Array

Instance = tuple[Array, Array]


def _mod200(size: int) -> Array:
    return np.arange(1, size + 1) % 200 + 1


def sample(random: np.random.Generator, chance: Array) -> Array:
    upper = np.triu(random.random(chance.shape) < chance, 1)
    return upper | upper.T


def packing(bundles: Sequence[Iterable[int]], items: int) -> Array:
    """Two bundles are adjacent if they share no item."""
    holds = np.zeros((len(bundles), items), np.float32)
    for row, bundle in zip(holds, bundles, strict=True):
        row[list(bundle)] = 1
    return holds @ holds.T == 0


def uniform(size: int, density: float, max_weight: int, seed: int) -> Instance:
    random = np.random.default_rng(seed)
    return sample(random, np.full((size, size), density)), random.integers(1, max_weight + 1, size)


def spread(size: int, low: float, high: float, seed: int) -> Instance:
    """As the p_hat graphs: each vertex has its own density."""
    random = np.random.default_rng(seed)
    own = random.uniform(low, high, size)
    return sample(random, (own[:, None] + own) / 2), _mod200(size)


def planted(size: int, density: float, clique: int, seed: int) -> Instance:
    """As the gen and brock graphs: a large clique, whose members lose other edges to hide it."""
    random = np.random.default_rng(seed)
    inside = random.permutation(size) < clique
    chance = np.full((size, size), density)
    chance[inside[:, None] != inside] -= (1 - density) * clique / (size - clique)
    chance[np.outer(inside, inside)] = 1
    return sample(random, chance), _mod200(size)


def auction(bids: int, items: int, largest: int, seed: int) -> Instance:
    """Bids for random bundles, each worth about the sum of its items."""
    random = np.random.default_rng(seed)
    sizes = random.integers(largest // 3, largest + 1, bids)
    bundles = [random.choice(items, size, replace=False) for size in sizes]
    prices = random.uniform(0.5, 1.5, items)
    values = [prices[bundle].sum() * random.uniform(0.8, 1.2) for bundle in bundles]
    return packing(bundles, items), (1e5 * np.array(values)).astype(np.int64)


def assessment(authors: int, papers: int, seed: int) -> Instance:
    """As the ref graphs: each author submits four of six papers, and no paper counts twice."""
    random = np.random.default_rng(seed)
    grades = random.integers(1, 5, papers)
    own = [random.choice(papers, 6, replace=False) for _ in range(authors)]
    choices = [
        (author, list(four))
        for author in range(authors)
        for four in itertools.combinations(own[author], 4)
    ]
    bundles = [[*four, papers + author] for author, four in choices]
    weights = np.array([grades[four].sum() for _, four in choices])
    return packing(bundles, papers + authors), weights


def kidney(pairs: int, chance: float, seed: int) -> Instance:
    """Exchanges among two or three pairs. Weights rank transplants first, then short cycles."""
    random = np.random.default_rng(seed)
    ease = random.choice([0.25, 1, 2], pairs) * chance
    gives = random.random((pairs, pairs)) < ease
    cycles = [
        cycle
        for length in (2, 3)
        for cycle in itertools.permutations(range(pairs), length)
        if cycle[0] == min(cycle) and all(gives[cycle[at - 1], cycle[at]] for at in range(length))
    ]
    weights = [(len(cycle) << 36) + ((3 - len(cycle)) << 24) for cycle in cycles]
    return packing(cycles, pairs), weights + random.integers(0, 4, len(cycles))


def code(length: int, distance: int, weight: int, block: int, blocks: int, factor: int) -> Instance:
    """Constant-weight codes that are kept by adding 1 to each place within its block, and by
    multiplying it by a factor. A vertex is an orbit of words."""
    places = np.arange(length)
    moved = places < block * blocks
    generators = [
        np.where(moved, places - places % block + image % block, places)
        for image in (places + 1, places * factor)
    ]
    supports = np.array(list(itertools.combinations(range(length), weight)))
    words = (1 << supports).sum(axis=1)
    number = np.zeros(1 << length, np.int64)
    number[words] = leader = np.arange(len(words))
    images = [number[(1 << image[supports]).sum(axis=1)] for image in generators]
    while (leader != (merged := np.min([leader, *(leader[at] for at in images)], axis=0))).any():
        leader = merged
    leader_close = np.bitwise_count(words ^ words[leader])
    good = ~np.isin(leader, leader[(leader_close > 0) & (leader_close < distance)])
    leaders, orbit, sizes = np.unique(leader[good], return_inverse=True, return_counts=True)
    matrix = np.ones((len(leaders), len(leaders)), bool)
    for row, word in zip(matrix, words[leaders], strict=True):
        row[orbit[np.bitwise_count(words[good] ^ word) < distance]] = False
    return matrix, sizes
